//! What all trains of an RBC share: the line, its signals and restrictions, and who is where.

pub(crate) mod area;
pub(crate) mod occupancy;
pub(crate) mod restrictions;
pub(crate) mod signals;

use crate::command::CommandError;
use area::Area;
use etcs_link::line::{Aspect, Heading, Line};
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::{Distance, EtcsId};
use foldhash::HashMap;
use occupancy::Occupancy;
use restrictions::Restrictions;
use signals::Signals;
use std::ops::Range;

#[derive(Debug)]
pub(crate) struct Track {
    line: Line,
    places: HashMap<NID_LRBG, Distance>,
    /// This RBC, if a border names it. Otherwise the whole line is its area.
    bordered: Option<EtcsId>,
    pub(crate) signals: Signals,
    pub(crate) restrictions: Restrictions,
    pub(crate) occupancy: Occupancy,
}

impl Track {
    pub(crate) fn new(line: Line, rbc: EtcsId) -> Self {
        let is_named = line.borders.iter().any(|border| {
            border.from.number() == rbc.number() || border.to.number() == rbc.number()
        });
        let places = line
            .balises
            .iter()
            .map(|balise| (balise.id, balise.place()));
        Self {
            places: places.collect(),
            bordered: is_named.then_some(rbc),
            signals: Signals::new(&line.signals),
            restrictions: Restrictions::default(),
            occupancy: Occupancy::default(),
            line,
        }
    }

    pub(crate) fn line(&self) -> &Line {
        &self.line
    }

    /// A line with a signal is one track on which trains are kept apart.
    pub(crate) fn keeps_trains_apart(&self) -> bool {
        !self.line.signals.is_empty()
    }

    /// None for a group that is not on the line.
    pub(crate) fn place_of(&self, group: NID_LRBG) -> Option<Distance> {
        self.places.get(&group).copied()
    }

    pub(crate) fn set_signal(&mut self, id: String, aspect: Aspect) -> Result<(), CommandError> {
        if !self.signals.set(&id, aspect) {
            return Err(CommandError::UnknownSignal(id));
        }
        Ok(())
    }

    pub(crate) fn restrict(
        &mut self,
        id: String,
        stretch: Range<Distance>,
        kmh: u16,
    ) -> Result<(), CommandError> {
        if self.places.is_empty() {
            return Err(CommandError::NoLine);
        }
        if stretch.is_empty() {
            return Err(CommandError::EmptyStretch(stretch));
        }
        if !self.restrictions.set(id, stretch, kmh) {
            return Err(CommandError::TooManyRestrictions);
        }
        Ok(())
    }

    pub(crate) fn lift(&mut self, id: String) -> Result<(), CommandError> {
        if !self.restrictions.lift(&id) {
            return Err(CommandError::UnknownRestriction(id));
        }
        Ok(())
    }

    /// Frees what a train has held.
    pub(crate) fn clear(&mut self, engine: EtcsId) -> Result<(), CommandError> {
        self.occupancy
            .claim(engine)
            .ok_or(CommandError::HoldsNoTrack(engine))?;
        self.occupancy.set(engine, None);
        Ok(())
    }

    /// Whose area a train is in. Its `front` and `rear` are [`Heading::along`] it.
    pub(crate) fn area(&self, heading: Heading, front: Distance, rear: Distance) -> Area<'_> {
        match self.bordered {
            Some(rbc) => Area::of(&self.line.borders, rbc, heading, front, rear),
            None => Area::WHOLE_LINE,
        }
    }
}
