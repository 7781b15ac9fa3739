//! The language against values from the standard, and faults that other implementations have had.
#![cfg(test)]

use etcs_protocol::language::track::{Gradient, GradientProfile};
use etcs_protocol::language::variables::{NID_ENGINE, Q_SCALE};
use etcs_protocol::language::{
    BitWriter, Context, Message, Reading, TrackBody, TrackContent, TrackMessage, TrainBody,
    TrainMessage, text,
};
use etcs_protocol::{Kind, Version, hex};
use serde_json::Value;

fn read(version: &str, message: &str) -> Reading {
    let version = version.parse().unwrap();
    Reading::new(&text::encode(message, version).unwrap(), version)
}

fn clauses(reading: &Reading, context: Context) -> Vec<&'static str> {
    reading
        .validate(context)
        .into_iter()
        .map(|finding| &*finding.clause.into_owned().leak())
        .collect()
}

fn meaning(reading: &Reading, name: &str) -> String {
    reading
        .meaning(
            reading
                .fields
                .iter()
                .rfind(|field| field.variable.name(reading.version) == name)
                .unwrap(),
        )
        .unwrap()
}

#[test]
fn padding_is_never_a_packet_and_comes_back_as_it_was() {
    for padding in 0..64 {
        let bytes = [
            &hex::decode("9b02800000fa0000fa").unwrap()[..],
            &[0x40 | padding],
        ]
        .concat();
        let message = Message::decode(&bytes, Version::V2_1).unwrap();
        assert!(matches!(&message, Message::Train(message) if message.packets.is_empty()));
        assert_eq!(message.encode(Version::V2_1), Ok(bytes));
    }
    let long = read("2.1", "155 PADDING=0x000000000000");
    assert_eq!(
        (long.packets().count(), clauses(&long, Context::default())),
        (0, vec!["8.4.4.5"])
    );
}

#[test]
fn identifiers_are_unsigned_and_packet_255_is_reported() {
    let reading = read("2.1", "24 P131 P255");
    assert_eq!(
        (
            reading.packets().collect::<Vec<_>>(),
            clauses(&reading, Context::default())
        ),
        (vec![131, 255], vec!["7.4.2.39"])
    );
    assert_eq!(read("2.1", "159 P2").message.unwrap().number(), 159);
}

#[test]
fn nid_lrbg_holds_country_and_group() {
    let recorded = Reading::new(&hex::decode("180280005bd9ab080c80").unwrap(), Version::V2_1);
    assert_eq!(
        (recorded.fields[4].value, meaning(&recorded, "NID_LRBG")),
        (353 * 16_384 + 100, "353:100".into())
    );
    assert_eq!(
        read("2.1", "24 NID_LRBG=353:100").fields[4].value,
        353 * 16_384 + 100
    );
}

#[test]
fn the_scale_grows_where_a_distance_would_overflow() {
    let sent = |metres: i64| {
        let scale = Q_SCALE::fitting(metres * 1000);
        (scale.0, scale.count(metres * 1000))
    };
    assert_eq!(
        [32_766, 32_767, 327_660, 327_670].map(sent),
        [
            (1, Some(32_766)),
            (2, Some(3276)),
            (2, Some(32_766)),
            (2, None)
        ]
    );
}

#[test]
fn a_list_holds_31_items_and_refuses_32() {
    let message = |items| {
        let profile = GradientProfile {
            more: vec![Gradient::default(); items],
            ..Default::default()
        };
        Message::Track(TrackMessage::new(
            TrackBody::General,
            vec![TrackContent::GradientProfile(profile).into()],
        ))
    };
    assert_eq!(
        Message::decode(&message(31).encode(Version::V2_1).unwrap(), Version::V2_1),
        Ok(message(31))
    );
    assert_eq!(
        message(32).encode(Version::V2_1).unwrap_err().to_string(),
        "N_ITER at bit 124: 32 does not fit in 5 bits"
    );
}

/// The lengths are sums of the widths in the standard's tables.
#[test]
fn packets_have_the_length_of_their_version() {
    let cases = [
        ("24 P3", [176, 230, 230]),
        ("24 P27 N_ITER=1", [69, 71, 71]),
        ("24 P39", [48, 44, 44]),
        ("24 P42", [113, 113, 113]),
        ("24 P45", [47, 47, 49]),
        ("24 P51 Q_TRACKINIT=1", [26, 41, 41]),
        ("24 P70 Q_SUITABILITY=1", [55, 55, 64]),
        ("24 P79", [81, 85, 85]),
        ("24 P80", [84, 85, 85]),
        ("24 P131", [129, 129, 129]),
        ("136 P0", [114, 114, 115]),
        ("136 P1", [138, 138, 139]),
        ("136 P11", [114, 96, 96]),
    ];
    for (message, lengths) in cases {
        let length = |version| {
            read(version, message)
                .fields
                .iter()
                .find(|field| field.variable.name(Version::V3_0) == "L_PACKET")
                .unwrap()
                .value
        };
        assert_eq!(["1.0", "2.1", "3.0"].map(length), lengths, "{message}");
    }
    assert_eq!(
        ["2.0", "3.0"].map(|version| read(version, "38").bytes.len()),
        [10, 7]
    );
}

