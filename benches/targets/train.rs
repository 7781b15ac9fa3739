//! The least that passes for a train: it signs each message 132 and checks the MAC of each 2.

use etcs_protocol::ale::Packet;
use etcs_protocol::language::{text, variables::T_TRAIN};
use etcs_protocol::safety::{Connection, Indication, Kmac};
use etcs_protocol::{EtcsId, TICK};
use std::time::Instant;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

/// A read that does not fill its buffer saves tokio the call that would find nothing.
pub(crate) const SPACE: usize = 256;

pub(crate) fn message(text: &str) -> Vec<u8> {
    text::encode(text, Default::default()).unwrap()
}

pub(crate) async fn exchange<'a>(
    stream: &mut TcpStream,
    request: &[u8],
    space: &'a mut [u8],
) -> &'a [u8] {
    stream.write_all(request).await.unwrap();
    let size = stream.read(space).await.unwrap();
    &space[..size]
}

pub(crate) struct Train {
    stream: TcpStream,
    safe: Connection,
    key: Option<Kmac>,
    start: Instant,
    stamp: u32,
    request: Vec<u8>,
}

impl Train {
    /// Opens a session.
    pub(crate) async fn open(mut stream: TcpStream, engine: u32) -> Self {
        let key = Some(Kmac::published());
        let mut space = [0; SPACE];
        let (mut safe, au1) = Connection::call(EtcsId::engine(engine), EtcsId::rbc(1, 1), [7; 8]);
        let au2 = exchange(&mut stream, &au1, &mut space).await;
        let au3 = safe.receive(Packet::parse(au2), &key).reply.unwrap();
        let ar = exchange(&mut stream, &au3, &mut space).await;
        safe.receive(Packet::parse(ar), &key);

        let own = |number, packets| message(&format!("{number} NID_ENGINE={engine} {packets}"));
        let mut train = Self {
            stream,
            safe,
            key,
            start: Instant::now(),
            stamp: 0,
            request: own(155, ""),
        };
        assert_eq!(train.exchange().await, 32);
        train.request = own(159, "P2 M_VERSION=2.1");
        let established = train.sign();
        train.stream.write_all(&established).await.unwrap();
        train.request = own(132, "P0");
        train
    }

    /// Sends message 132 and waits for its answer.
    pub(crate) async fn ask(&mut self) {
        assert_eq!(self.exchange().await, 2);
    }

    fn sign(&mut self) -> Vec<u8> {
        let ticks = self.start.elapsed().div_duration_f64(TICK) as u32;
        self.stamp = ticks.max(self.stamp + 1);
        T_TRAIN(self.stamp).write_into(&mut self.request);
        self.safe.send(&self.request).unwrap()
    }

    /// Sends the request, and gives the number of the message that answers it.
    async fn exchange(&mut self) -> u8 {
        let mut space = [0; SPACE];
        let packet = self.sign();
        let answer = exchange(&mut self.stream, &packet, &mut space).await;
        match self
            .safe
            .receive(Packet::parse(answer), &self.key)
            .indication
        {
            Some(Indication::Data([number, ..])) => *number,
            _ => panic!("the answer is no message"),
        }
    }
}
