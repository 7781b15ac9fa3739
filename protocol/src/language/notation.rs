//! How one value is written in the text form.

use super::meaning::{Form, Kind, same_name};
use super::quantity::{Quantity, Ruler};
use super::variables::{M_MODE, Q_SCALE};
use super::{Field, Variable};
use crate::{EtcsId, Version, hex};

/// The standard's abbreviations (4.3.2), and the names that they stand for. The modes come in
/// the order of `M_MODE`.
const SHORT_NAMES: [(&str, &str); 23] = [
    ("FS", "Full Supervision"),
    ("OS", "On Sight"),
    ("SR", "Staff Responsible"),
    ("SH", "Shunting"),
    ("UN", "Unfitted"),
    ("SL", "Sleeping"),
    ("SB", "Stand By"),
    ("TR", "Trip"),
    ("PT", "Post Trip"),
    ("SF", "System Failure"),
    ("IS", "Isolation"),
    ("NL", "Non Leading"),
    ("LS", "Limited Supervision"),
    ("SN", "National System"),
    ("RV", "Reversing"),
    ("PS", "Passive Shunting"),
    ("AD", "Automatic Driving"),
    ("SM", "Supervised Manoeuvre"),
    ("L0", "Level 0"),
    ("NTC", "Level NTC"),
    ("L1", "Level 1"),
    ("L2", "Level 2"),
    ("L3", "Level 3"),
];

/// In the order in which the text form prefers them.
pub(super) const SCALES: [Q_SCALE; 3] = [
    Q_SCALE::ONE_METRE,
    Q_SCALE::TEN_CENTIMETRES,
    Q_SCALE::TEN_METRES,
];

impl Variable {
    /// Reads a value of the text form: a number, `0x` hex, an amount with a unit, the name of a
    /// value, or the variable's own notation (`353:100`, `2.1`, telephone digits). A distance
    /// with a unit is counted in metres; [`Field::parse`] knows the `Q_SCALE`.
    pub fn parse(&self, text: &str, version: Version) -> Result<u64, String> {
        self.form(version).parse(text, Q_SCALE::ONE_METRE)
    }

    /// Refuses what [`Self::parse`] could not read at any `Q_SCALE`.
    pub fn check(&self, text: &str, version: Version) -> Result<(), String> {
        let form = self.form(version);
        if SCALES.iter().any(|&scale| form.parse(text, scale).is_ok()) {
            return Ok(());
        }
        self.parse(text, version).map(drop)
    }

    /// Whether it counts in the unit of a `Q_SCALE`.
    pub fn is_scaled(&self) -> bool {
        matches!(self.latest.kind, Kind::Distance | Kind::Shift)
    }
}

impl Field {
    /// The raw value that `text` stands for in this field's place.
    pub fn parse(&self, text: &str, version: Version) -> Result<u64, String> {
        self.variable
            .form(version)
            .parse(text, Q_SCALE(self.q_scale))
    }
}

/// For a mode that is not spare.
pub(super) fn short_name(mode: M_MODE) -> Option<&'static str> {
    SHORT_NAMES.get(usize::from(mode.0)).map(|names| names.0)
}

/// The numbers in a name. Their points and commas count, or `DC-15kV` would be "DC 1.5 kV".
fn numbers(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_ascii_digit() && !matches!(c, '.' | ','))
        .map(|number| number.trim_end_matches(['.', ',']))
        .filter(|number| !number.is_empty())
}

pub(super) fn inexact(text: &str, nearest: &str) -> String {
    format!("{text} cannot be held exactly; the nearest are {nearest}")
}

impl Form {
    fn parse(&self, text: &str, scale: Q_SCALE) -> Result<u64, String> {
        let too_wide = || format!("{text} does not fit in {} bits", self.bits);
        let decimal = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let value = match (
            self.kind,
            text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")),
        ) {
            (_, Some(digits)) => match hex::decode(&format!("{digits}{digits}")) {
                Ok(_) => u64::from_str_radix(digits, 16).map_err(|_| too_wide())?,
                Err(_) => return Err(format!("{text:?} is not a hex number")),
            },
            (Kind::Digits, _) if decimal => {
                let fill = usize::from(self.bits / 4)
                    .checked_sub(text.len())
                    .ok_or_else(too_wide)?;
                let digits = text
                    .bytes()
                    .map(|digit| digit - b'0')
                    .chain(std::iter::repeat_n(15, fill));
                digits.fold(0, |value, digit| value << 4 | u64::from(digit))
            }
            _ if decimal => text.parse().map_err(|_| too_wide())?,
            (Kind::Balise, _) if text.contains(':') => EtcsId::parse_rbc(text)?.number().into(),
            (Kind::SystemVersion, _) => text.parse::<Version>()?.bits().into(),
            _ if let Some(amount) = Quantity::read(text) => self.measure(text, amount, scale)?,
            (Kind::Shift, _) if text.starts_with('-') => {
                (text.parse::<i16>().map_err(|_| too_wide())? as u16).into()
            }
            _ => self.named_value(text)?,
        };
        if value.unbounded_shr(self.bits.into()) == 0 {
            Ok(value)
        } else {
            Err(too_wide())
        }
    }

