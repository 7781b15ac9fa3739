//! A variable's width, unit and values as data.

use crate::Version;
use crate::language::meaning::{Form, Kind};
use crate::language::{Variable, variables};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// How a value reads that is neither named nor spare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// As itself.
    Number,
    /// As a count of the unit that the nearest `Q_SCALE` before it gives.
    Distance,
    /// The same, in two's complement.
    SignedDistance,
    /// As a count of steps.
    Quantity {
        /// One step, in hundredths of the unit.
        hundredths: u64,
        /// Empty for a factor.
        unit: &'static str,
    },
    /// There is no such value: each is named or spare.
    Choice,
    /// As a set, with a name for each bit, lowest first.
    Flags(&'static [&'static str]),
    /// As decimal digits of four bits each, filled with F. A to E are spare.
    Digits,
    /// As `NID_C` in 10 bits and `NID_BG` in 14.
    BaliseGroup,
    /// As X in 3 bits and Y in 4.
    SystemVersion,
    /// As a character of Latin-1.
    Character,
}

/// A variable as one system version defines it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Definition {
    /// The name in that version.
    pub name: &'static str,
    /// The width.
    pub bits: usize,
    /// How an ordinary value reads.
    pub notation: Notation,
    /// The values that have a name, in rising order.
    pub named: Vec<(u64, &'static str)>,
    /// The values that the standard leaves spare, in rising order.
    pub spare: Vec<RangeInclusive<u64>>,
    /// What the text form takes where the variable is left out.
    pub default: u64,
}

impl Definition {
    /// The definition of `variable` in `version`.
    pub fn of(variable: &Variable, version: Version) -> Self {
        let form = variable.form(version);
        Self {
            name: variable.name(version),
            bits: variable.bits(version),
            notation: notation(form.kind),
            named: named(form),
            spare: spare(variable, version),
            default: match form.kind {
                Kind::SystemVersion => version.bits().into(),
                _ => form.default,
            },
        }
    }

    /// Every variable of the language, also those that only other versions use.
    pub fn all(version: Version) -> impl Iterator<Item = Self> {
        variables::ALL
            .iter()
            .map(move |variable| Self::of(variable, version))
    }
}

fn notation(kind: Kind) -> Notation {
    match kind {
        Kind::Number => Notation::Number,
        Kind::Distance => Notation::Distance,
        Kind::Shift => Notation::SignedDistance,
        Kind::Quantity(hundredths, unit) => Notation::Quantity { hundredths, unit },
        Kind::Choice(_) => Notation::Choice,
        Kind::Flags(names) => Notation::Flags(names),
        Kind::Digits => Notation::Digits,
        Kind::Balise => Notation::BaliseGroup,
        Kind::SystemVersion => Notation::SystemVersion,
        Kind::Character => Notation::Character,
    }
}

fn named(form: &Form) -> Vec<(u64, &'static str)> {
    let mut named = form.special.to_vec();
    if let Kind::Choice(names) = form.kind {
        named.extend((0..).zip(names.iter().copied()));
    }
    // The sort is stable, so a special name wins over that of the choice.
    named.sort_by_key(|&(value, _)| value);
    named.dedup_by_key(|&mut (value, _)| value);
    named.retain(|(_, name)| !name.is_empty());
    named
}

fn spare(variable: &Variable, version: Version) -> Vec<RangeInclusive<u64>> {
    let form = variable.form(version);
    let highest = u64::MAX >> (64 - form.bits);
    // Being spare can start or end only at these values.
    let mut edges = BTreeSet::from([0, form.max.saturating_add(1)]);
    for &(value, _) in form.special {
        edges.extend([value, value.saturating_add(1)]);
    }
    match form.kind {
        Kind::Choice(names) => edges.extend(0..=names.len() as u64),
        Kind::Flags(names) => edges.extend([1 << names.len()]),
        Kind::SystemVersion => edges.extend(0..=highest),
        _ => {}
    }
    let mut ranges = Vec::new();
    let mut start = None;
    for &edge in edges.range(..=highest) {
        let is_spare = match form.kind {
            Kind::Digits => form.special.contains(&(edge, "")),
            _ => variable.is_spare(edge, version),
        };
        if is_spare {
            start.get_or_insert(edge);
        } else if let Some(start) = start.take() {
            ranges.push(start..=edge - 1);
        }
    }
    ranges.extend(start.map(|start| start..=highest));
    ranges
}
