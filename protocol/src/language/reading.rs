//! A message field by field, as far as it can be read.

use super::read::{Mismatch, Observer, Reader};
use super::variables::{DATA, L_TEXT, NID_MESSAGE, NID_PACKET, Q_SCALE, X_TEXT};
use super::{Bits, Error, Message, Variable, packet_name, summary};
use crate::{Direction, Version};

/// One variable on the wire.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// Which variable. Bits that the language gives no meaning are called `DATA`.
    pub variable: &'static Variable,
    /// Its distance from the start of the message, in bits.
    pub offset: usize,
    /// Its width.
    pub bits: usize,
    /// Its raw value; 0 for `DATA` wider than 64 bits, which [`Reading::bits_of`] gives.
    pub value: u64,
    /// How deep it lies in packets and lists.
    pub depth: u8,
    pub(super) q_scale: u8,
}

impl Field {
    /// Whether these are bits without a meaning.
    pub fn is_data(&self) -> bool {
        self.variable == DATA
    }
}

#[derive(Default)]
pub(super) struct Recorder {
    pub(super) fields: Vec<Field>,
    pub(super) mismatches: Vec<Mismatch>,
    depth: u8,
    q_scale: u8,
    allows_overrun: bool,
}

impl Observer for Recorder {
    fn allows_overrun(&self) -> bool {
        self.allows_overrun
    }

    #[inline]
    fn field(&mut self, variable: &'static Variable, offset: usize, bits: usize, value: u64) {
        if variable == Q_SCALE::VARIABLE {
            self.q_scale = value as u8;
        }
        self.fields.push(Field {
            variable,
            offset,
            bits,
            value,
            depth: self.depth,
            q_scale: self.q_scale,
        });
    }

    fn nest(&mut self, deeper: bool) {
        self.depth = self
            .depth
            .saturating_add_signed(if deeper { 1 } else { -1 });
    }

    fn mismatch(&mut self, mismatch: Mismatch) -> Result<(), Error> {
        self.mismatches.push(mismatch);
        Ok(())
    }
}

/// What the bits of a message are. It does not judge them; [`Self::validate`] does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The octets.
    pub bytes: Vec<u8>,
    /// The system version by which they were read.
    pub version: Version,
    /// The fields, in wire order, up to where reading had to stop.
    pub fields: Vec<Field>,
    /// The typed message, or why reading stopped.
    pub message: Result<Message, Error>,
    pub(super) mismatches: Vec<Mismatch>,
}

impl Reading {
    /// Reads `bytes`.
    pub fn new(bytes: &[u8], version: Version) -> Self {
        let strict = Self::read(bytes, version, false);
        if strict.message.is_ok() {
            return strict;
        }
        // Some equipment gives too small an L_PACKET. That is believed only if it alone
        // explains the message.
        let second = Self::read(bytes, version, true);
        if second.has_only_short_lengths() {
            second
        } else {
            strict
        }
    }

    fn has_only_short_lengths(&self) -> bool {
        let is_short = |mismatch: &Mismatch| matches!(mismatch, Mismatch::Packet { declared, actual, .. } if declared < actual);
        let is_known = |number| packet_name(number, self.direction(), self.version).is_some();
        self.message.is_ok() && self.mismatches.iter().all(is_short) && self.packets().all(is_known)
    }

    fn read(bytes: &[u8], version: Version, allows_overrun: bool) -> Self {
        let mut reader = Reader::new(
            bytes,
            version,
            Recorder {
                fields: Vec::with_capacity(24),
                allows_overrun,
                ..Recorder::default()
            },
        );
        let message = reader.message();
        let Recorder {
            fields, mismatches, ..
        } = reader.observer;
        Self {
            bytes: bytes.to_vec(),
            version,
            fields,
            message,
            mismatches,
        }
    }

    /// `NID_MESSAGE`; none if there are no octets.
    pub fn number(&self) -> Option<u8> {
        self.bytes.first().copied()
    }

    /// Which way the message travels, by its number.
    pub fn direction(&self) -> Direction {
        Direction::of_message(self.number().unwrap_or(0))
    }

    /// The standard's name for the message.
    pub fn name(&self) -> &'static str {
        summary::name(self.number(), self.message.as_ref().ok(), self.version)
    }

    /// The numbers of its packets.
    pub fn packets(&self) -> impl Iterator<Item = u8> {
        self.fields
            .iter()
            .filter(|field| field.variable == NID_PACKET::VARIABLE)
            .map(|field| field.value as u8)
    }

    /// Number, name and packets in one line: `24 General message [P42]`.
    pub fn summary(&self) -> String {
        let mut text = String::with_capacity(64);
        let number = self.number().unwrap_or(0);
        summary::write(number, self.name(), self.packets(), &mut text);
        text
    }

    /// The bits after the last field: padding, or what could not be read.
    pub fn remainder(&self) -> Bits {
        remainder(&self.bytes, &self.fields)
    }

    /// The bits of a field.
    pub fn bits_of(&self, field: &Field) -> Bits {
        Bits::slice(&self.bytes, field.offset, field.bits)
    }

    /// A field's value in words; none for a plain number. `L_TEXT` gives the whole text.
    pub fn meaning(&self, field: &Field) -> Option<String> {
        let mut text = String::new();
        self.write_meaning(field, &mut text).then_some(text)
    }

    /// Appends [`Self::meaning`] to `out`, and says whether there is one.
    #[doc(hidden)]
    pub fn write_meaning(&self, field: &Field, out: &mut String) -> bool {
        if field.variable == NID_MESSAGE::VARIABLE {
            out.push_str(self.name());
            return true;
        }
        write_meaning(field, &self.fields, self.direction(), self.version, out)
    }
}

/// The bit after the last field.
pub(super) fn end(fields: &[Field]) -> usize {
    fields.last().map_or(0, |field| field.offset + field.bits)
}

pub(super) fn remainder(bytes: &[u8], fields: &[Field]) -> Bits {
    let end = end(fields);
    Bits::slice(bytes, end, (bytes.len() * 8).saturating_sub(end))
}

/// Appends the meaning of one of the `fields` of a message or telegram, if it has one.
#[inline]
pub(super) fn write_meaning(
    field: &Field,
    fields: &[Field],
    direction: Direction,
    version: Version,
    out: &mut String,
) -> bool {
    if field.variable == NID_PACKET::VARIABLE {
        let name = packet_name(field.value as u8, direction, version);
        out.push_str(name.unwrap_or("Unknown packet"));
    } else if field.variable == L_TEXT::VARIABLE {
        let after = fields
            .iter()
            .skip_while(|other| other.offset <= field.offset);
        let text = after.take_while(|other| other.variable == X_TEXT::VARIABLE);
        out.extend(text.map(|other| char::from(other.value as u8)));
    } else {
        return field
            .variable
            .write_meaning(field.value, version, field.q_scale.into(), out)
            .is_some();
    }
    true
}
