//! Every case fails an RBC with a defect, and names the cause.

use super::bench;
use super::meddling::{react, rewrite, when, with_reason};
use crate::twisted::Change::{self, *};
use crate::twisted::run;
use etcs_lab::scenario::Equipment;
use etcs_link::{Input, Output};
use etcs_protocol::Version;
use etcs_protocol::ale::{Carrier, Packet};
use etcs_protocol::language::text;
use std::collections::BTreeSet;

/// The id of a case, a defect, and a part of the failure's text.
type Defect = (&'static str, Change, &'static str);

const NO_ORDER: Change = when!(talk, talk.has_packet(42) => talk.discard());
const NO_SECOND_8: Change = when!(talk, talk.is(129) && talk.count(129) > 0 => talk.discard());
const FROZEN_CLOCK: Change =
    when!(talk, talk.is_from_rbc() => talk.set_stamp(700_000 + talk.index()));

/// The cases whose only demand is a DI with the right reason.
const REFUSALS: [&str; 13] = [
    "au1-wrong-flag",
    "au1-wrong-length",
    "au1-unknown-feature",
    "au1-unknown-entity",
    "au1-wrong-type",
    "au3-wrong-mac",
    "au3-wrong-flag",
    "au3-wrong-length",
    "au3-wrong-type",
    "data-wrong-flag",
    "data-empty",
    "unknown-sapdu",
    "au3-replayed",
];

fn early_ar(packet: Packet<'_>) -> Vec<u8> {
    let mut bytes = packet.encode();
    if matches!(packet.carrier, Carrier::Response(_)) {
        bytes.extend(Packet::new(1, Carrier::Data, &[0x13, 0, 0, 0, 0, 0, 0, 0, 0]).encode());
    }
    bytes
}

fn drops_at_bad_macs(input: Input<'_>) -> Option<Output> {
    match input {
        Input::Damaged(conn) => Some(Output::Drop(conn)),
        _ => None,
    }
}

fn obeys_bad_macs(input: Input<'_>) -> Option<Output> {
    match input {
        Input::Damaged(conn) => Some(Output::Send(
            conn,
            text::encode("39 T_TRAIN=unknown", Version::V3_0).unwrap(),
        )),
        _ => None,
    }
}

fn speaks_first(input: Input<'_>) -> Option<Output> {
    match input {
        Input::Incoming { conn, .. } => Some(Output::Send(
            conn,
            text::encode("32", Version::V3_0).unwrap(),
        )),
        _ => None,
    }
}

fn in_the_safety_layer() -> Vec<Defect> {
    let mut all = vec![
        (
            "handshake-in-octets",
            Sends("checksum message=AR"),
            "wrong ALE checksum",
        ),
        (
            "handshake-in-octets",
            Sends("stall message=AU2"),
            "nothing within 5.00 s",
        ),
        (
            "ar-waits-for-au3",
            Wrapped(|node| rewrite(node, early_ar)),
            "seen      AR",
        ),
        (
            "di-instead-of-au3",
            Sends("refuse message=AR"),
            "expected  AR",
        ),
        (
            "data-wrong-mac",
            Twisted(|| react(drops_at_bad_macs)),
            "without a DI",
        ),
        (
            "data-wrong-mac",
            Twisted(|| react(obeys_bad_macs)),
            "seen      39",
        ),
        (
            "mac-before-flag",
            Twisted(|| react(drops_at_bad_macs)),
            "without a DI",
        ),
    ];
    for id in REFUSALS {
        all.push((id, Sends("drop message=DI"), "without a DI"));
        all.push((
            id,
            Wrapped(|node| rewrite(node, |packet| with_reason(packet, 0, 0))),
            "seen      DI",
        ));
    }
    all
}

