//! What must hold. It is judged by what the trains say of themselves, not by the RBCs' books.

use crate::run::{Run, Train};
use etcs_lab::check::Recording;
use etcs_lab::input::Onlooker;
use etcs_link::{Event, Record};
use etcs_protocol::{EtcsId, Time};

/// A train's own status, in places of the layout.
#[derive(Clone, Debug, Default)]
pub(crate) struct Seen {
    pub(crate) place: i64,
    pub(crate) level: String,
    mode: String,
    kmh: i64,
    end: Option<i64>,
}

impl Seen {
    /// At the default 0.7 m/s².
    pub(crate) fn stopping_distance(&self) -> i64 {
        self.kmh * self.kmh / 18
    }
}

/// A line for the story of a run.
pub(crate) fn remark(time: Time, text: &str) -> Record {
    Record::new(
        time,
        EtcsId::rbc(9, 9),
        Event::note(None, format!("OPERATOR {text}")),
    )
}

fn see(run: &mut Run, index: usize) -> Seen {
    let status = run.sim.command(run.trains[index].node, "status").unwrap();
    let place = run.layout.in_layout(status["place"].as_i64().unwrap());
    Seen {
        place,
        level: status["level"].as_str().unwrap_or_default().into(),
        mode: status["mode"].as_str().unwrap().into(),
        kmh: status["speed"].as_i64().unwrap(),
        end: status["authority"].as_i64().map(|ahead| place + ahead),
    }
}

fn check_train(run: &Run, train: &Train, before: &Seen) -> Result<(), String> {
    let Train { engine, seen, .. } = train;
    if train.excused_until > run.sim.now() {
        return Ok(());
    }
    if seen.mode != before.mode && matches!(&*seen.mode, "TR" | "PT") {
        return Err(format!("train {engine} trips at {}", seen.place));
    }
    if seen.level != "2" || before.level != "2" {
        return Ok(());
    }
    let mut signals = run.layout.signals.iter().zip(&run.at_stop);
    if run.layout.rising
        && signals.any(|(at, &stop)| stop && (before.place..seen.place).contains(at))
    {
        return Err(format!(
            "train {engine} passes a signal at stop before {}",
            seen.place
        ));
    }
    // A train from level 1 may have come in on the speeds of that level.
    let is_entering = run
        .layout
        .other_level
        .as_ref()
        .is_some_and(|(stretch, _)| (0..500).contains(&(seen.place - stretch.end)));
    let limit = run
        .layout
        .speeds
        .iter()
        .rfind(|change| change.0 <= seen.place);
    if !is_entering && limit.is_some_and(|&(_, kmh)| seen.kmh > kmh.into()) {
        return Err(format!(
            "train {engine} runs {} km/h at {}",
            seen.kmh, seen.place
        ));
    }
    Ok(())
}

/// No authority of level 2 reaches the train ahead, whose own authority starts at its front.
fn check_apart(run: &Run, train: &Train, ahead: &Train) -> Result<(), String> {
    let rear = ahead.seen.place - ahead.length;
    // Nothing keeps trains apart in the other levels, nor where they come back from them.
    let unprotected = run
        .layout
        .other_level
        .as_ref()
        .map(|(stretch, _)| stretch.start..stretch.end + 60);
    let is_protected = |place| {
        !unprotected
            .as_ref()
            .is_some_and(|stretch| stretch.contains(&place))
    };
    match train.seen.end {
        Some(end)
            if end > rear && train.seen.level == "2" && is_protected(rear) && is_protected(end) =>
        {
            Err(format!(
                "the authority of {} ends at {end}, past the rear of {} at {rear}",
                train.engine, ahead.engine
            ))
        }
        _ => Ok(()),
    }
}

/// Only a train whose state has changed unseen is sent what its mode or level discards.
fn check_discards(run: &Run, record: &Record) -> Result<(), String> {
    let Event::Note {
        peer: Some(_),
        text,
        ..
    } = &record.event
    else {
        return Ok(());
    };
    let is_discard = text.contains("discarded by 4.8.3") || text.contains("discarded by 4.8.4");
    let is_excused = |train: &Train| {
        EtcsId::engine(train.engine) == record.local && train.excused_until > record.time
    };
    if is_discard && !run.trains.iter().any(is_excused) {
        return Err(format!(
            "train {} at {:?}: {text}",
            record.local, record.time
        ));
    }
    Ok(())
}

/// Outside level 2 nothing keeps trains apart, so one may come to the entry through another.
fn excuse_crowds(run: &mut Run) {
    let places: Vec<_> = run.trains.iter().map(|train| train.seen.place).collect();
    for train in run
        .trains
        .iter_mut()
        .filter(|train| train.seen.level != "2")
    {
        let is_near = |place: &&i64| (*place - train.seen.place).abs() < 450;
        if places.iter().filter(is_near).count() > 1 {
            train.excused_until = train.excused_until.max(run.sim.now() + Time::from_secs(60));
        }
    }
}

/// Looks at every train, and at the records past the `earlier` ones.
pub(crate) fn look(run: &mut Run, earlier: usize) -> Result<(), String> {
    for index in 0..run.trains.len() {
        let seen = see(run, index);
        let before = std::mem::replace(&mut run.trains[index].seen, seen);
        if before.level != run.trains[index].seen.level {
            run.last_level_change = run.sim.now();
        }
        check_train(run, &run.trains[index], &before)?;
    }
    // A message may cross the report of a new level.
    if run.sim.now() > run.last_level_change + Time::from_secs(1) {
        let mut records = run.sim.records[earlier..].iter();
        records.try_for_each(|record| check_discards(run, record))?;
    }
    excuse_crowds(run);
    let mut in_order: Vec<&Train> = run.trains.iter().collect();
    in_order.sort_by_key(|train| train.seen.place);
    in_order
        .windows(2)
        .try_for_each(|pair| check_apart(run, pair[0], pair[1]))
}

/// Neither end has a finding, and `etcs check` has none in the log of the RBCs.
pub(crate) fn check_records(records: &[Record]) -> Result<(), String> {
    if let Some(record) = records
        .iter()
        .find(|record| matches!(record.event, Event::Finding { .. }))
    {
        return Err(format!(
            "{} at {:?}: {}",
            record.local, record.time, record.event
        ));
    }
    let log: String = records
        .iter()
        .filter(|record| record.local.kind() == etcs_protocol::Kind::RBC)
        .map(|record| format!("{}\n", record.to_json()))
        .collect();
    let mut verdict = Vec::new();
    let recording = Recording {
        name: "log".into(),
        input: log.as_bytes(),
        is_capture: false,
        onlooker: Onlooker::default(),
        line_bytes: 1 << 16,
    };
    match recording.check(false, &mut verdict).unwrap() {
        true => Ok(()),
        false => Err(String::from_utf8(verdict).unwrap().replace('\n', " ")),
    }
}
