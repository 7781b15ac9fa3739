//! A stream into a whole RBC and a whole on-board unit, with MACs off so that it gets far.
//! Each piece of input is a control octet, a length octet, and that many octets.
#![no_main]

use etcs_link::{Action, ConnId, Keys, Mac, Node, Signal, Stack};
use etcs_protocol::ale::Packet;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::safety::{Association, Mti, Role};
use etcs_protocol::{EtcsId, Time};

/// Takes the node's actions, and gives the connection that it has dialled, if any.
fn drain(node: &mut dyn Node) -> Option<ConnId> {
    std::iter::from_fn(|| node.poll_action())
        .filter_map(|action| {
            if let Action::Dial(conn, _) = action {
                Some(conn)
            } else {
                None
            }
        })
        .last()
}

fn play(node: &mut dyn Node, role: Role, mut data: &[u8]) {
    let ends = Association::new(EtcsId::engine(1001), EtcsId::rbc(1, 1), [1; 8], [2; 8]);
    let packet = |mti, data: &[u8]| {
        let (carrier, sapdu) = ends.build(mti, role, data);
        Packet::new(0, carrier, &sapdu).encode()
    };
    let mut now = Time::ZERO;
    let mut conn = ConnId(ConnId::INCOMING);
    node.handle(now, Signal::Timeout);
    while let [control, length, rest @ ..] = data {
        let (piece, rest) = rest.split_at(rest.len().min((*length).into()));
        data = rest;
        conn = drain(node).unwrap_or(conn);
        let mut message = piece.to_vec();
        let pieces = match control & 7 {
            0 if role == Role::Initiator => {
                conn.0 += 1;
                node.handle(now, Signal::Accepted(conn, ([127, 0, 0, 1], 1).into()));
                vec![packet(Mti::Au1, &[]), packet(Mti::Au3, &[])]
            }
            0 => vec![packet(Mti::Au2, &[]), packet(Mti::Ar, &[])],
            1 => vec![message],
            2 => {
                node.handle(now, Signal::Closed(conn, "cut"));
                continue;
            }
            3 => {
                let _ = node.command(now, &String::from_utf8_lossy(piece));
                continue;
            }
            _ => {
                if let [_, high, low, ..] = &mut message[..] {
                    *high = length >> 2;
                    *low = length << 6;
                }
                T_TRAIN(0).after(now).write_into(&mut message);
                vec![packet(Mti::Dt, &message)]
            }
        };
        for bytes in &pieces {
            node.handle(now, Signal::Received(conn, bytes));
        }
        now += Time::from_millis(10 << (control >> 4));
        node.handle(now, Signal::Timeout);
        assert!(
            node.poll_timeout().is_none_or(|due| due > now),
            "a deadline stays in the past"
        );
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut link = etcs_link::Config::default();
    link.mac = Mac::Off;
    let mut config = etcs_rbc::Config::default();
    config.lenient = data.len() % 2 == 0;
    play(
        &mut etcs_rbc::Server::node(config, &link).unwrap(),
        Role::Initiator,
        data,
    );
    let obu = etcs_obu::Obu::new(Default::default()).unwrap();
    play(
        &mut Stack::new(obu, Keys::off(), link.limits, Time::from_secs(40)),
        Role::Responder,
        data,
    );
});
