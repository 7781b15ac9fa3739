//! Tells a wrong MAC in a handshake from a wrong key at the proxy.
//!
//! An end that goes on with the handshake has accepted the other's MAC. If both do so and the
//! proxy's key fits neither, that key is not theirs, and nobody is to blame.

use crate::input::{Entry, Frame};
use etcs_protocol::safety::{MacState, Mti};

/// What follows from a packet of the handshake.
pub(super) enum Verdict {
    /// Nothing yet.
    Open,
    /// The proxy's key is the right one, so these findings stand.
    Blame(Vec<Entry>),
    /// The proxy's key is not that of the two ends.
    OtherKey,
}

#[derive(Default)]
pub(super) struct Handshake {
    last: Option<Mti>,
    has_unchecked_mac: bool,
    has_right_mac: bool,
    /// A fault has hit it, so an end may refuse what the other has sent well.
    is_tampered: bool,
    /// The findings on MACs that wait for a verdict.
    doubted: Vec<Entry>,
}

impl Handshake {
    /// Takes the finding on the MAC out of `entry` while that is in doubt.
    pub(super) fn hear(&mut self, frame: &Frame, entry: &mut Entry) -> Verdict {
        let Some(mti @ (Mti::Au1 | Mti::Au2 | Mti::Au3 | Mti::Ar)) = frame.mti else {
            return Verdict::Open;
        };
        self.last = Some(mti);
        self.has_unchecked_mac |= frame.mac == MacState::Unchecked;
        self.has_right_mac |= frame.mac == MacState::Good;
        if self.has_right_mac {
            return Verdict::Blame(std::mem::take(&mut self.doubted));
        }
        // Zeros fit no key.
        if frame.mac != MacState::Bad || frame.bytes.ends_with(&[0; 8]) {
            return Verdict::Open;
        }
        // The finding on the MAC is the last one of a packet.
        let findings = entry.findings.pop().into_iter().collect();
        self.doubted.push(Entry {
            findings,
            ..entry.clone()
        });
        if self.doubted.len() < 3 {
            return Verdict::Open;
        }
        self.doubted.clear();
        Verdict::OtherKey
    }

    pub(super) fn tamper(&mut self) {
        self.is_tampered = true;
    }

    /// The connection ends, or carries messages. `by_train` says that the train has ended it.
    pub(super) fn conclude(&mut self, by_train: bool) -> Verdict {
        let doubted = std::mem::take(&mut self.doubted);
        let train_refuses_too = by_train && self.last == Some(Mti::Au2) && !self.is_tampered;
        if doubted.is_empty() || train_refuses_too {
            Verdict::Blame(doubted)
        } else {
            Verdict::OtherKey
        }
    }

    /// What to add to the reason why it has failed.
    pub(super) fn circumstances(&self) -> String {
        match self.last {
            None => String::new(),
            Some(last) if self.has_unchecked_mac => {
                format!("; the handshake got to {last}, and its MACs were not checked")
            }
            Some(last) => format!("; the handshake got to {last}"),
        }
    }
}
