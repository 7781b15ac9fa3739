//! The distances under one `Q_SCALE` of the text form. They are counted only when all are known,
//! since any of them may need another scale.

use super::meaning::Kind;
use super::notation::{SCALES, inexact};
use super::quantity::Quantity;
use super::variables::Q_SCALE;
use super::{Error, Variable};
use crate::Version;

/// A field of the message that is being built.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) variable: &'static Variable,
    /// Its place among the fields.
    pub(super) index: usize,
    pub(super) offset: usize,
}

struct Waiting {
    slot: Slot,
    amount: Quantity,
    text: String,
}

pub(super) struct Distances {
    version: Version,
    scale: Slot,
    given: Option<Q_SCALE>,
    waiting: Vec<Waiting>,
    has_unit: bool,
}

impl Distances {
    pub(super) fn new(scale: Slot, given: Option<Q_SCALE>, version: Version) -> Self {
        Self {
            version,
            scale,
            given,
            waiting: Vec::new(),
            has_unit: false,
        }
    }

    pub(super) fn add_amount(&mut self, slot: Slot, amount: Quantity, text: &str) {
        self.has_unit = true;
        let text = text.into();
        self.waiting.push(Waiting { slot, amount, text });
    }

    /// Without a given scale a bare number or a default is in metres, and must stay that long.
    pub(super) fn add_count(&mut self, slot: Slot, value: u64) {
        let form = slot.variable.form(self.version);
        if self.given.is_some() || form.special_name(value).is_some() {
            return;
        }
        let metres = match form.kind {
            Kind::Shift => (value as i16).into(),
            _ => i128::from(value),
        };
        self.waiting.push(Waiting {
            slot,
            amount: Quantity::metres(metres),
            text: format!("{metres} m"),
        });
    }

    /// The values of the fields, by their places.
    pub(super) fn settle(&self) -> Result<Vec<(usize, u64)>, Error> {
        match self.given {
            _ if !self.has_unit => Ok(Vec::new()),
            Some(scale) if SCALES.contains(&scale) => self.count(scale),
            Some(_) => {
                let cause = "a spare value gives no unit to count the distances in";
                Err(Error::new("Q_SCALE", self.scale.offset, cause))
            }
            None => {
                let exact = SCALES.iter().find_map(|&scale| self.count(scale).ok());
                exact.map_or_else(|| self.count(self.finest_scale()), Ok)
            }
        }
    }

    /// The finest scale that reaches as far as every distance.
    fn finest_scale(&self) -> Q_SCALE {
        let reaches = |&scale: &Q_SCALE| {
            self.waiting.iter().all(|distance| {
                let ruler = distance.slot.variable.form(self.version).ruler(scale);
                // No scale helps a negative amount where the variable has no sign.
                distance.amount.is_within(ruler)
                    || (distance.amount.is_negative() && ruler.lowest == 0)
            })
        };
        let finer = [Q_SCALE::TEN_CENTIMETRES, Q_SCALE::ONE_METRE];
        finer
            .into_iter()
            .find(reaches)
            .unwrap_or(Q_SCALE::TEN_METRES)
    }

    fn count(&self, scale: Q_SCALE) -> Result<Vec<(usize, u64)>, Error> {
        let mut values = vec![(self.scale.index, scale.0.into())];
        for Waiting { slot, amount, text } in &self.waiting {
            let count = slot.variable.form(self.version).count(*amount, scale);
            let count = count.map_err(|nearest| {
                let is_forced = self.given.is_none() && scale != Q_SCALE::TEN_CENTIMETRES;
                let why = if is_forced {
                    ". The longest distance needs that scale, and defaults must fit it too"
                } else {
                    ""
                };
                let cause = format!(
                    "{}, at a Q_SCALE of {}{why}",
                    inexact(text, &nearest),
                    scale.step()
                );
                Error::new(slot.variable.name(self.version), slot.offset, cause)
            })?;
            values.push((slot.index, count));
        }
        Ok(values)
    }
}
