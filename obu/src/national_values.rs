//! The national values in force, and those announced for a place ahead (Subset-026 3.18.2).

use etcs_protocol::language::track;
use etcs_protocol::language::variables::{D_NVSTFF, D_VALIDNV, M_NVCONTACT, T_NVCONTACT};
use etcs_protocol::modes::Mode;
use etcs_protocol::{Distance, Time};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NationalValues {
    /// At first the defaults of A.3.2.
    in_force: Box<track::NationalValues>,
    announced: Option<(Distance, Box<track::NationalValues>)>,
}

impl NationalValues {
    /// Packet 3.
    pub(crate) fn announce(&mut self, values: &track::NationalValues, reference: Distance) {
        let distance = match values.d_validnv {
            D_VALIDNV::NOW => Distance::ZERO,
            D_VALIDNV(count) => values.q_scale.distance(count),
        };
        self.announced = Some((reference + distance, Box::new(values.clone())));
    }

    pub(crate) fn forget_announced(&mut self) {
        self.announced = None;
    }

    pub(crate) fn mark(&self) -> Option<Distance> {
        self.announced.as_ref().map(|(place, _)| *place)
    }

    pub(crate) fn follow(&mut self, front: Distance) {
        if let Some((_, values)) = self.announced.take_if(|(place, _)| *place <= front) {
            self.in_force = values;
        }
    }

    /// The speed that a mode allows, in km/h. A national system counts as unfitted.
    pub(crate) fn ceiling(&self, mode: Mode) -> Option<u16> {
        let values = &self.in_force;
        match mode {
            Mode::Sr => Some(values.v_nvstff.kmh()),
            Mode::Os => Some(values.v_nvonsight.kmh()),
            Mode::Sh => Some(values.v_nvshunt.kmh()),
            Mode::Ls => Some(values.v_nvlimsuperv.unwrap_or_default().kmh()),
            Mode::Un | Mode::Sn => Some(values.v_nvunfit.kmh()),
            _ => None,
        }
    }

    /// How far a train may run in Staff Responsible without the RBC's word.
    pub(crate) fn sr_distance(&self) -> Option<Distance> {
        match self.in_force.d_nvstff {
            D_NVSTFF::INFINITE => None,
            D_NVSTFF(count) => Some(self.in_force.q_scale.distance(count)),
        }
    }

    /// The highest speed at which override can be selected, in km/h.
    pub(crate) fn override_allowed_at(&self) -> u16 {
        self.in_force.v_nvallowovtrp.kmh()
    }

    /// The speed while override is active, in km/h.
    pub(crate) fn override_speed(&self) -> u16 {
        self.in_force.v_nvsupovtrp.kmh()
    }

    /// For how long and how far override lasts.
    pub(crate) fn override_limits(&self) -> (Time, Distance) {
        let values = &self.in_force;
        (
            Time::from_secs(values.t_nvovtrp.0.into()),
            values.q_scale.distance(values.d_nvovtrp.0),
        )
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
