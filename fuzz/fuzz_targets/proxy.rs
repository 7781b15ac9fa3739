//! Both streams of one call through a proxy, with MACs off so that faults can be injected.
//! Each piece of input is a control octet, a length octet, and that many octets.
#![no_main]

use etcs_lab::proxy::{Config, Proxy};
use etcs_link::{Action, ConnId, Mac, Node, Signal};
use etcs_protocol::ale::Packet;
use etcs_protocol::safety::{Association, Mti, Role};
use etcs_protocol::{EtcsId, Time};

const TRAIN: ConnId = ConnId(ConnId::INCOMING);
const RBC: ConnId = ConnId(0);
const RULES: [&str; 12] = [
    "drop",
    "replay",
    "cut",
    "chop",
    "mac",
    "size",
    "length",
    "refuse",
    "identity",
    "delay=1s",
    "stamp=old",
    "Q_SCALE=3",
];

/// What one side has sent, and what the other has got of it.
#[derive(Default)]
struct Way {
    sent: Vec<u8>,
    got: Vec<u8>,
    sequence: u16,
}

impl Way {
    fn packet(&mut self, role: Role, mti: Mti, data: &[u8]) -> Vec<u8> {
        let ends = Association::new(EtcsId::engine(1001), EtcsId::rbc(1, 1), [1; 8], [2; 8]);
        let (carrier, sapdu) = ends.build(mti, role, data);
        let packet = Packet::new(self.sequence, carrier, &sapdu).encode();
        self.sequence = self.sequence.wrapping_add(1);
        packet
    }
}

struct Bench {
    proxy: Proxy,
    now: Time,
    /// From the train, and from the RBC.
    ways: [Way; 2],
    is_open: bool,
    /// No rule was given and no connection has ended.
    is_untouched: bool,
}

impl Bench {
    fn signal(&mut self, signal: Signal<'_>) {
        self.proxy.handle(self.now, signal);
        while let Some(action) = self.proxy.poll_action() {
            match action {
                Action::Dial(..) => {
                    self.is_open = true;
                    self.proxy.handle(self.now, Signal::Opened(RBC));
                }
                Action::Write(to, octets) => self.ways[usize::from(to == TRAIN)].got.extend(octets),
                Action::Close(_) | Action::Abort(_) => self.is_untouched = false,
                _ => {}
            }
        }
    }

    fn send(&mut self, role: Role, mti: Option<Mti>, data: &[u8]) {
        let is_rbc = role == Role::Responder;
        if is_rbc && !self.is_open {
            return;
        }
        let way = &mut self.ways[usize::from(is_rbc)];
        let octets = mti.map_or(data.to_vec(), |mti| way.packet(role, mti, data));
        way.sent.extend(&octets);
        self.signal(Signal::Received(if is_rbc { RBC } else { TRAIN }, &octets));
    }

    fn step(&mut self, control: u8, piece: &[u8]) {
        let (role, conn) = match control & 8 {
            0 => (Role::Initiator, TRAIN),
            _ => (Role::Responder, RBC),
        };
        match control & 7 {
            0 => {
                self.send(Role::Initiator, Some(Mti::Au1), &[]);
                self.send(Role::Responder, Some(Mti::Au2), &[]);
                self.send(Role::Initiator, Some(Mti::Au3), &[]);
                self.send(Role::Responder, Some(Mti::Ar), &[]);
            }
            1 => self.send(role, None, piece),
            2 => {
                self.is_untouched = false;
                self.signal(Signal::Closed(conn, "cut"));
            }
            3 => {
                self.is_untouched = false;
                let command = match piece {
                    &[number] => format!("fault {}", RULES[usize::from(number) % RULES.len()]),
                    text => String::from_utf8_lossy(text).into(),
                };
                let _ = self.proxy.command(self.now, &command);
            }
            _ => self.send(role, Some(Mti::Dt), piece),
        }
        self.now += Time::from_millis(10 << (control >> 4));
        self.signal(Signal::Timeout);
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut link = etcs_link::Config::default();
    link.mac = Mac::Off;
    let mut config = Config::default();
    config.rbc = vec!["1:1@127.0.0.1:2".parse().unwrap()];
    let listening = ([127, 0, 0, 1], 1).into();
    let mut bench = Bench {
        proxy: Proxy::new(&config, Default::default(), &link, listening).unwrap(),
        now: Time::ZERO,
        ways: Default::default(),
        is_open: false,
        is_untouched: true,
    };
    bench.signal(Signal::Accepted(TRAIN, ([127, 0, 0, 1], 3).into()));
    let mut data = data;
    while let [control, length, rest @ ..] = data {
        let (piece, rest) = rest.split_at(rest.len().min((*length).into()));
        data = rest;
        bench.step(*control, piece);
        let due = bench.proxy.poll_timeout();
        assert!(due.is_none_or(|due| due > bench.now), "a deadline stays");
    }
    if bench.is_untouched && bench.is_open {
        for way in bench.ways {
            assert_eq!(way.sent, way.got);
        }
    }
});
