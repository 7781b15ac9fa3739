//! `etcs gateway`, with primitives written out from the tables of appendix D.

use crate::harness::{Daemon, run};
use etcs_protocol::hex;
use std::io::{Read, Write};
use std::net::TcpStream;

/// Train 4711 and RBC 353:5.
const TRAIN: &str = "02001267";
const RBC: &str = "01584005";
/// Message 155 of train 4711, and the start of a message 32.
const INITIATION: &str = "9b028000001900 0499c0";
const VERSION: &str = "000b2002c0";

struct Simulator(TcpStream);

impl Simulator {
    fn new(gateway: &mut Daemon, address: &str) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream
            .set_read_timeout(Some(std::time::Duration::from_secs(30)))
            .unwrap();
        gateway.expect(&["has connected"]);
        Self(stream)
    }

    fn send(&mut self, digits: &str) {
        let bytes = hex::decode(digits).unwrap();
        self.0
            .write_all(&[&(bytes.len() as u16).to_be_bytes(), bytes.as_slice()].concat())
            .unwrap();
    }

    /// The connection identifier and the content of the next primitive, which must be of this kind
    /// and length.
    fn expect(&mut self, kind: u8, length: usize) -> (String, String) {
        let mut head = [0; 2];
        self.0.read_exact(&mut head).unwrap();
        let mut bytes = vec![0; u16::from_be_bytes(head).into()];
        self.0.read_exact(&mut bytes).unwrap();
        assert_eq!((bytes[0], bytes.len()), (kind, length), "{bytes:02x?}");
        (hex::encode(&bytes[1..5]), hex::encode(&bytes[5..]))
    }

    /// Table D6.
    fn call(&mut self, number: &str, called: &str, calling: &str) {
        self.send(&format!(
            "01 01 {:02x} 00 {number:0<32} {called} {calling} 10 0000",
            number.len() / 2
        ));
    }

    fn connect(&mut self, number: &str, called: &str, calling: &str) -> String {
        self.call(number, called, calling);
        let (id, responding) = self.expect(4, 9);
        assert_eq!(responding, RBC);
        id
    }

    fn initiate(&mut self, kind: &str, id: &str) {
        self.send(&format!("{kind} {id} 000a {INITIATION}"));
        let (answered, message) = self.expect(6, 7 + 11);
        assert!(answered == id && message.starts_with(VERSION), "{message}");
    }
}

fn gateway(flags: &str) -> (Daemon, String) {
    let mut gateway = Daemon::start(&format!("etcs gateway --listen 127.0.0.1:0 {flags}"));
    let address = gateway.address("primitives");
    (gateway, address)
}

#[test]
fn a_simulator_calls_sends_and_disconnects() {
    let (mut rbc, address) = Daemon::rbc("--id 353:5");
    let (mut gateway, port) = gateway(&format!("--rbc 1:1@127.0.0.1:0 353:5/0049@{address}"));
    let mut simulator = Simulator::new(&mut gateway, &port);
    // By identity, and the unknown RBC by its number in ASCII and in values.
    for (number, called, kind) in [
        ("", RBC, "05"),
        ("2b3439", RBC, "05"),
        ("30303439", "01003fff", "0b"),
        ("00000409", "01003fff", "05"),
    ] {
        let id = simulator.connect(number, called, TRAIN);
        simulator.initiate(kind, &id);
        assert_eq!(rbc.message(155)["hex"], INITIATION.replace(' ', ""));
        simulator.send(&format!("07 {id}"));
        assert_eq!(simulator.expect(8, 7), (id, "0000".into()));
        rbc.state("released");
    }
    for (called, reason) in [
        ("01000009", "0106"),
        ("09584005", "0106"),
        ("01004001", "0101"),
    ] {
        simulator.call("", called, TRAIN);
        assert_eq!(simulator.expect(8, 7).1, reason);
    }
    let id = simulator.connect("", RBC, TRAIN);
    gateway.signal("TERM");
    assert_eq!(simulator.expect(8, 7), (id, "0000".into()));
    rbc.state("released");
}

