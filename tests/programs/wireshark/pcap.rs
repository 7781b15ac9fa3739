//! Makes ALE packets, and captures in which a test chooses each TCP segment.

use etcs_protocol::language::text;
use etcs_protocol::{Version, ale, hex};
use std::collections::HashMap;

/// The ports of a train and of its trackside.
pub(super) type Ports = (u16, u16);
pub(super) const USUAL: Ports = (40000, 7911);

pub(super) fn encode(message: &str, version: Version) -> Vec<u8> {
    text::encode(message, version).unwrap()
}

pub(super) fn packet(kind: u8, sequence: u16, body: &[u8]) -> Vec<u8> {
    let [high, low] = sequence.to_be_bytes();
    let mut packet = [&[0, 0, 1, 0x10, high, low, 1, kind, 0, 0], body].concat();
    ale::set_length(&mut packet, body.len() as u16 + 8);
    packet
}

/// A DT with a MAC of zeros. The train has called.
pub(super) fn data(sequence: u16, message: &[u8]) -> Vec<u8> {
    let header = if message[0] >= 128 { 0x0a } else { 0x0b };
    packet(3, sequence, &[&[header], message, &[0; 8]].concat())
}

/// A packet, and whether the train sends it.
pub(super) type Sent = (bool, Vec<u8>);

/// A third party's recording, packet by packet.
pub(super) fn recorded(name: &str) -> Vec<Sent> {
    let root = env!("CARGO_MANIFEST_DIR");
    let lines = std::fs::read_to_string(format!("{root}/fixtures/captures/{name}.jsonl")).unwrap();
    let sent = |line| {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        let octets = hex::decode(row["ale_hex"].as_str().unwrap()).unwrap();
        (row["from"] == "obu", octets)
    };
    lines.lines().map(sent).collect()
}

#[derive(Default)]
pub(super) struct Pcap {
    /// IP packets.
    pub(super) frames: Vec<Vec<u8>>,
    /// The next TCP sequence number, by the ports from and to.
    next: HashMap<Ports, u32>,
}

impl Pcap {
    pub(super) fn segment(&mut self, ports: Ports, from_train: bool, payload: &[u8]) {
        let (from, to, hosts) = if from_train {
            (ports.0, ports.1, [127, 0, 0, 2, 127, 0, 0, 1])
        } else {
            (ports.1, ports.0, [127, 0, 0, 1, 127, 0, 0, 2])
        };
        let acknowledged = *self.next.entry((to, from)).or_insert(1);
        let next = self.next.entry((from, to)).or_insert(1);
        let parts: [&[u8]; 10] = [
            &[0x45, 0],
            &(40 + payload.len() as u16).to_be_bytes(),
            &[0, 0, 0x40, 0, 64, 6, 0, 0],
            &hosts,
            &from.to_be_bytes(),
            &to.to_be_bytes(),
            &next.to_be_bytes(),
            &acknowledged.to_be_bytes(),
            &[0x50, 0x18, 0xff, 0xff, 0, 0, 0, 0],
            payload,
        ];
        self.frames.push(parts.concat());
        *next += payload.len() as u32;
    }

    /// A segment for each packet.
    pub(super) fn packets(&mut self, ports: Ports, packets: &[Sent]) {
        for (from_train, packet) in packets {
            self.segment(ports, *from_train, packet);
        }
    }

    /// Joins what one end sends in a row, and cuts it into segments of `size`.
    pub(super) fn cut(&mut self, ports: Ports, packets: &[Sent], size: usize) {
        for turn in packets.chunk_by(|one, other| one.0 == other.0) {
            let stream: Vec<u8> = turn.iter().flat_map(|sent| sent.1.clone()).collect();
            for payload in stream.chunks(size) {
                self.segment(ports, turn[0].0, payload);
            }
        }
    }

    /// A segment for each message.
    pub(super) fn messages(&mut self, ports: Ports, messages: &[Vec<u8>]) {
        let mut sequences = [1, 1];
        for message in messages {
            let from_train = message[0] >= 128;
            sequences[usize::from(from_train)] += 1;
            let packet = data(sequences[usize::from(from_train)], message);
            self.segment(ports, from_train, &packet);
        }
    }

    pub(super) fn file(&self) -> Vec<u8> {
        self.snapped(usize::MAX)
    }

    /// The file, with at most `limit` octets of each frame.
    pub(super) fn snapped(&self, limit: usize) -> Vec<u8> {
        const RAW_IP: u32 = 101;
        let head = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 0xffff, RAW_IP];
        let mut file = head.map(u32::to_le_bytes).concat();
        for (place, frame) in (0..).zip(&self.frames) {
            let kept = frame.len().min(limit);
            let head = [
                place / 100,
                place % 100 * 10_000,
                kept as u32,
                frame.len() as u32,
            ];
            file.extend(head.map(u32::to_le_bytes).concat());
            file.extend(&frame[..kept]);
        }
        file
    }
}
