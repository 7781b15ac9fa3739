//! What one radio message or balise group brings.

use crate::train::Train;
use crate::train::groups::Group;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::language::{TrackBody, TrackContent, TrackMessage, TrackPacket};
use etcs_protocol::{Distance, EtcsId};

/// A message or telegram, or the part of one that waits in a transition buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Delivery {
    /// The trackside, or none for a balise group.
    pub(crate) from: Option<EtcsId>,
    /// A balise group counts as a general message.
    pub(crate) body: TrackBody,
    pub(crate) stamp: T_TRAIN,
    pub(crate) packets: Vec<TrackPacket>,
    /// What its directions refer to.
    pub(crate) group: Group,
    /// What its distances count from: the group, or a shifted reference.
    pub(crate) reference: Distance,
    /// The min safe front end when it came (4.8.5.7).
    pub(crate) received_at: Distance,
}

impl Delivery {
    pub(crate) fn by_radio(from: EtcsId, message: TrackMessage, train: &Train) -> Self {
        let group = train.reference(message.nid_lrbg);
        Self {
            from: Some(from),
            reference: group.shifted(message.body.shift()),
            body: message.body,
            stamp: message.t_train,
            packets: message.packets,
            group,
            received_at: train.min_safe_front(),
        }
    }

    pub(crate) fn by_balise(group: Group, packets: Vec<TrackPacket>, train: &Train) -> Self {
        Self {
            from: None,
            body: TrackBody::General,
            stamp: T_TRAIN::UNKNOWN,
            packets,
            group,
            reference: group.at,
            received_at: train.min_safe_front(),
        }
    }

    /// The same origin, with no content yet.
    pub(crate) fn emptied(&self) -> Self {
        Self {
            body: TrackBody::General,
            packets: Vec::new(),
            ..*self
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.body == TrackBody::General && self.packets.is_empty()
    }

    pub(crate) fn contents(&self) -> impl Iterator<Item = &TrackContent> {
        self.packets.iter().map(|packet| &packet.content)
    }

    /// Its name in a note.
    pub(crate) fn name(&self) -> String {
        match self.from {
            Some(_) => format!("message {}", self.body.number()),
            None => "the balise group's information".into(),
        }
    }
}
