//! Typed messages to octets. A first pass counts the bits, so lengths are never typed.

use super::layout::{Layout, Sink};
use super::message::has_header;
use super::variables::{L_MESSAGE, L_PACKET, NID_MESSAGE, NID_PACKET, Q_DIR};
use super::{BitWriter, Bits, Error, Message, TrackBody, Variable};
use crate::{Direction, Version};

struct Counter {
    version: Version,
    bits: usize,
}

impl Sink for Counter {
    #[inline(always)]
    fn version(&self) -> Version {
        self.version
    }

    #[inline(always)]
    fn value(&mut self, _: &'static Variable, bits: usize, _: u64) -> Result<(), Error> {
        self.bits += bits;
        Ok(())
    }

    fn rest(&mut self, bits: &Bits) {
        self.bits += bits.0.len();
    }
}

struct Writer {
    version: Version,
    out: BitWriter,
}

impl Sink for Writer {
    #[inline(always)]
    fn version(&self) -> Version {
        self.version
    }

    #[inline(always)]
    fn value(&mut self, variable: &'static Variable, bits: usize, value: u64) -> Result<(), Error> {
        if value.unbounded_shr(bits as u32) != 0 {
            return Err(too_wide(variable, self.version, self.out.position(), value));
        }
        self.out.put(value, bits);
        Ok(())
    }

    fn rest(&mut self, bits: &Bits) {
        self.out.put_bits(bits);
    }
}

#[cold]
pub(super) fn too_wide(variable: &Variable, version: Version, offset: usize, value: u64) -> Error {
    Error::new(variable.name(version), offset, format_args!("{value} does not fit in {} bits", variable.bits(version)))
}

#[inline]
pub(super) fn message(message: &Message, version: Version) -> Result<Vec<u8>, Error> {
    let mut counter = Counter { version, bits: 0 };
    fields(message, 0, &mut counter)?;
    let octets = counter.bits.div_ceil(8);
    let mut writer = Writer { version, out: BitWriter::with_capacity(octets) };
    let padding = fields(message, octets, &mut writer)?;
    writer.out.put(padding.into(), octets * 8 - counter.bits);
    Ok(writer.out.finish())
}

/// Writes all but the padding, which it returns.
#[inline(always)]
fn fields<S: Sink>(message: &Message, octets: usize, sink: &mut S) -> Result<u8, Error> {
    let version = sink.version();
    NID_MESSAGE(message.number()).write(sink)?;
    sink.value(L_MESSAGE::VARIABLE, L_MESSAGE::bits(version), octets as u64)?;
    message.t_train().write(sink)?;
    match message {
        Message::Track(message) => {
            message.m_ack.write(sink)?;
            if !matches!(message.body, TrackBody::EstablishmentAck) {
                message.nid_lrbg.write(sink)?;
            }
            message.body.write(sink)?;
            for packet in &message.packets {
                let mut size = Counter { version, bits: 0 };
                packet.content.write(&mut size)?;
                header(packet.content.number(), Some(packet.q_dir), size.bits, sink)?;
                packet.content.write(sink)?;
            }
            Ok(message.padding)
        }
        Message::Train(message) => {
            message.nid_engine.write(sink)?;
            message.body.write(sink)?;
            for packet in &message.packets {
                let mut size = Counter { version, bits: 0 };
                packet.write(&mut size)?;
                header(packet.number(), None, size.bits, sink)?;
                packet.write(sink)?;
            }
            Ok(message.padding)
        }
    }
}

#[inline(always)]
fn header<S: Sink>(number: u8, q_dir: Option<Q_DIR>, content: usize, sink: &mut S) -> Result<(), Error> {
    let version = sink.version();
    NID_PACKET(number).write(sink)?;
    let direction = if q_dir.is_some() { Direction::TrackToTrain } else { Direction::TrainToTrack };
    if !has_header(number, direction, version) {
        return Ok(());
    }
    let mut bits = NID_PACKET::bits(version) + L_PACKET::bits(version) + content;
    if let Some(q_dir) = q_dir {
        q_dir.write(sink)?;
        bits += Q_DIR::bits(version);
    }
    sink.value(L_PACKET::VARIABLE, L_PACKET::bits(version), bits as u64)
}
