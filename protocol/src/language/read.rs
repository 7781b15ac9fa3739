//! Octets to typed messages.

use super::bits::{WINDOW, peek, window};
use super::layout::{Layout, Source};
use super::message::{has_header, packet_name};
use super::telegram::{self, Medium};
use super::track::track_packet;
use super::variables::{
    DATA, L_MESSAGE, L_PACKET, M_ACK, NID_ENGINE, NID_LRBG, NID_MESSAGE, NID_PACKET, Q_DIR, T_TRAIN,
};
use super::{
    Bits, Error, MAX_MESSAGE, Message, TrackBody, TrackContent, TrackMessage, TrackPacket,
    TrainBody, TrainMessage, TrainPacket, Variable,
};
use crate::{Direction, Version};

/// A length that disagrees with the content, which can still be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mismatch {
    Message {
        declared: usize,
        actual: usize,
    },
    Packet {
        number: u8,
        offset: usize,
        declared: usize,
        actual: usize,
    },
    Padding {
        offset: usize,
        bits: usize,
    },
}

impl Mismatch {
    #[cold]
    pub(super) fn error(self) -> Error {
        match self {
            Self::Message { declared, actual } => Error::new(
                "L_MESSAGE",
                8,
                format_args!("says {declared} octets, but the message has {actual}"),
            ),
            Self::Packet {
                number,
                offset,
                declared,
                actual,
            } => Error::new(
                "L_PACKET",
                offset,
                format_args!(
                    "says {declared} bits, but the variables of packet {number} take {actual}"
                ),
            ),
            Self::Padding { offset, bits } => Error::new(
                "padding",
                offset,
                format_args!("{bits} bits, where at most 7 fill an octet"),
            ),
        }
    }
}

/// Watches the reader. The unit type watches nothing and so costs nothing.
pub(super) trait Observer {
    fn field(&mut self, _variable: &'static Variable, _offset: usize, _bits: usize, _value: u64) {}
    fn nest(&mut self, _deeper: bool) {}
    /// Whether a packet's variables may run past its `L_PACKET`.
    fn allows_overrun(&self) -> bool {
        false
    }
    fn mismatch(&mut self, mismatch: Mismatch) -> Result<(), Error> {
        Err(mismatch.error())
    }
}

impl Observer for () {}

pub(super) struct Reader<'a, O> {
    bytes: &'a [u8],
    position: usize,
    /// The end of the packet being read, or else of the message.
    end: usize,
    /// The next `ahead_bits` bits, at the top of a word.
    ahead: u64,
    ahead_bits: usize,
    version: Version,
    pub(super) observer: O,
}

/// `NID_PACKET` and `L_PACKET`: fewer bits than this are no packet.
const SHORTEST_PACKET: usize = 21;

impl<'a, O: Observer> Reader<'a, O> {
    #[inline]
    pub(super) fn new(bytes: &'a [u8], version: Version, observer: O) -> Self {
        Self {
            bytes,
            position: 0,
            end: bytes.len() * 8,
            ahead: 0,
            ahead_bits: 0,
            version,
            observer,
        }
    }

    #[inline]
    pub(super) fn message(&mut self) -> Result<Message, Error> {
        let actual = self.bytes.len();
        if actual > MAX_MESSAGE {
            return Err(Error::new(
                "L_MESSAGE",
                8,
                format_args!("{actual} octets are over the limit of 1,023"),
            ));
        }
        self.restart();
        let number = NID_MESSAGE::read(self)?.0;
        let declared = L_MESSAGE::read(self)?.0.into();
        let t_train = T_TRAIN::read(self)?;
        let message = match Direction::of_message(number) {
            Direction::TrackToTrain => Message::Track(self.track(number, t_train)?),
            Direction::TrainToTrack => Message::Train(self.train(number, t_train)?),
        };
        if declared != actual {
            self.observer
                .mismatch(Mismatch::Message { declared, actual })?;
        }
        Ok(message)
    }

