//! Follows each train's dialogue with each trackside, across connections.

use super::inference::Inference;
use super::stamps::SureStamps;
use super::{Entry, Onlooker};
use etcs_link::Peer;
use etcs_protocol::language::Reading;
use etcs_protocol::language::bodies::{from_track, from_train};
use etcs_protocol::{Dialogue, Direction, EtcsId, Time, Version};
use foldhash::HashMap;
use std::collections::BTreeSet;
use std::net::IpAddr;

/// A train, then a trackside.
pub(crate) type Pair = (Peer, Peer);

/// Tidying starts at this many dialogues, and again whenever their number has doubled.
const FIRST_TIDYING: usize = 256;
const MOST_NOTES: usize = 10;

struct Followed {
    dialogue: Dialogue,
    connections: usize,
    last: Time,
    last_number: Option<u8>,
    stamps: SureStamps,
    /// A fault has hit message 32 or 159, so the two ends may read by different versions.
    is_version_doubted: bool,
    /// None once message 32 has been seen.
    inference: Option<Inference>,
}

impl Followed {
    fn assumed_version(&self) -> Option<Version> {
        self.inference
            .as_ref()
            .filter(|inference| inference.has_evidence())
            .map(|_| self.dialogue.version())
    }

    /// Changes the version if the message fits only another, as long as no message 32 has told it.
    fn infer(&mut self, message: &[u8]) {
        match (message.first(), &mut self.inference) {
            (Some(&from_track::SystemVersion), _) => self.inference = None,
            (Some(&from_train::Initiation), _) | (_, None) => {}
            (_, Some(inference)) => {
                let version = inference.version_for(message, self.dialogue.version());
                self.read_by(version);
            }
        }
    }

    fn read_by(&mut self, version: Version) {
        if version != self.dialogue.version() {
            self.dialogue = Dialogue::joined(version);
        }
    }

    fn has_ended(&self) -> bool {
        self.last_number == Some(from_track::TerminationAck)
    }

    fn blind(&mut self) {
        self.dialogue.rejoin();
    }
}

pub(crate) struct Sessions {
    pub(crate) onlooker: Onlooker,
    pub(crate) entries: Vec<Entry>,
    /// False for an event log, in which an RIU looks like an RBC.
    pub(super) kinds_known: bool,
    dialogues: HashMap<Pair, Followed>,
    tidy_at: usize,
    last_trains: HashMap<IpAddr, EtcsId>,
    notes: BTreeSet<String>,
    /// The inferred versions of dialogues that have been tidied away.
    assumed: BTreeSet<Version>,
}

fn identity(peer: Peer) -> Option<EtcsId> {
    if let Peer::Id(id) = peer {
        Some(id)
    } else {
        None
    }
}

/// Says that a verdict of 4.8 is lost, because the connection or recording has ended too soon.
fn unsettled(number: u8, ended: &str) -> String {
    format!(
        "message {number} is unjudged: the train must discard it in the state that it last \
         reported (4.8), but the {ended} ends before that state is certain"
    )
}

impl Sessions {
    pub(crate) fn new(onlooker: Onlooker) -> Self {
        Self {
            onlooker,
            entries: Vec::new(),
            kinds_known: true,
            dialogues: HashMap::default(),
            tidy_at: FIRST_TIDYING,
            last_trains: HashMap::default(),
            notes: BTreeSet::new(),
            assumed: BTreeSet::new(),
        }
    }

    /// Something that the reader should know about the whole recording.
    pub(super) fn note(&mut self, text: impl FnOnce() -> String) {
        if self.notes.len() < MOST_NOTES {
            self.notes.insert(text());
        }
    }

    /// The notes, with the versions that sessions without a message 32 were read by.
    pub(super) fn take_notes(&mut self) -> BTreeSet<String> {
        self.note_open_questions();
        let assumed = self
            .dialogues
            .values()
            .filter_map(Followed::assumed_version);
        for version in assumed.collect::<BTreeSet<_>>().union(&self.assumed) {
            self.notes.insert(format!(
                "message 32 of a session was not seen, so version {version} is inferred from its \
                 messages; --system-version sets it"
            ));
        }
        std::mem::take(&mut self.notes)
    }

    /// Notes what only a longer recording could have settled.
    fn note_open_questions(&mut self) {
        for pair in self.connected_pairs() {
            let Some(Followed { dialogue, .. }) = self.dialogues.get(&pair) else {
                continue;
            };
            let suspected = dialogue
                .suspected()
                .map(|number| unsettled(number, "recording"));
            let awaited = dialogue.awaited().map(|number| {
                format!("message {number} has no answer yet, but the recording ends before that is overdue")
            });
            for text in suspected.into_iter().chain(awaited) {
                self.note(|| format!("{} and {}: {text}", pair.0, pair.1));
            }
        }
    }

    pub(super) fn last_train(&self, host: IpAddr) -> Option<EtcsId> {
        self.last_trains.get(&host).copied()
    }

    pub(super) fn remember_train(&mut self, host: IpAddr, train: EtcsId) {
        if self.last_trains.len() >= self.tidy_at {
            self.last_trains.clear();
        }
        self.last_trains.insert(host, train);
    }

