//! A train's connection and the one to its RBC, with the octets that pass between them.

use super::backlog::Passage;
use super::lane::{Damage, Lane};
use super::routes::{Route, Routes};
use super::watch::{Call, Side, TRACKSIDE, TRAIN, Watch, name};
use crate::fault::{Candidate, Fault, Rule, Rules};
use crate::input::{INJECTED, TAMPERED};
use etcs_link::{Action, ConnId};
use etcs_protocol::ale::Packet;
use etcs_protocol::safety::{Association, Role};
use etcs_protocol::{EtcsId, Time};

/// What a relay may touch besides itself.
pub(super) struct Around<'a> {
    pub(super) now: Time,
    pub(super) routes: &'a Routes,
    pub(super) rules: &'a mut Rules,
    pub(super) watch: &'a mut Watch,
    pub(super) queued_bytes: usize,
}

/// How the connection to the RBC stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Onward {
    Unrouted,
    Dialled,
    Open,
    Gone,
}

pub(super) struct Relay {
    number: u64,
    call: Call,
    has_train: bool,
    onward: Onward,
    /// What the train has sent before the connection to the RBC is open.
    early: Vec<u8>,
    to_train: Lane,
    to_trackside: Lane,
}

/// The relay of a connection, and its side. Both connections of a relay have its number.
pub(super) fn place(conn: ConnId) -> (u64, Side) {
    match conn.0.checked_sub(ConnId::INCOMING) {
        Some(number) => (number, TRAIN),
        None => (conn.0, TRACKSIDE),
    }
}

fn conn(number: u64, side: Side) -> ConnId {
    let first = if side == TRAIN { ConnId::INCOMING } else { 0 };
    ConnId(first + number)
}

impl Relay {
    pub(super) fn new(number: u64, call: Call, queued_bytes: usize) -> Self {
        Self {
            number,
            call,
            has_train: true,
            onward: Onward::Unrouted,
            early: Vec::new(),
            to_train: Lane::new(conn(number, TRAIN), queued_bytes),
            to_trackside: Lane::new(conn(number, TRACKSIDE), queued_bytes),
        }
    }

    pub(super) fn call(&self) -> &Call {
        &self.call
    }

    pub(super) fn is_opening(&self) -> bool {
        matches!(self.onward, Onward::Unrouted | Onward::Dialled)
    }

    pub(super) fn is_over(&self) -> bool {
        !self.has(TRAIN) && !self.has(TRACKSIDE)
    }

    /// When a delayed packet is next due.
    pub(super) fn next(&self) -> Option<Time> {
        let times = [self.to_train.next(), self.to_trackside.next()];
        times.into_iter().flatten().min()
    }

    fn has(&self, side: Side) -> bool {
        if side == TRAIN {
            self.has_train
        } else {
            self.onward != Onward::Gone
        }
    }

    fn lane_to(&mut self, side: Side) -> &mut Lane {
        if side == TRAIN {
            &mut self.to_train
        } else {
            &mut self.to_trackside
        }
    }

    /// Passes octets on unjudged, if nothing is in their way. [`Self::judge`] must follow.
    pub(super) fn hurry(&mut self, sender: Side, octets: &[u8], around: &mut Around<'_>) -> bool {
        let is_open = self.has_train && self.onward == Onward::Open;
        if !is_open || !around.rules.is_empty() || !self.lane_to(sender.reverse()).is_clear() {
            return false;
        }
        self.forward(sender, octets, around);
        while let Some(write) = self.lane_to(sender.reverse()).due(around.now) {
            around.watch.actions.push_back(write);
        }
        around.watch.capture(&self.call, sender, octets);
        true
    }

    pub(super) fn judge(&mut self, passage: &Passage, watch: &mut Watch) {
        let &Passage { time, sender, .. } = passage;
        watch.sent(time, &mut self.call, sender, &passage.octets);
        watch.given(time, &mut self.call, sender.reverse(), &passage.octets);
    }

    pub(super) fn received(&mut self, side: Side, octets: &[u8], around: &mut Around<'_>) {
        around.watch.capture(&self.call, side, octets);
        around.watch.sent(around.now, &mut self.call, side, octets);
        if !self.is_opening() {
            return self.forward(side, octets, around);
        }
        self.early.extend_from_slice(octets);
        let limit = around.queued_bytes;
        if self.early.len() > limit {
            let cause = format!(
                "the RBC does not answer: over the limit of {limit} queued octets \
                 (limits.queued_bytes)"
            );
            return self.abort(&cause, around);
        }
        self.route(true, around);
    }

    fn route(&mut self, can_wait: bool, around: &mut Around<'_>) {
        if self.onward != Onward::Unrouted {
            return;
        }
        match around.routes.find(&self.early, can_wait) {
            Route::Undecided => {}
            Route::To(target) => {
                self.onward = Onward::Dialled;
                self.call.trackside = target.id;
                let dial = Action::Dial(conn(self.number, TRACKSIDE), target);
                around.watch.actions.push_back(dial);
            }
            Route::Nowhere(called) => {
                let cause = format!("it calls {called}, and no --rbc has that identity");
                self.gone(TRACKSIDE, &cause, around);
            }
        }
    }

