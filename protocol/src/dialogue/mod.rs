//! The rules of a dialogue between one train and one RBC or RIU.
//!
//! Both ends and every onlooker judge with this same code, so they agree on what is wrong.

mod answers;
mod coverage;
mod discards;
mod order;
mod suspects;
mod train_state;

use crate::Gravity::{Fatal, Remark};
use crate::language::bodies::{from_track, from_train};
use crate::language::variables::{NID_LRBG, T_TRAIN};
use crate::language::{
    Context, Message, Reading, TrackBody, TrackMessage, TrainBody, TrainMessage, TrainPacket,
};
use crate::{Direction, Finding, Gravity, Kind, TICK, Time, Timers, Version};
use answers::Answers;
use discards::Discards;
use order::Phase;
use std::time::Duration;

/// How far a trackside stamp may lead an onlooker's estimate, which lags by the transit time.
const LEAD_ALLOWED: Duration = Duration::from_millis(500);
/// The same where the start was missed: the few stamps that were seen may all have come late.
const LEAD_ALLOWED_LATE: Duration = Duration::from_secs(30);
/// A trackside may refer to any group that was reported (3.6.2.2.2 b); this many are remembered.
const GROUPS: usize = 64;
/// This many messages that came out of turn are remembered.
const EARLY: usize = 64;

/// A message, and the verdict on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Heard {
    /// Its fields.
    pub reading: Reading,
    /// What its sender did wrong.
    pub findings: Vec<Finding>,
    /// Whether the receiver may act on it.
    pub usable: bool,
    /// Whether its stamp is not later than the one before.
    pub stale: bool,
}

impl Heard {
    /// The message, if the receiver may act on it.
    pub fn into_message(self) -> Option<Message> {
        self.reading.message.ok().filter(|_| self.usable)
    }
}

/// What has passed between one train and one RBC or RIU. It outlives connections and sessions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dialogue {
    lenient: bool,
    trackside: Option<Kind>,
    engine: Option<u32>,
    announced: Version,
    highest: Version,
    phase: Phase,
    /// Whether a message of the trackside has passed on this connection.
    track_has_spoken: bool,
    train_has_spoken: bool,
    /// Messages that came out of turn on this connection. Their stamps may be of a train's clock
    /// before a restart, so they set no order; but a copy must not pass later.
    early: Vec<(u8, T_TRAIN)>,
    lost_at: Option<Time>,
    track_stamp: Option<T_TRAIN>,
    train_stamp: Option<T_TRAIN>,
    /// The train's stamp that gives the latest estimate of its clock, and when it was seen.
    clock: Option<(T_TRAIN, Time)>,
    /// The trackside may have seen stamps of the train that were not seen here.
    has_missed_stamps: bool,
    groups: Option<Vec<NID_LRBG>>,
    answers: Answers,
    /// None at the trackside itself, which does not judge what it sends.
    discards: Option<Box<Discards>>,
}

impl Dialogue {
    /// A dialogue in which nothing has passed. `version` holds until message 32 gives one.
    /// A `lenient` one goes on past findings that are [`Gravity::Tolerable`].
    pub fn new(version: Version, lenient: bool) -> Self {
        Self {
            lenient,
            trackside: None,
            engine: None,
            announced: version,
            highest: Version::V3_0,
            phase: Phase::Idle,
            track_has_spoken: false,
            train_has_spoken: false,
            early: Vec::new(),
            lost_at: None,
            track_stamp: None,
            train_stamp: None,
            clock: None,
            has_missed_stamps: false,
            groups: None,
            answers: Answers::default(),
            discards: Some(Box::default()),
        }
    }

    /// The dialogue as an onlooker sees it, who may have missed its start.
    pub fn joined(version: Version) -> Self {
        Self {
            phase: Phase::Unknown,
            has_missed_stamps: true,
            ..Self::new(version, true)
        }
    }

    /// The onlooker has missed messages. Only the version and the train's clock still hold.
    #[doc(hidden)]
    pub fn rejoin(&mut self) {
        *self = Self {
            clock: self.clock,
            ..Self::joined(self.version())
        };
    }

    /// Sets the authenticated train and the kind of trackside, where they are known.
    pub fn identify(&mut self, engine: Option<u32>, trackside: Option<Kind>) {
        self.engine = engine;
        self.trackside = trackside;
    }

