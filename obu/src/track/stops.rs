//! The emergency stops that the train has accepted (Subset-026 3.10).

use etcs_protocol::Version;
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::bodies::StopAck;
use etcs_protocol::language::variables::{NID_EM, Q_EMERGENCYSTOP};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Stops(Vec<NID_EM>);

impl Stops {
    pub(crate) fn identities(&self) -> &[NID_EM] {
        &self.0
    }

    pub(crate) fn any(&self) -> bool {
        !self.0.is_empty()
    }

    /// It replaces one with the same identity (3.10.1.3.1).
    pub(crate) fn accept(&mut self, stop: NID_EM) {
        self.revoke(stop);
        self.0.push(stop);
    }

    pub(crate) fn revoke(&mut self, stop: NID_EM) {
        self.0.retain(|&other| other != stop);
    }
}

/// What became of a conditional stop, in words.
pub(crate) fn describe(answer: Q_EMERGENCYSTOP) -> &'static str {
    match answer {
        Q_EMERGENCYSTOP::REJECTED => "rejected: the train has passed the place",
        Q_EMERGENCYSTOP::SHORTENED => "accepted: the authority is shortened",
        _ => "accepted: the authority is unchanged",
    }
}

/// Message 147, at X = 1 in that version's terms (6.6.3.4.5, translation 5).
pub(crate) fn acknowledgement(
    nid_em: NID_EM,
    answer: Q_EMERGENCYSTOP,
    version: Version,
) -> TrainBody {
    let q_emergencystop = match answer {
        _ if version >= Version::V2_0 => answer,
        Q_EMERGENCYSTOP::UNCHANGED => Q_EMERGENCYSTOP::X1_ACCEPTED,
        Q_EMERGENCYSTOP::REJECTED => Q_EMERGENCYSTOP::X1_REJECTED,
        _ => answer,
    };
    TrainBody::StopAck(StopAck {
        nid_em,
        q_emergencystop,
    })
}
