//! Finds what the trackside sends although the train must discard it (Subset-026 4.8), and
//! trips that it leaves unanswered (5.11).
//!
//! A report shows the train's state late. So a message is blamed only if every state agrees
//! that the train reports from shortly before it until shortly after it.

use super::coverage::Coverage;
use super::suspects::{Suspect, Suspects};
use super::train_state::{State, TrainState};
use crate::language::variables::M_ERROR;
use crate::language::{
    TrackBody, TrackContent, TrackMessage, TrainBody, TrainMessage, TrainPacket,
};
use crate::modes::{Fact, Facts, Information, Level, Mode, Stored};
use crate::{Finding, Gravity, Time, Timers, Version};

/// A trackside may not yet know of a report that passed this shortly before its own message.
const CROSSING: Time = Time::from_secs(2);
/// A change of state that came before a message is reported within this time after it.
const REPORTING: Time = Time::from_secs(5);
/// A peer cannot make more than this many states be kept.
const MOST_KEPT: usize = 32;

/// What this trackside is to the train. Only the supervising RBC must answer a trip, and the
/// messages of any other are not seen here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Role {
    /// The start of the session was not seen.
    #[default]
    Unknown,
    /// The train has asked it for nothing yet, so it may be an accepting RBC.
    Called,
    Supervising,
    /// It has announced a border, past which another RBC supervises.
    HandingOver,
}