    /// Sets the on-board's highest version, which it knows before message 159 tells it.
    pub fn set_highest(&mut self, version: Version) {
        self.highest = version;
    }

    /// Sets the balise groups that the on-board has passed, reported here or not.
    pub fn set_groups(&mut self, groups: Vec<NID_LRBG>) {
        self.groups = Some(groups);
    }

    /// The version by which messages are read: the trackside's, or the on-board's highest if
    /// that is lower (6.5.2.3.3 to 6.5.2.3.8).
    #[inline]
    pub fn version(&self) -> Version {
        self.announced.min(self.highest)
    }

    /// The version that the trackside announced.
    pub fn announced(&self) -> Version {
        self.announced
    }

    /// A safe connection is up.
    pub fn connected(&mut self, now: Time, timers: &Timers) {
        let held = self.lost_at.take().map(|lost| now.saturating_sub(lost));
        if held.is_some_and(|held| held > timers.session_hold + timers.slack(timers.session_hold)) {
            self.phase = Phase::Idle;
        }
        self.track_has_spoken = false;
        self.train_has_spoken = false;
        self.early.clear();
        self.interrupted(now);
    }

    /// The safe connection is gone.
    pub fn disconnected(&mut self, now: Time) {
        self.lost_at.get_or_insert(now);
        self.interrupted(now);
    }

    fn interrupted(&mut self, now: Time) {
        if let Some(discards) = &mut self.discards {
            discards.interrupted(now);
        }
        self.answers.interrupted();
    }

    /// Judges a message, and follows it if it is usable.
    pub fn hear(&mut self, now: Time, from: Direction, bytes: &[u8], timers: &Timers) -> Heard {
        // Message 159 tells the on-board's versions, so they cannot decide how it is read.
        let own_packets = bytes.first() == Some(&from_train::SessionEstablished)
            && self.announced <= Version::V3_0;
        let reading = Reading::new(
            bytes,
            if own_packets {
                self.announced
            } else {
                self.version()
            },
        );
        let higher_minor =
            self.announced > self.highest && self.announced.major() == self.highest.major();
        let mut findings = reading.validate(Context {
            higher_minor,
            trackside: self.trackside,
        });
        let Ok(message) = &reading.message else {
            return Heard {
                reading,
                findings,
                usable: false,
                stale: false,
            };
        };
        if message.direction() != from {
            findings.push(Finding::new(
                Fatal,
                "8.5",
                format!(
                    "message {} is {}, but came {from}",
                    message.number(),
                    message.direction()
                ),
            ));
            return Heard {
                reading,
                findings,
                usable: false,
                stale: false,
            };
        }
        let stale = self.judge_stamp(now, message, &mut findings);
        findings.extend(
            self.phase
                .judge(message, !self.has_spoken(from), self.trackside),
        );
        findings.extend(match message {
            Message::Track(message) => self.judge_group(message),
            Message::Train(message) => self.judge_train(message),
        });
        let gravest = findings
            .iter()
            .map(|finding| finding.gravity)
            .max()
            .unwrap_or(Remark);
        let usable = gravest == Remark || (self.lenient && gravest == Gravity::Tolerable);
        if !usable && gravest == Gravity::Tolerable {
            for finding in findings
                .iter_mut()
                .filter(|finding| finding.gravity == gravest)
            {
                finding.text += " (--lenient accepts that)";
            }
        }
        if usable {
            findings.extend(self.answers.judge(now, message, self.phase, timers));
            self.follow(now, message, gravest == Remark);
        } else if let Message::Track(message) = message {
            self.answers.refused(message.t_train, stale);
        }
        if !usable && !stale && findings.iter().any(|finding| finding.clause == "3.5.3.7") {
            self.early.truncate(EARLY - 1);
            self.early.insert(0, (message.number(), message.t_train()));
        }
        Heard {
            reading,
            findings,
            usable,
            stale,
        }
    }

    /// Follows a message that this end sends itself, without judging it.
    pub fn note(&mut self, now: Time, bytes: &[u8]) {
        if let Ok(message) = Message::decode(bytes, self.version()) {
            if message.direction() == Direction::TrackToTrain {
                self.discards = None;
            }
            self.follow(now, &message, true);
        }
    }

