//! The stack's timers and limits, in simulated time.
#![cfg(test)]

use bytes::BytesMut;
use etcs_link::{
    Action, AleCodec, Application, ConnId, Input, Keys, Limits, Node, Output, Reply, Signal, Stack,
    Target,
};
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::safety::{Connection, Kmac};
use etcs_protocol::{EtcsId, Time, Timers};
use tokio_util::codec::{Decoder, Encoder};

const RBC: EtcsId = EtcsId::rbc(1, 1);

/// Accepts every call, and calls out on any command.
#[derive(Default)]
struct Host(Vec<Output>);

impl Application for Host {
    fn identity(&self) -> EtcsId {
        RBC
    }
    fn handle(&mut self, _: Time, input: Input<'_>) {
        if let Input::Incoming { conn, .. } = input {
            self.0.push(Output::Accept(conn));
        }
    }
    fn command(&mut self, _: Time, _: &str) -> Reply {
        self.0.push(Output::Connect(
            ConnId(0),
            RBC,
            Target::new(EtcsId::engine(1), None),
        ));
        Ok(().into())
    }
    fn poll_output(&mut self) -> Option<Output> {
        self.0.pop()
    }
    fn poll_timeout(&self) -> Option<Time> {
        None
    }
}

fn stack(change: fn(&mut Limits)) -> Stack<Host> {
    let mut limits = Limits::default();
    change(&mut limits);
    Stack::new(
        Host::default(),
        Keys::published(),
        limits,
        Timers::default().establish,
    )
}

fn accept(stack: &mut Stack<Host>, conn: u64) {
    stack.handle(
        Time::from_millis(conn),
        Signal::Accepted(ConnId(conn), ([127, 0, 0, 1], conn as u16).into()),
    );
}

fn authenticate(stack: &mut Stack<Host>, conn: u64) -> Connection {
    accept(stack, conn);
    let (mut train, au1) = Connection::call(EtcsId::engine(conn as u32), RBC, [7; 8]);
    stack.handle(Time::ZERO, Signal::Received(ConnId(conn), &au1));
    while let Some(action) = stack.poll_action() {
        if let Action::Write(_, packet) = action
            && let Some(reply) = train
                .receive(Packet::parse(&packet), &Some(Kmac::published()))
                .reply
        {
            stack.handle(Time::ZERO, Signal::Received(ConnId(conn), &reply));
        }
    }
    train
}

fn events(stack: &mut Stack<Host>) -> Vec<String> {
    std::iter::from_fn(|| stack.poll_action())
        .filter_map(|action| {
            if let Action::Event(event) = action {
                Some(event.to_string())
            } else {
                None
            }
        })
        .collect()
}

#[test]
fn a_handshake_has_40_s_at_either_end() {
    let mut stack = stack(|_| {});
    authenticate(&mut stack, 9);
    stack.command(Time::ZERO, "call").unwrap();
    accept(&mut stack, 1);
    assert_eq!(stack.poll_timeout(), Some(Time::from_secs(40)));
    stack.handle(Time::from_secs(41), Signal::Timeout);
    let failed = ["127.0.0.1:1", "1"]
        .map(|peer| format!("{peer} connection failed: timeout at connection establishment (7/3)"));
    assert_eq!(
        (events(&mut stack), stack.poll_timeout()),
        (failed.to_vec(), None)
    );
}

#[test]
fn silent_sockets_go_oldest_first_and_lock_no_train_out() {
    let mut stack = stack(|limits| limits.unauthenticated = 2);
    for conn in 1..=3 {
        accept(&mut stack, conn);
    }
    assert_eq!(
        events(&mut stack),
        [
            "127.0.0.1:1 connection failed: over the limit of 2 unauthenticated connections \
             (limits.unauthenticated)"
        ]
    );
    assert!(authenticate(&mut stack, 4).send(b"x").is_some());
}

#[test]
fn a_connection_past_the_limit_is_refused_by_name() {
    let mut stack = stack(|limits| limits.connections = 1);
    authenticate(&mut stack, 1);
    accept(&mut stack, 2);
    assert_eq!(
        events(&mut stack),
        ["127.0.0.1:2 connection failed: over the limit of 1 connections (limits.connections)"]
    );
}

#[test]
fn a_flood_and_a_long_frame_end_only_their_own_connection() {
    let mut stack = stack(|limits| (limits.messages_per_second, limits.frame_bytes) = (10, 100));
    let mut flooding = authenticate(&mut stack, 1);
    let mut long = authenticate(&mut stack, 2);
    let mut quiet = authenticate(&mut stack, 3);
    for _ in 0..20 {
        stack.handle(
            Time::ZERO,
            Signal::Received(ConnId(1), &flooding.send(b"x").unwrap()),
        );
    }
    stack.handle(
        Time::ZERO,
        Signal::Received(ConnId(2), &long.send(&[0; 90]).unwrap()),
    );
    for second in 1..20 {
        stack.handle(
            Time::from_secs(second),
            Signal::Received(ConnId(3), &quiet.send(b"x").unwrap()),
        );
    }
    let events = events(&mut stack);
    assert!(
        events.len() == 2
            && events[0].contains("limits.messages_per_second")
            && events[1].contains("limits.frame_bytes"),
        "{events:?}"
    );
}

#[test]
fn the_codec_frames_packets_and_refuses_a_bad_header_at_once() {
    let mut stream = BytesMut::new();
    for number in 3..5 {
        AleCodec
            .encode(
                Packet::new(number, Carrier::Disconnect, &[0x10, 0, 0]),
                &mut stream,
            )
            .unwrap();
    }
    assert_eq!(
        etcs_protocol::hex::encode(&AleCodec.decode(&mut stream).unwrap().unwrap()),
        "000b011000030104110e100000"
    );
    stream.truncate(10);
    assert_eq!(AleCodec.decode(&mut stream).unwrap(), None);
    stream[0] = 0x7f;
    assert_eq!(
        AleCodec.decode(&mut stream).unwrap_err().to_string(),
        "wrong ALE checksum"
    );
}
