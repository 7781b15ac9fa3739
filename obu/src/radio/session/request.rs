//! A wish for a session.

use super::indicator::Indicator;
use etcs_link::Target;
use etcs_protocol::EtcsId;
use etcs_protocol::language::variables::NID_RADIO;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) target: Target,
    pub(crate) number: NID_RADIO,
    /// Whether it gives up after `connect_attempts` (3.5.3.7 a).
    pub(crate) limited: bool,
    pub(crate) why: &'static str,
    /// It passes to the next session when this one is renewed.
    pub(crate) indicator: Indicator,
}

impl Request {
    /// A request that never gives up.
    pub(crate) fn new(target: Target, number: NID_RADIO, why: &'static str) -> Self {
        Self {
            target,
            number,
            limited: false,
            why,
            indicator: Indicator::new(false),
        }
    }

    pub(crate) fn for_start_of_mission(self) -> Self {
        Self {
            limited: true,
            indicator: Indicator::new(true),
            ..self
        }
    }

    pub(crate) fn peer(&self) -> EtcsId {
        self.target.id
    }
}
