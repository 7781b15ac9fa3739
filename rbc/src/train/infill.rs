//! What a radio infill unit gives one train (Subset-026 3.9.3).

use super::mission::description;
use super::outbox::Until;
use super::session::Session;
use crate::io::Io;
use etcs_protocol::language::bodies::InfillRequest;
use etcs_protocol::language::track::BaliseGroup;
use etcs_protocol::language::variables::{Q_INFILL, Q_NEWCOUNTRY};
use etcs_protocol::language::{TrackBody, TrackContent, TrainBody, TrainMessage};

#[derive(Debug, Default)]
pub(super) struct Infill {
    /// The main signal for which the train wants infill.
    wanted: Option<InfillRequest>,
}

impl Infill {
    pub(super) fn is_wanted(&self) -> bool {
        self.wanted.is_some()
    }

    /// 3.9.3.12 and 3.9.3.13
    pub(super) fn serve(&mut self, message: &TrainMessage, session: &mut Session, io: &mut Io) {
        if let TrainBody::InfillRequest(request) = &message.body {
            self.wanted = (request.q_infill == Q_INFILL::ENTER).then(|| request.clone());
            self.send(session, io);
        }
    }

    /// Message 37: the main signal shows line speed.
    pub(super) fn send(&self, session: &mut Session, io: &mut Io) {
        let Some(request) = &self.wanted else { return };
        let signal = BaliseGroup {
            q_newcountry: Q_NEWCOUNTRY::YES,
            nid_c: Some(request.nid_c),
            nid_bg: request.nid_bg,
        };
        let contents = [TrackContent::InfillReference(signal)]
            .into_iter()
            .chain(description::infill_authority(io.missions()));
        let packets = contents.map(Into::into).collect();
        session.send(TrackBody::InfillAuthority, packets, Until::Sent, io);
    }
}
