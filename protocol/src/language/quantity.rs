//! Numbers with a unit, as people write them: `80km/h`, `1.2km`, `15s`.

use super::meaning::write_quantity;

/// How a unit is written, the standard's unit for the same thing, and how many millionths of
/// that it is.
const UNITS: [(&str, &str, i128); 19] = [
    ("mm", "m", 1_000),
    ("cm", "m", 10_000),
    ("m", "m", ONE),
    ("km", "m", 1_000 * ONE),
    ("km/h", "km/h", ONE),
    ("kmh", "km/h", ONE),
    ("ms", "s", 1_000),
    ("s", "s", ONE),
    ("min", "s", 60 * ONE),
    ("h", "s", 3_600 * ONE),
    ("days", "days", ONE),
    ("t", "t", ONE),
    ("A", "A", ONE),
    ("m/s²", "m/s²", ONE),
    ("m/s2", "m/s²", ONE),
    ("‰", "‰", ONE),
    ("permille", "‰", ONE),
    ("octets", "octets", ONE),
    ("bits", "bits", ONE),
];
const ONE: i128 = 1_000_000;
/// With no more digits than this, the arithmetic cannot overflow.
const MOST_DIGITS: usize = 18;

/// An exact amount: `parts / per_hundredth` hundredths of `unit`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quantity {
    parts: i128,
    per_hundredth: i128,
    pub(super) unit: &'static str,
}

/// The counts that stand for an amount, and how many hundredths of the unit each is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ruler {
    pub(super) step: u64,
    pub(super) lowest: i128,
    pub(super) highest: i128,
}

impl Quantity {
    /// None unless it is a decimal number with a known unit, or a factor with a point.
    pub(super) fn read(text: &str) -> Option<Self> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let end = text.find(|c: char| !c.is_ascii_digit() && c != '.');
        let (number, symbol) = text.split_at(end.unwrap_or(text.len()));
        let known = UNITS
            .iter()
            .find(|unit| unit.0.eq_ignore_ascii_case(symbol.trim_start()));
        let (unit, millionths) = match known {
            Some(&(_, unit, millionths)) => (unit, millionths),
            None if symbol.is_empty() && number.contains('.') => ("", ONE),
            None => return None,
        };
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if whole.len() + fraction.len() > MOST_DIGITS {
            return None;
        }
        let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
        Some(Self {
            parts: sign * digits * millionths,
            per_hundredth: ONE / 100 * 10i128.pow(fraction.len() as u32),
            unit,
        })
    }

    /// Both ends of `300-380 mm`, or one amount twice.
    pub(super) fn read_range(text: &str) -> Option<[Self; 2]> {
        let Some((low, high)) = text.split_once('-') else {
            return Self::read(text).map(|amount| [amount; 2]);
        };
        let (_, symbol) = high.split_once(' ')?;
        Some([Self::read(&format!("{low}{symbol}"))?, Self::read(high)?])
    }

    /// The same amount in `unit`, if that measures the same thing.
    pub(super) fn in_unit(self, unit: &'static str) -> Option<Self> {
        let size = match (self.unit, unit) {
            ("s", "days") => 24 * 3_600,
            (own, _) if own == unit => 1,
            _ => return None,
        };
        Some(Self {
            per_hundredth: self.per_hundredth * size,
            unit,
            ..self
        })
    }

    pub(super) fn is_negative(self) -> bool {
        self.parts < 0
    }

    pub(super) fn metres(metres: i128) -> Self {
        Self {
            parts: metres * 100,
            per_hundredth: 1,
            unit: "m",
        }
    }

    /// Whether it lies between the ends of `ruler`.
    pub(super) fn is_within(self, ruler: Ruler) -> bool {
        let step = i128::from(ruler.step) * self.per_hundredth;
        (ruler.lowest * step..=ruler.highest * step).contains(&self.parts)
    }

    /// How far it is outside a range, in a measure that is good only for comparing.
    pub(super) fn gap(self, low: Self, high: Self) -> f64 {
        let amount = |it: Self| it.parts as f64 / it.per_hundredth as f64;
        let (under, over) = (amount(low) - amount(self), amount(self) - amount(high));
        under.max(over).max(0.0)
    }

    /// Its count on `ruler`, or else the two nearest amounts that have one.
    pub(super) fn count(self, ruler: Ruler) -> Result<i128, String> {
        let step = i128::from(ruler.step) * self.per_hundredth;
        let below = self.parts.div_euclid(step);
        if below * step == self.parts && self.is_within(ruler) {
            return Ok(below);
        }
        let below = below.min(ruler.highest - 1).max(ruler.lowest);
        let [lower, higher] = [below, below + 1].map(|count| {
            let mut text = String::from(if count < 0 { "-" } else { "" });
            write_quantity(
                count.unsigned_abs() as u64 * ruler.step,
                self.unit,
                &mut text,
            );
            text
        });
        Err(format!("{lower} and {higher}"))
    }
}
