//! Several trains drive over random lines, past random signals, stops, restrictions, borders,
//! levels and lost connections.
//!
//! `ETCS_SEEDS=FIRST..END` chooses the runs. A seed that runs alone and fails tells its story.
#![cfg(test)]

mod layout;
mod rules;
mod run;

use run::Run;
use std::collections::BTreeMap;

/// Events that must occur in a hundred runs, or the runs prove nothing about them.
const EXPECTED: [&str; 12] = [
    "the mode is TR",
    "the mode is OS",
    "the level is 0",
    "the level is NTC",
    "the level is 1",
    "is now the supervising RBC",
    "the authority is shortened",
    "is revoked",
    "P65",
    "P66",
    "connection lost",
    "waits for the new level",
];

#[test]
fn trains_keep_apart_and_reach_the_end_and_nobody_is_blamed() {
    let seeds = std::env::var("ETCS_SEEDS").unwrap_or("0..200".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let seeds = first.parse::<u64>().unwrap()..end.parse().unwrap();
    let mut failed = Vec::new();
    let mut counts = BTreeMap::new();
    let mut trains = 0;
    for seed in seeds.clone() {
        let mut run = Run::new(seed);
        let outcome = run
            .drive()
            .and_then(|()| rules::check_records(&run.sim.records));
        trains += run.trains.len();
        let tells_story = outcome.is_err() && seeds.clone().count() == 1;
        for record in &run.sim.records {
            let text = record.event.to_string();
            if tells_story {
                println!("{:.3?} {} | {text}", record.time, record.local);
            }
            let is_trains = record.local.kind() == etcs_protocol::Kind::ENGINE;
            for expected in EXPECTED
                .iter()
                .filter(|&part| is_trains && text.contains(part))
            {
                *counts.entry(expected).or_insert(0) += 1;
            }
        }
        if let Err(wrong) = outcome {
            if tells_story {
                println!("{}", run.layout.file());
            }
            println!("seed {seed}: {wrong}");
            failed.push(seed);
        }
    }
    println!("seeds {seeds:?}: {trains} trains; {counts:?}");
    assert!(
        failed.is_empty(),
        "run one alone with ETCS_SEEDS=SEED..SEED+1: {failed:?}"
    );
    assert!(seeds.count() < 100 || counts.len() == EXPECTED.len());
}