    /// Reports what is overdue in a dialogue, and then acts on it.
    fn with<T>(
        &mut self,
        time: Time,
        pair: Pair,
        action: impl FnOnce(&mut Followed, &Onlooker) -> T,
    ) -> T {
        if self.dialogues.len() >= self.tidy_at {
            let hold = self.onlooker.timers.session_hold * 2;
            self.dialogues.retain(|_, followed| {
                let stays = followed.connections > 0
                    || (!followed.has_ended() && time < followed.last + hold);
                self.assumed
                    .extend(followed.assumed_version().filter(|_| !stays));
                stays
            });
            self.tidy_at = FIRST_TIDYING.max(self.dialogues.len() * 2);
        }
        let followed = self.dialogues.entry(pair).or_insert_with(|| Followed {
            dialogue: Dialogue::joined(self.onlooker.version),
            connections: 0,
            last: time,
            last_number: None,
            stamps: SureStamps::default(),
            is_version_doubted: false,
            inference: Some(Inference::default()),
        });
        followed.last = time;
        let kind = identity(pair.1)
            .map(EtcsId::kind)
            .filter(|_| self.kinds_known);
        followed
            .dialogue
            .identify(identity(pair.0).map(EtcsId::number), kind);
        for (owing, finding) in followed.dialogue.overdue(time, &self.onlooker.timers) {
            let is_discard = finding.clause.starts_with("4.8.");
            let label = if is_discard {
                "an earlier message"
            } else {
                "no answer"
            };
            self.entries.push(Entry {
                findings: vec![finding],
                ..Entry::new(time, pair, owing, label)
            });
        }
        action(followed, &self.onlooker)
    }

    pub(crate) fn connected(&mut self, time: Time, pair: Pair) {
        self.with(time, pair, |followed, onlooker| {
            followed.connections += 1;
            followed.dialogue.connected(time, &onlooker.timers);
        });
    }

    /// The end of a connection that a newer one has replaced means nothing to the dialogue.
    pub(crate) fn disconnected(&mut self, time: Time, pair: Pair) {
        let suspected = self.with(time, pair, |followed, _| {
            followed.connections = followed.connections.saturating_sub(1);
            if followed.connections > 0 {
                return None;
            }
            let suspected = followed.dialogue.suspected();
            followed.dialogue.disconnected(time);
            suspected
        });
        if let Some(number) = suspected {
            let label = unsettled(number, "connection");
            self.note(|| format!("{} and {}: {label}", pair.0, pair.1));
            let entry = Entry::new(time, pair, Direction::TrackToTrain, label);
            self.entries.push(entry);
        }
    }

    /// A connection turns out to be another train's.
    pub(super) fn rename(&mut self, time: Time, pair: Pair, train: Peer) {
        match (pair.0, self.dialogues.remove(&pair)) {
            (Peer::Address(_), Some(followed)) => {
                drop(self.dialogues.insert((train, pair.1), followed))
            }
            (_, followed) => {
                if let Some(followed) = followed {
                    self.dialogues.insert(pair, followed);
                }
                self.disconnected(time, pair);
                self.connected(time, (train, pair.1));
            }
        }
    }

    /// Messages may have been missed, so what was known of their order no longer holds.
    pub(crate) fn blind(&mut self, pair: Pair) {
        if let Some(followed) = self.dialogues.get_mut(&pair) {
            followed.blind();
        }
    }

    /// A fault has hit the last message, so its receiver may have got another.
    pub(super) fn tamper(&mut self, pair: Pair) {
        if let Some(followed) = self.dialogues.get_mut(&pair) {
            followed.blind();
            followed.is_version_doubted |= matches!(
                followed.last_number,
                Some(from_track::SystemVersion | from_train::SessionEstablished)
            );
        }
    }

    pub(super) fn blind_all(&mut self) {
        for followed in self.dialogues.values_mut() {
            followed.blind();
        }
    }

    pub(crate) fn message(
        &mut self,
        time: Time,
        pair: Pair,
        direction: Direction,
        bytes: &[u8],
    ) -> Entry {
        let heard = self.with(time, pair, |followed, onlooker| {
            followed.last_number = bytes.first().copied();
            followed.is_version_doubted &= followed.last_number != Some(from_track::SystemVersion);
            if followed.is_version_doubted {
                followed
                    .read_by(Inference::default().version_for(bytes, followed.dialogue.version()));
            } else if onlooker.infers_version {
                followed.infer(bytes);
            }
            let heard = followed
                .dialogue
                .hear(time, direction, bytes, &onlooker.timers);
            // Its receiver may act on it or not, and can be blamed for neither.
            if followed.stamps.casts_doubt(direction, &heard) {
                followed.blind();
            }
            heard
        });
        let entry = Entry::new(time, pair, direction, heard.reading.summary());
        Entry {
            reading: Some(heard.reading),
            findings: heard.findings,
            ..entry
        }
    }

    /// A message that the safety layer refuses is shown, but is no part of the dialogue.
    pub(super) fn damaged(
        &self,
        time: Time,
        pair: Pair,
        direction: Direction,
        bytes: &[u8],
    ) -> Entry {
        let reading = Reading::new(bytes, self.version(pair));
        let entry = Entry::new(time, pair, direction, reading.summary());
        Entry {
            reading: Some(reading),
            is_refused: true,
            ..entry
        }
    }

    pub(super) fn version(&self, pair: Pair) -> Version {
        let followed = self.dialogues.get(&pair);
        followed.map_or(self.onlooker.version, |it| it.dialogue.version())
    }

    fn connected_pairs(&self) -> Vec<Pair> {
        let mut pairs: Vec<Pair> = self
            .dialogues
            .iter()
            .filter(|(_, followed)| followed.connections > 0)
            .map(|(&pair, _)| pair)
            .collect();
        pairs.sort_unstable();
        pairs
    }

    pub(crate) fn finish(&mut self, time: Time) {
        for pair in self.connected_pairs() {
            self.with(time, pair, |_, _| {});
        }
    }
}