    #[inline(always)]
    fn track(&mut self, number: u8, t_train: T_TRAIN) -> Result<TrackMessage, Error> {
        let m_ack = M_ACK::read(self)?;
        // Both forms of message 38 are read in any version; validation names the wrong one.
        let short = number == 38 && self.end - self.position < NID_LRBG::bits(self.version);
        let nid_lrbg = if short {
            NID_LRBG::UNKNOWN
        } else {
            NID_LRBG::read(self)?
        };
        let body = match number {
            38 if short => TrackBody::EstablishmentAck,
            38 => TrackBody::Initiation,
            _ => TrackBody::read(number, self)?,
        };
        let mut packets = self.room();
        while self.packet_follows() {
            // Only a closure can be inlined by force, which saves a copy of the packet.
            #[allow(clippy::redundant_closure)]
            let (q_dir, content) = self.packet(
                Direction::TrackToTrain,
                #[inline(always)]
                |number, reader| TrackContent::read(number, reader),
            )?;
            packets.push(TrackPacket { q_dir, content });
        }
        Ok(TrackMessage {
            t_train,
            m_ack,
            nid_lrbg,
            body,
            packets,
            padding: self.padding()?,
        })
    }

    #[inline(always)]
    fn train(&mut self, number: u8, t_train: T_TRAIN) -> Result<TrainMessage, Error> {
        let nid_engine = NID_ENGINE::read(self)?;
        let body = TrainBody::read(number, self)?;
        let mut packets = self.room();
        while self.packet_follows() {
            packets.push(self.packet(Direction::TrainToTrack, TrainPacket::read)?.1);
        }
        Ok(TrainMessage {
            t_train,
            nid_engine,
            body,
            packets,
            padding: self.padding()?,
        })
    }

    /// The packets of a telegram before packet 255, after which nothing is read (7.4.2.39).
    pub(super) fn telegram(&mut self, medium: Medium) -> Result<Vec<TrackPacket>, Error> {
        let header = telegram::Header::read(medium, self)?;
        self.version = header.version;
        header.check(medium)?;
        let mut packets = Vec::new();
        loop {
            // Zeros would otherwise read as a row of packets 0.
            if self.end - self.position < 8 || peek(self.bytes, self.position, 22) == 0 {
                let cause = "packet 255, which ends the information, is missing";
                return Err(Error::new("NID_PACKET", self.position, cause));
            }
            match self.packet(Direction::TrackToTrain, TrackContent::read)? {
                (_, TrackContent::EndOfInformation) => return Ok(packets),
                (q_dir, content) => packets.push(TrackPacket { q_dir, content }),
            }
        }
    }

    #[inline(always)]
    fn room<T>(&self) -> Vec<T> {
        if self.end - self.position < 8 {
            Vec::new()
        } else {
            Vec::with_capacity(4)
        }
    }

    /// Padding is never read as a packet: neither a few bits of any value, nor a run of zeros.
    #[inline(always)]
    fn packet_follows(&self) -> bool {
        match self.end - self.position {
            ..8 => false,
            8..SHORTEST_PACKET => peek(self.bytes, self.position, 8) == 255,
            _ => peek(self.bytes, self.position, SHORTEST_PACKET) != 0,
        }
    }

