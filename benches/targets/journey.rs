//! Writes the capture of one long journey, in which neither end breaks a rule.

use etcs_protocol::ale::Packet;
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::{NID_ENGINE, T_TRAIN};
use etcs_protocol::safety::{Connection, Kmac};
use etcs_protocol::{EtcsId, Time, Version};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

const ENGINE: u32 = 1001;
const START: Time = Time::from_secs(1_700_000_000);
/// From one packet to the next, so that a round of four messages takes a second.
const GAP: Time = Time::from_millis(250);

// The two ends, as indices.
const TRAIN: usize = 0;
const RBC: usize = 1;
const HOSTS: [[u8; 4]; 2] = [[10, 0, 0, 2], [10, 0, 0, 1]];
const PORTS: [u16; 2] = [40_000, 7911];

// TCP's flags.
const SYN: u8 = 0x02;
const PUSH: u8 = 0x08;
const ACK: u8 = 0x10;

/// Packets 5, 21 and 27 bring the mean length of a message to about 40 octets.
const AUTHORITY: &str = "P15 L_ENDSECTION=5000 \
    P5 D_LINK=1000 NID_BG=1 Q_LOCACC=5 D_LINK=1000 NID_BG=2 Q_LOCACC=5 \
       D_LINK=1000 NID_BG=3 Q_LOCACC=5 D_LINK=1000 NID_BG=4 Q_LOCACC=5 \
       D_LINK=300 NID_BG=5 Q_LOCACC=5 D_LINK=300 NID_BG=6 Q_LOCACC=5 \
       D_LINK=300 NID_BG=7 Q_LOCACC=5 \
    P21 D_GRADIENT=0 G_A=2 D_GRADIENT=1500 G_A=5 D_GRADIENT=1500 G_A=0 \
        D_GRADIENT=500 G_A=3 D_GRADIENT=500 G_A=1 D_GRADIENT=1000 G_A=255 \
    P27 D_STATIC=0 V_STATIC=32 D_STATIC=1200 V_STATIC=24 D_STATIC=1800 V_STATIC=32 \
        D_STATIC=2000 V_STATIC=127";

/// One TCP connection over Ethernet, in a pcap file.
struct Wire {
    file: BufWriter<File>,
    elapsed: Time,
    sequences: [u32; 2],
}

impl Wire {
    fn create(path: &Path) -> Self {
        let mut file = BufWriter::new(File::create(path).unwrap());
        // Magic, version 2.4, two unused words, the longest packet, and Ethernet.
        let header = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1].map(u32::to_le_bytes);
        file.write_all(header.as_flattened()).unwrap();
        Self {
            file,
            elapsed: Time::ZERO,
            sequences: [0; 2],
        }
    }

    /// The checksums stay zero, as on an interface that computes them itself.
    fn segment(&mut self, from: usize, flags: u8, payload: &[u8]) {
        let to = 1 - from;
        let ethernet = [2, 0, 0, 0, 0, to as u8, 2, 0, 0, 0, 0, from as u8, 8, 0];
        let [high, low] = (40 + payload.len() as u16).to_be_bytes();
        let ip = [0x45, 0, high, low, 0, 0, 0x40, 0, 64, 6, 0, 0];
        let frame = [
            &ethernet[..],
            &ip,
            &HOSTS[from],
            &HOSTS[to],
            &PORTS[from].to_be_bytes(),
            &PORTS[to].to_be_bytes(),
            &self.sequences[from].to_be_bytes(),
            &self.sequences[to].to_be_bytes(),
            &[0x50, flags, 0xff, 0xff, 0, 0, 0, 0],
            payload,
        ]
        .concat();
        let (time, length) = (START + self.elapsed, frame.len() as u32);
        let header = [time.as_secs() as u32, time.subsec_micros(), length, length];
        self.file
            .write_all(header.map(u32::to_le_bytes).as_flattened())
            .unwrap();
        self.file.write_all(&frame).unwrap();
        self.sequences[from] += payload.len() as u32 + u32::from(flags & SYN != 0);
        self.elapsed += GAP;
    }
}

/// Both ends of a safe connection, and the wire between them.
struct Link {
    wire: Wire,
    ends: [Connection; 2],
    /// The train's last stamp, which the RBC sends back.
    stamp: T_TRAIN,
}

impl Link {
    fn open(mut wire: Wire) -> Self {
        wire.segment(TRAIN, SYN, &[]);
        wire.segment(RBC, SYN | ACK, &[]);
        let rbc = EtcsId::parse_rbc("1:1").unwrap();
        let (train, au1) = Connection::call(EtcsId::engine(ENGINE), rbc, [7; 8]);
        let mut ends = [train, Connection::listen(rbc, [9; 8], false)];
        let key = Some(Kmac::published());
        let mut next = Some(au1);
        for from in [TRAIN, RBC, TRAIN, RBC] {
            let packet = next.unwrap_or_else(|| ends[RBC].accept().unwrap());
            wire.segment(from, PUSH | ACK, &packet);
            next = ends[1 - from].receive(Packet::parse(&packet), &key).reply;
        }
        Self {
            wire,
            ends,
            stamp: T_TRAIN(0),
        }
    }

    fn send(&mut self, from: usize, text: &str) {
        let draft: Draft = text.parse().unwrap();
        let mut message = draft
            .encode(Version::V2_1, &[(NID_ENGINE::VARIABLE, ENGINE.into())])
            .unwrap();
        let now = T_TRAIN(0).after(self.wire.elapsed);
        if from == TRAIN {
            self.stamp = now;
        }
        now.write_into(&mut message);
        let packet = self.ends[from].send(&message).unwrap();
        self.wire.segment(from, PUSH | ACK, &packet);
    }
}

/// The last balise group and the position report, at 20 m a second.
fn position(second: u32) -> (String, String) {
    let metres = second * 20;
    let group = format!("NID_LRBG=1:{}", 10 + metres / 1000);
    let report = format!(
        "P0 {group} D_LRBG={} Q_DIRLRBG=1 Q_DLRBG=1 L_DOUBTOVER=12 L_DOUBTUNDER=12 V_TRAIN=14 \
         Q_DIRTRAIN=1 M_MODE=0 M_LEVEL=3",
        metres % 1000
    );
    (group, report)
}

/// After the start of the session, `messages` in all of 136, 132, 3 and 24 in turns.
pub(crate) fn write(path: &Path, messages: u32) {
    let mut link = Link::open(Wire::create(path));
    let (group, report) = position(0);
    link.send(TRAIN, "155");
    link.send(RBC, "32 M_VERSION=2.1");
    link.send(TRAIN, "159 P2 M_VERSION=2.1");
    link.send(TRAIN, &format!("129 {report} P11 L_TRAIN=200"));
    link.send(
        RBC,
        &format!("8 T_TRAIN=0 {group} T_TRAIN={}", link.stamp.0),
    );
    for second in 0..messages / 4 {
        let (group, report) = position(second);
        link.send(TRAIN, &format!("136 {report}"));
        link.send(TRAIN, &format!("132 Q_MARQSTREASON=2 {report}"));
        link.send(RBC, &format!("3 {group} {AUTHORITY}"));
        link.send(RBC, &format!("24 {group} P58 T_CYCLOC=5 D_CYCLOC=500"));
    }
    link.wire.file.flush().unwrap();
}
