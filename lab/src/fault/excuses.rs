//! Keeps an end that injects faults from blaming its peer for them.
//!
//! Its state machine believes that each message went out as it was made. So it would miss the
//! answer to a message that a fault has dropped, or be surprised by a repetition.

use etcs_link::{Event, Peer, SessionState};
use etcs_protocol::EtcsId;
use std::collections::HashSet;

/// The clauses on the order of a session, on answers and on repetitions.
const OF_THE_DIALOGUE: [&str; 4] = ["3.5.", "3.16.3.5.", "5.5.4.1.", "5.6.4.1."];

/// The peers whose present session has had a message damaged.
#[derive(Default)]
pub(super) struct Excuses(HashSet<EtcsId>);

impl Excuses {
    pub(super) fn add(&mut self, peer: EtcsId) {
        self.0.insert(peer);
    }

    /// Turns a finding into a note if a fault may have caused it.
    pub(super) fn apply(&mut self, event: &mut Event) {
        match event {
            Event::Finding {
                peer: Peer::Id(peer),
                finding,
            } if self.0.contains(peer) => {
                let mut clauses = OF_THE_DIALOGUE.iter();
                if clauses.any(|clause| finding.clause.starts_with(clause)) {
                    let (clause, text) = (&finding.clause, &finding.text);
                    let note = format!("not counted after an injected fault: {clause}: {text}");
                    *event = Event::note(*peer, note);
                }
            }
            Event::Session {
                peer,
                state: SessionState::Establishing,
                ..
            } => {
                self.0.remove(peer);
            }
            _ => {}
        }
    }
}
