//! What a position report costs an RBC whose trains follow each other on one line.

use etcs_link::{Application, ConnId, Input, Output};
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::{NID_ENGINE, T_TRAIN};
use etcs_protocol::{EtcsId, Time, Version};
use etcs_rbc::{Config, Rbc};
use std::time::Instant;

const REPORTS: u32 = 100_000;
/// In metres. Each train's authority ends behind the train ahead.
const HEADWAY: u32 = 2000;
const STEP: u32 = 100;
const GROUP_EVERY: u32 = 1000;
/// The same line serves any number of trains.
const GROUPS: u32 = 4000;

fn line() -> String {
    let entries = (0..GROUPS).map(|index| {
        let at = index * GROUP_EVERY;
        format!(
            "[[balise]]\nid='1:{index}'\nat={at}\n[[signal]]\nid='S{index}'\nat={at}\n\
             [[speed]]\nfrom={at}\nkmh={}\n",
            100 + index % 2 * 20
        )
    });
    entries.collect()
}

fn message(text: &str, engine: u32, now: Time) -> Vec<u8> {
    let draft: Draft = text.parse().unwrap();
    let mut bytes = draft
        .encode(Version::V2_1, &[(NID_ENGINE::VARIABLE, engine.into())])
        .unwrap();
    T_TRAIN(0).after(now).write_into(&mut bytes);
    bytes
}

fn position(engine: u32, round: u32) -> String {
    let place = engine * HEADWAY + round * STEP;
    let (group, distance) = (place / GROUP_EVERY, place % GROUP_EVERY);
    format!("P0 NID_LRBG=1:{group} D_LRBG={distance} Q_DIRLRBG=1 Q_DLRBG=1 V_TRAIN=14 M_MODE=0")
}

/// Gives the RBC an input, and counts the authorities that it sends.
fn handle(rbc: &mut Rbc, now: Time, input: Input<'_>) -> u32 {
    rbc.handle(now, input);
    let outputs = std::iter::from_fn(|| rbc.poll_output());
    outputs
        .filter(|output| matches!(output, Output::Send(_, bytes) if bytes[0] == 3))
        .count() as u32
}

pub(crate) fn seconds_per_report(trains: u32) -> f64 {
    let mut config = Config::default();
    config.mission.acknowledged = false;
    let mut rbc = Rbc::new(config, true)
        .unwrap()
        .on_line(line().parse().unwrap());
    let conn = |engine: u32| ConnId(engine.into());
    let time = |round: u32| Time::from_secs(5) * (round + 3);
    for engine in (1..=trains).rev() {
        let (caller, called) = (EtcsId::engine(engine), rbc.identity());
        handle(
            &mut rbc,
            Time::ZERO,
            Input::Incoming {
                conn: conn(engine),
                caller,
                called,
            },
        );
    }
    for step in 0..3 {
        for engine in (1..=trains).rev() {
            let data = format!("129 {} P11 L_TRAIN=200", position(engine, 0));
            let now = Time::from_secs(step as u64 + 1);
            let bytes = message(["155", "159 P2", &data][step], engine, now);
            handle(&mut rbc, now, Input::Data(conn(engine), &bytes));
        }
    }
    let mut reports = Vec::new();
    for round in 1..=REPORTS / trains {
        for engine in 1..=trains {
            let text = format!("136 {}", position(engine, round));
            reports.push((time(round), engine, message(&text, engine, time(round))));
        }
    }
    let start = Instant::now();
    let mut authorities = 0;
    for (now, engine, bytes) in &reports {
        authorities += handle(&mut rbc, *now, Input::Data(conn(*engine), bytes));
        if rbc.poll_timeout().is_some_and(|due| due <= *now) {
            authorities += handle(&mut rbc, *now, Input::Timeout);
        }
    }
    let seconds = start.elapsed().as_secs_f64();
    assert!(
        authorities > REPORTS / 2,
        "only {authorities} authorities were extended"
    );
    seconds / f64::from(REPORTS)
}
