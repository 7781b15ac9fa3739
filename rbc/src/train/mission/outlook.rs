//! What lies ahead of one train, worked out afresh for each decision about it.

use super::position::Position;
use super::state::State;
use crate::config::Missions;
use crate::track::Track;
use crate::track::area::Area;
use crate::track::occupancy::GAP;
use etcs_link::line::{Border, Heading, Line};
use etcs_protocol::Distance;
use etcs_protocol::modes::Level;
use std::ops::Range;
use std::sync::LazyLock;

/// RBCs do not talk to each other here. So where trains are kept apart, an authority leads only
/// this far past a border: enough for the train to turn to the accepting RBC (3.15.1.3.5).
pub(super) const BORDER_ZONE: Distance = Distance::from_metres(50);
/// A report is rounded down, by up to one step of the coarsest scale.
const ROUNDING: Distance = Distance::from_metres(10);
/// A train is brought into level 2 from at least this far away.
const APPROACH: Distance = Distance::from_metres(3000);

/// For a train whose balise group is not on the line.
static PLAIN_TRACK: LazyLock<Line> = LazyLock::new(Line::default);

/// The places are those of [`Position`].
pub(super) struct Outlook<'a> {
    pub(super) position: Position,
    pub(super) line: &'a Line,
    /// The min safe rear end.
    pub(super) rear: Distance,
    /// What distances count from: the balise group, or a place behind a train that faces it.
    pub(super) reference: Distance,
    /// How far an authority leads if nothing is in the way.
    pub(super) horizon: Distance,
    pub(super) area: Area<'a>,
    /// Where a train in another level comes into level 2.
    pub(super) level_entry: Option<Distance>,
    /// Where a train in level 2 leaves it, and for which level.
    pub(super) level_exit: Option<(Distance, Level)>,
    pub(super) keeps_apart: bool,
}

impl<'a> Outlook<'a> {
    pub(super) fn new(
        position: Position,
        state: &State,
        track: &'a Track,
        settings: &Missions,
    ) -> Self {
        let Position { heading, front, .. } = position;
        let line = if position.is_on_line {
            track.line()
        } else {
            &PLAIN_TRACK
        };
        let authority = Distance::from_metres(settings.authority.into());
        let rear = position.min_front - state.length();
        // The level right at the front is left out, since a rounded report could belie it.
        let mut levels = line.levels_from(heading, front).skip(1);
        let mut level_entry = None;
        let mut level_exit = None;
        if state.is_outside_level_2() {
            level_entry = levels
                .next()
                .filter(|&(place, level)| {
                    level == Level::Two && place <= front + authority.max(APPROACH)
                })
                .map(|(place, _)| place);
        }
        if level_entry.is_some() || !state.is_outside_level_2() {
            level_exit = levels.find(|&(_, level)| level != Level::Two);
        }
        let area = if position.is_on_line {
            track.area(
                heading,
                level_entry.unwrap_or(position.max_front + ROUNDING),
                rear,
            )
        } else {
            Area::WHOLE_LINE
        };
        Self {
            position,
            line,
            rear,
            reference: if position.faces_its_group() {
                rear
            } else {
                position.group
            },
            horizon: level_entry.unwrap_or(front) + authority,
            area,
            level_entry,
            level_exit,
            keeps_apart: position.is_on_line && track.keeps_trains_apart(),
        }
    }

    /// Turns a place of the line into one of this outlook, and back.
    pub(super) fn along(&self, place: Distance) -> Distance {
        self.position.heading.along(place)
    }

    /// Those of the line's `items` that end past `place`, nearest first. The items are in order.
    pub(super) fn stretches_from<T, F: Fn(&T) -> Range<Distance> + Copy>(
        &self,
        items: &'a [T],
        stretch: F,
        place: Distance,
    ) -> impl Iterator<Item = Range<Distance>> + use<'a, T, F> {
        let heading = self.position.heading;
        let turned = move |item: &T| heading.stretch(&stretch(item));
        let is_ahead = |item: &T| turned(item).end > place;
        let (rising, falling): (&[T], &[T]) = if heading == Heading::Rising {
            (
                items
                    .split_at(items.partition_point(|item| !is_ahead(item)))
                    .1,
                &[],
            )
        } else {
            (&[], items.split_at(items.partition_point(is_ahead)).0)
        };
        rising.iter().chain(falling.iter().rev()).map(turned)
    }

    /// Whether the rear is far enough past `border` for the next train to be let up to it.
    pub(super) fn has_cleared(&self, border: &Border) -> bool {
        let zone = if self.keeps_apart {
            BORDER_ZONE + GAP
        } else {
            Distance::ZERO
        };
        self.rear >= self.along(border.place()) + zone
    }

    pub(super) fn is_in_level_2_at(&self, place: Distance) -> bool {
        let here = self.line.levels_from(self.position.heading, place).next();
        here.is_some_and(|(_, level)| level == Level::Two)
    }

    /// Whether the train's front is out of the line's level 2 and its rear is not.
    pub(super) fn straddles_level_exit(&self) -> bool {
        self.is_in_level_2_at(self.rear)
            && !self.is_in_level_2_at(self.position.max_front + ROUNDING)
    }
}
