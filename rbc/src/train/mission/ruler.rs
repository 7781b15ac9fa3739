//! Turns places into the distances of a list, each of which counts from the one before
//! (Subset-026 3.6.3.2).

use etcs_protocol::Distance;
use etcs_protocol::language::variables::Q_SCALE;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ruler {
    scale: Q_SCALE,
    /// Where the train will take the last item to be, so that roundings do not add up.
    place: Distance,
}

impl Ruler {
    /// With a scale that reaches from `reference` to `furthest`.
    pub(super) fn new(reference: Distance, furthest: Distance) -> Self {
        Self {
            scale: Q_SCALE::for_distance(furthest - reference),
            place: reference,
        }
    }

    pub(super) fn scale(&self) -> Q_SCALE {
        self.scale
    }

    pub(super) fn place(&self) -> Distance {
        self.place
    }

    fn advance(&mut self, count: u16) -> u16 {
        self.place += self.scale.distance(count);
        count
    }

    /// Goes on to `place` or just short of it, and gives the count. It never goes back.
    pub(super) fn up_to(&mut self, place: Distance) -> u16 {
        self.advance(self.scale.floor(place - self.place))
    }

    /// Goes on to `place` or just past it.
    pub(super) fn past(&mut self, place: Distance) -> u16 {
        self.advance(self.scale.ceil(place - self.place))
    }

    /// The length of an item that starts here and must cover all up to `end`.
    pub(super) fn length_to(&self, end: Distance) -> u16 {
        self.scale.ceil(end - self.place)
    }
}