    /// The findings that only time can settle, each with the direction that it is against:
    /// answers that have stayed away, and messages that the train had to discard. Each is given
    /// once.
    #[inline]
    pub fn overdue(&mut self, now: Time, timers: &Timers) -> Vec<(Direction, Finding)> {
        let mut findings = Vec::new();
        if self.answers.awaits_any() {
            findings = self.answers.overdue(now, timers);
        }
        if let Some(discards) = &mut self.discards {
            for finding in discards.overdue(now, timers) {
                findings.push((Direction::TrackToTrain, finding));
            }
        }
        findings
    }

    /// When [`Self::overdue`] may next have something to give.
    pub fn next_due(&self, timers: &Timers) -> Option<Time> {
        [
            self.answers.next_due(timers),
            self.discards
                .as_ref()
                .and_then(|discards| discards.next_due(timers)),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    /// The number of a message that the train must discard, unless it soon reports another state.
    #[doc(hidden)]
    pub fn suspected(&self) -> Option<u8> {
        self.discards.as_ref()?.suspected()
    }

    /// The number of a message whose answer has not come, and is not overdue yet.
    #[doc(hidden)]
    pub fn awaited(&self) -> Option<u8> {
        self.answers.awaited()
    }

    fn has_spoken(&self, direction: Direction) -> bool {
        match direction {
            Direction::TrackToTrain => self.track_has_spoken,
            Direction::TrainToTrack => self.train_has_spoken,
        }
    }

    /// A session that starts on a new connection may come from a restarted end, with a new clock.
    fn restarts(&self, message: &Message) -> bool {
        !self.has_spoken(message.direction()) && message.is_initiation()
    }

    fn judge_stamp(&self, now: Time, message: &Message, findings: &mut Vec<Finding>) -> bool {
        let stamp = message.t_train();
        let track = message.direction() == Direction::TrackToTrain;
        if stamp == T_TRAIN::UNKNOWN {
            let gravity = match message {
                Message::Track(TrackMessage {
                    body: TrackBody::Initiation | TrackBody::TerminationAck,
                    ..
                }) => {
                    return false;
                }
                Message::Track(TrackMessage {
                    body: TrackBody::SystemVersion(_),
                    ..
                }) => Remark,
                _ => Fatal,
            };
            findings.push(Finding::new(
                gravity,
                // 3.16.3.3.1 binds only the trackside.
                if track { "3.16.3.3.1" } else { "8.4.4.7.1" },
                format!("message {} has T_TRAIN \"unknown\"", message.number()),
            ));
            return false;
        }
        let previous = if track {
            self.track_stamp
        } else {
            self.train_stamp
        }
        .filter(|_| !self.restarts(message));
        let copied = self
            .early
            .contains(&(message.number(), stamp))
            .then_some(stamp);
        if let Some(previous) = previous
            .filter(|&previous| !stamp.is_after(previous))
            .or(copied)
        {
            let text = format!(
                "message {} has the stale T_TRAIN {}; the one before had {}",
                message.number(),
                stamp.0,
                previous.0
            );
            findings.push(Finding::new(
                Fatal,
                if track { "3.16.3.3.3" } else { "3.16.3.3.2" },
                text,
            ));
            return true;
        }
        let lead = self
            .estimate(now)
            .and_then(|estimate| stamp.ticks_since(estimate))
            .filter(|_| track && self.train_stamp.is_some());
        let allowed = if self.has_missed_stamps {
            LEAD_ALLOWED_LATE
        } else {
            LEAD_ALLOWED
        };
        if let Some(lead) = lead
            .and_then(|ticks| u32::try_from(ticks).ok())
            .map(|ticks| TICK * ticks)
            && lead > allowed
        {
            findings.push(Finding::new(
                Remark,
                "3.16.3.2.2",
                format!(
                    "T_TRAIN {} is {:.2} s ahead of the train's clock",
                    stamp.0,
                    lead.as_secs_f64()
                ),
            ));
        }
        false
    }

    fn estimate(&self, now: Time) -> Option<T_TRAIN> {
        self.clock
            .map(|(stamp, seen)| stamp.after(now.saturating_sub(seen)))
    }

    fn judge_group(&self, message: &TrackMessage) -> Option<Finding> {
        let lrbg = message.nid_lrbg;
        let placeless = matches!(
            message.body.number(),
            from_track::SystemVersion | from_track::Initiation | from_track::TerminationAck
        ) || lrbg == NID_LRBG::UNKNOWN;
        // At X = 1 it means nothing in 40 and 41 (6.6.3.3.2).
        let starts = matches!(
            message.body,
            TrackBody::TrainRejected | TrackBody::TrainAccepted
        );
        let placeless = placeless || (starts && self.announced < Version::V2_0);
        let text = || {
            format!(
                "NID_LRBG {}:{} is not one of the train's last balise groups",
                lrbg.0 >> 14,
                lrbg.0 & 0x3fff
            )
        };
        (!placeless && !self.groups.as_ref()?.contains(&lrbg))
            .then(|| Finding::new(Fatal, "3.6.2.2.2", text()))
    }

    fn judge_train(&self, message: &TrainMessage) -> Option<Finding> {
        if let Some(engine) = self.engine.filter(|&engine| engine != message.nid_engine.0) {
            return Some(Finding::new(
                Fatal,
                "8.4.4.7",
                format!(
                    "NID_ENGINE is {}, but the connection is authenticated for {engine}",
                    message.nid_engine.0
                ),
            ));
        }
        let compatible = supported(message)?
            .iter()
            .any(|version| version.major() == self.announced.major());
        (!compatible).then(|| {
            Finding::new(
                Remark,
                "3.5.3.7",
                format!(
                    "no version in packet 2 is compatible with {}, so 154 was due",
                    self.announced
                ),
            )
        })
    }

    fn follow(&mut self, now: Time, message: &Message, consistent: bool) {
        if self.restarts(message) {
            self.track_stamp = None;
            self.train_stamp = None;
            self.clock = None;
            self.has_missed_stamps = false;
            self.answers = Answers::default();
        }
        let stamp = Some(message.t_train()).filter(|&stamp| stamp != T_TRAIN::UNKNOWN);
        match message {
            Message::Track(message) => {
                self.track_stamp = stamp.or(self.track_stamp);
                self.track_has_spoken = true;
                if let TrackBody::SystemVersion(body) = &message.body {
                    self.announced = Version::from_bits(body.m_version.0);
                }
            }
            Message::Train(message) => {
                self.train_stamp = stamp.or(self.train_stamp);
                self.train_has_spoken = true;
                if self
                    .estimate(now)
                    .is_none_or(|estimate| !estimate.is_after(message.t_train))
                {
                    self.clock = stamp.map(|stamp| (stamp, now));
                }
                self.follow_train(message);
            }
        }
        self.answers.follow(
            now,
            message,
            self.phase,
            self.announced.min(self.highest),
            consistent,
        );
        // After 156 the train heeds nothing, and an RIU's information has rows of its own.
        let heeded = self.phase != Phase::Terminating && self.trackside != Some(Kind::RIU);
        let version = self.version();
        match (&mut self.discards, message) {
            (Some(discards), Message::Track(message)) if heeded => {
                discards.follow_track(now, message)
            }
            (Some(discards), Message::Train(message)) => {
                discards.follow_train(now, message, version);
                // The trackside may have refused it, and then does not know the train's state.
                if !consistent {
                    discards.interrupted(now);
                }
            }
            _ => {}
        }
        self.phase = self.phase.after(message);
    }

    fn follow_train(&mut self, message: &TrainMessage) {
        if message.body == TrainBody::SessionEstablished {
            let listed = supported(message).and_then(|versions| versions.into_iter().max());
            let numbers = message
                .packets
                .iter()
                .any(|packet| matches!(packet, TrainPacket::TelephoneNumbers(_)));
            let implied = (numbers && self.announced > Version::V2_0).then_some(Version::V2_0);
            let highest = listed
                .or(implied)
                .filter(|highest| highest.major() >= self.announced.major());
            self.highest = highest.map_or(self.highest, |highest| highest.min(Version::V3_0));
        }
        if let Some((_, lrbg, _)) = message.position().filter(|_| self.phase != Phase::Unknown) {
            let groups = self.groups.get_or_insert_default();
            if lrbg != NID_LRBG::UNKNOWN && groups.first() != Some(&lrbg) {
                groups.retain(|&group| group != lrbg);
                groups.insert(0, lrbg);
                groups.truncate(GROUPS);
            }
        }
    }
}

/// The versions in packet 2.
fn supported(message: &TrainMessage) -> Option<Vec<Version>> {
    message.packets.iter().find_map(|packet| match packet {
        TrainPacket::SupportedVersions(list) => Some(
            list.more
                .iter()
                .chain([&list.first])
                .map(|version| Version::from_bits(version.0))
                .collect(),
        ),
        _ => None,
    })
}