#[test]
fn values_are_shown_as_people_say_them() {
    let cases = [
        ("2 D_SR=1250", "D_SR", "1,250 m"),
        ("2 Q_SCALE=0 D_SR=125", "D_SR", "12.5 m"),
        ("2 Q_SCALE=2 D_SR=32766", "D_SR", "327,660 m"),
        ("33 D_REF=-5 P15", "D_REF", "-5 m"),
        ("136 P0 V_TRAIN=32", "V_TRAIN", "160 km/h"),
        ("136 P0 D_LRBG=unknown", "D_LRBG", "unknown"),
        ("136 P0 M_MODE=2", "M_MODE", "Staff Responsible"),
        (
            "136 P0 M_MODE=staff-responsible",
            "M_MODE",
            "Staff Responsible",
        ),
        ("136 P0 V_TRAIN=127", "V_TRAIN", "spare"),
        ("24 P42 NID_RADIO=004912", "NID_RADIO", "004912"),
        (
            "24 P42 NID_RADIO=0xffffffffffffffff",
            "NID_RADIO",
            "short number",
        ),
        ("24 P72 X_TEXT=\"Grüß \\\"#1\\\"\"", "L_TEXT", "Grüß \"#1\""),
        (
            "132 Q_MARQSTREASON=9 P0",
            "Q_MARQSTREASON",
            "Start selected by driver, Track description deleted",
        ),
    ];
    for (message, name, expected) in cases {
        assert_eq!(meaning(&read("2.1", message), name), expected);
    }
    assert_eq!(
        read("2.1", "24 P42 NID_RADIO=004912").fields[11].value,
        0x0049_12ff_ffff_ffff
    );
}

#[test]
fn each_finding_names_its_clause() {
    let cases = [
        (
            "2.1",
            "3 P15 P21 P27 P44 P44 P65 NID_TSR=1 P65 NID_TSR=2 P58 Q_DIR=0 P58 Q_DIR=1",
            "",
        ),
        ("2.1", "24 L_MESSAGE=11", "8.4.4.2.1"),
        ("2.1", "24 P57 DATA=01", "7.5.1.49"),
        ("2.1", "24 P57 L_PACKET=40", "7.5.1.49"),
        ("2.1", "24 P57 L_PACKET=22", "8.4.4.2.1"),
        ("2.1", "3 P15 N_ITER=5", ""),
        ("2.1", "3 P15 N_ITER=6", "Subset-040 4.3.2.1"),
        ("2.1", "3 P15 P80 N_ITER=3", "Subset-040 4.3.2.1"),
        ("2.1", "24 P5 N_ITER=29", ""),
        ("2.1", "24 P5 N_ITER=30", "Subset-040 4.3.2.1"),
        ("2.1", "24 P58 N_ITER=16", "Subset-040 4.3.2.1"),
        ("2.1", "24 P68 N_ITER=20", "Subset-040 4.3.2.1"),
        ("2.1", "24 P58 M_LOC=3", "3.16.1.1.1"),
        ("2.1", "3", "8.7"),
        ("2.1", "129 P0", "8.6"),
        ("2.1", "129 P11 P0", "8.4.1.2"),
        ("2.1", "136 P0 P1", "8.6"),
        ("2.1", "24 P15", "8.4.4.4"),
        ("2.1", "24 P57 P57 Q_DIR=1", "8.4.1.4"),
        ("2.1", "24 P66 NID_TSR=4 P66 NID_TSR=4", "8.4.1.4.3"),
        ("2.1", "136 P0 P4 P4", "8.4.1.5"),
        ("2.1", "39 M_ACK=1", "8.4.4.6.3"),
        ("2.1", "38", "8.4.4.1.1"),
        ("2.1", "99", "8.4.4.1.1"),
        ("2.1", "24 P73", "7.3.3.4"),
        ("2.2", "24 P73", ""),
        ("2.1", "157 P0 P11", "8.4.4.4"),
        ("2.2", "157 P0 P11", ""),
        ("2.0", "159 P2", "7.4.1.2"),
        ("2.1", "24 P88 Q_DIR=0 P88 Q_DIR=1", "8.4.1.4.5"),
        ("1.0", "37 P136 P12 P66", ""),
        ("1.0", "41 P76", ""),
        ("2.1", "159", "8.6"),
        ("2.1", "136 P0 P5 NID_OPERATIONAL=0x00012345", "7.5.1.92"),
        ("2.3", "24 P245 Q_NETWORKTYPE=2", "6.5.2.4.4"),
        ("1.1", "24 P203", "6.5.1.7.5"),
        ("1.0", "24 P3 P203", "7.3.3.4"),
        ("1.0", "28 P42", ""),
        ("2.0", "28 P42", "8.4.4.4"),
    ];
    for (version, message, expected) in cases {
        assert_eq!(
            clauses(&read(version, message), Context::default()).join(" "),
            expected,
            "{version} {message}"
        );
    }
    let mut context = Context::default();
    context.trackside = Some(Kind::RIU);
    assert_eq!(
        ["24 P143", "24 P57", "41"].map(|message| clauses(&read("2.1", message), context).join("")),
        ["", "8.4.4.4", "8.5.3"]
    );
}

