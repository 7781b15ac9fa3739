//! The yardstick: a bare tokio client and server, each one process with one thread, like ours.

use crate::process::Rbc;
use etcs_protocol::language::text;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};

/// The argument that makes this program the server.
pub(crate) const SERVER: &str = "echo-server";

/// A request and its answer, as long as the ALE packets of messages 132 and 2.
fn packets() -> [Vec<u8>; 2] {
    ["132 P0", "2"].map(|message| {
        vec![0; etcs_protocol::ale::HEADER + 9 + text::encode(message, Default::default()).unwrap().len()]
    })
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

pub(crate) fn serve() -> ! {
    runtime().block_on(async {
        let socket = TcpSocket::new_v4().unwrap();
        let listener = socket.bind(([127, 0, 0, 1], 0).into()).and_then(|()| socket.listen(65_535)).unwrap();
        println!("{}", listener.local_addr().unwrap());
        loop {
            let (mut stream, [request, answer]) = (listener.accept().await.unwrap().0, packets());
            stream.set_nodelay(true).unwrap();
            tokio::spawn(async move {
                // A read that does not fill its buffer saves tokio the call that would find nothing.
                let mut space = [0; 256];
                while stream.read(&mut space).await.is_ok_and(|size| size == request.len())
                    && stream.write_all(&answer).await.is_ok()
                {}
            });
        }
    })
}

/// Answers a second, with one request at a time on each connection.
pub(crate) fn rate(connections: usize, seconds: u64) -> f64 {
    let server = Rbc::spawn(std::process::Command::new(std::env::current_exe().unwrap()).arg(SERVER));
    let answers = Arc::new(AtomicU64::new(0));
    runtime().block_on(async {
        for _ in 0..connections {
            let (address, answers, [request, answer]) = (server.address.clone(), answers.clone(), packets());
            tokio::spawn(async move {
                let (mut stream, mut space) = (TcpStream::connect(address).await.unwrap(), [0; 256]);
                stream.set_nodelay(true).unwrap();
                while stream.write_all(&request).await.is_ok()
                    && stream.read(&mut space).await.is_ok_and(|size| size == answer.len())
                {
                    answers.fetch_add(1, Relaxed);
                }
            });
        }
        tokio::time::sleep(Duration::from_secs(seconds)).await;
        answers.load(Relaxed) as f64 / seconds as f64
    })
}
