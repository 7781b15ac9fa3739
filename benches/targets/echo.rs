//! The yardstick: a bare tokio server, and two bare clients that differ only in what they say.
//! Each is one process with one thread, like ours.

use crate::process::Rbc;
use crate::train::{SPACE, Train, exchange, message};
use etcs_protocol::ale;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};

/// The argument that makes this program the server.
pub(crate) const SERVER: &str = "echo-server";

/// A request and its answer, as long as the ALE packets of messages 132 and 2.
fn packets() -> [Vec<u8>; 2] {
    ["132 P0", "2"].map(|text| vec![0; ale::HEADER + 9 + message(text).len()])
}

pub(crate) fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
}

pub(crate) fn serve() -> ! {
    runtime().block_on(async {
        let socket = TcpSocket::new_v4().unwrap();
        let listener = socket
            .bind(([127, 0, 0, 1], 0).into())
            .and_then(|()| socket.listen(65_535))
            .unwrap();
        println!("{}", listener.local_addr().unwrap());
        loop {
            let mut stream = listener.accept().await.unwrap().0;
            let [request, answer] = packets();
            stream.set_nodelay(true).unwrap();
            tokio::spawn(async move {
                let mut space = [0; SPACE];
                while stream
                    .read(&mut space)
                    .await
                    .is_ok_and(|size| size == request.len())
                    && stream.write_all(&answer).await.is_ok()
                {}
            });
        }
    })
}

pub(crate) async fn plain(mut stream: TcpStream, _: u32, answers: Arc<AtomicU64>) {
    let [request, answer] = packets();
    let mut space = [0; SPACE];
    loop {
        assert_eq!(
            exchange(&mut stream, &request, &mut space).await.len(),
            answer.len()
        );
        answers.fetch_add(1, Relaxed);
    }
}

/// Asks again as soon as it has an answer.
pub(crate) async fn authenticated(stream: TcpStream, engine: u32, answers: Arc<AtomicU64>) {
    let mut train = Train::open(stream, engine).await;
    loop {
        train.ask().await;
        answers.fetch_add(1, Relaxed);
    }
}

pub(crate) fn server() -> Rbc {
    Rbc::spawn(std::process::Command::new(std::env::current_exe().unwrap()).arg(SERVER))
}

/// A server with its clients, which run only while they are measured.
pub(crate) struct Pair {
    clients: tokio::task::JoinSet<()>,
    runtime: tokio::runtime::Runtime,
    answers: Arc<AtomicU64>,
    _server: Rbc,
}

impl Pair {
    /// Opens the connections, each of which has one request at a time.
    pub(crate) fn new<F: Future<Output = ()> + Send + 'static>(
        server: Rbc,
        connections: u32,
        client: fn(TcpStream, u32, Arc<AtomicU64>) -> F,
    ) -> Self {
        let answers = Arc::new(AtomicU64::new(0));
        let runtime = runtime();
        let mut clients = tokio::task::JoinSet::new();
        for number in 1..=connections {
            let address = server.address.clone();
            let answers = answers.clone();
            let task = async move {
                let stream = TcpStream::connect(address).await.unwrap();
                stream.set_nodelay(true).unwrap();
                client(stream, number, answers).await;
            };
            clients.spawn_on(task, runtime.handle());
        }
        runtime.block_on(async { tokio::time::sleep(Duration::from_millis(700)).await });
        Self {
            clients,
            runtime,
            answers,
            _server: server,
        }
    }

    /// Answers a second, once those that waited through the pause are out of the way.
    pub(crate) fn rate(&mut self, time: Duration) -> f64 {
        self.runtime.block_on(async {
            tokio::time::sleep(Duration::from_millis(100)).await;
            let before = self.answers.load(Relaxed);
            let start = Instant::now();
            tokio::time::sleep(time).await;
            assert!(
                self.clients.try_join_next().is_none(),
                "a client has failed"
            );
            (self.answers.load(Relaxed) - before) as f64 / start.elapsed().as_secs_f64()
        })
    }
}
