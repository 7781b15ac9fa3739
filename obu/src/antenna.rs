//! What the train meets on the line of a line file: balise groups and level borders.
//!
//! A real line has balises that announce each level border and call the RBC (5.10.1.4,
//! 5.10.3.2.1). A line file need not spell those out: the train acts as if they were there.

use crate::command::Passage;
use crate::levels::LevelOrder;
use crate::train::Train;
use crate::train::groups::Group;
use etcs_link::line::{Heading, Line};
use etcs_protocol::language::TrackPacket;
use etcs_protocol::language::variables::NID_RADIO;
use etcs_protocol::modes::Level;
use etcs_protocol::{Distance, EtcsId};
use std::sync::Arc;

/// An entry into level 1 or 2 is announced this far ahead.
const APPROACH: Distance = Distance::from_metres(2000);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Antenna {
    line: Arc<Line>,
    heading: Heading,
    /// The place of the next group, and how many groups at that place have been read.
    next_group: Option<(Distance, usize)>,
    next_border: Option<LevelOrder>,
    /// The RBC past that border has been called.
    has_called: bool,
}

impl Antenna {
    pub(crate) fn on_line(line: Arc<Line>, train: &Train) -> Self {
        let mut antenna = Self {
            line,
            heading: train.heading(),
            next_group: None,
            next_border: None,
            has_called: false,
        };
        antenna.find_group(train.front(), 0);
        antenna.find_border(train.front());
        antenna
    }

    /// The same line, for a train that has changed cab.
    pub(crate) fn turned(&self, train: &Train) -> Self {
        Self::on_line(self.line.clone(), train)
    }

    fn find_group(&mut self, from: Distance, skip: usize) {
        let next = self.line.balises_from(self.heading, from).nth(skip);
        let place = next.map(|balise| self.heading.along(balise.place()));
        self.next_group = place.map(|place| (place, if place == from { skip } else { 0 }));
    }

    fn find_border(&mut self, from: Distance) {
        let next = self.line.levels_from(self.heading, from).nth(1);
        self.next_border = next.map(|(border, level)| LevelOrder { level, border });
        self.has_called = false;
    }

    /// The level of the line at `place`.
    pub(crate) fn level_at(&self, place: Distance) -> Level {
        let here = self.line.levels_from(self.heading, place).next();
        here.map_or(Level::Two, |(_, level)| level)
    }

    pub(crate) fn marks(&self) -> impl Iterator<Item = Distance> {
        let borders = self
            .next_border
            .iter()
            .flat_map(|next| [next.border - APPROACH, next.border]);
        borders.chain(self.next_group.map(|(place, _)| place))
    }

    /// The next group and its packets, if the front has reached it.
    pub(crate) fn read(&mut self, front: Distance) -> Option<(Group, Vec<TrackPacket>)> {
        let (at, read) = self.next_group.filter(|&(at, _)| at <= front)?;
        let balise = self.line.balises_from(self.heading, at).nth(read)?;
        let passage = match self.heading {
            _ if balise.single => Passage::Single,
            Heading::Falling => Passage::Reverse,
            _ => Passage::Nominal,
        };
        let group = Group {
            id: balise.id,
            at,
            passage,
        };
        let packets = balise.packets.clone();
        self.find_group(at, read + 1);
        Some((group, packets))
    }

    /// The next level border, if the front has reached it.
    pub(crate) fn cross(&mut self, front: Distance) -> Option<LevelOrder> {
        let crossed = self.next_border.filter(|next| next.border <= front)?;
        self.find_border(crossed.border);
        Some(crossed)
    }

    /// The entry into level 1 or 2 that the train is approaching.
    pub(crate) fn entry(&self, front: Distance) -> Option<LevelOrder> {
        let next = self
            .next_border
            .filter(|next| next.border - APPROACH <= front)?;
        matches!(next.level, Level::One | Level::Two).then_some(next)
    }

    /// True once for each entry into level 2, when its RBC is to be called.
    pub(crate) fn take_call(&mut self, front: Distance) -> bool {
        let due = self
            .entry(front)
            .is_some_and(|entry| entry.level == Level::Two);
        due && !std::mem::replace(&mut self.has_called, true)
    }

    /// The RBC for `place`, if the line has several.
    pub(crate) fn rbc_at(&self, place: Distance) -> Option<(EtcsId, NID_RADIO)> {
        let rbc = self.line.rbc_at(self.heading, place)?;
        let number = self.line.number_of(rbc);
        Some((
            rbc,
            number.map_or(NID_RADIO::SHORT_NUMBER, |number| NID_RADIO(number.0)),
        ))
    }
}
