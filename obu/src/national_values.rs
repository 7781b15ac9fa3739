//! The national values in force, and those announced for a place ahead (Subset-026 3.18.2).

use crate::train::groups::Group;
use etcs_protocol::language::track;
use etcs_protocol::language::variables::{D_VALIDNV, M_NVCONTACT, T_NVCONTACT};
use etcs_protocol::{Distance, Time};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NationalValues {
    /// At first the defaults of A.3.2.
    in_force: Box<track::NationalValues>,
    announced: Option<(Distance, Box<track::NationalValues>)>,
}

impl NationalValues {
    /// Packet 3.
    pub(crate) fn announce(&mut self, values: &track::NationalValues, group: Group) {
        let distance = match values.d_validnv {
            D_VALIDNV::NOW => Distance::ZERO,
            D_VALIDNV(count) => values.q_scale.distance(count),
        };
        self.announced = Some((group.at + distance, Box::new(values.clone())));
    }

    pub(crate) fn mark(&self) -> Option<Distance> {
        self.announced.as_ref().map(|(place, _)| *place)
    }

    pub(crate) fn follow(&mut self, front: Distance) {
        if let Some((_, values)) = self.announced.take_if(|(place, _)| *place <= front) {
            self.in_force = values;
        }
    }

    /// How long the RBC may be silent.
    pub(crate) fn contact_limit(&self) -> Option<Time> {
        match self.in_force.t_nvcontact {
            T_NVCONTACT::INFINITE => None,
            T_NVCONTACT(seconds) => Some(Time::from_secs(seconds.into())),
        }
    }

    pub(crate) fn contact_reaction(&self) -> M_NVCONTACT {
        self.in_force.m_nvcontact
    }
}
