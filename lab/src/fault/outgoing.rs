//! The sending side of one connection, which damages packets on request and keeps their order.

use super::kind::{Fault, Stamp};
use etcs_link::{Action, ConnId};
use etcs_protocol::ale::{self, Carrier, Packet};
use etcs_protocol::language::Reading;
use etcs_protocol::language::variables::T_TRAIN;
use etcs_protocol::safety::{Association, Mti, Reason, Role};
use etcs_protocol::{EtcsId, Time, Version};
use std::collections::VecDeque;
use std::time::Duration;

/// Long enough for each octet of a chopped packet to leave in its own segment.
const CHOP_GAP: Duration = Duration::from_millis(1);
const MINUTE: Duration = Duration::from_secs(60);
/// The connection is reset when more octets than this wait, unless its owner sets another limit.
const MOST_WAITING: usize = 1 << 20;
/// A chopped octet counts as this many, since it takes a place in the queue by itself.
const SMALLEST_WRITE: usize = 16;

#[derive(Debug)]
pub(crate) struct Outgoing {
    conn: ConnId,
    /// That of the next packet.
    pub(crate) sequence: u16,
    last_stamp: Option<T_TRAIN>,
    stalled: bool,
    queue: VecDeque<(Time, Action)>,
    /// The octets in `queue`, and their limit.
    waiting: usize,
    limit: usize,
    is_overrun: bool,
}

fn size_of(action: &Action) -> usize {
    match action {
        Action::Write(_, octets) => octets.len().max(SMALLEST_WRITE),
        _ => 0,
    }
}

/// Two rules may bring the same fault, and a bit that is flipped twice would be right again.
fn each_once(faults: &[Fault]) -> impl Iterator<Item = &Fault> {
    let mut rest = faults.iter();
    faults.iter().filter(move |fault| {
        rest.next();
        !rest.as_slice().contains(fault)
    })
}

fn stamp_of(message: &[u8]) -> Option<T_TRAIN> {
    let &[_, _, a, b, c, d, e] = message.first_chunk()?;
    Some(T_TRAIN(
        (u64::from_be_bytes([0, 0, 0, a, b, c, d, e]) >> 6) as u32,
    ))
}

fn overwrite(message: &mut [u8], offset: usize, bits: usize, value: u64) {
    for bit in 0..bits {
        if let Some(octet) = message.get_mut((offset + bit) / 8) {
            let mask = 0x80 >> ((offset + bit) % 8);
            let set = value.unbounded_shr((bits - 1 - bit) as u32) & 1 == 1;
            *octet = if set { *octet | mask } else { *octet & !mask };
        }
    }
}

impl Outgoing {
    pub(crate) fn new(conn: ConnId, sequence: u16) -> Self {
        Self {
            conn,
            sequence,
            last_stamp: None,
            stalled: false,
            queue: VecDeque::new(),
            waiting: 0,
            limit: MOST_WAITING,
            is_overrun: false,
        }
    }

    pub(crate) fn with_limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Whether the next packet would wait for nothing.
    pub(crate) fn is_clear(&self) -> bool {
        self.queue.is_empty() && !self.stalled && !self.is_overrun
    }

    /// Whether it has reset the connection because too much was waiting.
    pub(crate) fn is_overrun(&self) -> bool {
        self.is_overrun
    }

    /// Queues a packet under the next sequence number. A changed SaPDU gets a new MAC, so that
    /// the peer sees the fault that was asked for and no other.
    pub(crate) fn send(
        &mut self,
        now: Time,
        mut packet: Packet<'_>,
        (role, association): (Role, &Association),
        version: Version,
        faults: &[Fault],
    ) {
        let mti = Mti::of(packet.sapdu);
        let signed = !matches!(mti, None | Some(Mti::Au1 | Mti::Di));
        let mut sapdu = packet.sapdu.to_vec();
        if faults.iter().any(Fault::changes_sapdu) {
            sapdu.truncate(sapdu.len().saturating_sub(if signed { 8 } else { 0 }));
            for fault in each_once(faults) {
                self.damage(fault, mti, &mut sapdu, &mut packet.carrier, version);
            }
            if signed {
                sapdu.extend(association.mac(role, &sapdu));
            }
        }
        if let Some(mac) = sapdu.last_chunk_mut()
            && faults.contains(&Fault::Mac)
        {
            *mac = Fault::wrong_mac(*mac);
        }
        if mti == Some(Mti::Dt) && !faults.contains(&Fault::Drop) {
            self.last_stamp = packet.sapdu.get(1..).and_then(stamp_of).or(self.last_stamp);
        }
        if faults.contains(&Fault::Refuse) {
            (packet.carrier, sapdu) =
                association.build(Mti::Di, role, &[Reason::UNKNOWN.code, Reason::UNKNOWN.sub]);
        }
        self.stalled |= faults.contains(&Fault::Stall);
        let delay = |fault: &Fault| {
            if let Fault::Delay(time) = fault {
                *time
            } else {
                Duration::ZERO
            }
        };
        let time = now + faults.iter().map(delay).sum::<Duration>();
        if faults.contains(&Fault::Reset) {
            return self.then(time, Action::Abort(self.conn));
        }
        let copies = if faults.contains(&Fault::Drop) {
            0
        } else {
            1 + usize::from(faults.contains(&Fault::Replay))
        };
        for _ in 0..copies {
            let mut copy = packet;
            copy.sequence = self.sequence;
            copy.sapdu = &sapdu;
            self.sequence = self.sequence.wrapping_add(1);
            self.write(time, copy.encode(), faults);
        }
        if faults.contains(&Fault::Refuse) {
            self.then(time, Action::Close(self.conn));
        }
    }

