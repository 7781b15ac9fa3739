//! The balise groups that the trackside has announced (Subset-026 3.4.4).

use crate::command::Passage;
use crate::train::groups::Group;
use etcs_protocol::language::track::{self, BaliseGroup};
use etcs_protocol::language::variables::{NID_LRBG, Q_LINKORIENTATION};
use etcs_protocol::{Distance, EtcsId, Kind};

/// The identity of a listed group. Its country is that of `before`, unless it names another.
pub(crate) fn identity(group: &BaliseGroup, before: NID_LRBG) -> NID_LRBG {
    let country = group
        .nid_c
        .map_or(EtcsId::new(Kind::RBC, before.0).nid_c(), |nid_c| nid_c.0);
    NID_LRBG(EtcsId::rbc(country, group.nid_bg.0).number())
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Linking {
    /// Each with the place and the direction in which it is to be passed.
    expected: Vec<Group>,
}

impl Linking {
    /// Packet 5, which refers to the group `lrbg` and counts from `reference`.
    pub(crate) fn new(packet: &track::Linking, lrbg: NID_LRBG, reference: Distance) -> Self {
        let mut expected = Vec::new();
        let mut at = reference;
        let mut id = lrbg;
        for link in [&packet.first].into_iter().chain(&packet.more) {
            at += packet.q_scale.distance(link.d_link.0);
            id = identity(&link.group, id);
            let passage = match link.q_linkorientation {
                Q_LINKORIENTATION::NOMINAL => Passage::Nominal,
                _ => Passage::Reverse,
            };
            expected.push(Group { id, at, passage });
        }
        Self { expected }
    }

    pub(crate) fn find(&self, id: NID_LRBG) -> Option<Group> {
        self.expected.iter().copied().find(|group| group.id == id)
    }

    /// Gives what was expected of a group that the train passes, and forgets those before it.
    pub(crate) fn pass(&mut self, id: NID_LRBG) -> Option<Group> {
        let index = self.expected.iter().position(|group| group.id == id)?;
        self.expected.drain(..=index).next_back()
    }
}
