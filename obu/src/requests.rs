//! When the train asks for a movement authority (Subset-026 3.8.2).
//!
//! There are no braking curves here, so the end of the authority stands in for the
//! perturbation location.

use crate::io::Io;
use crate::reports::SHORTEST_CYCLE;
use crate::track::Track;
use crate::train::Train;
use etcs_protocol::language::TrainBody;
use etcs_protocol::language::bodies::AuthorityRequest;
use etcs_protocol::language::track::RequestParameters;
use etcs_protocol::language::variables::{Q_MARQSTREASON, T_CYCRQST, T_MAR, T_TIMEOUTRQST};
use etcs_protocol::{Distance, Time};

/// A train that stands this near the end is past any perturbation location, and keeps asking.
const AT_THE_END: Distance = Distance::from_metres(50);

/// Message 132.
pub(crate) fn request(reasons: Q_MARQSTREASON) -> TrainBody {
    TrainBody::AuthorityRequest(AuthorityRequest {
        q_trackdel: None,
        q_marqstreason: Some(reasons),
    })
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Requests {
    parameters: Option<RequestParameters>,
    /// The driver has selected "start".
    starting: bool,
    /// The last request, while a reason for it lasts.
    asked: Option<Time>,
}

impl Requests {
    /// Packet 57.
    pub(crate) fn set_parameters(&mut self, parameters: &RequestParameters) {
        self.parameters = Some(parameters.clone());
    }

    pub(crate) fn select_start(&mut self) {
        self.starting = true;
        self.ask_again();
    }

    pub(crate) fn is_starting(&self) -> bool {
        self.starting
    }

    pub(crate) fn end_start(&mut self) {
        self.starting = false;
    }

    /// The last request may have been lost, so the next does not wait for the cycle.
    pub(crate) fn ask_again(&mut self) {
        self.asked = None;
    }

    /// The place from which `T_MAR` asks for a new authority.
    pub(crate) fn mark(&self, track: &Track, train: &Train) -> Option<Distance> {
        let warning = match self.parameters.as_ref()?.t_mar {
            T_MAR::NEVER => return None,
            T_MAR(seconds) => Time::from_secs(seconds.into()),
        };
        Some(track.end()? - train.movement().run(warning).max(AT_THE_END))
    }

    /// The time from which `T_TIMEOUTRQST` does.
    fn timer_warning(&self, track: &Track) -> Option<Time> {
        let warning = match self.parameters.as_ref()?.t_timeoutrqst {
            T_TIMEOUTRQST::NEVER => return None,
            T_TIMEOUTRQST(seconds) => Time::from_secs(seconds.into()),
        };
        Some(track.expires()?.saturating_sub(warning))
    }

    fn next_repetition(&self, io: &Io) -> Option<Time> {
        let cycle = match self
            .parameters
            .as_ref()
            .map(|parameters| parameters.t_cycrqst)
        {
            None => io.timers().ma_request,
            Some(T_CYCRQST::NEVER) => return None,
            Some(T_CYCRQST(seconds)) => Time::from_secs(seconds.into()).max(SHORTEST_CYCLE),
        };
        Some(self.asked? + cycle)
    }

    pub(crate) fn deadline(&self, track: &Track, io: &Io) -> Option<Time> {
        let times = [self.timer_warning(track), self.next_repetition(io)];
        times
            .into_iter()
            .flatten()
            .filter(|&time| time > io.now())
            .min()
    }

    fn reasons(&self, track: &Track, train: &Train, io: &Io) -> Option<Q_MARQSTREASON> {
        let near = self
            .mark(track, train)
            .is_some_and(|mark| mark <= train.front());
        let expiring = self
            .timer_warning(track)
            .is_some_and(|time| time <= io.now());
        let reasons = [
            (self.starting, Q_MARQSTREASON::START),
            (near, Q_MARQSTREASON::PERTURBATION),
            (expiring, Q_MARQSTREASON::TIMER),
        ];
        let holding = reasons
            .into_iter()
            .filter_map(|(holds, reason)| holds.then_some(reason));
        holding.reduce(|one, other| Q_MARQSTREASON(one.0 | other.0))
    }

    /// The request that is due, if an RBC `can_hear` it.
    pub(crate) fn take_due(
        &mut self,
        can_hear: bool,
        track: &Track,
        train: &Train,
        io: &Io,
    ) -> Option<TrainBody> {
        let Some(reasons) = self.reasons(track, train, io) else {
            self.asked = None;
            return None;
        };
        let repeats = self
            .next_repetition(io)
            .is_some_and(|time| time <= io.now());
        if !can_hear || (self.asked.is_some() && !repeats) {
            return None;
        }
        self.asked = Some(io.now());
        Some(request(reasons))
    }
}