    pub(super) fn opened(&mut self, around: &mut Around<'_>) {
        self.onward = Onward::Open;
        let early = std::mem::take(&mut self.early);
        self.forward(TRAIN, &early, around);
        if !self.has_train {
            self.to_trackside.close(around.now);
        }
    }

    /// The time for the call, or for reaching the RBC, is over.
    pub(super) fn time_out(&mut self, around: &mut Around<'_>) {
        match self.onward {
            Onward::Unrouted if !self.early.is_empty() => self.route(false, around),
            Onward::Unrouted => self.abort("no call within timers.establish", around),
            _ => self.abort("the RBC is not reached within timers.establish", around),
        }
    }

    /// Resets both connections.
    pub(super) fn abort(&mut self, cause: &str, around: &mut Around<'_>) {
        for side in [TRACKSIDE, TRAIN] {
            if self.has(side) {
                let abort = Action::Abort(conn(self.number, side));
                around.watch.actions.push_back(abort);
                self.gone(side, cause, around);
            }
        }
    }

    /// The connection on `side` has ended. The other side still gets what was sent to it.
    pub(super) fn gone(&mut self, side: Side, cause: &str, around: &mut Around<'_>) {
        if !self.has(side) {
            return;
        }
        if side == TRAIN {
            self.has_train = false;
        } else {
            self.onward = Onward::Gone;
        }
        self.lane_to(side).abandon();
        around.watch.close(around.now, &mut self.call, side, cause);
        let other = side.reverse();
        match self.onward {
            Onward::Unrouted if self.early.is_empty() => self.gone(other, cause, around),
            Onward::Unrouted | Onward::Dialled => self.route(false, around),
            _ if self.has(other) => self.lane_to(other).close(around.now),
            _ => {}
        }
    }

    fn forward(&mut self, sender: Side, octets: &[u8], around: &mut Around<'_>) {
        if !self.has(sender.reverse()) {
            return;
        }
        let lane = match sender {
            TRAIN => &mut self.to_trackside,
            TRACKSIDE => &mut self.to_train,
        };
        let has_rules = !around.rules.is_empty();
        lane.take(around.now, octets, has_rules, |packet| {
            damage(packet, sender, &mut self.call, around)
        });
    }

    /// Lets out what is due in both directions.
    pub(super) fn release(&mut self, around: &mut Around<'_>) {
        let now = around.now;
        while let Some(action) = self
            .to_trackside
            .due(now)
            .or_else(|| self.to_train.due(now))
        {
            match &action {
                Action::Write(conn, octets) => {
                    let (_, side) = place(*conn);
                    around.watch.given(now, &mut self.call, side, octets);
                }
                // Where the other side has ended the call first, this cause is not shown.
                Action::Close(conn) | Action::Abort(conn) => {
                    let (_, side) = place(*conn);
                    let cause = self.lane_to(side).cause_of_end();
                    self.gone(side, cause, around);
                }
                _ => {}
            }
            around.watch.actions.push_back(action);
        }
    }
}

/// Asks the rules what is done to a packet, and tells of each hit.
fn damage(packet: &Packet<'_>, sender: Side, call: &mut Call, around: &mut Around<'_>) -> Damage {
    let standing = around.watch.standing(call, sender).unwrap_or_default();
    let nobody = EtcsId::engine(0);
    let keyless = || Association::new(nobody, nobody, [0; 8], [0; 8]);
    let mut damage = Damage {
        faults: Vec::new(),
        sender: if sender == TRAIN {
            Role::Initiator
        } else {
            Role::Responder
        },
        association: standing.association.unwrap_or_else(keyless),
        version: standing.version,
    };
    let candidate = Candidate {
        sapdu: packet.sapdu,
        direction: sender,
        train: call.engine(),
        version: damage.version,
    };
    let receiver = sender.reverse();
    for rule in around.rules.hits(&candidate) {
        if let Some(why) = obstacle(&rule, packet, &damage) {
            let note = format!("fault not injected: {rule}; {why}");
            around.watch.note(call, note);
            continue;
        }
        let note = format!("{INJECTED}: {rule}, for the {}{TAMPERED}", name(receiver));
        around.watch.tampered(call, sender, note);
        damage.faults.extend_from_slice(rule.faults());
    }
    if !damage.faults.is_empty() {
        call.tamper(packet.sapdu, &damage.faults, receiver);
    }
    // Equipment that sends zeros for a MAC does not check one either.
    if let Some(&mac) = packet.sapdu.last_chunk().filter(|&&mac| mac != [0; 8])
        && damage.faults.contains(&Fault::Mac)
    {
        around.watch.spoil(call, receiver, Fault::wrong_mac(mac));
    }
    let mut faults = damage.faults.iter();
    if faults.any(|fault| matches!(fault, Fault::Cut | Fault::Raw(_))) {
        around.watch.garble(call, receiver);
    }
    damage
}

/// A new MAC would hide that the sender's was wrong, or would be wrong itself.
fn obstacle(rule: &Rule, packet: &Packet<'_>, damage: &Damage) -> Option<&'static str> {
    let is_signed_by_our_key = packet
        .sapdu
        .split_last_chunk()
        .is_some_and(|(body, mac)| damage.association.mac(damage.sender, body) == *mac);
    (rule.needs_key() && !is_signed_by_our_key)
        .then_some("the packet's MAC fits no key of the proxy, so it cannot be made anew")
}
