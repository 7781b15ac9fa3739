//! The emergency stops of one train, from order to revocation (Subset-026 3.10).

use super::description;
use super::outlook::Outlook;
use super::ruler::Ruler;
use super::state::Entered;
use crate::command::CommandError;
use crate::io::Io;
use crate::train::session::Session;
use etcs_protocol::language::TrackBody;
use etcs_protocol::language::bodies::{ConditionalStop, StopAck};
use etcs_protocol::language::variables::{D_EMERGENCYSTOP, NID_EM};
use etcs_protocol::modes::Stored;
use etcs_protocol::{Distance, Version};

/// All that `NID_EM` can hold.
const MOST_STOPS: u8 = 16;

#[derive(Clone, Copy, Debug)]
struct Stop {
    identity: NID_EM,
    /// For a conditional one, by the places of the train's [`Outlook`].
    place: Option<Distance>,
    /// The revocation waits until the train would accept it.
    is_revoked: bool,
}

/// Those that the train holds, or may hold.
#[derive(Debug, Default)]
pub(super) struct Stops(Vec<Stop>);

/// Message 15 for a stop at `place`.
pub(super) fn conditional(
    nid_em: NID_EM,
    place: Distance,
    outlook: &Outlook<'_>,
    version: Version,
) -> Result<TrackBody, CommandError> {
    let position = outlook.position;
    // At X = 1 the message cannot shift its reference.
    if place < position.min_front || (place < position.group && version < Version::V2_0) {
        return Err(CommandError::PlaceBehind(outlook.along(place)));
    }
    let mut ruler = Ruler::new(position.group, place);
    let d_emergencystop = D_EMERGENCYSTOP(ruler.up_to(place));
    let shift = (place < position.group).then(|| description::shift(outlook, place));
    Ok(TrackBody::ConditionalStop(ConditionalStop {
        nid_em,
        q_scale: shift.map_or(ruler.scale(), |(scale, _)| scale),
        d_ref: shift.map(|(_, d_ref)| d_ref),
        q_dir: position.q_dir,
        d_emergencystop,
    }))
}

fn identity_in(body: &TrackBody) -> Option<NID_EM> {
    match *body {
        TrackBody::ConditionalStop(ref stop) => Some(stop.nid_em),
        TrackBody::UnconditionalStop(identity) | TrackBody::StopRevocation(identity) => {
            Some(identity)
        }
        _ => None,
    }
}

/// Sends a stop or a revocation. An older one that is still being repeated would undo it.
pub(super) fn send(body: TrackBody, session: &mut Session, io: &mut Io) {
    session.withdraw(|older| identity_in(&older.body) == identity_in(&body));
    session.answer(body, Vec::new(), io);
}

impl Stops {
    pub(super) fn identities(&self) -> impl Iterator<Item = NID_EM> {
        self.0.iter().map(|stop| stop.identity)
    }

    /// While one stands, the train takes no authority (3.10.2.4).
    pub(super) fn any(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn free_identity(&self) -> Option<NID_EM> {
        let mut all = (1..MOST_STOPS).chain([0]).map(NID_EM);
        all.find(|&identity| self.identities().all(|used| used != identity))
    }

    pub(super) fn note(&mut self, identity: NID_EM, place: Option<Distance>) {
        self.remove(identity);
        self.0.push(Stop {
            identity,
            place,
            is_revoked: false,
        });
    }

    pub(super) fn remove(&mut self, identity: NID_EM) {
        self.0.retain(|stop| stop.identity != identity);
    }

    /// Message 147. Gives the place of a conditional stop that the train has accepted.
    pub(super) fn answered(&mut self, answer: &StopAck, version: Version) -> Option<Distance> {
        if answer.q_emergencystop.is_rejection(version) {
            self.remove(answer.nid_em);
        }
        self.0
            .iter()
            .find(|stop| stop.identity == answer.nid_em)?
            .place
    }

    /// `is_on_its_way` if an order is not acknowledged yet, and so may arrive in the new mode.
    pub(super) fn forget_deleted(&mut self, entered: Entered, is_on_its_way: bool) {
        if entered.deletes(Stored::EmergencyStops) && !is_on_its_way {
            self.0.clear();
        }
    }

    /// A message may not have reached the train.
    pub(super) fn take_back(&mut self, body: &TrackBody) {
        if let TrackBody::StopRevocation(identity) = *body {
            self.remove(identity);
            self.0.push(Stop {
                identity,
                place: None,
                is_revoked: true,
            });
        }
    }

    pub(super) fn revoke_all(&mut self) {
        self.0.iter_mut().for_each(|stop| stop.is_revoked = true);
    }

    /// The messages 18 that are due. They count as sent.
    pub(super) fn take_revocations(&mut self) -> Vec<TrackBody> {
        let revoked = self.0.extract_if(.., |stop| stop.is_revoked);
        revoked
            .map(|stop| TrackBody::StopRevocation(stop.identity))
            .collect()
    }
}