    /// Changes a SaPDU that is without its MAC.
    fn damage(
        &self,
        fault: &Fault,
        mti: Option<Mti>,
        sapdu: &mut Vec<u8>,
        carrier: &mut Carrier,
        version: Version,
    ) {
        match (fault, mti, sapdu.as_mut_slice()) {
            (Fault::Flag, _, [header, ..]) => *header ^= 1,
            (Fault::Type, _, [header, ..]) => *header |= 0b1_1110,
            (Fault::Size, Some(Mti::Dt), _) => sapdu.truncate(1),
            (Fault::Size, ..) => sapdu.push(0),
            (Fault::Feature, Some(Mti::Au1 | Mti::Au2), [_, _, _, _, feature, ..]) => *feature = 2,
            (Fault::Identity, Some(Mti::Au1 | Mti::Au2), [header, a, b, c, ..]) => {
                *c ^= 0x40;
                if let Carrier::Response(responding) = carrier {
                    *responding = EtcsId::from_octets([*header >> 5, *a, *b, *c]);
                }
            }
            (Fault::Entity, Some(Mti::Au1 | Mti::Au2), [header, ..]) => *header |= 0b1110_0000,
            (Fault::Stamp(kind), Some(Mti::Dt), [_, message @ ..]) => {
                let own = stamp_of(message).unwrap_or_default();
                let previous = self
                    .last_stamp
                    .unwrap_or(T_TRAIN(own.0.wrapping_sub(60_000)));
                let stamp = match kind {
                    Stamp::Old => T_TRAIN(previous.0.checked_sub(1).unwrap_or(u32::MAX - 1)),
                    Stamp::Same => previous,
                    Stamp::Ahead => own.after(MINUTE),
                    Stamp::Unknown => T_TRAIN::UNKNOWN,
                };
                stamp.write_into(message);
            }
            (Fault::Field(variable, text), Some(Mti::Dt), [_, message @ ..]) => {
                let field = Reading::new(message, version)
                    .fields
                    .into_iter()
                    .rfind(|field| field.variable == *variable);
                if let Some(field) = field
                    && let Ok(value) = field.parse(text, version)
                {
                    overwrite(message, field.offset, field.bits, value);
                }
            }
            _ => {}
        }
    }

    /// Queues octets as they are, but for faults of the ALE layer and below.
    pub(crate) fn write(&mut self, time: Time, mut bytes: Vec<u8>, faults: &[Fault]) {
        for fault in each_once(faults) {
            match fault {
                Fault::Length => ale::set_length(&mut bytes, 3),
                Fault::Checksum => {
                    if let Some(octet) = bytes.get_mut(ale::HEADER - 1) {
                        *octet ^= 1;
                    }
                }
                Fault::Cut => bytes.truncate(bytes.len() / 2),
                Fault::Raw(raw) => bytes.clone_from(raw),
                _ => {}
            }
        }
        if self.stalled {
            return;
        }
        if !faults.contains(&Fault::Chop) {
            return self.then(time, Action::Write(self.conn, bytes));
        }
        for octet in bytes {
            let time = self
                .queue
                .back()
                .map_or(time, |last| time.max(last.0 + CHOP_GAP));
            self.then(time, Action::Write(self.conn, vec![octet]));
        }
    }

    /// Queues an action behind all that waits.
    pub(crate) fn then(&mut self, time: Time, action: Action) {
        if self.is_overrun {
            return;
        }
        self.waiting += size_of(&action);
        if self.waiting <= self.limit || self.queue.is_empty() {
            return self.queue.push_back((time, action));
        }
        // To leave octets out would be a fault that nobody has asked for.
        self.queue = [(Time::ZERO, Action::Abort(self.conn))].into();
        (self.waiting, self.is_overrun) = (0, true);
    }

    pub(crate) fn due(&mut self, now: Time) -> Option<Action> {
        let (_, action) = self.queue.pop_front_if(|first| first.0 <= now)?;
        self.waiting -= size_of(&action);
        Some(action)
    }

    pub(crate) fn next(&self) -> Option<Time> {
        self.queue.front().map(|first| first.0)
    }
}
