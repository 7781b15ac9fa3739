//! The packets that come from the settings: when to ask and report, and the national values.

use super::state::{Entered, State};
use crate::config::Missions;
use crate::io::Io;
use crate::train::session::Session;
use etcs_link::Reaction;
use etcs_protocol::language::track::*;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackBody, TrackContent};
use etcs_protocol::modes::{Information, Stored};
use etcs_protocol::{EtcsId, Version};

/// What one train has been told.
#[derive(Debug, Default)]
pub(super) struct Parameters {
    has_parameters: bool,
    has_national_values: bool,
}

impl Parameters {
    pub(super) fn forget_deleted(&mut self, entered: Entered) {
        self.has_parameters &= !entered.deletes(Stored::Parameters);
    }

    /// A packet may not have reached the train.
    pub(super) fn take_back(&mut self, content: &TrackContent) {
        self.has_parameters &= !matches!(content, TrackContent::RequestParameters(_));
        self.has_national_values &= !matches!(content, TrackContent::NationalValues(_));
    }

    /// Sends what the train lacks and would accept.
    pub(super) fn tell(&mut self, state: &State, session: &mut Session, io: &mut Io) {
        if !state.has_train_data() {
            return;
        }
        let mut contents = Vec::new();
        if !self.has_parameters && state.accepts(Information::RequestParameters) {
            self.has_parameters = true;
            contents.extend(parameters(io.missions()));
        }
        // At X = 1 the values hold from a distance, which needs a group to count from.
        let can_apply = session.version() >= Version::V2_0 || session.lrbg() != NID_LRBG::UNKNOWN;
        if !self.has_national_values && can_apply && state.accepts(Information::NationalValues) {
            self.has_national_values = true;
            contents.extend(national_values(
                io.missions(),
                io.config().id,
                session.version(),
            ));
        }
        if !contents.is_empty() {
            let packets = contents.into_iter().map(Into::into).collect();
            session.answer(TrackBody::General, packets, io);
        }
    }
}

/// Packets 57 and 58.
fn parameters(settings: &Missions) -> [TrackContent; 2] {
    let requests = RequestParameters {
        t_mar: T_MAR(settings.t_mar),
        t_cycrqst: T_CYCRQST(settings.t_cycrqst),
        ..Default::default()
    };
    let reports = ReportParameters {
        t_cycloc: T_CYCLOC(settings.t_cycloc),
        m_loc: M_LOC::EVERY_BALISE_GROUP,
        ..Default::default()
    };
    [
        TrackContent::RequestParameters(requests),
        TrackContent::ReportParameters(reports),
    ]
}

/// Packet 3 with the default values of A.3.2, but for the supervision of the connection.
fn national_values(settings: &Missions, id: EtcsId, version: Version) -> Option<TrackContent> {
    let country = NID_C(id.nid_c());
    let mut values = NationalValues {
        t_nvcontact: T_NVCONTACT(settings.t_nvcontact?),
        m_nvcontact: match settings.m_nvcontact {
            Reaction::Trip => M_NVCONTACT::TRAIN_TRIP,
            Reaction::ServiceBrake => M_NVCONTACT::SERVICE_BRAKE,
            _ => M_NVCONTACT::NO_REACTION,
        },
        ..Default::default()
    };
    if version >= Version::V2_0 {
        values.d_validnv = D_VALIDNV::NOW;
        values.nid_c = Some(country);
    } else {
        values.countries.push(country);
    }
    Some(TrackContent::NationalValues(Box::new(values)))
}