#[test]
fn a_higher_y_excuses_unknown_messages_and_optional_packets_only() {
    let mut context = Context::default();
    context.higher_minor = true;
    assert_eq!(
        ["99", "38", "24 P99", "41 P99"]
            .map(|message| clauses(&read("2.1", message), context).join("")),
        ["", "", "", "7.3.3.4"]
    );
}

#[test]
fn a_value_too_wide_is_refused_and_never_cut() {
    let cases = [
        ("24 M_ACK=2", "M_ACK at bit 50: 2 does not fit in 1 bits"),
        (
            "24 P42 NID_C=1024",
            "NID_C at bit 99: 1024 does not fit in 10 bits",
        ),
        (
            "24 P42 NID_RADIO=12345678901234567",
            "does not fit in 64 bits",
        ),
        ("24 T_TRAIN=99999999999999999999", "does not fit in 32 bits"),
        ("24 P72 X_TEXT=€", "not in Latin-1"),
        (
            "24 P42 NID_C=1 Q_RBC=1",
            "Q_RBC at bit 188: not expected here",
        ),
        ("24 M_AKC=1", "no variable \"M_AKC\""),
        (
            &format!("24 P72 X_TEXT={}", "x".repeat(256)),
            "256 does not fit in 8 bits",
        ),
        (
            &format!("24 P44 DATA=0x{}", "00".repeat(1010)),
            "over the limit of 1,023 octets",
        ),
    ];
    for (message, expected) in cases {
        let error = text::encode(message, Version::V2_1).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    assert_eq!(
        text::encode(
            &format!("24 P44 DATA=0x{}", "00".repeat(1009)),
            Version::V2_1
        )
        .unwrap()
        .len(),
        1023
    );
    let wide = Message::Train(TrainMessage::new(
        NID_ENGINE(1 << 24),
        TrainBody::Initiation,
        Vec::new(),
    ));
    assert_eq!(
        wide.encode(Version::V2_1).unwrap_err().field(),
        "NID_ENGINE"
    );
    assert!(
        Message::decode(&[24; 1024], Version::V2_1)
            .unwrap_err()
            .to_string()
            .contains("over the limit")
    );
}

#[test]
#[ignore = "reads the folder in ETCS_SHARED"]
fn published_telegrams_decode_to_their_values_and_encode_back() {
    for (file, count) in [("openetcs-messages", 4), ("subset076-packets", 62)] {
        let lines = std::fs::read_to_string(format!(
            "{}/telegrams/{file}.jsonl",
            std::env::var("ETCS_SHARED").unwrap()
        ))
        .unwrap();
        assert_eq!(lines.lines().count(), count);
        for telegram in lines
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap())
        {
            let version = telegram["system_version"]
                .as_str()
                .unwrap()
                .parse()
                .unwrap();
            let (mut bytes, mut skip) =
                (hex::decode(telegram["hex"].as_str().unwrap()).unwrap(), 0);
            if let Some(bits) = telegram["bits"].as_u64() {
                // A bare packet goes behind the header of message 24.
                let mut writer = BitWriter::default();
                [(24, 8), ((75 + bits).div_ceil(8), 10), (0, 57)]
                    .into_iter()
                    .for_each(|(value, bits)| writer.put(value, bits));
                (0..bits as usize)
                    .for_each(|bit| writer.put((bytes[bit / 8] >> (7 - bit % 8)).into(), 1));
                (bytes, skip) = (writer.finish(), 5);
            }
            let reading = Reading::new(&bytes, version);
            let fields: Value = reading
                .fields
                .iter()
                .skip(skip)
                .map(|field| {
                    serde_json::json!([field.variable.name(version), field.bits, field.value])
                })
                .collect();
            assert_eq!(fields, telegram["fields"], "{}", telegram["id"]);
            assert_eq!(reading.message.unwrap().encode(version), Ok(bytes));
        }
    }
}

#[test]
fn what_follows_uninterpreted_bits_leaves_them_as_they_are() {
    let bytes =
        hex::decode("8109800058af532e51ae00e438000000ffafffffffc01335b039000091a280020c8400081000")
            .unwrap();
    assert_eq!(
        Message::decode(&bytes, Version::V2_1)
            .unwrap()
            .encode(Version::V2_1)
            .unwrap(),
        bytes
    );
}
