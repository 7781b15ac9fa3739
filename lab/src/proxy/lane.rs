//! One direction of a relayed connection. It follows the packets, so that a fault can hit one.

use crate::fault::{Fault, Outgoing};
use etcs_link::{Action, ConnId};
use etcs_protocol::ale::{self, Packet};
use etcs_protocol::safety::{Association, Role};
use etcs_protocol::{Time, Version};

/// What is done to one packet, and what that needs to know of its connection.
pub(super) struct Damage {
    pub(super) faults: Vec<Fault>,
    pub(super) sender: Role,
    pub(super) association: Association,
    pub(super) version: Version,
}

pub(super) struct Lane {
    to: ConnId,
    outgoing: Outgoing,
    /// The start of the next packet.
    partial: Vec<u8>,
    /// How much of `partial` has been passed on already.
    passed: usize,
    /// The last octets were no packet.
    is_lost: bool,
    /// What dropped and repeated packets have added to the sequence numbers.
    shift: u16,
}

impl Lane {
    pub(super) fn new(to: ConnId, queued_bytes: usize) -> Self {
        Self {
            to,
            outgoing: Outgoing::new(to, 0).with_limit(queued_bytes),
            partial: Vec::new(),
            passed: 0,
            is_lost: false,
            shift: 0,
        }
    }

    /// Whether octets would leave at once and as they are, if there are no rules.
    pub(super) fn is_clear(&self) -> bool {
        self.shift == 0 && self.passed == self.partial.len() && self.outgoing.is_clear()
    }

    /// Queues octets. Only while there are rules, or numbers to shift, does it wait for a whole
    /// packet; `damage` then says what is done to each.
    pub(super) fn take(
        &mut self,
        now: Time,
        octets: &[u8],
        has_rules: bool,
        mut damage: impl FnMut(&Packet<'_>) -> Damage,
    ) {
        let holds = has_rules || self.shift != 0;
        let mut stream = std::mem::take(&mut self.partial);
        stream.extend_from_slice(octets);
        let (mut start, mut passed) = (0, self.passed);
        while let Some(rest) = stream.get(start..) {
            match ale::packet_size(rest).map(|size| rest.get(..size?)) {
                Ok(None) => {
                    // A right header ends the search, even if its packet is not whole yet.
                    self.is_lost &= rest.len() < ale::HEADER;
                    break;
                }
                Ok(Some(whole)) => {
                    self.is_lost = false;
                    if holds
                        && passed <= start
                        && let Ok(packet) = Packet::parse(whole)
                    {
                        self.pass(now, stream.get(passed..start));
                        self.send(now, packet, &damage(&packet));
                        passed = start + whole.len();
                    }
                    start += whole.len();
                }
                Err(_) => {
                    self.is_lost = true;
                    start += 1;
                }
            }
        }
        let keeps_rest = holds && !self.is_lost && passed <= start;
        let end = if keeps_rest { start } else { stream.len() };
        self.pass(now, stream.get(passed..end));
        self.passed = end - start;
        self.partial = stream.split_off(start);
    }

    fn pass(&mut self, now: Time, octets: Option<&[u8]>) {
        if let Some(octets) = octets.filter(|octets| !octets.is_empty()) {
            self.outgoing.write(now, octets.to_vec(), &[]);
        }
    }

    /// The sender's own gaps and repetitions stay in the sequence numbers.
    fn send(&mut self, now: Time, packet: Packet<'_>, damage: &Damage) {
        let signer = (damage.sender, &damage.association);
        let outgoing = &mut self.outgoing;
        outgoing.sequence = packet.sequence.wrapping_add(self.shift);
        outgoing.send(now, packet, signer, damage.version, &damage.faults);
        let unshifted = packet.sequence.wrapping_add(1);
        self.shift = outgoing.sequence.wrapping_sub(unshifted);
    }

    /// Closes the receiver's connection after all that waits for it.
    pub(super) fn close(&mut self, now: Time) {
        let partial = std::mem::take(&mut self.partial);
        let passed = std::mem::take(&mut self.passed);
        self.pass(now, partial.get(passed..));
        self.outgoing.then(now, Action::Close(self.to));
    }

    /// Forgets what waits, since the receiver has gone.
    pub(super) fn abandon(&mut self) {
        *self = Self::new(self.to, 0);
    }

    pub(super) fn cause_of_end(&self) -> &'static str {
        if self.outgoing.is_overrun() {
            "too much waits behind a fault (limits.queued_bytes)"
        } else {
            "ended by a fault"
        }
    }

    pub(super) fn due(&mut self, now: Time) -> Option<Action> {
        self.outgoing.due(now)
    }

    pub(super) fn next(&self) -> Option<Time> {
        self.outgoing.next()
    }
}
