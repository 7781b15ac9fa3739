//! Keeps one train's temporary speed restrictions equal to those in force (Subset-026 3.11.5).

use super::outlook::Outlook;
use super::ruler::Ruler;
use super::state::Entered;
use crate::track::restrictions::Restriction;
use etcs_protocol::Distance;
use etcs_protocol::language::variables::*;
use etcs_protocol::language::{TrackContent, track};
use etcs_protocol::modes::Stored;
use std::collections::BTreeMap;
use std::ops::Range;

/// Subset-040 4.3.2.1 e
const MOST_IN_A_MESSAGE: usize = 10;
const MOST_ON_BOARD: usize = 30;

#[derive(Debug, Default)]
pub(super) struct Restrictions {
    /// The serial of what the train holds under each identity; none where that is not sure.
    told: BTreeMap<u8, Option<u64>>,
}

/// Those between the train's rear and its horizon, nearest first.
fn ahead<'a>(
    in_force: &'a [Restriction],
    outlook: &Outlook<'_>,
) -> Vec<(Range<Distance>, &'a Restriction)> {
    let from = outlook.rear.max(outlook.reference);
    let mut ahead: Vec<_> = in_force
        .iter()
        .map(|tsr| (outlook.position.heading.stretch(&tsr.stretch), tsr))
        .filter(|(stretch, _)| stretch.end > from && stretch.start <= outlook.horizon)
        .collect();
    ahead.sort_by_key(|(stretch, _)| stretch.start);
    ahead
}

impl Restrictions {
    pub(super) fn forget_deleted(&mut self, entered: Entered) {
        if entered.deletes(Stored::Restrictions) {
            self.told.clear();
        }
    }

    /// Makes all be told again.
    pub(super) fn doubt(&mut self) {
        self.told.values_mut().for_each(|serial| *serial = None);
    }

    /// A packet may not have reached the train.
    pub(super) fn take_back(&mut self, content: &TrackContent) {
        match content {
            TrackContent::Restriction(packet) => self.told.insert(packet.nid_tsr.0, None),
            TrackContent::Revocation(identity) => self.told.insert(identity.0, None),
            _ => None,
        };
    }

    /// Those in reach that the train lacks, nearest first.
    fn lacking<'a>(
        &self,
        in_force: &'a [Restriction],
        outlook: &Outlook<'_>,
    ) -> Vec<(Range<Distance>, &'a Restriction)> {
        let mut lacking = ahead(in_force, outlook);
        lacking.truncate(MOST_ON_BOARD);
        lacking.retain(|(_, tsr)| self.told.get(&tsr.nid_tsr.0) != Some(&Some(tsr.serial)));
        lacking
    }

    /// The identities for which a packet 65 or 66 is due.
    pub(super) fn changing(&self, in_force: &[Restriction], outlook: &Outlook<'_>) -> Vec<NID_TSR> {
        let is_stale = |serial: Option<u64>| in_force.iter().all(|tsr| Some(tsr.serial) != serial);
        let stale = self.told.iter().filter(|(_, serial)| is_stale(**serial));
        let lacking = self
            .lacking(in_force, outlook)
            .into_iter()
            .map(|(_, tsr)| tsr.nid_tsr);
        stale
            .map(|(&identity, _)| NID_TSR(identity))
            .chain(lacking)
            .collect()
    }

    pub(super) fn lacks_any(&self, in_force: &[Restriction], outlook: &Outlook<'_>) -> bool {
        !self.lacking(in_force, outlook).is_empty()
    }

    /// Where the first starts that the next message, or the train, has no room for.
    pub(super) fn untold_from(
        &self,
        in_force: &[Restriction],
        outlook: &Outlook<'_>,
    ) -> Option<Distance> {
        let start = |all: Vec<(Range<Distance>, _)>, room| {
            all.get(room)
                .map(|first: &(Range<Distance>, _)| first.0.start)
        };
        start(self.lacking(in_force, outlook), MOST_IN_A_MESSAGE)
            .or_else(|| start(ahead(in_force, outlook), MOST_ON_BOARD))
    }

    /// The packets 65 for one message. They count as told.
    pub(super) fn take_due(
        &mut self,
        in_force: &[Restriction],
        outlook: &Outlook<'_>,
    ) -> Vec<TrackContent> {
        let mut contents = Vec::new();
        for (stretch, tsr) in self
            .lacking(in_force, outlook)
            .into_iter()
            .take(MOST_IN_A_MESSAGE)
        {
            self.told.insert(tsr.nid_tsr.0, Some(tsr.serial));
            let mut ruler = Ruler::new(outlook.reference, stretch.end);
            let packet = track::Restriction {
                q_scale: ruler.scale(),
                nid_tsr: tsr.nid_tsr,
                d_tsr: D_TSR(ruler.up_to(stretch.start)),
                l_tsr: L_TSR(ruler.length_to(stretch.end)),
                q_front: Q_FRONT::TRAIN_LENGTH_DELAY,
                v_tsr: V_TSR::at_most(tsr.kmh),
            };
            contents.push(TrackContent::Restriction(packet));
        }
        contents
    }

    /// The packets 66 for what is lifted. One that a new restriction replaces needs none
    /// (3.11.5.9).
    pub(super) fn take_revocations(
        &mut self,
        in_force: &[Restriction],
        outlook: &Outlook<'_>,
    ) -> Vec<TrackContent> {
        let lacking = self.lacking(in_force, outlook);
        let mut contents = Vec::new();
        self.told.retain(|&identity, serial| {
            let stands = in_force.iter().any(|tsr| Some(tsr.serial) == *serial)
                || lacking.iter().any(|(_, tsr)| tsr.nid_tsr.0 == identity);
            if !stands {
                contents.push(TrackContent::Revocation(NID_TSR(identity)));
            }
            stands
        });
        contents
    }
}
