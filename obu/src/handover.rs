//! RBC/RBC handover on board (Subset-026 3.15.1.3).

use crate::Obu;
use crate::orders::session_order;
use crate::session::Repeated;
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::language::{TrackBody, TrackMessage};
use etcs_protocol::{EtcsId, Kind};
use std::collections::VecDeque;

/// Messages of the accepting RBC that wait for the border. Past it the oldest is lost.
const MOST_BUFFERED: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Handover {
    pub(crate) handing_over: Option<EtcsId>,
    pub(crate) accepting: EtcsId,
    number: NID_RADIO,
    border: i64,
    /// The max safe front end is past the border.
    pub(crate) front_passed: bool,
    /// The accepting RBC is the last known one (3.15.1.3.7).
    substituted: bool,
    pub(crate) rear_passed: bool,
    /// A position past the border has gone to the accepting RBC.
    pub(crate) reported: bool,
    /// The accepting RBC is the supervising one.
    pub(crate) switched: bool,
    buffer: VecDeque<TrackMessage>,
}

impl Obu {
    pub(crate) fn order_handover(
        &mut self,
        accepting: EtcsId,
        number: NID_RADIO,
        border: i64,
    ) -> Result<(), String> {
        if accepting.is_unknown() || self.supervising() == Some(accepting) {
            return Err(format!(
                "{accepting} is the supervising RBC already, or names none"
            ));
        }
        let request = self.ordered(self.request(accepting, number, "it is to accept a handover"));
        match &mut self.handover {
            Some(same) if same.accepting == accepting => {
                same.border = if same.front_passed {
                    same.border
                } else {
                    border
                }
            }
            _ => {
                let handing_over = self.replace_handover();
                let (front_passed, substituted, rear_passed, reported, switched, buffer) =
                    Default::default();
                self.handover = Some(Handover {
                    handing_over,
                    accepting,
                    number,
                    border,
                    front_passed,
                    substituted,
                    rear_passed,
                    reported,
                    switched,
                    buffer,
                });
            }
        }
        // With one mobile the request waits until the handing-over RBC has let go (3.15.1.3.2).
        request.map(|request| self.want(request))
    }

    /// Ends the session that a new order makes needless, and gives the new handing-over RBC
    /// (3.15.1.3.2.2 to 3.15.1.3.2.4).
    fn replace_handover(&mut self) -> Option<EtcsId> {
        let waiting = self
            .handover
            .as_ref()
            .filter(|old| old.front_passed && self.session(old.accepting).is_none());
        let keep = waiting.map(|old| old.accepting).or(self.supervising());
        for peer in self
            .partners(Kind::RBC)
            .into_iter()
            .filter(|&peer| Some(peer) != keep)
        {
            self.terminate(peer, "a new transition order has come");
        }
        keep
    }

    /// Gives the part of a message that may be used now (3.15.1.3.5, 3.15.1.3.6).
    pub(crate) fn filter(
        &mut self,
        from: EtcsId,
        mut message: TrackMessage,
    ) -> Option<TrackMessage> {
        let supervising = self.supervising() == Some(from);
        let Some(handover) = self
            .handover
            .as_mut()
            .filter(|_| !supervising && from.kind() == Kind::RBC)
        else {
            return Some(message);
        };
        if matches!(message.body, TrackBody::TrainDataAck(_)) {
            return Some(message);
        }
        let orders: Vec<_> = message
            .packets
            .extract_if(.., |packet| {
                session_order(&packet.content).is_some_and(|order| order.q_rbc.0 == 0)
            })
            .collect();
        let mut now = TrackMessage::new(TrackBody::General, orders);
        now.nid_lrbg = message.nid_lrbg;
        let number = message.body.number();
        if number != 24 || !message.packets.is_empty() {
            if from == handover.accepting {
                handover.buffer.push_back(message);
                let lost =
                    (handover.buffer.len() > MOST_BUFFERED).then(|| handover.buffer.pop_front());
                self.io.note(
                    from,
                    format!(
                        "message {number} waits for the border{}",
                        lost.map_or("", |_| ", and the oldest that waited is lost")
                    ),
                );
            } else {
                self.io.note(
                    from,
                    format!("message {number} is ignored: the accepting RBC supervises the train"),
                );
            }
        }
        Some(now)
    }

    /// The places at which the handover goes on.
    pub(crate) fn handover_marks(&self) -> impl Iterator<Item = i64> {
        self.handover.iter().flat_map(|handover| {
            [
                self.train.front_at(handover.border),
                handover.border,
                self.train.rear_at(handover.border),
            ]
        })
    }

    pub(crate) fn advance_handover(&mut self) {
        let Some(handover) = &mut self.handover else {
            return;
        };
        let passes = |flag: &mut bool, place: i64| {
            self.train.front >= place && !std::mem::replace(flag, true)
        };
        let front = passes(
            &mut handover.front_passed,
            self.train.front_at(handover.border),
        );
        let border = passes(&mut handover.substituted, handover.border);
        let rear = passes(
            &mut handover.rear_passed,
            self.train.rear_at(handover.border),
        );
        let (handing_over, accepting, number) =
            (handover.handing_over, handover.accepting, handover.number);
        if border {
            self.remember_rbc(accepting, number);
        }
        if front && !rear {
            self.report();
        }
        if rear {
            self.report_to(accepting, None);
            if let Some(peer) = handing_over {
                self.abort(peer, "the train has passed the border");
                self.report_to(peer, Some(Repeated::Leaving));
            }
        }
        if let Some(handover) = self
            .handover
            .as_mut()
            .filter(|handover| handover.reported && !handover.switched)
        {
            handover.switched = true;
            let buffer = std::mem::take(&mut handover.buffer);
            self.io.note(accepting, "is now the supervising RBC");
            // 3.16.3.4.1.2
            let heard = self.session(accepting).and_then(|session| session.heard);
            self.supervision.restart(heard);
            buffer
                .into_iter()
                .for_each(|message| self.message(accepting, message));
        }
        let gone = |peer: Option<EtcsId>| {
            peer.is_none_or(|peer| {
                self.session(peer).is_none() && !self.partners(Kind::RBC).contains(&peer)
            })
        };
        if self.handover.as_ref().is_some_and(|handover| {
            gone(handover.handing_over)
                && (handover.switched || gone(Some(handover.accepting)) && handover.substituted)
        }) {
            // The front may still be short of the border when the handing-over RBC lets go.
            self.handover
                .take()
                .into_iter()
                .for_each(|handover| self.remember_rbc(handover.accepting, handover.number));
        }
    }
}