impl Role {
    fn may_share_the_train(self) -> bool {
        matches!(self, Self::Called | Self::HandingOver)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Discards {
    train: TrainState,
    coverage: Coverage,
    /// Earlier states, each with the time of the report that ended it.
    recent: Vec<(State, Time)>,
    suspects: Suspects,
    role: Role,
    /// Since when Post Trip has waited for message 6.
    post_trip: Option<Time>,
    /// The train has given up waiting for it.
    gave_up: bool,
}

impl Discards {
    /// Messages may have been lost, so the train's state is not known until it reports again.
    pub(super) fn interrupted(&mut self, now: Time) {
        self.train.interrupted();
        self.coverage.forget();
        self.recent.clear();
        self.suspects.retain(|suspect| suspect.due <= now);
        if !self.gave_up {
            self.post_trip = None;
        }
    }

    pub(super) fn follow_track(&mut self, now: Time, message: &TrackMessage) {
        if self.role.may_share_the_train() {
            self.coverage.forget();
        }
        if let Some(information) = Information::of_message(&message.body)
            && !self.train.is_repeated_stop(&message.body)
        {
            let uncovered = self.coverage.is_lacking(message, self.train.standing());
            let facts = Facts::default().with(Fact::Uncovered, uncovered);
            self.examine(now, message, None, information, facts);
        }
        // Message 8 or 6 takes effect before any packet that comes with it.
        self.train.follow_track(&message.body);
        // The packets of message 4 share its fate, and infill is not from an RBC.
        let apart = !matches!(
            message.body,
            TrackBody::SmAuthorisation(_) | TrackBody::InfillAuthority
        );
        for packet in message.packets.iter().filter(|_| apart) {
            let content = &packet.content;
            // What an RBC cannot send at all is a finding of its own (8.4.4.4).
            if let Some(information) =
                Information::of_packet(content).filter(|row| row.can_come_from_rbc())
            {
                let number = Some(content.number());
                self.examine(now, message, number, information, Facts::of_packet(content));
            }
            match content {
                TrackContent::RbcTransition(_) | TrackContent::FrmcsTransition(_) => {
                    self.role = Role::HandingOver
                }
                // The other packets are then judged in the new level (4.8.1.3).
                TrackContent::LevelTransition(_)
                    if Facts::of_packet(content).has(Fact::Immediate) =>
                {
                    self.suspects.retain(|suspect| {
                        suspect.stamp != message.t_train
                            || suspect.information == Information::LevelOrder
                    });
                    self.train.interrupted();
                }
                _ => {}
            }
        }
        self.coverage.follow(now, message);
        // Profiles that the train may have discarded have replaced nothing for sure.
        let discards_profiles = |state: State| {
            state
                .rejects(Information::Gradients, Facts::default())
                .is_some()
        };
        if !message.packets.is_empty()
            && self.suspects.has_latest(message.t_train)
            && self.train.current().is_some_and(discards_profiles)
        {
            self.coverage.forget();
        }
        if message.body == TrackBody::TripExitRecognised {
            self.post_trip = None;
        }
    }

    fn examine(
        &mut self,
        now: Time,
        message: &TrackMessage,
        packet: Option<u8>,
        information: Information,
        facts: Facts,
    ) {
        let Some(current) = self.train.current().filter(|_| !self.suspects.is_full()) else {
            return;
        };
        let state = if self.role.may_share_the_train() {
            current.helped_by_another()
        } else {
            current
        };
        let Some(rejection) = state.rejects(information, facts) else {
            return;
        };
        let mut crossed = self
            .recent
            .iter()
            .filter(|(_, ended)| now < *ended + CROSSING);
        let would_accept = |earlier: State| {
            // A train that still ran on its authority had its profiles too.
            let had_profiles = earlier.mode.has_authority() && !state.mode.has_authority();
            let facts = if had_profiles {
                facts.without(Fact::Uncovered)
            } else {
                facts
            };
            earlier.rejects(information, facts).is_none()
        };
        if crossed.any(|&(earlier, _)| would_accept(earlier)) {
            return;
        }
        // In level 2 the only way from Trip leads to Post Trip, so nothing need be waited for.
        let certain = (state.mode, state.level) == (Mode::Tr, Level::Two)
            && state.in_post_trip().rejects(information, facts).is_some();
        let suspect = Suspect {
            message: message.body.number(),
            packet,
            stamp: message.t_train,
            information,
            facts,
            rejection,
            has_arrived: false,
            due: if certain { now } else { now + REPORTING },
        };
        self.suspects.add(suspect, state);
    }

    pub(super) fn follow_train(&mut self, now: Time, message: &TrainMessage, version: Version) {
        let before = self.train.current();
        let waited = self.train.awaits_recognition();
        match message.body {
            TrainBody::Initiation => {
                self.interrupted(now);
                self.train = TrainState::starting();
                self.role = Role::Called;
            }
            TrainBody::StartReport(_) | TrainBody::AuthorityRequest(_)
                if self.role != Role::HandingOver =>
            {
                self.role = Role::Supervising
            }
            TrainBody::Termination if self.post_trip.is_some() => self.gave_up = true,
            TrainBody::Acknowledgement(stamp) => self.suspects.arrived(stamp),
            _ => {}
        }
        let entered = self.train.follow_train(message, version);
        let Some(state) = self
            .train
            .current()
            .filter(|_| message.position().is_some())
        else {
            return;
        };
        // A first report does not tell how long the train has been in its mode, but a train
        // that starts its mission has no profiles.
        let is_new = before.is_some() || matches!(message.body, TrainBody::StartReport(_));
        if is_new && entered.is_some_and(|mode| Stored::Profiles.is_deleted_by_mode(mode)) {
            self.coverage.deleted(now.saturating_sub(CROSSING));
        }
        // Outside level 2 balises give profiles too, and a damaged message has replaced none.
        if state.level != Level::Two || message.packets.iter().any(is_radio_error) {
            self.coverage.forget();
        }
        if let Some(before) = before.filter(|&before| before != state) {
            self.recent.retain(|(_, ended)| now < *ended + CROSSING);
            self.recent.insert(0, (before, now));
            self.recent.truncate(MOST_KEPT);
        }
        self.suspects.reported(now, state);
        if !self.train.awaits_recognition() {
            self.post_trip = None;
        } else if !waited {
            self.post_trip = Some(now);
        }
    }

    /// When the train repeats its report of Post Trip, or has ended the session over it.
    fn trip_due(&self, timers: &Timers) -> Option<Time> {
        let since = self.post_trip?;
        if self.role == Role::Supervising || (self.gave_up && self.role == Role::Unknown) {
            Some(since + timers.repetition)
        } else {
            None
        }
    }

    pub(super) fn suspected(&self) -> Option<u8> {
        self.suspects.first()
    }

    pub(super) fn next_due(&self, timers: &Timers) -> Option<Time> {
        [self.suspects.next_due(), self.trip_due(timers)]
            .into_iter()
            .flatten()
            .min()
    }

    /// The findings against the trackside that are certain by now.
    pub(super) fn overdue(&mut self, now: Time, timers: &Timers) -> Vec<Finding> {
        let mut findings = self.suspects.take_certain(now);
        if self.trip_due(timers).is_some_and(|due| due <= now) {
            self.post_trip = None;
            let text = "the report of Post Trip is not answered by message 6";
            findings.push(Finding::new(Gravity::Remark, "5.11.2.2", text));
        } else if self.gave_up {
            // The session ended too soon to have ended over this.
            self.post_trip = None;
        }
        self.gave_up = false;
        findings
    }
}

/// Whether the train reports a message that arrived damaged or out of sequence.
pub(super) fn is_radio_error(packet: &TrainPacket) -> bool {
    matches!(
        packet,
        TrainPacket::ErrorReport(M_ERROR::RADIO_CONSISTENCY | M_ERROR::RADIO_SEQUENCE)
    )
}
