//! The HTTP server and its routes.

use super::board::Board;
use crate::output::{Hub, page};
use etcs_link::{Address, Driver, Event};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Body, Bytes, Incoming};
use hyper::{Method, Request, Response, StatusCode, header};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

/// The life of a connection, which serves one request.
const PATIENCE: Duration = Duration::from_secs(10);

type Answer = Response<Full<Bytes>>;

struct Site {
    title: String,
    board: Board,
    hub: Hub,
    driver: Driver,
    link: etcs_link::Config,
}

fn answer(status: StatusCode, kind: &'static str, body: String) -> Answer {
    let mut response = Response::new(Full::from(body));
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, header::HeaderValue::from_static(value))));
    response
}

impl Site {
    /// A page elsewhere must not reach this one through a browser: neither by a request across
    /// origins, nor by a name of its own that it points at this machine.
    fn admit(&self, request: &Request<Incoming>) -> Result<(), &'static str> {
        let text = |name| {
            request
                .headers()
                .get(name)
                .map(|value| value.to_str().unwrap_or_default())
        };
        let host = text(header::HOST).unwrap_or_default();
        let ours = |host: Address| {
            host.is_loopback() || (self.link.insecure && host.host.parse::<IpAddr>().is_ok())
        };
        match text(header::ORIGIN) {
            _ if !host.parse().is_ok_and(ours) => {
                Err("the Host is foreign; use localhost or this server's IP address")
            }
            Some(origin) if !origin.eq_ignore_ascii_case(&format!("http://{host}")) => {
                Err("the Origin is foreign")
            }
            _ => Ok(()),
        }
    }

    async fn command(&self, body: Incoming) -> Result<Value, (StatusCode, String)> {
        let limit = self.link.limits.http_bytes;
        let long = || {
            (
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is over the limit of {limit} octets (limits.http_bytes)"),
            )
        };
        let wrong = |cause: &str| (StatusCode::BAD_REQUEST, cause.to_owned());
        if body.size_hint().lower() > limit as u64 {
            return Err(long());
        }
        let body = Limited::new(body, limit)
            .collect()
            .await
            .map_err(|_| long())?
            .to_bytes();
        let text = str::from_utf8(&body)
            .map_err(|_| wrong("the body is not UTF-8"))?
            .trim_start_matches('\u{feff}')
            .trim();
        let object = serde_json::from_str::<Value>(text).ok();
        let command = object
            .as_ref()
            .and_then(|object| object.get("command")?.as_str())
            .unwrap_or(text);
        let reply = self.driver.command(command);
        if !matches!(reply, Ok(Value::Object(_))) {
            self.driver.publish(Event::Reply {
                command: command.chars().take(200).collect(),
                reply: reply.clone(),
            });
        }
        reply
            .map(|result| json!({"result": result}))
            .map_err(|cause| wrong(&cause))
    }

    async fn route(&self, request: Request<Incoming>) -> Result<Answer, (StatusCode, String)> {
        self.admit(&request)
            .map_err(|cause| (StatusCode::FORBIDDEN, cause.into()))?;
        let (head, body) = request.into_parts();
        let number = |name: &str, default: u64| {
            let mut pairs = head
                .uri
                .query()
                .unwrap_or_default()
                .split('&')
                .filter_map(|pair| pair.split_once('='));
            let given = pairs
                .find(|pair| pair.0 == name)
                .map_or(Ok(default), |pair| pair.1.parse());
            given.map_err(|_| {
                (
                    StatusCode::BAD_REQUEST,
                    format!("{name} is not a whole number"),
                )
            })
        };
        let value = match (
            head.uri.path(),
            if head.method == Method::HEAD {
                Method::GET
            } else {
                head.method
            },
        ) {
            ("/", Method::GET) => {
                return Ok(answer(
                    StatusCode::OK,
                    "text/html; charset=utf-8",
                    page::live(
                        &json!({"title": self.title, "live": true}),
                        include_str!("live.css"),
                        include_str!("live.js"),
                    ),
                ));
            }
            ("/metrics", Method::GET) => {
                return Ok(answer(
                    StatusCode::OK,
                    "text/plain; version=0.0.4",
                    self.board.metrics(self.hub.dropped()),
                ));
            }
            ("/api/status", Method::GET) => self
                .driver
                .command("status")
                .map_err(|cause| (StatusCode::BAD_REQUEST, cause))?,
            ("/api/trains", Method::GET) => self
                .board
                .trains(number("limit", u64::MAX)? as usize, self.hub.dropped()),
            ("/api/events", Method::GET) => self.board.events(number("since", 0)?),
            ("/api/chart", Method::GET) => self.board.chart(number("since", 0)?),
            ("/api/command", Method::POST) => self.command(body).await?,
            ("/api/command", _) => return Err((StatusCode::METHOD_NOT_ALLOWED, "use POST".into())),
            (_, Method::GET) => {
                return Err((StatusCode::NOT_FOUND, "there is no such route".into()));
            }
            _ => {
                return Err((
                    StatusCode::METHOD_NOT_ALLOWED,
                    "only /api/command takes anything but GET".into(),
                ));
            }
        };
        Ok(answer(
            StatusCode::OK,
            "application/json",
            value.to_string(),
        ))
    }

    async fn connection(self: Arc<Self>, stream: tokio::net::TcpStream) {
        let service = hyper::service::service_fn(|request| async {
            let refusal = |(status, cause)| {
                answer(
                    status,
                    "application/json",
                    json!({"error": cause}).to_string(),
                )
            };
            Ok::<_, std::convert::Infallible>(self.route(request).await.unwrap_or_else(refusal))
        });
        let mut server = hyper::server::conn::http1::Builder::new();
        server
            .keep_alive(false)
            .half_close(true)
            .max_buf_size(64 << 10);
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
                self.driver.publish(Event::note(None, text));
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
        title,
        board,
        hub,
        driver: driver.clone(),
        link: link.clone(),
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
    driver.publish(Event::Listening {
        service: "http",
        address,
    });
    Ok(())
}