#[test]
fn a_call_is_indicated_and_the_longest_message_passes_unchanged() {
    let (mut gateway, port) = gateway("--euroradio 127.0.0.1:0");
    let address = gateway.address("euroradio");
    let mut simulator = Simulator::new(&mut gateway, &port);
    let mut obu = Daemon::start(&format!("obu --engine 4711 --rbc 353:5@{address}"));
    let (id, content) = simulator.expect(3, 16);
    assert_eq!(content, format!("{RBC}{TRAIN}100000"));
    simulator.send(&format!("02 {id} {RBC}"));
    assert_eq!(
        simulator.expect(6, 17).1,
        format!("000a{}", obu.message(155)["hex"].as_str().unwrap())
    );
    let longest = "63".repeat(1023);
    simulator.send(&format!("05 {id} 03ff {longest}"));
    assert_eq!(obu.message(99)["hex"], longest);
    obu.command("switch-off");
    assert_eq!(simulator.expect(8, 7), (id, "0000".into()));
}

#[test]
fn a_simulated_rbc_calls_a_train() {
    let mut obu = Daemon::start("obu --idle --engine 4711 --listen 127.0.0.1:0");
    let (mut gateway, port) = gateway(&format!("--train 4711@{}", obu.address("euroradio")));
    let mut simulator = Simulator::new(&mut gateway, &port);
    simulator.call("", TRAIN, RBC);
    assert_eq!(simulator.expect(4, 9).1, TRAIN);
}

#[test]
fn bad_primitives_harm_no_connection_and_a_simulator_that_goes_loses_only_its_own() {
    let (mut rbc, address) = Daemon::rbc("--id 353:5");
    let (mut gateway, port) = gateway(&format!("--rbc 353:5@{address}"));
    let [mut good, mut bad] = [(); 2].map(|()| Simulator::new(&mut gateway, &port));
    let id = good.connect("", RBC, TRAIN);
    let own = bad.connect("", RBC, "02000001");
    bad.connect("", RBC, "02000002");
    let cases = [
        (String::new(), "it is empty"),
        ("0c 00000001 0001 10".into(), "a simulator sends"),
        ("01 01".into(), "it has 2 octets, not 31"),
        (
            format!("01 01 11 00 {:032} {RBC} {TRAIN} 10 0000", 0),
            "17 digits",
        ),
        (
            format!("01 01 00 00 {:032} 09584005 {TRAIN} 10 0000", 0),
            "type is 9",
        ),
        (format!("05 {own} 0002 9b"), "it has 8 octets, not 9"),
        (format!("05 {own} 0000"), "the limits are 1 and 1,023"),
        (
            format!("05 {own} 0400 {}", "00".repeat(1024)),
            "the limits are 1 and 1,023",
        ),
        (format!("02 {own} {RBC}"), "not in the state"),
        (format!("07 {id}"), "no connection with the identifier"),
        (
            "05 ffffffff 0001 9b".into(),
            "no connection with the identifier",
        ),
    ];
    for (primitive, expected) in cases {
        bad.send(&primitive);
        gateway.expect(&["is refused", expected]);
    }
    drop(bad);
    let mut released = [(); 2].map(|()| rbc.state("released")["peer"].to_string());
    released.sort();
    assert_eq!(released, ["\"1\"", "\"2\""]);
    good.initiate("05", &id);
}

#[test]
fn the_primitive_port_stays_on_loopback() {
    let outcome = run("etcs gateway --listen 0.0.0.0:0");
    assert!(outcome.status == 2 && outcome.err.contains("no authentication"));
}

#[test]
fn a_call_goes_to_the_simulator_that_has_been_that_rbc() {
    let (mut gateway, port) = gateway("--euroradio 127.0.0.1:0 --train 1@127.0.0.1:0");
    let address = gateway.address("euroradio");
    let [_idle, mut both] = [(); 2].map(|()| Simulator::new(&mut gateway, &port));
    for own in [RBC, "01584006"] {
        both.call("", "02000001", own);
        both.expect(8, 7);
    }
    let _obu = Daemon::start(&format!("obu --rbc 353:5@{address}"));
    assert!(both.expect(3, 16).1.starts_with(RBC));
}

#[test]
fn an_riu_is_reached_under_its_own_name_in_tls() {
    let scratch = crate::harness::Scratch::new();
    let folder = scratch.path("tls");
    run(&format!(
        "etcs keygen --engine 4711 --riu 353:5 --certificates {folder}"
    ));
    let flags = |own| {
        format!(
            "--tls-ca {folder}/ca.pem --tls-cert {folder}/{own}.pem --tls-key {folder}/{own}.key"
        )
    };
    let (_riu, address) = Daemon::rbc(&format!("--riu --id 353:5 {}", flags("riu-353-5")));
    let (mut gateway, port) = gateway(&format!("--riu 353:5@{address} {}", flags("engine-4711")));
    Simulator::new(&mut gateway, &port).connect("", RBC, TRAIN);
}