    /// None for a variable that counts nothing.
    fn unit(&self) -> Option<&'static str> {
        match self.kind {
            Kind::Distance | Kind::Shift => Some("m"),
            Kind::Quantity(_, unit) => Some(unit),
            _ => None,
        }
    }

    /// The counts that are amounts, which leaves out the special and spare ones at the top.
    pub(super) fn ruler(&self, scale: Q_SCALE) -> Ruler {
        let step = match self.kind {
            Kind::Quantity(step, _) => step,
            _ => scale.step().millimetres().unsigned_abs() / 10,
        };
        if matches!(self.kind, Kind::Shift) {
            return Ruler {
                step,
                lowest: i16::MIN.into(),
                highest: i16::MAX.into(),
            };
        }
        let mut highest = self.max.min(u64::MAX >> (64 - self.bits));
        while highest > 0 && self.special_name(highest).is_some() {
            highest -= 1;
        }
        Ruler {
            step,
            lowest: 0,
            highest: highest.into(),
        }
    }

    /// The raw value for `amount`, or else the two nearest amounts.
    pub(super) fn count(&self, amount: Quantity, scale: Q_SCALE) -> Result<u64, String> {
        // A negative shift is in two's complement (7.3.2.7).
        let count = amount.count(self.ruler(scale))?;
        Ok(count as u64 & u64::MAX >> (64 - self.bits))
    }

    fn measure(&self, text: &str, amount: Quantity, scale: Q_SCALE) -> Result<u64, String> {
        match self.unit() {
            Some(unit) if let Some(amount) = amount.in_unit(unit) => self
                .count(amount, scale)
                .map_err(|nearest| inexact(text, &nearest)),
            Some("") => Err(format!(
                "{text} has a unit, but this is a factor such as 0.9"
            )),
            Some(unit) => Err(format!(
                "{text} is neither a whole count nor an amount in {unit}"
            )),
            None => self.listed_amount(text, amount),
        }
    }

    /// Some variables list their amounts one by one.
    fn listed_amount(&self, text: &str, amount: Quantity) -> Result<u64, String> {
        let mut listed = Vec::new();
        for (value, name) in self.names() {
            if let Some([low, high]) = Quantity::read_range(&name.replace(',', ""))
                && low.unit == amount.unit
            {
                listed.push((amount.gap(low, high), value, name));
            }
        }
        listed.sort_by(|one, other| one.0.total_cmp(&other.0));
        match *listed.as_slice() {
            [(0.0, value, _), ..] => Ok(value),
            [(_, first, one), (_, second, other), ..] => {
                let (lower, higher) = if first < second {
                    (one, other)
                } else {
                    (other, one)
                };
                Err(inexact(text, &format!("{lower} and {higher}")))
            }
            _ => self.named_value(text),
        }
    }

    fn names(&self) -> impl Iterator<Item = (u64, &'static str)> {
        let (choices, flags): (&[&str], &[&str]) = match self.kind {
            Kind::Choice(names) => (names, &[]),
            Kind::Flags(names) => (&[], names),
            _ => (&[], &[]),
        };
        // A special name takes a choice's place, unless it only adds to it or rewords "unknown".
        let still_holds = |&(value, name): &(u64, &str)| {
            self.special_name(value).is_none_or(|special| {
                special.starts_with(name) || name.eq_ignore_ascii_case("unknown")
            })
        };
        let choices = (0..).zip(choices.iter().copied()).filter(still_holds);
        let flags = (0..).map(|bit| 1 << bit).zip(flags.iter().copied());
        choices
            .chain(flags)
            .chain(self.special.iter().copied())
            .filter(|(_, name)| !name.is_empty())
    }

    fn named_value(&self, text: &str) -> Result<u64, String> {
        let short = SHORT_NAMES
            .iter()
            .find(|(short, _)| short.eq_ignore_ascii_case(text));
        let name = short.map_or(text, |(_, long)| long);
        // A user's text may be long, and must not decide how deep `same_name` goes.
        let plain: Vec<u8> = name.bytes().filter(u8::is_ascii_alphanumeric).collect();
        let found = self.names().find(|(_, known)| {
            same_name(known.as_bytes(), &plain) && numbers(known).eq(numbers(name))
        });
        found.map(|(value, _)| value).ok_or_else(|| {
            let unit = match self.unit() {
                Some("") | None => String::new(),
                Some(unit) => format!(" or an amount in {unit}"),
            };
            let known: String = self
                .names()
                .map(|(_, name)| format!(", {}", name.to_lowercase().replace(' ', "-")))
                .collect();
            format!(
                "{text:?} is not a number{unit}{}",
                known.replacen(',', " or one of:", 1)
            )
        })
    }
}
