//! Answers that are owed, and repetitions while they do not come (3.5.3.7, 3.5.5, 3.16.3.5).

use super::discards::is_radio_error;
use super::order::Phase;
use crate::Gravity::Remark;
use crate::language::bodies::{from_track, from_train};
use crate::language::variables::{M_ACK, T_TRAIN};
use crate::language::{Message, TrainBody};
use crate::{Direction, Finding, TICK, Time, Timers, Version};
use std::time::Duration;

/// The oldest is forgotten past this many, so a peer cannot make the list grow.
const MOST_UNACKNOWLEDGED: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Request {
    stamp: T_TRAIN,
    number: u8,
    /// When it was sent; none once its acknowledgement may fairly be missing.
    since: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Run {
    number: u8,
    sendings: u32,
    /// None if the connection was lost since, which hides sendings.
    last: Option<Time>,
    stamp: T_TRAIN,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Answers {
    unacknowledged: Vec<Request>,
    /// The stamp of the last trackside message that was refused, and whether it was stale.
    refused: Option<(T_TRAIN, bool)>,
    /// The session message that has no answer yet, and when it was sent.
    open: Option<(u8, Time)>,
    run: Option<Run>,
}

/// The clause under which a message is repeated.
fn repetition_clause(number: u8) -> Option<&'static str> {
    match number {
        from_train::ShuntingRequest => Some("5.6.4.1.1"),
        from_train::EndOfMission => Some("5.5.4.1.1"),
        from_train::Termination => Some("3.5.5.3.1"),
        _ => None,
    }
}

/// How long a session message may wait, under which clause, and for what.
fn awaited(number: u8, timers: &Timers) -> (Duration, &'static str, &'static str) {
    match number {
        from_train::Initiation => (timers.system_version, "3.5.3.7", "32"),
        from_track::SystemVersion => (timers.repetition, "3.5.3.7", "159 or 154"),
        from_train::SessionEstablished => (timers.establishment_ack, "3.5.3.7", "38"),
        _ => (timers.repetition, "3.5.5.2", "39"),
    }
}

impl Answers {
    pub(super) fn interrupted(&mut self) {
        self.excuse();
        self.open = None;
        self.run = self.run.map(|run| Run { last: None, ..run });
    }

    fn excuse(&mut self) {
        for request in &mut self.unacknowledged {
            request.since = None;
        }
    }

    pub(super) fn refused(&mut self, stamp: T_TRAIN, stale: bool) {
        self.refused = Some((stamp, stale));
    }

    pub(super) fn judge(
        &self,
        now: Time,
        message: &Message,
        phase: Phase,
        timers: &Timers,
    ) -> Option<Finding> {
        let Message::Train(message) = message else {
            return None;
        };
        if let TrainBody::Acknowledgement(stamp) = message.body {
            let (clause, what) = match self.refused {
                _ if self
                    .unacknowledged
                    .iter()
                    .any(|request| request.stamp == stamp) =>
                {
                    return None;
                }
                Some((refused, true)) if refused == stamp => {
                    ("3.16.3.3.3", "a message with a repeated or stale stamp")
                }
                Some((refused, false)) if refused == stamp => {
                    ("3.16.3.5.1", "an inconsistent message")
                }
                _ if phase == Phase::Unknown => return None,
                _ => ("3.16.3.5.3", "no message that asked for it"),
            };
            return Some(Finding::new(
                Remark,
                clause,
                format!("message 146 acknowledges T_TRAIN {}: {what}", stamp.0),
            ));
        }
        let number = message.body.number();
        let clause = repetition_clause(number)?;
        let run = self.run.filter(|run| run.number == number)?;
        if run.sendings > timers.repetitions.into() {
            let clause = match number {
                from_train::Termination => "3.5.5.3.2",
                from_train::ShuntingRequest => "5.6.4.1.2",
                _ => clause,
            };
            return Some(Finding::new(
                Remark,
                clause,
                format!(
                    "message {number} is repeated {} times, more than {}",
                    run.sendings, timers.repetitions
                ),
            ));
        }
        let gap = now.saturating_sub(run.last?);
        let text = || {
            format!(
                "message {number} is repeated after {:.2} s, not {} s",
                gap.as_secs_f64(),
                timers.repetition.as_secs_f64()
            )
        };
        let is_right =
            |gap: Duration| gap.abs_diff(timers.repetition) <= timers.slack(timers.repetition);
        // The network may have held one of the two back. The stamps tell when they were sent.
        let ticks = message.t_train.ticks_since(run.stamp);
        let stamped = ticks.and_then(|ticks| u32::try_from(ticks).ok());
        let is_lawful = is_right(gap) || stamped.is_some_and(|ticks| is_right(TICK * ticks));
        (!is_lawful).then(|| Finding::new(Remark, clause, text()))
    }

    /// `phase` is the one before the message.
    pub(super) fn follow(
        &mut self,
        now: Time,
        message: &Message,
        phase: Phase,
        version: Version,
        consistent: bool,
    ) {
        let number = message.number();
        match message {
            Message::Track(message) if message.m_ack == M_ACK::REQUIRED => {
                let owed = consistent
                    && number != from_track::TerminationAck
                    && phase != Phase::Terminating;
                self.unacknowledged.insert(
                    0,
                    Request {
                        stamp: message.t_train,
                        number,
                        since: owed.then_some(now),
                    },
                );
                self.unacknowledged.truncate(MOST_UNACKNOWLEDGED);
            }
            Message::Train(message) => {
                if let TrainBody::Acknowledgement(stamp) = message.body {
                    self.unacknowledged.retain(|request| request.stamp != stamp);
                }
                // An error report tells that a message arrived damaged, but not which one.
                if number == from_train::Termination || message.packets.iter().any(is_radio_error) {
                    self.excuse();
                }
            }
            Message::Track(_) => {}
        }
        self.open = match (number, self.open) {
            (from_train::Initiation | from_train::Termination, Some((open, _)))
                if open == number =>
            {
                self.open
            }
            (from_train::Initiation | from_train::Termination, _) => Some((number, now)),
            (from_track::SystemVersion, _) if phase != Phase::Terminating => Some((number, now)),
            (from_train::SessionEstablished, _) if version >= Version::V2_3 => Some((number, now)),
            (from_train::NoCompatibleVersion | from_train::SessionEstablished, _)
            | (from_track::EstablishmentAck, Some((from_train::SessionEstablished, _)))
            | (from_track::TerminationAck, _) => None,
            _ => self.open,
        };
        if repetition_clause(number).is_some() {
            let earlier = self
                .run
                .filter(|run| run.number == number)
                .map_or(0, |run| run.sendings);
            self.run = Some(Run {
                number,
                sendings: earlier.saturating_add(1),
                last: Some(now),
                stamp: message.t_train(),
            });
        } else if matches!(
            (number, self.run),
            (
                from_track::ShuntingRefused | from_track::ShuntingAuthorised,
                Some(Run {
                    number: from_train::ShuntingRequest,
                    ..
                })
            ) | (
                from_track::TerminationAck | from_train::Initiation | from_train::StartReport,
                _
            )
        ) {
            self.run = None;
        }
    }

    #[inline]
    pub(super) fn awaits_any(&self) -> bool {
        !self.unacknowledged.is_empty() || self.open.is_some()
    }

    /// The number of a message whose answer is not overdue yet.
    pub(super) fn awaited(&self) -> Option<u8> {
        let mut owed = self.unacknowledged.iter().filter(|it| it.since.is_some());
        let open = self.open.map(|(number, _)| number);
        open.or_else(|| owed.next().map(|request| request.number))
    }

    pub(super) fn next_due(&self, timers: &Timers) -> Option<Time> {
        let acknowledgements = self
            .unacknowledged
            .iter()
            .filter_map(|request| Some(request.since? + timers.repetition));
        acknowledgements
            .chain(
                self.open
                    .map(|(number, since)| since + awaited(number, timers).0),
            )
            .min()
    }

    pub(super) fn overdue(&mut self, now: Time, timers: &Timers) -> Vec<(Direction, Finding)> {
        // The waiting end's own timer may fire a little early, as an onlooker measures it.
        let late = |since: Time, wait: Duration| now.saturating_sub(since) >= wait - wait / 50;
        let mut findings = Vec::new();
        for request in self.unacknowledged.iter_mut().rev() {
            if request
                .since
                .take_if(|since| late(*since, timers.repetition))
                .is_some()
            {
                let text = format!(
                    "message {} with T_TRAIN {} asks for an acknowledgement and gets none",
                    request.number, request.stamp.0
                );
                findings.push((
                    Direction::TrainToTrack,
                    Finding::new(Remark, "3.16.3.5.1", text),
                ));
            }
        }
        if let Some((number, since)) = self.open {
            let (wait, clause, answer) = awaited(number, timers);
            if late(since, wait) {
                self.open = None;
                findings.push((
                    Direction::of_message(number).reverse(),
                    Finding::new(
                        Remark,
                        clause,
                        format!("message {number} is not answered by {answer}"),
                    ),
                ));
            }
        }
        findings
    }
}
