//! Whether the profiles that a train can have cover a new authority (Subset-026 3.7.2.3).

use crate::language::variables::{NID_LRBG, Q_DIR};
use crate::language::{Profile, TrackContent, TrackMessage};
use crate::{Distance, Time};

/// What a train is known to have of one profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Known {
    /// It may have anything, also from balises or from another RBC.
    #[default]
    Anything,
    Nothing,
    /// The last one that was sent ends here.
    Until {
        group: NID_LRBG,
        q_dir: Q_DIR,
        end: Distance,
    },
}

/// Where a profile in a message starts and ends, from the message's reference.
#[derive(Clone, Copy, Debug)]
struct Extent {
    start: Distance,
    end: Option<Distance>,
}

impl Extent {
    fn of<T: Copy>(profile: &Profile<T>) -> Self {
        Self {
            start: profile.start().unwrap_or_default(),
            end: profile.end(),
        }
    }
}

fn gradients(content: &TrackContent) -> Option<Extent> {
    let TrackContent::GradientProfile(packet) = content else {
        return None;
    };
    Some(Extent::of(&packet.profile(Distance::ZERO)))
}

fn speeds(content: &TrackContent) -> Option<Extent> {
    let TrackContent::SpeedProfile(packet) = content else {
        return None;
    };
    Some(Extent::of(&packet.profile(Distance::ZERO)))
}

type Reader = fn(&TrackContent) -> Option<Extent>;
const PROFILES: [Reader; 2] = [gradients, speeds];

/// A train that cannot move forwards, as in Stand By and Post Trip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Standing {
    pub(super) group: NID_LRBG,
    /// How far its front is past the group at most; negative if it faces the group.
    pub(super) front: Distance,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Coverage {
    known: [Known; PROFILES.len()],
    last_sent: Option<Time>,
}

/// Where the reference of a message lies from its group, for a train that faces `q_dir`.
fn reference(message: &TrackMessage, q_dir: Q_DIR) -> Option<Distance> {
    match (message.body.shift(), q_dir) {
        (shift, Q_DIR::NOMINAL) | (shift @ Distance::ZERO, _) => Some(shift),
        (shift, Q_DIR::REVERSE) => Some(-shift),
        _ => None,
    }
}

impl Coverage {
    /// The train has entered a mode that deletes its profiles. One that was sent after
    /// `crossing` may have arrived since.
    pub(super) fn deleted(&mut self, crossing: Time) {
        let crossed = self.last_sent.is_some_and(|sent| sent >= crossing);
        self.known.fill(if crossed {
            Known::Anything
        } else {
            Known::Nothing
        });
    }

    pub(super) fn forget(&mut self) {
        self.known.fill(Known::Anything);
    }

    pub(super) fn follow(&mut self, now: Time, message: &TrackMessage) {
        for (known, read) in self.known.iter_mut().zip(PROFILES) {
            let mut sent = message
                .packets
                .iter()
                .filter_map(|packet| Some((packet.q_dir, read(&packet.content)?)));
            let Some((q_dir, extent)) = sent.next() else {
                continue;
            };
            self.last_sent = Some(now);
            *known = match (reference(message, q_dir), extent.end, sent.next()) {
                (Some(reference), Some(end), None) => Known::Until {
                    group: message.nid_lrbg,
                    q_dir,
                    end: reference + end,
                },
                _ => Known::Anything,
            };
        }
    }

    /// True only if the message has an authority that is sure to be uncovered.
    pub(super) fn is_lacking(&self, message: &TrackMessage, standing: Option<Standing>) -> bool {
        let mut authorities = message
            .packets
            .iter()
            .filter_map(|packet| match &packet.content {
                TrackContent::Level2Authority(content) => Some((
                    packet.q_dir,
                    content.authority.supervised_length(content.q_scale),
                )),
                _ => None,
            });
        let (Some((q_dir, length)), None) = (authorities.next(), authorities.next()) else {
            return false;
        };
        let reference = reference(message, q_dir);
        let standing = standing.filter(|standing| standing.group == message.nid_lrbg);
        let agrees = |other: Q_DIR| other == q_dir || other == Q_DIR::BOTH || q_dir == Q_DIR::BOTH;
        let lacks = |(known, read): (&Known, Reader)| {
            let packets = message.packets.iter().filter(|packet| agrees(packet.q_dir));
            let mut given = packets.filter_map(|packet| read(&packet.content));
            match (given.next(), *known) {
                _ if given.next().is_some() => false,
                (Some(extent), _) if extent.end.is_some_and(|end| end < length) => true,
                (Some(extent), Known::Nothing) => standing
                    .zip(reference)
                    .is_some_and(|(standing, reference)| reference + extent.start > standing.front),
                (None, Known::Nothing) => true,
                (
                    None,
                    Known::Until {
                        group,
                        q_dir: direction,
                        end,
                    },
                ) => {
                    let comparable = group == message.nid_lrbg && direction == q_dir;
                    comparable && reference.is_some_and(|reference| end < reference + length)
                }
                _ => false,
            }
        };
        self.known.iter().zip(PROFILES).any(lacks)
    }
}
