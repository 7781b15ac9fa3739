//! Each variable's raw value and meaning is that of `etcs decode`, by the same version.

use super::generator::{self, Random};
use super::pcap::{Pcap, USUAL, encode, recorded};
use super::tshark::{Item, Wireshark, values};
use crate::harness::{feed, run};
use etcs_protocol::{Version, hex};
use serde_json::Value;

/// Filter names and values.
type Fields = Vec<(String, String)>;

fn objects(lines: &str) -> Vec<Value> {
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub(super) fn decode(capture: &str) -> Vec<Value> {
    objects(&run(&format!("etcs decode --json --mac off {capture}")).out)
}

/// The plugin writes out a control character, which JSON escapes.
fn printable(text: &str) -> String {
    let shown = |c: char| {
        if c.is_control() {
            format!("\\x{:02x}", c as u32)
        } else {
            c.to_string()
        }
    };
    text.chars().map(shown).collect()
}

fn expected(message: &Value) -> Fields {
    let mut fields = vec![(
        "system_version".to_owned(),
        message["system_version"].as_str().unwrap().to_owned(),
    )];
    for field in message["fields"].as_array().unwrap() {
        let name = field["name"].as_str().unwrap().to_lowercase();
        let digits = field["bits"].as_u64().unwrap().div_ceil(4) as usize;
        let value = match (name.as_str(), field["value"].as_str()) {
            ("data", Some(hex)) => hex.get(hex.len() - digits..).unwrap().to_owned(),
            ("data", None) => format!("{:0digits$x}", field["value"].as_u64().unwrap()),
            (_, Some(hex)) => u64::from_str_radix(hex, 16).unwrap().to_string(),
            (_, None) => field["value"].to_string(),
        };
        fields.push((name.clone(), value));
        fields.extend(
            field["meaning"]
                .as_str()
                .map(|words| (name + ".meaning", printable(words))),
        );
    }
    for name in ["padding", "unread"] {
        let bits = message[name].as_str().filter(|bits| !bits.is_empty());
        fields.extend(bits.map(|bits| (name.to_owned(), bits.to_owned())));
    }
    fields
}

/// The items of each message.
fn messages(items: &[Item]) -> Vec<&[Item]> {
    let protocols = items.chunk_by(|_, next| next.name.contains('.'));
    protocols
        .filter(|items| items[0].name == "etcs_radio")
        .collect()
}

fn shown(message: &[Item]) -> Fields {
    for pair in message
        .windows(2)
        .filter(|pair| pair[1].name.ends_with(".meaning"))
    {
        let is_variable = pair[1].name.starts_with(&pair[0].name);
        // Wireshark cuts a label at 240 octets.
        let in_label =
            pair[0].label.ends_with(&format!(" ({})", pair[1].value)) || pair[0].label.len() > 230;
        assert!(!is_variable || in_label, "{pair:?}");
    }
    let field = |item: &Item| {
        let name = item.name.strip_prefix("etcs_radio.")?;
        let is_mark = ["malformed", "spare", "unknown"].contains(&name);
        (!is_mark).then(|| (name.to_owned(), item.value.clone()))
    };
    message.iter().filter_map(field).collect()
}

pub(super) fn assert_same(items: &[Item], decoded: &[Value], what: &str) {
    let messages = messages(items);
    for (message, decoded) in messages.iter().zip(decoded) {
        assert_eq!(
            shown(message),
            expected(decoded),
            "{what}: {}",
            decoded["hex"]
        );
        let is_marked = !values(message, "etcs_radio.malformed").is_empty();
        let version = decoded["system_version"].as_str().unwrap().parse().unwrap();
        let octets = hex::decode(decoded["hex"].as_str().unwrap()).unwrap();
        let refusal = etcs_protocol::language::Message::decode(&octets, version).err();
        assert_eq!(
            is_marked,
            refusal.is_some(),
            "{what}: {}: {refusal:?}",
            decoded["hex"]
        );
    }
    assert_eq!(messages.len(), decoded.len(), "{what}");
}

fn fixtures(folder: &str) -> Vec<String> {
    let entries =
        std::fs::read_dir(format!("{}/fixtures/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path().display().to_string());
    paths.filter(|path| path.contains(".pcap")).collect()
}

#[test]
#[ignore = "needs tshark"]
fn every_field_of_the_recordings_is_as_decode_has_it() {
    let wireshark = Wireshark::new();
    let mut count = 0;
    for capture in ["captures", "live", "real-mac", "formats"]
        .map(fixtures)
        .concat()
    {
        let copy = wireshark.save(std::fs::read(&capture).unwrap());
        let (items, decoded) = (wireshark.items(&copy, &[]), decode(&capture));
        assert_same(&items, &decoded, &capture);
        assert!(
            values(&items, "euroradio.malformed").is_empty(),
            "{capture}"
        );
        count += decoded.len();
    }
    assert!(count > 500, "{count}");
}

#[test]
#[ignore = "needs tshark"]
fn a_flaw_of_the_capture_is_not_marked_as_malformed() {
    let wireshark = Wireshark::new();
    // Bare messages on UDP are not EuroRadio.
    for capture in fixtures("flawed")
        .into_iter()
        .filter(|path| !path.ends_with("udp.pcap"))
    {
        let items = wireshark.items(&wireshark.save(std::fs::read(&capture).unwrap()), &[]);
        let name = capture.rsplit('/').next().unwrap();
        let is_marked = items.iter().any(|item| item.name.ends_with(".malformed"));
        assert_eq!(
            is_marked,
            name == "second-train-bad-checksum.pcap",
            "{name}"
        );
        assert!(!messages(&items).is_empty(), "{name}");
        if ["clean", "gtpu", "one-direction", "mid-session-v1"]
            .iter()
            .any(|start| name.starts_with(start))
        {
            assert_same(&items, &decode(&capture), name);
        }
    }
}

/// Sends each message in a session of its own that has announced `version`.
fn compare(wireshark: &Wireshark, version: Version, messages: &[Vec<u8>]) {
    let announcement = encode(&format!("32 M_VERSION={}", version.bits()), version);
    let (mut pcap, mut lines) = (Pcap::default(), String::new());
    for (port, message) in (20000..).zip(messages) {
        let session = [announcement.clone(), message.clone()];
        pcap.messages((port, 7911), &session);
        lines.extend(session.map(|message| hex::encode(&message) + "\n"));
    }
    let call = format!("etcs decode --json --as message --system-version {version} -");
    let mut decoded = objects(&feed(&call, lines.as_bytes()).out);
    assert_eq!(decoded.len(), messages.len() * 2);
    for (place, message) in decoded.iter_mut().enumerate() {
        // Message 32 itself comes before the version is known.
        let by = if place % 2 == 0 {
            Version::default()
        } else {
            version
        };
        message["system_version"] = by.to_string().into();
    }
    let items = wireshark.items(&wireshark.save(pcap.file()), &[]);
    assert_same(&items, &decoded, &version.to_string());
}

#[test]
#[ignore = "needs tshark"]
fn every_field_of_every_layout_and_version_is_as_decode_has_it() {
    let wireshark = Wireshark::new();
    for &version in Version::ALL {
        let messages = generator::messages(version);
        assert!(messages.len() > 300, "{version}: {}", messages.len());
        compare(&wireshark, version, &messages);
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_damaged_message_is_read_as_far_as_decode_reads_it() {
    let (wireshark, mut random) = (Wireshark::new(), Random(26));
    for &version in Version::ALL {
        let mut messages = generator::messages(version);
        for message in &mut messages {
            let place = random.below(message.len());
            match random.below(4) {
                0 => message.truncate(place + 1),
                1 => message.extend(random.octets(place % 9 + 1)),
                _ => message[place] ^= 1 << random.below(8),
            }
        }
        compare(&wireshark, version, &messages);
    }
}

#[test]
#[ignore = "needs tshark"]
fn the_layers_below_the_message_can_be_filtered() {
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    pcap.packets(USUAL, &recorded("mission_v1_0")[..6]);
    let capture = wireshark.save(pcap.file());
    let items = wireshark.items(&capture, &[]);
    for (name, expected) in [
        ("ale.length", "30 33 17 17 27 28"),
        ("ale.type", "1 2 3 3 3 3"),
        ("ale.sequence", "0 0 1 1 2 2"),
        ("ale.checksum", "0x1387 0xf080 0x8e1c 0x8e1c 0x2402 0x3d46"),
        ("ale.called", "0:16383"),
        ("ale.responding", "353:1"),
        ("sapdu.mti", "1 2 3 9 5 5"),
        ("sapdu.df", "0 1 0 1 0 1"),
        ("sapdu.sender", "0 353:1"),
        (
            "sapdu.random",
            "21:72:e5:4d:f6:8d:96:81 01:02:03:04:05:06:07:08",
        ),
    ] {
        assert_eq!(
            values(&items, &format!("euroradio.{name}")).join(" "),
            expected,
            "{name}"
        );
    }
    for (filter, expected) in [
        ("euroradio.ale.type == 2", "AU2 from 353:1"),
        ("euroradio.sapdu.mti == \"AR\"", "AR"),
        ("etcs_radio.m_version == 16", "32 RBC/RIU System Version"),
        (
            "etcs_radio.m_version.meaning == \"1.0\"",
            "32 RBC/RIU System Version",
        ),
    ] {
        assert_eq!(wireshark.info(&capture, filter, &[]), [expected]);
    }
}

#[test]
#[ignore = "needs tshark"]
fn message_159_lowers_the_version_and_a_preference_sets_an_unknown_one() {
    let (wireshark, mut pcap) = (Wireshark::new(), Pcap::default());
    let session = ["155", "32 M_VERSION=2.3", "159 P2 M_VERSION=2.1", "24"];
    pcap.messages(
        USUAL,
        &session.map(|message| encode(message, Version::V2_3)),
    );
    let capture = wireshark.save(pcap.file());
    for (preference, first) in [("infer", "2.1"), ("1.1", "1.1")] {
        let items = wireshark.items(
            &capture,
            &["-o", &format!("euroradio.system_version:{preference}")],
        );
        assert_eq!(
            values(&items, "etcs_radio.system_version"),
            [first, first, "2.3", "2.1"]
        );
    }
}
