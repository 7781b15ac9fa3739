//! The steps of docs/first-report.md, with a unit that has the habits of a common simulator.

use crate::harness::{Daemon, Scratch, run};
use etcs_protocol::language::variables::NID_OPERATIONAL;
use etcs_protocol::language::{Message, TrainBody, TrainPacket};
use etcs_protocol::{Version, ale};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};

const OBU: &str = env!("CARGO_BIN_EXE_obu");
/// Its MACs are zeros, and its running number is right-aligned.
const HABITS: &str = "--mac off --set train.running_number=00012345";

/// Gives one ALE packet of our `obu` the habits that no setting can.
fn with_habits(mut packet: Vec<u8>) -> Vec<u8> {
    packet[2] = 0;
    if packet[7] == 1 {
        // It calls as train 0, in class 0, and on the short number calls the unknown RBC.
        packet[11..14].fill(0);
        packet[20..23].fill(0);
        packet[18] = 0;
        if packet[15..18] == [0, 0x40, 1] {
            packet[15..18].copy_from_slice(&[0, 0x3f, 0xff]);
        }
    }
    let message = 11..packet.len().saturating_sub(8);
    if let Some(Ok(Message::Train(mut data))) = packet
        .get(message.clone())
        .map(|bytes| Message::decode(bytes, Version::V2_1))
        && data.body == TrainBody::TrainData
    {
        data.packets
            .push(TrainPacket::RunningNumber(NID_OPERATIONAL(0x12345)));
        packet.splice(message, Message::Train(data).encode(Version::V2_1).unwrap());
    }
    let length = packet.len() as u16 - 2;
    packet[..2].copy_from_slice(&length.to_be_bytes());
    let checksum = ale::checksum(packet.first_chunk().unwrap());
    packet[8..10].copy_from_slice(&checksum.to_be_bytes());
    packet
}

fn relay(mut train: TcpStream, mut trackside: TcpStream) {
    let (mut from, mut to) = (trackside.try_clone().unwrap(), train.try_clone().unwrap());
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut from, &mut to);
        let _ = to.shutdown(Shutdown::Both);
    });
    let mut packet = vec![0; 2];
    while train.read_exact(&mut packet[..2]).is_ok() {
        packet.resize(
            2 + usize::from(u16::from_be_bytes([packet[0], packet[1]])),
            0,
        );
        if train.read_exact(&mut packet[2..]).is_err()
            || trackside.write_all(&with_habits(packet.clone())).is_err()
        {
            break;
        }
    }
    let _ = trackside.shutdown(Shutdown::Both);
}

/// Gives the address to call. Each call goes on to the address that the file has by then.
fn start_relay(address_file: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for train in listener.incoming().flatten() {
            if let Ok(trackside) =
                TcpStream::connect(std::fs::read_to_string(&address_file).unwrap().trim())
            {
                std::thread::spawn(|| relay(train, trackside));
            }
        }
    });
    address
}

#[test]
fn a_lenient_rbc_serves_it_and_the_capture_names_its_habits() {
    let scratch = Scratch::new();
    let capture = scratch.path("first.pcapng");
    let (mut rbc, address) = Daemon::rbc(&format!("--mac off --lenient --capture {capture}"));
    let relay = start_relay(scratch.file("address", address));
    let _train = Daemon::start(&format!("obu {HABITS} --rbc 1:1@{relay}"));
    rbc.message(2);
    rbc.signal("INT");
    rbc.status();
    let check = run(&format!("etcs check --mac off {capture}")).out;
    for habit in [
        "class of service",
        "right-aligned",
        "may not carry packet 5",
    ] {
        assert!(check.contains(habit), "{habit}: {check}");
    }
}

#[test]
fn its_first_report_has_passes_and_lists_each_habit_once() {
    let scratch = Scratch::new();
    let address_file = scratch.path("address");
    let relay = start_relay(address_file.clone());
    let contacts: Vec<_> = (1..=4).map(|rbc| format!("1:{rbc}@{relay}")).collect();
    let script = format!(
        "echo $1 > {address_file}; echo ready; exec {OBU} --idle --json {HABITS} --rbc {}",
        contacts.join(",")
    );
    let adapter = scratch.file("adapter", script);
    let report = scratch.path("report.html");
    let outcome = run(&format!(
        "etcs test obu 3.5.5.2 3.16.3.5 --mac off --set test.quiet=200ms --set timers.repetition=1s \
         --adapter \"sh {adapter} {{address}}\" --html {report}"
    ));
    let counts = outcome.out.lines().last().unwrap();
    assert!(
        counts.ends_with(" passed, 0 failed, 0 skipped") && !counts.starts_with('0'),
        "{outcome:?}"
    );
    for habit in ["class of service", "may not carry packet 5"] {
        assert_eq!(
            outcome.out.matches(habit).count(),
            1,
            "{habit}: {}",
            outcome.out
        );
        assert!(std::fs::read_to_string(&report).unwrap().contains(habit));
    }
    assert_eq!(outcome.status, 1);
}