fn in_sessions() -> Vec<Defect> {
    vec![
        ("system-version", Sends("drop message=32"), "expected  32"),
        (
            "waits-for-155",
            Twisted(|| react(speaks_first)),
            "seen      32",
        ),
        (
            "session-stands",
            when!(talk, talk.is(159) => { talk.add("38"); talk.discard() }),
            "expected  40",
        ),
        (
            "session-acknowledged",
            Sends("drop message=38"),
            "expected  38",
        ),
        (
            "incompatible-train",
            when!(talk, talk.is(154) => talk.release()),
            "DI",
        ),
        (
            "train-starts-again",
            when!(talk, talk.is(155) && talk.count(155) > 0 => talk.discard()),
            "expected  32",
        ),
        (
            "termination-instead-of-159",
            when!(talk, talk.is(156) && talk.count(159) == 0 => talk.discard()),
            "expected  39",
        ),
        (
            "session-outlives-connection",
            Setting("timers.session_hold", "1ms"),
            "expected  8",
        ),
        (
            "session-held",
            Setting("timers.session_hold", "1m"),
            "expected  8",
        ),
        (
            "session-not-held-longer",
            Setting("timers.session_hold", "1h"),
            "8 Acknowledgement",
        ),
        (
            "second-159-acknowledged",
            when!(talk, talk.is(159) && talk.count(159) > 0 => talk.discard()),
            "expected  38",
        ),
        (
            "termination-ordered",
            Misreads("terminate", "drop"),
            "Q_RBC=0",
        ),
        (
            "termination-ordered",
            when!(talk, talk.has_packet(42) => talk.add("39")),
            "seen      39",
        ),
        (
            "termination-acknowledged",
            Sends("delay=20s message=39"),
            "expected  39",
        ),
        (
            "session-after-termination",
            when!(talk, talk.is(155) && talk.count(39) > 0 => talk.discard()),
            "expected  32",
        ),
        (
            "nothing-after-39",
            when!(talk, talk.is(39) => talk.add("24")),
            "seen      24",
        ),
    ]
}

fn in_messages() -> Vec<Defect> {
    vec![
        (
            "stamps-follow-train",
            Sends("stamp=ahead message=8"),
            "ahead of the train's clock",
        ),
        (
            "clock-wraps",
            when!(talk, talk.is(129) && talk.stamp() < 1000 => talk.discard()),
            "expected  8",
        ),
        (
            "stamp-is-current",
            Sends("stamp=unknown message=8"),
            "\"unknown\"",
        ),
        ("stamp-is-current", FROZEN_CLOCK, "seen      8"),
        ("stamps-go-on", FROZEN_CLOCK, "seen      24"),
        (
            "stamps-rise",
            when!(talk, talk.is(8) => talk.set_stamp(talk.stamp() / 50 * 50)),
            "stale T_TRAIN",
        ),
        (
            "wrong-length-ignored",
            when!(talk, talk.is(156) => talk.replace("156 NID_ENGINE=1001")),
            "seen      39",
        ),
        (
            "empty-messages",
            Setting("mission.keep_alive", "0"),
            "nothing within",
        ),
        (
            "empty-messages",
            Setting("mission.keep_alive", "18s"),
            "nothing within",
        ),
        (
            "refers-to-reported-group",
            Sends("NID_LRBG=1:11 message=8"),
            "seen      8",
        ),
        (
            "no-group-for-unknown-position",
            Sends("NID_LRBG=1:10 message=41"),
            "seen      41",
        ),
        (
            "no-group-for-invalid-position",
            Sends("NID_LRBG=1:10 message=41"),
            "seen      41",
        ),
    ]
}

