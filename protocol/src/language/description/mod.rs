//! The layouts as data, for one system version. They come from the declarations of the codec.
//!
//! ```
//! use etcs_protocol::language::description::{Description, Node};
//! use etcs_protocol::{Direction, Version};
//!
//! let packet = Description::packet(66, Direction::TrackToTrain, Version::V2_1);
//! let Some(Node::Variable { variable, .. }) = packet.nodes.last() else { panic!() };
//! assert_eq!(variable.name(Version::V2_1), "NID_TSR");
//! ```
//!
//! # Decoding by a description
//!
//! Every number has a description, also one that the version lacks.
//!
//! 1. The first octet selects [`Description::message`]. Read its nodes.
//! 2. A packet follows if 21 bits or more are left and those 21 are not all zero, or if 8 to 20
//!    are left and the first 8 are all ones. Anything else is padding.
//! 3. The packet's first 8 bits select [`Description::packet`]. Read its nodes. If they have an
//!    `L_PACKET`, the packet ends that many bits after its start. Go on with step 2.

mod definition;
mod describer;
#[cfg(test)]
mod tests;

pub use definition::{Definition, Notation};
pub(super) use describer::Describer;

use super::layout::Layout;
use super::message::has_header;
use super::variables::{
    L_MESSAGE, L_PACKET, M_ACK, NID_ENGINE, NID_LRBG, NID_MESSAGE, NID_PACKET, Q_DIR, T_TRAIN,
};
use super::{
    TrackBody, TrackContent, TrainBody, TrainPacket, Variable, composition, message_name,
    packet_name,
};
use crate::{Direction, Version};

/// One part of a layout.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Node {
    /// A variable.
    Variable {
        /// No other node of the same [`Description`] has this number.
        id: usize,
        /// Which variable.
        variable: &'static Variable,
    },
    /// Nodes that are there only if the condition holds.
    If(Condition, Vec<Node>),
    /// `N_ITER`, then these nodes that many times.
    List(Vec<Node>),
    /// `L_TEXT`, then that many `X_TEXT`.
    Text,
    /// The bits up to the end of the packet, or outside a packet of the message. There may be none.
    Data,
}

/// When a part of a layout is there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// The qualifier is there and has one of its values.
    In(Qualifier),
    /// The opposite.
    NotIn(Qualifier),
    /// The message has at least this many bits left. This tells the two messages 38 apart.
    BitsLeft(usize),
}

/// An earlier variable and some of its values. A condition inside a list means a variable of
/// the same item, and one outside never means a variable in a list.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Qualifier {
    /// The `id` of its [`Node::Variable`].
    pub id: usize,
    /// Which variable that is.
    pub variable: &'static Variable,
    /// The raw values that the condition names.
    pub values: Vec<u64>,
}

/// A message up to its packets, or a packet.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// `NID_MESSAGE` or `NID_PACKET`.
    pub number: u8,
    /// Which way it travels.
    pub direction: Direction,
    /// The standard's name; none if the version has no such number.
    pub title: Option<&'static str>,
    /// Its layout, from its number on.
    pub nodes: Vec<Node>,
    /// The packets that a message must carry: one of each entry, in this order.
    pub mandatory: Vec<Vec<u8>>,
    /// The packets that a message may carry after those.
    pub optional: Vec<u8>,
}

impl Description {
    /// The message with this number.
    pub fn message(number: u8, version: Version) -> Self {
        let describer = &Describer::new(version);
        let direction = Direction::of_message(number);
        let mut nodes = NID_MESSAGE::describe(describer);
        nodes.extend(L_MESSAGE::describe(describer));
        nodes.extend(T_TRAIN::describe(describer));
        if direction == Direction::TrainToTrack {
            nodes.extend(NID_ENGINE::describe(describer));
            nodes.extend(TrainBody::describe(number, describer));
        } else {
            nodes.extend(M_ACK::describe(describer));
            let nid_lrbg = NID_LRBG::describe(describer);
            if number == 38 {
                let long_form = Condition::BitsLeft(NID_LRBG::bits(version));
                nodes.push(Node::If(long_form, nid_lrbg));
            } else {
                nodes.extend(nid_lrbg);
                nodes.extend(TrackBody::describe(number, describer));
            }
        }
        let title = message_name(number, version);
        let mandatory = title.map_or(&[][..], |_| composition::mandatory(number, version));
        let is_optional = |&packet: &u8| {
            title.is_some()
                && packet_name(packet, direction, version).is_some()
                && composition::is_optional(number, packet, version, None)
        };
        Self {
            number,
            direction,
            title,
            nodes,
            mandatory: mandatory.iter().map(|choice| choice.to_vec()).collect(),
            optional: (0..=u8::MAX).filter(is_optional).collect(),
        }
    }

    /// The packet with this number in this direction.
    pub fn packet(number: u8, direction: Direction, version: Version) -> Self {
        let describer = &Describer::new(version);
        let has_header = has_header(number, direction, version);
        let mut nodes = NID_PACKET::describe(describer);
        if has_header {
            if direction == Direction::TrackToTrain {
                nodes.extend(Q_DIR::describe(describer));
            }
            nodes.extend(L_PACKET::describe(describer));
        }
        nodes.extend(match direction {
            Direction::TrackToTrain => TrackContent::describe(number, describer),
            Direction::TrainToTrack => TrainPacket::describe(number, describer),
        });
        // Without a length there is no end for data to run to.
        nodes.retain(|node| has_header || *node != Node::Data);
        Self {
            number,
            direction,
            title: packet_name(number, direction, version),
            nodes,
            mandatory: Vec::new(),
            optional: Vec::new(),
        }
    }

    /// Every message that `version` has, by number.
    pub fn messages(version: Version) -> impl Iterator<Item = Self> {
        (0..=u8::MAX)
            .filter(move |&number| message_name(number, version).is_some())
            .map(move |number| Self::message(number, version))
    }

    /// Every packet that `version` has in this direction, by number.
    pub fn packets(direction: Direction, version: Version) -> impl Iterator<Item = Self> {
        (0..=u8::MAX)
            .filter(move |&number| packet_name(number, direction, version).is_some())
            .map(move |number| Self::packet(number, direction, version))
    }
}
