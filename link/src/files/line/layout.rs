//! What lies along a line, and how a train that runs one way or the other meets it.

use crate::Digits;
use etcs_protocol::language::TrackPacket;
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::modes::Level;
use etcs_protocol::{Distance, EtcsId};
use std::ops::Range;

etcs_protocol::words! {
    /// Which way a train faces on the line.
    pub enum Heading {
        /// Towards rising places.
        Rising = "rising",
        /// Towards falling places.
        Falling = "falling",
    }
}

impl Heading {
    /// The other way.
    pub fn reversed(self) -> Self {
        match self {
            Self::Rising => Self::Falling,
            Self::Falling => Self::Rising,
        }
    }

    /// Turns a place of the line into one that rises as such a train runs, and back again.
    pub fn along(self, place: Distance) -> Distance {
        match self {
            Self::Rising => place,
            Self::Falling => -place,
        }
    }

    /// The same for a stretch.
    pub fn stretch(self, stretch: &Range<Distance>) -> Range<Distance> {
        match self {
            Self::Rising => stretch.clone(),
            Self::Falling => -stretch.end..-stretch.start,
        }
    }
}

/// A balise group. Its nominal direction is that of rising positions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Balise {
    /// Its identity.
    pub id: NID_LRBG,
    /// Its position in millimetres.
    pub at: i64,
    /// Whether it is a single balise, which shows no direction.
    pub single: bool,
    /// What it tells a passing train.
    pub packets: Vec<TrackPacket>,
}

/// Where one RBC hands trains over to the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Border {
    /// Its position in millimetres.
    pub at: i64,
    /// The handing-over RBC.
    pub from: EtcsId,
    /// The accepting RBC.
    pub to: EtcsId,
    /// The accepting RBC's telephone number.
    pub number: Option<Digits<16>>,
}

impl Balise {
    /// Its position.
    pub fn place(&self) -> Distance {
        Distance::from_millimetres(self.at)
    }
}

impl Border {
    /// Its position.
    pub fn place(&self) -> Distance {
        Distance::from_millimetres(self.at)
    }

    /// The RBC that such a train leaves here, and the one that it comes to.
    pub fn sides(&self, heading: Heading) -> (EtcsId, EtcsId) {
        match heading {
            Heading::Rising => (self.from, self.to),
            Heading::Falling => (self.to, self.from),
        }
    }
}

/// A value that holds from a place on, towards rising places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Change<T> {
    /// The place.
    pub from: Distance,
    /// The value.
    pub value: T,
}

/// The value at `place` for a train with this heading, and then each change that it meets.
/// All places are [`Heading::along`] it. `first` holds before the first of the `changes`.
pub fn changes_from<T: Copy>(
    changes: &[Change<T>],
    first: T,
    heading: Heading,
    place: Distance,
) -> impl Iterator<Item = (Distance, T)> {
    let on_line = heading.along(place);
    // A change that is right at `place` has been met, whichever way the train runs.
    let mut below = changes.partition_point(|change| match heading {
        Heading::Rising => change.from <= on_line,
        Heading::Falling => change.from < on_line,
    });
    let value = move |below: usize| {
        let change = below.checked_sub(1).and_then(|index| changes.get(index));
        change.map_or(first, |change| change.value)
    };
    let here = (place, value(below));
    let later = std::iter::from_fn(move || {
        let met = match heading {
            Heading::Rising => changes.get(below)?,
            Heading::Falling => changes.get(below.checked_sub(1)?)?,
        };
        below = match heading {
            Heading::Rising => below + 1,
            Heading::Falling => below - 1,
        };
        Some((heading.along(met.from), value(below)))
    });
    std::iter::once(here).chain(later)
}

/// A signal. It faces trains that run towards rising places.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Signal {
    /// Its name.
    pub id: String,
    /// Its place.
    pub at: Distance,
    /// What it shows at first.
    pub aspect: Aspect,
}

etcs_protocol::words! {
    /// What a signal shows.
    pub enum Aspect {
        /// No authority leads past it.
        Stop = "stop",
        /// It limits no authority.
        Proceed = "proceed",
    }
}

/// One track. Each list is in the order of rising places.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Line {
    /// The balise groups.
    pub balises: Vec<Balise>,
    /// The radio holes, in millimetres.
    pub holes: Vec<Range<i64>>,
    /// The RBC borders.
    pub borders: Vec<Border>,
    /// The line speed in km/h.
    pub speeds: Vec<Change<u16>>,
    /// The gradient in per mille; positive is uphill towards rising places.
    pub gradients: Vec<Change<i16>>,
    /// The signals.
    pub signals: Vec<Signal>,
    /// The level, which is 2 where no entry applies.
    pub levels: Vec<Change<Level>>,
    /// The areas that are run on sight.
    pub on_sight: Vec<Range<Distance>>,
}

impl Line {
    /// The level at `place`, and each new level from there on; see [`changes_from`].
    pub fn levels_from(
        &self,
        heading: Heading,
        place: Distance,
    ) -> impl Iterator<Item = (Distance, Level)> {
        let mut last = None;
        changes_from(&self.levels, Level::Two, heading, place)
            .filter(move |&(_, level)| last.replace(level) != Some(level))
    }

    /// The balise groups from `place` on, in the order in which such a train meets them.
    /// `place` is [`Heading::along`] it.
    pub fn balises_from(&self, heading: Heading, place: Distance) -> impl Iterator<Item = &Balise> {
        let on_line = heading.along(place);
        let (below, above) = self
            .balises
            .split_at(self.balises.partition_point(|balise| match heading {
                Heading::Rising => balise.place() < on_line,
                Heading::Falling => balise.place() <= on_line,
            }));
        let (rising, falling): (&[Balise], &[Balise]) = match heading {
            Heading::Rising => (above, &[]),
            Heading::Falling => (&[], below),
        };
        rising.iter().chain(falling.iter().rev())
    }

    /// The RBC whose area a train comes into at `place`, which is [`Heading::along`] it.
    /// None on a line without borders.
    pub fn rbc_at(&self, heading: Heading, place: Distance) -> Option<EtcsId> {
        let distance = |border: &&Border| heading.along(border.place()) - place;
        let behind = self
            .borders
            .iter()
            .filter(|border| distance(border) <= Distance::ZERO);
        match behind.max_by_key(distance) {
            Some(border) => Some(border.sides(heading).1),
            None => Some(self.borders.iter().min_by_key(distance)?.sides(heading).0),
        }
    }

    /// The telephone number of an RBC, if a border gives it.
    pub fn number_of(&self, rbc: EtcsId) -> Option<Digits<16>> {
        self.borders
            .iter()
            .filter(|border| border.to == rbc)
            .find_map(|border| border.number)
    }
}
