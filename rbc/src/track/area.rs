//! Where a train is with respect to the area of this RBC (Subset-026 3.15.1).

use etcs_link::line::{Border, Heading};
use etcs_protocol::{Distance, EtcsId};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Area<'a> {
    /// Between the borders, if any, by which it has come in and will go out.
    Inside {
        entry: Option<&'a Border>,
        exit: Option<&'a Border>,
    },
    /// Its front has passed this border into the next area.
    Leaving(&'a Border),
    /// In the area of another RBC, which may be handing it over to this one.
    Outside,
}

impl<'a> Area<'a> {
    pub(crate) const WHOLE_LINE: Self = Self::Inside {
        entry: None,
        exit: None,
    };

    pub(super) fn of(
        borders: &'a [Border],
        rbc: EtcsId,
        heading: Heading,
        front: Distance,
        rear: Distance,
    ) -> Self {
        let is_passed = |border: &Border, by| heading.along(border.place()) <= by;
        let (behind, ahead) = if heading == Heading::Rising {
            let count = borders.partition_point(|border| is_passed(border, front));
            let (behind, ahead) = borders.split_at(count);
            (behind.last(), ahead.first())
        } else {
            let count = borders.partition_point(|border| !is_passed(border, front));
            let (ahead, behind) = borders.split_at(count);
            (behind.first(), ahead.last())
        };
        let leads_out = |border: &&Border| border.sides(heading).0.number() == rbc.number();
        let leads_in = |border: &&Border| border.sides(heading).1.number() == rbc.number();
        let entry = behind.filter(leads_in);
        let exit = ahead.filter(leads_out);
        if entry.is_some() || exit.is_some() {
            return Self::Inside { entry, exit };
        }
        // An RBC may have two areas, and the train may be on its way from one to the other.
        let comes_back = ahead.filter(leads_in).is_some();
        match behind.filter(leads_out) {
            Some(border) if !(comes_back && is_passed(border, rear)) => Self::Leaving(border),
            _ => Self::Outside,
        }
    }

    pub(crate) fn is_inside(self) -> bool {
        matches!(self, Self::Inside { .. })
    }

    /// The border at which this RBC hands the train over.
    pub(crate) fn exit(self) -> Option<&'a Border> {
        match self {
            Self::Inside { exit, .. } => exit,
            Self::Leaving(border) => Some(border),
            Self::Outside => None,
        }
    }
}
