//! Tells a train of the radio holes, the RBC border and the level border ahead of it
//! (Subset-026 3.12.1, 3.15.1.2, 5.10), and again when a mode has deleted them.

use super::outlook::Outlook;
use super::ruler::Ruler;
use super::state::{Entered, State};
use crate::config::Missions;
use crate::track::area::Area;
use etcs_link::line::Border;
use etcs_protocol::Distance;
use etcs_protocol::language::TrackContent;
use etcs_protocol::language::track::*;
use etcs_protocol::language::variables::*;
use etcs_protocol::modes::{Information, Level, Stored};
use std::ops::Range;

/// Subset-040 4.3.2.1 l
const MOST_HOLES: usize = 20;
/// This near, a border is told even to a train that has passed no group in this area.
const NEAR: Distance = Distance::from_metres(300);
/// The driver may acknowledge a new level from this far before it.
const ACKNOWLEDGEMENT_WINDOW: Distance = Distance::from_metres(200);

/// What one train has been told, by the places of its [`Outlook`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Announcements {
    /// The start of the furthest radio hole.
    last_hole: Option<Distance>,
    border: Option<Distance>,
    level_border: Option<Distance>,
    /// A handover has been ordered, though the order may have to be repeated.
    has_told_border: bool,
}

impl Announcements {
    pub(super) fn has_told_border(&self) -> bool {
        self.has_told_border
    }

    /// Makes all be told again.
    pub(super) fn repeat(&mut self) {
        *self = Self {
            has_told_border: self.has_told_border,
            ..Self::default()
        };
    }

    pub(super) fn forget_deleted(&mut self, entered: Entered) {
        self.last_hole
            .take_if(|_| entered.deletes(Stored::TrackConditions));
        self.border
            .take_if(|_| entered.deletes(Stored::RbcTransition));
        self.has_told_border &= !entered.deletes(Stored::RbcTransition);
        self.level_border
            .take_if(|_| entered.deletes(Stored::LevelAnnouncement));
    }

    /// A packet may not have reached the train.
    pub(super) fn take_back(&mut self, content: &TrackContent) {
        match content {
            TrackContent::TrackConditions(_) => self.last_hole = None,
            TrackContent::RbcTransition(_) => self.border = None,
            TrackContent::LevelTransition(_) => self.level_border = None,
            _ => {}
        }
    }

    /// The packets that the train lacks and would accept. They count as told.
    pub(super) fn take_due(
        &mut self,
        outlook: &Outlook<'_>,
        state: &State,
        settings: &Missions,
    ) -> Vec<TrackContent> {
        let accepts = |information| state.accepts_when(information, outlook.level_entry.is_some());
        let mut contents = Vec::new();
        if accepts(Information::TrackConditions) && outlook.area.is_inside() {
            contents.extend(self.holes(outlook));
        }
        if accepts(Information::RbcTransition) {
            contents.extend(self.border(outlook));
        }
        if accepts(Information::LevelOrder) && outlook.area.is_inside() {
            contents.extend(self.level_border(outlook, settings));
        }
        contents
    }

    /// Packet 68, when a hole has come into reach. It replaces the last, so it lists them all.
    fn holes(&mut self, outlook: &Outlook<'_>) -> Option<TrackContent> {
        let stretch = |hole: &Range<i64>| {
            Distance::from_millimetres(hole.start)..Distance::from_millimetres(hole.end)
        };
        let holes: Vec<_> = outlook
            .stretches_from(
                &outlook.line.holes,
                stretch,
                outlook.rear.max(outlook.reference),
            )
            .take_while(|hole| hole.start <= outlook.horizon)
            .take(MOST_HOLES)
            .collect();
        let furthest = holes
            .last()
            .filter(|hole| Some(hole.start) > self.last_hole)?;
        self.last_hole = Some(furthest.start);
        let mut ruler = Ruler::new(outlook.reference, furthest.end);
        let mut conditions = Vec::new();
        for hole in holes {
            conditions.push(TrackCondition {
                stretch: Stretch {
                    d_trackcond: D_TRACKCOND(ruler.up_to(hole.start)),
                    l_trackcond: L_TRACKCOND(ruler.length_to(hole.end)),
                },
                m_trackcond: M_TRACKCOND::RADIO_HOLE,
            });
        }
        let more = conditions.split_off(1);
        Some(TrackContent::TrackConditions(Box::new(TrackConditions {
            q_scale: ruler.scale(),
            first: conditions.pop(),
            more: Some(more),
            ..Default::default()
        })))
    }

    /// Packet 131.
    fn border(&mut self, outlook: &Outlook<'_>) -> Option<TrackContent> {
        let border = outlook.area.exit().filter(|_| self.border.is_none())?;
        let place = outlook.along(border.place());
        let leaves_level_2_first = outlook.level_exit.is_some_and(|(exit, _)| exit <= place);
        // The last handover must be over, and the train's group in this area (3.15.1.4.6).
        let is_over = |entry: &Border| {
            outlook.has_cleared(entry) && outlook.position.group >= outlook.along(entry.place())
        };
        let is_arriving =
            matches!(outlook.area, Area::Inside { entry: Some(entry), .. } if !is_over(entry));
        let is_near = place - outlook.position.front <= outlook.position.braking_distance() + NEAR;
        if place > outlook.horizon || leaves_level_2_first || (is_arriving && !is_near) {
            return None;
        }
        let mut ruler = Ruler::new(outlook.reference, place);
        let rbc = border.sides(outlook.position.heading).1;
        let number = outlook.line.number_of(rbc);
        self.border = Some(place);
        self.has_told_border = true;
        Some(TrackContent::RbcTransition(RbcTransition {
            q_scale: ruler.scale(),
            d_rbctr: D_RBCTR(ruler.up_to(place)),
            nid_c: NID_C(rbc.nid_c()),
            nid_rbc: NID_RBC(rbc.nid_rbc()),
            nid_radio: number.map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
            q_sleepsession: Q_SLEEPSESSION::IGNORE,
        }))
    }

    /// Packet 41.
    fn level_border(&mut self, outlook: &Outlook<'_>, settings: &Missions) -> Option<TrackContent> {
        let entry = outlook.level_entry.map(|place| (place, Level::Two));
        let (place, level) = entry.or(outlook.level_exit)?;
        if place > outlook.horizon || self.level_border.replace(place) == Some(place) {
            return None;
        }
        let mut ruler = Ruler::new(outlook.reference, place);
        Some(TrackContent::LevelTransition(Box::new(LevelTransition {
            q_scale: ruler.scale(),
            d_leveltr: D_LEVELTR(ruler.past(place)),
            first: AnnouncedLevel {
                level: RequiredLevel {
                    m_leveltr: M_LEVELTR(level.code().0),
                    nid_ntc: (level == Level::National).then_some(NID_NTC(settings.nid_ntc)),
                },
                l_ackleveltr: L_ACKLEVELTR(ruler.scale().floor(ACKNOWLEDGEMENT_WINDOW)),
            },
            more: Vec::new(),
        })))
    }
}
