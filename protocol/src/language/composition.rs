//! Which packets a message must and may carry (Subset-026 8.4.4.4, 8.6, 8.7, 6.5).
//!
//! Where v3.3.0, v3.6.0 and v4.0.0 differ on one system version, what any of them allows passes.

use super::packet_name;
use crate::{Direction, Kind, Version};

/// Each entry lists packets of which exactly one must stand, in this order (8.4.1.2).
pub(super) fn mandatory(message: u8, version: Version) -> &'static [&'static [u8]] {
    const POSITION: &[u8] = &[0, 1];
    match message {
        3 | 9 | 33 => &[&[15]],
        4 => &[&[15], &[21], &[27]],
        37 => &[&[136], &[12]],
        129 => &[POSITION, &[11]],
        131 | 133 => &[POSITION, &[10]],
        // Packet 3 is optional in v3.3.0 (8.4.4.4.3), where the RBC may start the session.
        159 if version < Version::V2_1 => &[],
        159 if version < Version::V3_0 => &[&[2, 3]],
        159 => &[&[2]],
        ..=127 | 146 | 154..=156 => &[],
        _ => &[POSITION],
    }
}

/// Whether the message may carry optional packets at all (3.17.3.11 c).
pub(super) fn is_extensible(message: u8) -> bool {
    matches!(message, 2 | 3 | 4 | 9 | 24 | 28 | 33 | 37)
}

/// 8.4.4.4.1.1. Packets that a version lacks are refused before this is asked.
fn is_common(packet: u8, version: Version) -> bool {
    match packet {
        3
        | 5
        | 31
        | 32
        | 39..=42
        | 44
        | 45
        | 51
        | 52
        | 57
        | 58
        | 64..=66
        | 68..=74
        | 76
        | 79
        | 88
        | 131 => true,
        138..=140 | 180 | 203 | 206 | 207 | 239 | 245 => true,
        67 => version >= Version::V3_0,
        _ => false,
    }
}

/// `trackside` is the kind of the trackside end, where it is known.
pub(super) fn is_optional(
    message: u8,
    packet: u8,
    version: Version,
    trackside: Option<Kind>,
) -> bool {
    let since_2 = version >= Version::V2_0;
    let common = is_common(packet, version);
    match (message, packet) {
        (2, 63) | (3 | 33, 21 | 27 | 80) | (3 | 28, 49) | (9, 80) => true,
        (9 | 33 | 37, 49) => since_2,
        (3 | 33, _) => common,
        (
            4,
            3
            | 5
            | 31
            | 39
            | 40
            | 44
            | 45
            | 51
            | 58
            | 64..=69
            | 71
            | 73
            | 74
            | 79
            | 88
            | 131
            | 140
            | 245,
        ) => true,
        (24, _) => {
            let from_rbc = common || matches!(packet, 21 | 27);
            let from_riu =
                matches!(packet, 45 | 143 | 180 | 245 | 254) || (packet == 44 && since_2);
            (from_rbc && trackside != Some(Kind::RIU)) || (from_riu && trackside != Some(Kind::RBC))
        }
        (28, _) => matches!(packet, 3 | 44) || (common && !since_2),
        (
            37,
            5
            | 21
            | 27
            | 39..=41
            | 44
            | 51
            | 52
            | 65
            | 68..=71
            | 80
            | 88
            | 138
            | 139
            | 206
            | 207
            | 239,
        ) => true,
        // Listed by v3.3.0 and v3.6.0, no longer by v4.0.0.
        (37, 66) => version <= Version::V2_1,
        (131, 12) | (132, 9) | (136 | 157, 44) | (157, 10) => true,
        // 7.4.3.4 and 7.4.3.4.1
        (136 | 157, 4 | 5) => trackside != Some(Kind::RIU),
        (157, 11) => version >= Version::V2_2,
        (159, 3) => version < Version::V2_1,
        _ => false,
    }
}

/// A packet that only an RBC may put in this message and one that only an RIU may, if it has both
/// (8.4.4.4.1).
pub(super) fn mixed_senders(message: u8, packets: &[u8], version: Version) -> Option<(u8, u8)> {
    let only = |own, other| {
        packets.iter().copied().find(|&packet| {
            is_optional(message, packet, version, Some(own))
                && !is_optional(message, packet, version, Some(other))
                && packet_name(packet, Direction::TrackToTrain, version).is_some()
        })
    };
    only(Kind::RIU, Kind::RBC).and_then(|riu| Some((only(Kind::RBC, Kind::RIU)?, riu)))
}

/// Whether a message may pass between a train and this kind of trackside (8.5.2, 8.5.3).
pub(super) fn suits(message: u8, trackside: Kind) -> bool {
    match message {
        24 | 32 | 38 | 39 | 136 | 146 | 154..=156 | 159 => true,
        37 | 153 => trackside == Kind::RIU,
        _ => trackside != Kind::RIU,
    }
}
