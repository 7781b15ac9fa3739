//! What the train sends through its radio, and the answers that it waits for.

use super::Radio;
use super::session::outbox::Question;
use super::session::repetitions::Repeated;
use crate::error::CommandError;
use crate::io::Io;
use crate::train::Train;
use etcs_protocol::language::text::Draft;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrainBody, TrainPacket};
use etcs_protocol::{EtcsId, Kind};

/// A message that carries the train's position.
#[derive(Debug)]
pub(crate) struct Outgoing {
    body: TrainBody,
    packet: Option<TrainPacket>,
    repeat: Option<Repeated>,
}

impl Outgoing {
    pub(crate) fn new(body: TrainBody) -> Self {
        Self {
            body,
            packet: None,
            repeat: None,
        }
    }

    /// Message 136.
    pub(crate) fn report() -> Self {
        Self::new(TrainBody::PositionReport)
    }

    /// Adds a packet after the position.
    pub(crate) fn with(self, packet: impl Into<Option<TrainPacket>>) -> Self {
        Self {
            packet: packet.into(),
            ..self
        }
    }

    /// Starts the count of its repetitions.
    pub(crate) fn repeated(self, what: impl Into<Option<Repeated>>) -> Self {
        Self {
            repeat: what.into(),
            ..self
        }
    }
}

impl Radio {
    /// Sends a message with the train's position, if the session stands.
    pub(crate) fn send(&mut self, peer: EtcsId, message: Outgoing, train: &mut Train, io: &mut Io) {
        let Some(session) = self.sessions.get_mut(peer) else {
            return;
        };
        if !session.is_established() {
            return;
        }
        let mut packets = vec![train.position(session.version())];
        packets.extend(message.packet);
        train.groups_mut().note_report();
        session.send(message.body, packets, message.repeat, io);
        if let Some(handover) = &mut self.handover
            && session.is_up()
        {
            handover.note_report(peer);
        }
    }

    /// Reports to every RBC, so to both in a handover (3.15.1.3.4).
    pub(crate) fn report(&mut self, train: &mut Train, io: &mut Io) {
        for peer in self.partners(Kind::RBC) {
            self.send(peer, Outgoing::report(), train, io);
        }
    }

    pub(crate) fn stop_repeating(&mut self, what: Repeated) {
        for session in self.sessions.iter_mut() {
            session.answered(what);
        }
    }

    /// Whether `peer` quotes the stamp of our `question`; if so, that is answered.
    pub(crate) fn takes_answer(
        &mut self,
        peer: EtcsId,
        question: Question,
        stamp: T_TRAIN,
        io: &mut Io,
    ) -> bool {
        self.session_mut(peer)
            .is_some_and(|session| session.takes_answer(question, stamp, io))
    }

    /// 3.16.4.1
    pub(crate) fn report_errors(&mut self, train: &mut Train, io: &mut Io) {
        let mut errors = Vec::new();
        for session in self.sessions.iter_mut() {
            if let Some(error) = session.take_error() {
                errors.push((session.peer(), TrainPacket::ErrorReport(error)));
            }
        }
        for (peer, error) in errors {
            self.send(peer, Outgoing::report().with(error), train, io);
        }
    }

    /// Sends a user's message, to the supervising RBC if that can be reached.
    pub(crate) fn send_draft(
        &mut self,
        draft: &Draft,
        lrbg: NID_LRBG,
        io: &mut Io,
    ) -> Result<(), CommandError> {
        let supervising = self.supervising();
        let ready = self
            .sessions
            .iter_mut()
            .filter(|session| session.is_ready());
        let session = ready.min_by_key(|session| Some(session.peer()) != supervising);
        let session = session.ok_or(CommandError::NoSession)?;
        let presets = [
            (NID_ENGINE::VARIABLE, io.id().number().into()),
            (NID_LRBG::VARIABLE, lrbg.0.into()),
        ];
        let bytes = draft.encode(session.version(), &presets)?;
        session.send_octets(bytes, draft.has_stamp(), io);
        Ok(())
    }
}
