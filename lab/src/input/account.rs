//! What became of each packet of a capture.

use std::collections::{BTreeMap, BTreeSet};

/// A capture cannot make more than this many notes or causes be kept.
const MOST_KEPT: usize = 20;
pub(super) const MOST_TUNNELS: usize = 8;

/// Why a packet cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(super) enum Unreadable {
    #[error("link type {0} is not known")]
    LinkType(u32),
    #[error("cut short by the snap length")]
    SnapLength,
    #[error("encrypted on the port of EuroRadio; use --capture at one of its ends")]
    EncryptedEuroRadio,
    #[error("encrypted")]
    Encrypted,
    #[error("tunnels are nested more than {MOST_TUNNELS} deep")]
    TooDeep,
    #[error("fragments of an IP packet are missing")]
    Fragments,
    #[error("a wrong ALE checksum")]
    Checksum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Read,
    /// The same EuroRadio packet under other addresses.
    Copy,
    Foreign,
    Unreadable(Unreadable),
}

#[derive(Debug, Default)]
pub(crate) struct Account {
    read: u64,
    copies: u64,
    foreign: u64,
    unreadable: BTreeMap<Unreadable, u64>,
    notes: BTreeSet<String>,
    problems: BTreeSet<String>,
}

impl Account {
    pub(super) fn count(&mut self, fate: Fate, packets: u64) {
        match fate {
            _ if packets == 0 => {}
            Fate::Read => self.read += packets,
            Fate::Copy => self.copies += packets,
            Fate::Foreign => self.foreign += packets,
            Fate::Unreadable(why) => {
                // Only link types are many.
                let is_full =
                    self.unreadable.len() >= MOST_KEPT && matches!(why, Unreadable::LinkType(_));
                let first = self.unreadable.keys().next().copied().filter(|_| is_full);
                *self.unreadable.entry(first.unwrap_or(why)).or_default() += packets;
            }
        }
    }

    /// Something that the reader should know, though all was judged.
    pub(super) fn note(&mut self, text: String) {
        if self.notes.len() < MOST_KEPT {
            self.notes.insert(text);
        }
    }

    /// Why a part of a dialogue went unjudged.
    pub(super) fn problem(&mut self, text: String) {
        self.problems.insert(text);
    }

    /// The notes, and the counts unless every packet was read.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let total = self.read + self.copies + self.foreign + self.unreadable.values().sum::<u64>();
        let mut parts = vec![format!("{} read", self.read)];
        for (count, what) in [
            (self.copies, "copies under other addresses"),
            (self.foreign, "not EuroRadio"),
        ] {
            parts.extend((count > 0).then(|| format!("{count} {what}")));
        }
        parts.extend(
            self.unreadable
                .iter()
                .map(|(why, count)| format!("{count} unreadable ({why})")),
        );
        let counts = match total {
            0 => Some("the capture is empty".to_owned()),
            _ if total == self.read => None,
            _ => Some(format!("{total} packets: {}", parts.join(", "))),
        };
        self.notes.iter().cloned().chain(counts).collect()
    }

    /// All that has kept a dialogue from being judged. Most captures have some encrypted traffic
    /// on other ports, which so does not count.
    pub(crate) fn problems(&self) -> Vec<String> {
        let unreadable = self
            .unreadable
            .keys()
            .filter(|&&why| why != Unreadable::Encrypted);
        let unreadable = unreadable.map(|why| format!("some packets went unjudged: {why}"));
        self.problems.iter().cloned().chain(unreadable).collect()
    }
}
