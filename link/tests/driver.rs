//! The driver's bound on what waits for a peer.
#![cfg(test)]

use etcs_link::{Action, Config, ConnId, Driver, Node, Reply, Signal, Transport};
use etcs_protocol::{EtcsId, Time};
use serde_json::json;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;

const BLOCK: usize = 32 << 10;

/// Sends a block to each peer on any command, and tells how many it has and why any are gone.
#[derive(Default)]
struct Talker {
    peers: Vec<ConnId>,
    causes: Vec<String>,
    actions: Vec<Action>,
}

impl Node for Talker {
    fn identity(&self) -> EtcsId {
        EtcsId::rbc(1, 1)
    }
    fn handle(&mut self, _: Time, signal: Signal<'_>) {
        match signal {
            Signal::Accepted(conn, _) => self.peers.push(conn),
            Signal::Closed(conn, cause) => {
                self.peers.retain(|&peer| peer != conn);
                self.causes.push(cause.into());
            }
            _ => {}
        }
    }
    fn command(&mut self, _: Time, line: &str) -> Reply {
        if line == "talk" {
            self.actions.extend(
                self.peers
                    .iter()
                    .map(|&peer| Action::Write(peer, vec![7; BLOCK])),
            );
        }
        Ok(json!({"peers": self.peers.len(), "causes": self.causes}))
    }
    fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop()
    }
    fn poll_timeout(&self) -> Option<Time> {
        None
    }
}

#[tokio::test]
async fn a_peer_that_does_not_read_is_cut_off_and_the_other_gets_everything() {
    let driver = Driver::new(
        Box::new(Talker::default()),
        Transport::new(&Config::default()).unwrap(),
        drop,
    )
    .unwrap();
    let address = driver.listen("127.0.0.1:0".parse().unwrap()).unwrap();
    let _deaf = TcpStream::connect(address).await.unwrap();
    let mut reader = TcpStream::connect(address).await.unwrap();
    while driver.command("").unwrap()["peers"] != 2 {
        tokio::task::yield_now().await;
    }
    // Far more than the system's buffers take.
    for _ in 0..2000 {
        driver.command("talk").unwrap();
        reader.read_exact(&mut [0; BLOCK]).await.unwrap();
    }
    let cause =
        "the peer does not read: over the limit of 262144 queued octets (limits.queued_bytes)";
    assert_eq!(
        driver.command("").unwrap(),
        json!({"peers": 1, "causes": [cause]})
    );
}
