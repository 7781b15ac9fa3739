//! Typed messages to octets. Lengths are filled in afterwards, so they are never typed.

use super::layout::Layout;
use super::message::has_header;
use super::variables::{L_MESSAGE, L_PACKET, NID_MESSAGE, NID_PACKET, Q_DIR, T_TRAIN};
use super::{BitWriter, Error, Message, TrackBody, Variable};
use crate::{Direction, Version};

/// Holds most messages without growing.
const USUAL_OCTETS: usize = 56;

pub(super) struct Writer {
    pub(super) version: Version,
    out: BitWriter,
    /// Fields gather here first: after a flush their shifts are constants, unlike those of `out`.
    run: u64,
    run_bits: usize,
}

#[cold]
pub(super) fn too_wide(variable: &Variable, version: Version, offset: usize, value: u64) -> Error {
    Error::new(
        variable.name(version),
        offset,
        format_args!("{value} does not fit in {} bits", variable.bits(version)),
    )
}

impl Writer {
    #[inline(always)]
    pub(super) fn value(
        &mut self,
        variable: &'static Variable,
        bits: usize,
        value: u64,
    ) -> Result<(), Error> {
        if value.unbounded_shr(bits as u32) != 0 {
            return Err(too_wide(
                variable,
                self.version,
                self.out.position() + self.run_bits,
                value,
            ));
        }
        if self.run_bits + bits > 64 {
            self.flush();
        }
        self.run = self.run.unbounded_shl(bits as u32) | value;
        self.run_bits += bits;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn flush(&mut self) -> &mut BitWriter {
        if self.run_bits > 0 {
            self.out.put_exact(self.run, self.run_bits);
        }
        self.run = 0;
        self.run_bits = 0;
        &mut self.out
    }

    /// Fills in the length that was left blank before bit `end`.
    #[inline(always)]
    fn length(
        &mut self,
        variable: &'static Variable,
        bits: usize,
        end: usize,
        length: usize,
    ) -> Result<(), Error> {
        if length >> bits != 0 {
            return Err(too_wide(variable, self.version, end - bits, length as u64));
        }
        self.out.fill(end, length as u64);
        Ok(())
    }

    /// Writes a packet's header, with a `q_dir` if it is track-to-train. Gives the packet's
    /// start and the end of its blank length.
    #[inline(always)]
    fn open(&mut self, number: u8, q_dir: Option<Q_DIR>) -> Result<Option<(usize, usize)>, Error> {
        let start = self.flush().position();
        NID_PACKET(number).write(self)?;
        let direction = if q_dir.is_some() {
            Direction::TrackToTrain
        } else {
            Direction::TrainToTrack
        };
        if !has_header(number, direction, self.version) {
            return Ok(None);
        }
        if let Some(q_dir) = q_dir {
            q_dir.write(self)?;
        }
        L_PACKET(0).write(self)?;
        Ok(Some((start, start + self.run_bits)))
    }

    #[inline(always)]
    fn close(&mut self, opened: Option<(usize, usize)>) -> Result<(), Error> {
        let Some((start, blank)) = opened else {
            return Ok(());
        };
        let length = self.flush().position() - start;
        self.length(
            L_PACKET::VARIABLE,
            L_PACKET::bits(self.version),
            blank,
            length,
        )
    }

    /// Writes a message's header up to its stamp, with a blank length.
    #[inline(always)]
    fn header(&mut self, number: u8, t_train: T_TRAIN) -> Result<(), Error> {
        NID_MESSAGE(number).write(self)?;
        L_MESSAGE(0).write(self)?;
        t_train.write(self)
    }
}

pub(super) fn message(whole: &Message, version: Version) -> Result<Vec<u8>, Error> {
    let mut writer = Writer {
        version,
        out: BitWriter::with_capacity(USUAL_OCTETS),
        run: 0,
        run_bits: 0,
    };
    let blank = NID_MESSAGE::bits(version) + L_MESSAGE::bits(version);
    let padding = match whole {
        Message::Track(message) => {
            writer.header(message.body.number(), message.t_train)?;
            message.m_ack.write(&mut writer)?;
            if !matches!(message.body, TrackBody::EstablishmentAck) {
                message.nid_lrbg.write(&mut writer)?;
            }
            message.body.write(&mut writer)?;
            for packet in &message.packets {
                let opened = writer.open(packet.content.number(), Some(packet.q_dir))?;
                packet.content.write(&mut writer)?;
                writer.close(opened)?;
            }
            message.padding
        }
        Message::Train(message) => {
            writer.header(message.body.number(), message.t_train)?;
            message.nid_engine.write(&mut writer)?;
            message.body.write(&mut writer)?;
            for packet in &message.packets {
                let opened = writer.open(packet.number(), None)?;
                packet.write(&mut writer)?;
                writer.close(opened)?;
            }
            message.padding
        }
    };
    let bits = writer.flush().position();
    writer.length(
        L_MESSAGE::VARIABLE,
        L_MESSAGE::bits(version),
        blank,
        bits.div_ceil(8),
    )?;
    if padding != 0 {
        writer
            .out
            .put(padding.into(), bits.next_multiple_of(8) - bits);
    }
    Ok(writer.out.finish())
}
