//! Judges the ALE headers that one end sends (Subset-098, with Subset-037-1 table 5).
//!
//! The version is not judged: table 6 leaves its value to the two parties.

use super::Mti;
use super::pdu::check_length;
use crate::Gravity::{Fatal, Remark, Tolerable};
use crate::ale::{self, Carrier, Packet};
use crate::{Finding, Gravity};

/// Each is reported once on a connection, since a habit shows in every packet.
#[derive(Clone, Copy)]
enum Deviation {
    FirstNumber,
    OldNumber,
    SkippedNumber,
    LinkFlag,
    Class,
    UnknownRbc,
    DiAsData,
    WrongType,
    BeforeAu1,
    ZeroMac,
}

/// One direction of a connection.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Arrivals {
    /// The number after the last packet's.
    next: Option<u16>,
    /// The lowest number that is still new, and what that was before the last packet.
    lowest: Option<u16>,
    lowest_before: Option<u16>,
    reported: u16,
}

impl Arrivals {
    /// Packets were not seen, so any sequence number may come next.
    pub(super) fn missed(&mut self) {
        (self.next, self.lowest) = (None, None);
    }

    /// The last packet had a wrong MAC. The MAC does not cover the number, so one stray packet
    /// with a high one would otherwise have all the true ones below it discarded.
    pub(super) fn distrust(&mut self) {
        self.lowest = self.lowest_before;
    }

    fn once(
        &mut self,
        deviation: Deviation,
        gravity: Gravity,
        clause: &'static str,
        text: std::fmt::Arguments<'_>,
    ) -> Option<Finding> {
        let bit = 1 << deviation as u16;
        let is_new = self.reported & bit == 0;
        self.reported |= bit;
        is_new.then(|| Finding::new(gravity, clause, text.to_string()))
    }

    /// Adds the packet's deviations to `findings`. False if it is to be discarded.
    pub(super) fn admit(&mut self, packet: &Packet<'_>, findings: &mut Vec<Finding>) -> bool {
        let number = packet.sequence;
        // The numbers wrap (6.5.3.3.2.2), so the half that lies behind counts as older.
        if let Some(next) = self.lowest
            && number.wrapping_sub(next) > u16::MAX / 2
        {
            findings.extend(self.once(
                Deviation::OldNumber,
                Fatal,
                "Subset-098 6.5.3.3.2.1",
                format_args!(
                    "ALE sequence number {number}, where {next} is next; \
                     such packets are discarded (6.6.2.2.3)"
                ),
            ));
            return false;
        }
        findings.extend(self.judge_number(packet));
        self.next = Some(number.wrapping_add(1));
        self.lowest_before = std::mem::replace(&mut self.lowest, self.next);
        if packet.link != ale::NORMAL_LINK {
            findings.extend(self.once(
                Deviation::LinkFlag,
                Remark,
                "Subset-098 6.6.2.1.3",
                format_args!("ALE N/R flag {}, where a single link has 1", packet.link),
            ));
        }
        findings.extend(self.judge_type(packet));
        if let Carrier::Request { called, class, .. } = packet.carrier {
            if class != ale::CLASS_D {
                findings.extend(self.once(
                    Deviation::Class,
                    Tolerable,
                    "Subset-037-1 6.4.2.1.2",
                    format_args!("class of service {class}, where only class D (3) is used"),
                ));
            }
            if called.is_unknown() {
                findings.extend(self.once(
                    Deviation::UnknownRbc,
                    Remark,
                    "Subset-037-1 6.5.1.10",
                    format_args!(
                        "calls the unknown RBC ({called}), \
                         which ETCS does only on a circuit-switched call"
                    ),
                ));
            }
        }
        true
    }

    /// A packet after a gap is used, which is choice a) of 6.6.2.2.4.
    fn judge_number(&mut self, packet: &Packet<'_>) -> Option<Finding> {
        let number = packet.sequence;
        match (self.next, packet.carrier) {
            (None, Carrier::Request { .. } | Carrier::Response(_)) if number != 0 => self.once(
                Deviation::FirstNumber,
                Remark,
                "Subset-098 6.6.2.1.4",
                format_args!("ALE sequence number {number}, where a connection starts with 0"),
            ),
            (Some(next), _) if number != next && Some(number) != self.lowest => self.once(
                Deviation::SkippedNumber,
                Remark,
                "Subset-098 6.5.3.3.2.1",
                format_args!("ALE sequence number {number}, where {next} is next"),
            ),
            _ => None,
        }
    }

    fn judge_type(&mut self, packet: &Packet<'_>) -> Option<Finding> {
        let mti = Mti::of(packet.sapdu)?;
        let (deviation, gravity, due) = match mti {
            Mti::Au1 => (Deviation::WrongType, Fatal, 1),
            Mti::Au2 => (Deviation::WrongType, Fatal, 2),
            Mti::Au3 | Mti::Ar | Mti::Dt => (Deviation::WrongType, Fatal, 3),
            Mti::Di => (Deviation::DiAsData, Remark, 4),
        };
        let kind = packet.carrier.number();
        // Type 4 may instead hold an error code of ALE's own, in no given form (table 11).
        if kind == due || (kind == 4 && check_length(mti, packet.sapdu).is_err()) {
            return None;
        }
        self.once(
            deviation,
            gravity,
            ale::TYPES_CLAUSE,
            format_args!("{mti} travels in ALE packet type {kind}, not {due}"),
        )
    }

    /// Table 20 has no other SaPDU in the state IDLE.
    pub(super) fn before_au1(&mut self, mti: Mti) -> Option<Finding> {
        let what = if mti == Mti::Dt { "data" } else { mti.word() };
        self.once(
            Deviation::BeforeAu1,
            Fatal,
            "Subset-037-2 6.2.6",
            format_args!("{what} before AU1"),
        )
    }

    pub(super) fn zero_mac(&mut self, gravity: Gravity) -> Option<Finding> {
        self.once(
            Deviation::ZeroMac,
            gravity,
            "Subset-037-2 6.2.3.2.1",
            format_args!(
                "the MAC is all zeros, so nothing is authenticated (--mac off accepts that)"
            ),
        )
    }
}
