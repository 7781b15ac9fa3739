//! The HTTP server: its port, its thread and its limits.

use super::routes::Site;
use super::{Board, Role, Scene};
use crate::output::Hub;
use etcs_link::line::Line;
use etcs_link::{Driver, Event};
use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

/// The life of a connection, which serves one request.
const PATIENCE: Duration = Duration::from_secs(10);
/// The longest head of a request.
const HEAD_OCTETS: usize = 64 << 10;

impl Site {
    fn publish(&self, event: Event) {
        if let Some(driver) = self.scene.driver(0) {
            driver.publish(event);
        }
    }

    async fn connection(self: Arc<Self>, stream: tokio::net::TcpStream) {
        let service = hyper::service::service_fn(|request| async {
            Ok::<_, std::convert::Infallible>(self.respond(request).await)
        });
        let mut server = hyper::server::conn::http1::Builder::new();
        server
            .keep_alive(false)
            .half_close(true)
            .max_header_size(HEAD_OCTETS);
        let _ = tokio::time::timeout(
            PATIENCE,
            server.serve_connection(hyper_util::rt::TokioIo::new(stream), service),
        )
        .await;
    }

    async fn accept(self: Arc<Self>, listener: tokio::net::TcpListener) {
        let mut tasks = VecDeque::<tokio::task::JoinHandle<()>>::new();
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            };
            tasks.retain(|task| !task.is_finished());
            let limit = self.link.limits.http_connections;
            if tasks.len() >= limit
                && let Some(oldest) = tasks.pop_front()
            {
                oldest.abort();
                let text = format!(
                    "a web client is closed: over the limit of {limit} (limits.http_connections)"
                );
                self.publish(Event::note(None, text));
            }
            tasks.push_back(tokio::spawn(self.clone().connection(stream)));
        }
    }
}

/// Serves `driver`'s page and API at `address` until the program ends. `board` must be in `hub`.
pub fn serve(
    address: SocketAddr,
    title: String,
    (board, hub): (Board, Hub),
    driver: &Driver,
    link: &etcs_link::Config,
) -> Result<(), String> {
    let scene = Scene::of_one(title, Role::Other(&["status"]), driver, Line::default());
    serve_scene(address, scene, (board, hub), link)
}

/// The same with a diagram and controls. The server's own events come from the first end.
pub fn serve_scene(
    address: SocketAddr,
    scene: Scene,
    (board, hub): (Board, Hub),
    link: &etcs_link::Config,
) -> Result<(), String> {
    link.permit_open_port("--http", address)?;
    let failed = |error: std::io::Error| format!("cannot listen on {address}: {error}");
    let listener = std::net::TcpListener::bind(address).map_err(failed)?;
    let address = listener
        .set_nonblocking(true)
        .and_then(|()| listener.local_addr())
        .map_err(failed)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(failed)?;
    let site = Arc::new(Site {
        scene,
        board,
        hub,
        link: link.clone(),
    });
    site.publish(Event::Listening {
        service: "http",
        address,
    });
    std::thread::spawn(move || {
        runtime.block_on(async {
            match tokio::net::TcpListener::from_std(listener) {
                Ok(listener) => site.accept(listener).await,
                Err(error) => {
                    crate::output::warn(format_args!("the web server has stopped: {error}"))
                }
            }
        })
    });
    Ok(())
}