fn in_missions() -> Vec<Defect> {
    vec![
        (
            "start-without-position",
            when!(talk, talk.is(41) => talk.replace("43")),
            "40|41",
        ),
        (
            "start-with-invalid-position",
            Sends("drop message=41"),
            "expected  40|41|43",
        ),
        ("train-data", Sends("T_TRAIN=1 message=8"), "expected  8"),
        ("train-data-in-157", Sends("drop message=8"), "expected  8"),
        ("train-data-changed", NO_SECOND_8, "expected  8"),
        (
            "train-data-from-level-0",
            Sends("drop message=8"),
            "expected  8",
        ),
        (
            "authority-covered",
            Sends("D_GRADIENT=10 message=3"),
            "3.7.2.3",
        ),
        ("end-of-mission", NO_ORDER, "Q_RBC=0"),
        (
            "shunting-answer",
            Sends("T_TRAIN=1 message=28"),
            "seen      28",
        ),
        ("shunting-ends-mission", NO_ORDER, "Q_RBC=0"),
        ("driver-selects-level-0", NO_ORDER, "Q_RBC=0"),
        ("driver-selects-level-1", NO_ORDER, "Q_RBC=0"),
    ]
}

fn in_trips() -> Vec<Defect> {
    let too_early = when!(talk, talk.reports_mode(7) || talk.is(6) => if talk.is(6) { talk.discard() } else { talk.add("6") });
    vec![
        ("post-trip", Sends("drop message=6"), "nothing within"),
        ("post-trip", too_early, "6"),
        (
            "post-trip-again",
            when!(talk, talk.is(6) && talk.count(6) > 0 => talk.discard()),
            "6",
        ),
        (
            "authority-covered-after-trip",
            when!(talk, talk.is(3) && talk.count(6) > 0 => talk.replace("3 NID_LRBG=1:10 P15 L_ENDSECTION=5000")),
            "3.7.2.3",
        ),
        ("emergency-stop", Sends("drop message=16"), "expected  16"),
        (
            "emergency-stop-repeated",
            when!(talk, talk.is(16) && talk.count(16) > 0 => talk.replace("16 NID_EM=9")),
            "seen      16",
        ),
        (
            "emergency-stop-revoked",
            Sends("NID_EM=9 message=18"),
            "expected  18",
        ),
    ]
}

fn by_version() -> [(Version, Vec<Defect>); 3] {
    let answers_159 = when!(talk, talk.is(159) => talk.command("send 1001 38"));
    let answers_again =
        when!(talk, talk.is(159) && talk.count(159) == 1 => talk.command("send 1001 32"));
    let latest = [
        in_the_safety_layer(),
        in_sessions(),
        in_messages(),
        in_missions(),
        in_trips(),
    ];
    [
        (Version::V3_0, latest.concat()),
        (
            Version::V2_0,
            vec![
                ("session-not-acknowledged", answers_159, "seen      38"),
                (
                    "rbc-opens-session",
                    Sends("drop message=38"),
                    "expected  38",
                ),
            ],
        ),
        (
            Version::V1_1,
            vec![("second-159-ignored", answers_again, "seen      32")],
        ),
    ]
}

#[test]
fn every_case_has_a_planted_defect() {
    let (_, cases) = bench(Version::V3_0, "unknown");
    let ids: BTreeSet<_> = cases.iter().map(|case| case.id().to_string()).collect();
    let defects = by_version().into_iter().flat_map(|(_, defects)| defects);
    assert_eq!(ids.len(), cases.len());
    assert_eq!(ids, defects.map(|(id, ..)| id.to_owned()).collect());
}

#[test]
fn each_planted_defect_fails_its_case_with_its_cause() {
    let mut missed = String::new();
    for (version, defects) in by_version() {
        let (config, cases) = bench(version, "1:10");
        for (id, change, cause) in defects {
            let case = cases.iter().find(|case| case.id() == id).expect(id);
            let outcome = run(case, Equipment::Rbc, &config, &[change]);
            // A packet that the layers below have refused is named by a finding.
            let text = format!("{outcome}{:?}", outcome.findings);
            if outcome.word() != "fail" || !text.contains(cause) {
                missed += &format!("{id}, {change:?}, {cause:?}: {outcome}\n");
            }
        }
    }
    assert!(missed.is_empty(), "{missed}");
}