    #[inline(always)]
    fn packet<T>(
        &mut self,
        direction: Direction,
        content: impl FnOnce(u8, &mut Self) -> Result<T, Error>,
    ) -> Result<(Q_DIR, T), Error> {
        let start = self.position;
        let message_end = self.end;
        self.restart();
        self.nest(true);
        let number = NID_PACKET::read(self)?.0;
        self.nest(true);
        let mut q_dir = Q_DIR::default();
        let mut length = None;
        if has_header(number, direction, self.version) {
            if direction == Direction::TrackToTrain {
                q_dir = Q_DIR::read(self)?;
            }
            let offset = self.position;
            let declared = usize::from(L_PACKET::read(self)?.0);
            if !(self.position..=message_end).contains(&(start + declared)) {
                return Err(impossible_length(
                    number,
                    offset,
                    declared,
                    self.position - start,
                    message_end - start,
                ));
            }
            self.end = start + declared;
            length = Some((offset, declared));
        } else if number == 255 {
            self.end = self.position;
        }
        let declared_end = self.end;
        if length.is_some()
            && self.observer.allows_overrun()
            && has_own_end(number, direction, self.version)
        {
            self.end = message_end;
        }
        let content = content(number, self)?;
        self.end = declared_end.max(self.position);
        if let Some((offset, declared)) = length
            && self.position != declared_end
        {
            self.observer.mismatch(Mismatch::Packet {
                number,
                offset,
                declared,
                actual: self.position - start,
            })?;
            self.rest()?;
        }
        self.end = message_end;
        self.nest(false);
        self.nest(false);
        Ok((q_dir, content))
    }

    #[inline(always)]
    fn padding(&mut self) -> Result<u8, Error> {
        let bits = self.end - self.position;
        if bits >= 8 {
            self.observer.mismatch(Mismatch::Padding {
                offset: self.position,
                bits,
            })?;
        }
        Ok(self
            .bytes
            .last()
            .map_or(0, |last| last & ((1 << (bits % 8)) - 1)))
    }
}

/// Whether the variables of a packet show where it ends. Packet 44 and unknown packets run to
/// their `L_PACKET`.
fn has_own_end(number: u8, direction: Direction, version: Version) -> bool {
    number != track_packet::OutsideData && packet_name(number, direction, version).is_some()
}

#[cold]
fn impossible_length(
    number: u8,
    offset: usize,
    declared: usize,
    header: usize,
    left: usize,
) -> Error {
    Error::new(
        "L_PACKET",
        offset,
        format_args!(
            "says {declared} bits, but packet {number} has a header of {header} and only {left} are left"
        ),
    )
}

#[cold]
fn cut_off(
    variable: &Variable,
    version: Version,
    position: usize,
    left: usize,
    in_packet: bool,
) -> Error {
    let whole = if in_packet {
        "packet, by its L_PACKET,"
    } else {
        "message"
    };
    Error::new(
        variable.name(version),
        position,
        format_args!(
            "needs {} bits, but the {whole} has only {left} left",
            variable.bits(version)
        ),
    )
}

impl<O: Observer> Source for Reader<'_, O> {
    #[inline(always)]
    fn version(&self) -> Version {
        self.version
    }

    #[inline(always)]
    fn value(&mut self, variable: &'static Variable, bits: usize) -> Result<u64, Error> {
        if self.position + bits > self.end {
            return Err(cut_off(
                variable,
                self.version,
                self.position,
                self.end - self.position,
                self.end < self.bytes.len() * 8,
            ));
        }
        let value = if bits > WINDOW {
            self.restart();
            peek(self.bytes, self.position, bits)
        } else {
            if bits > self.ahead_bits {
                self.ahead = window(self.bytes, self.position);
                self.ahead_bits = WINDOW;
            }
            let value = self.ahead >> (64 - bits);
            self.ahead <<= bits;
            self.ahead_bits -= bits;
            value
        };
        self.observer.field(variable, self.position, bits, value);
        self.position += bits;
        Ok(value)
    }

    fn rest(&mut self) -> Result<Bits, Error> {
        let offset = self.position;
        let bits = self.end - self.position;
        if bits > 0 {
            self.observer.field(
                DATA,
                offset,
                bits,
                if bits <= 64 {
                    peek(self.bytes, offset, bits)
                } else {
                    0
                },
            );
        }
        self.position = self.end;
        self.restart();
        Ok(Bits::slice(self.bytes, offset, bits))
    }

    #[inline(always)]
    fn restart(&mut self) {
        self.ahead_bits = 0;
    }

    #[inline(always)]
    fn nest(&mut self, deeper: bool) {
        self.observer.nest(deeper);
    }
}
