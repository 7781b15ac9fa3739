//! What a variable's raw value means: unit, special values and spare values (7.3.2).

use crate::{EtcsId, Version, hex};
use std::fmt::Write;

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Number,
    /// Counted in the unit of the nearest `Q_SCALE` before it.
    Distance,
    /// The same, in two's complement (7.3.2.7).
    Shift,
    /// Each count is this many hundredths of the unit.
    Quantity(u64, &'static str),
    /// One name a value. An empty name, and all past the end, are spare.
    Choice(&'static [&'static str]),
    /// One name a bit, lowest first. Higher bits are spare.
    Flags(&'static [&'static str]),
    /// Binary coded decimal, filled with F.
    Digits,
    /// `NID_C` and `NID_BG` together.
    Balise,
    SystemVersion,
    Character,
}

/// A variable as one range of system versions defines it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Form {
    pub(super) bits: u8,
    pub(super) kind: Kind,
    pub(super) default: u64,
    pub(super) max: u64,
    /// An empty name marks a spare value.
    pub(super) special: &'static [(u64, &'static str)],
    old_name: Option<&'static str>,
}

impl Form {
    pub(super) const fn new(bits: u8, kind: Kind) -> Self {
        Self {
            bits,
            kind,
            default: 0,
            max: u64::MAX,
            special: &[],
            old_name: None,
        }
    }

    /// Values above `max` are spare unless they are special (7.3.2.4).
    pub(super) const fn max(self, max: u64) -> Self {
        Self { max, ..self }
    }

    pub(super) const fn special(self, special: &'static [(u64, &'static str)]) -> Self {
        Self { special, ..self }
    }

    /// The value when a message under construction gives none.
    pub(super) const fn or(self, default: u64) -> Self {
        Self { default, ..self }
    }

    /// The name in the editions that introduced these versions.
    pub(super) const fn named(self, name: &'static str) -> Self {
        Self {
            old_name: Some(name),
            ..self
        }
    }

    /// No value below this one is spare or has digits to be judged.
    const fn first_doubtful(&self) -> u64 {
        let mut first = match self.kind {
            Kind::Choice(mut names) => {
                let mut count = 0;
                while let [name, rest @ ..] = names
                    && !name.is_empty()
                {
                    count += 1;
                    names = rest;
                }
                count
            }
            Kind::Flags(names) => 1 << names.len(),
            Kind::Digits | Kind::SystemVersion => 0,
            _ => self.max.saturating_add(1),
        };
        let mut special = self.special;
        while let [(value, name), rest @ ..] = special {
            if name.is_empty() && *value < first {
                first = *value;
            }
            special = rest;
        }
        first
    }

    #[inline]
    fn special_name(&self, value: u64) -> Option<&'static str> {
        self.special
            .iter()
            .find(|special| special.0 == value)
            .map(|special| special.1)
    }

    /// Whether `value`, which is not special, is spare.
    #[inline]
    fn is_out_of_range(&self, value: u64) -> bool {
        match self.kind {
            Kind::Choice(names) => names.get(value as usize).is_none_or(|name| name.is_empty()),
            Kind::Flags(names) => value >> names.len() != 0,
            Kind::Digits => self.digits(value).any(|digit| (10..15).contains(&digit)),
            Kind::SystemVersion => !Version::from_bits(value as u8).is_valid(),
            _ => value > self.max,
        }
    }

    fn digits(&self, value: u64) -> impl Iterator<Item = u64> {
        (0..self.bits / 4)
            .rev()
            .map(move |place| value >> (4 * place) & 15)
    }
}

/// A variable of Subset-026 7.5.
#[derive(Debug)]
pub struct Variable {
    pub(super) name: &'static str,
    pub(super) latest: Form,
    /// Each form applies below its version; oldest first.
    pub(super) older: &'static [(Version, Form)],
    /// Below this, a value is right in every version, which spares validation nearly all its work.
    pub(super) first_doubtful: u64,
}

impl PartialEq for Variable {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Variable {
    pub(super) const fn new(
        name: &'static str,
        latest: Form,
        older: &'static [(Version, Form)],
    ) -> Self {
        let mut first_doubtful = latest.first_doubtful();
        let mut forms = older;
        while let [(_, form), rest @ ..] = forms {
            if form.first_doubtful() < first_doubtful {
                first_doubtful = form.first_doubtful();
            }
            forms = rest;
        }
        Self {
            name,
            latest,
            older,
            first_doubtful,
        }
    }

    /// The variable with this name in any edition and any letter case.
    pub fn find(name: &str) -> Option<&'static Self> {
        super::variables::ALL
            .iter()
            .copied()
            .find(|variable| variable.is_called(name))
    }

    pub(super) fn is_called(&self, name: &str) -> bool {
        let old = self.older.iter().filter_map(|(_, form)| form.old_name);
        old.chain([self.name])
            .any(|known| known.eq_ignore_ascii_case(name))
    }

    #[inline]
    pub(super) fn form(&self, version: Version) -> &Form {
        self.older
            .iter()
            .find(|(before, _)| version < *before)
            .map_or(&self.latest, |(_, form)| form)
    }

    /// The value that has this name in `version`. It is for constants, where a name that the
    /// variable lacks stops the build.
    pub(super) const fn value_named(&self, name: &str, version: Version) -> u64 {
        let mut form = &self.latest;
        let mut older = self.older;
        while let [rest @ .., (before, old)] = older
            && version.bits() < before.bits()
        {
            form = old;
            older = rest;
        }
        let mut special = form.special;
        while let [(value, known), rest @ ..] = special {
            if same_name(known.as_bytes(), name.as_bytes()) {
                return *value;
            }
            special = rest;
        }
        let mut names: &[&str] = match form.kind {
            Kind::Choice(names) | Kind::Flags(names) => names,
            _ => &[],
        };
        let mut place = 0;
        while let [known, rest @ ..] = names
            && !same_name(known.as_bytes(), name.as_bytes())
        {
            place += 1;
            names = rest;
        }
        assert!(!names.is_empty(), "the variable has no value of this name");
        match form.kind {
            Kind::Flags(_) => 1 << place,
            _ => place,
        }
    }

    /// The name in the edition that introduced `version`.
    #[inline]
    pub fn name(&self, version: Version) -> &'static str {
        self.form(version).old_name.unwrap_or(self.name)
    }

    /// The width in bits.
    pub fn bits(&self, version: Version) -> usize {
        self.form(version).bits.into()
    }

    /// Whether the standard leaves `value` spare, unused or not valid.
    #[inline]
    pub(crate) fn is_spare(&self, value: u64, version: Version) -> bool {
        let form = self.form(version);
        match form.special_name(value) {
            Some(name) => name.is_empty(),
            None => form.is_out_of_range(value),
        }
    }

    /// `value` in words; none for a plain number. `q_scale` is the scale of distances.
    pub fn meaning(&self, value: u64, version: Version, q_scale: u64) -> Option<String> {
        let mut text = String::new();
        self.write_meaning(value, version, q_scale, &mut text)
            .map(|()| text)
    }

    /// Appends the meaning to `out`, which stays as it is if there is none.
    pub(super) fn write_meaning(
        &self,
        value: u64,
        version: Version,
        q_scale: u64,
        out: &mut String,
    ) -> Option<()> {
        let form = self.form(version);
        if let Some(name) = form.special_name(value) {
            out.push_str(if name.is_empty() { "spare" } else { name });
            return Some(());
        }
        let scale = || [10, 100, 1000].get(q_scale as usize).copied();
        match form.kind {
            // Even a version that is not valid reads as one.
            Kind::SystemVersion => write!(out, "{}", Version::from_bits(value as u8)).ok()?,
            _ if form.is_out_of_range(value) => out.push_str("spare"),
            Kind::Number => return None,
            Kind::Shift if value >= 1 << 15 => {
                let hundredths = (1u64 << 16).saturating_sub(value) * scale()?;
                out.push('-');
                write_quantity(hundredths, "m", out);
            }
            Kind::Distance | Kind::Shift => {
                write_quantity(value.saturating_mul(scale()?), "m", out)
            }
            Kind::Quantity(step, unit) => write_quantity(value.saturating_mul(step), unit, out),
            Kind::Choice(names) => out.push_str(names.get(value as usize)?),
            Kind::Flags(_) if value == 0 => out.push_str("none"),
            Kind::Flags(names) => {
                let mut separator = "";
                for (bit, name) in names.iter().enumerate() {
                    if value >> bit & 1 == 1 {
                        out.extend([separator, name]);
                        separator = ", ";
                    }
                }
            }
            Kind::Digits => out.extend(
                form.digits(value)
                    .filter_map(|digit| char::from_digit(digit as u32, 10)),
            ),
            Kind::Balise => {
                write_number(value >> 14, out);
                out.push(':');
                write_number(value & 0x3fff, out);
            }
            Kind::Character => out.push(char::from(value as u8)),
        }
        Some(())
    }

    /// Reads a value of the text form: a number, `0x` hex, the name of a special value, or
    /// the variable's own notation (`353:100`, `2.1`, telephone digits).
    pub fn parse(&self, text: &str, version: Version) -> Result<u64, String> {
        let form = self.form(version);
        let too_wide = || format!("{text} does not fit in {} bits", form.bits);
        let decimal = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let value = match (
            form.kind,
            text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")),
        ) {
            (_, Some(digits)) => match hex::decode(&format!("{digits}{digits}")) {
                Ok(_) => u64::from_str_radix(digits, 16).map_err(|_| too_wide())?,
                Err(_) => return Err(format!("{text:?} is not a hex number")),
            },
            (Kind::Digits, _) if decimal => {
                let fill = usize::from(form.bits / 4)
                    .checked_sub(text.len())
                    .ok_or_else(too_wide)?;
                let digits = text
                    .bytes()
                    .map(|digit| digit - b'0')
                    .chain(std::iter::repeat_n(15, fill));
                digits.fold(0, |value, digit| value << 4 | u64::from(digit))
            }
            _ if decimal => text.parse().map_err(|_| too_wide())?,
            (Kind::Shift, _) if text.starts_with('-') => {
                (text.parse::<i16>().map_err(|_| too_wide())? as u16).into()
            }
            (Kind::Balise, _) if text.contains(':') => EtcsId::parse_rbc(text)?.number().into(),
            (Kind::SystemVersion, _) => text.parse::<Version>()?.bits().into(),
            _ => named_value(form, text)?,
        };
        if value.unbounded_shr(form.bits.into()) == 0 {
            Ok(value)
        } else {
            Err(too_wide())
        }
    }
}

/// Names compare without case, spaces or punctuation, so `staff-responsible` will do.
const fn same_name(one: &[u8], other: &[u8]) -> bool {
    match (one, other) {
        ([first, rest @ ..], _) if !first.is_ascii_alphanumeric() => same_name(rest, other),
        (_, [first, rest @ ..]) if !first.is_ascii_alphanumeric() => same_name(one, rest),
        ([a, one @ ..], [b, other @ ..]) => a.eq_ignore_ascii_case(b) && same_name(one, other),
        _ => one.is_empty() && other.is_empty(),
    }
}

fn named_value(form: &Form, text: &str) -> Result<u64, String> {
    // A user's text may be long, and must not decide how deep `same_name` goes.
    let plain: Vec<u8> = text.bytes().filter(u8::is_ascii_alphanumeric).collect();
    let choices = if let Kind::Choice(names) = form.kind {
        names
    } else {
        &[]
    };
    let names = (0..)
        .zip(choices.iter().copied())
        .chain(form.special.iter().copied());
    let names: Vec<_> = names.filter(|(_, name)| !name.is_empty()).collect();
    let found = names
        .iter()
        .find(|(_, name)| same_name(name.as_bytes(), &plain));
    found.map(|&(value, _)| value).ok_or_else(|| {
        let known: String = names
            .iter()
            .map(|(_, name)| format!(", {}", name.to_lowercase().replace(' ', "-")))
            .collect();
        format!(
            "{text:?} is not a number{}",
            known.replacen(',', " or one of:", 1)
        )
    })
}

/// Several times as fast as `write!`, which counts in a capture with millions of fields.
pub(super) fn write_number(number: u64, out: &mut String) {
    out.push_str(itoa::Buffer::new().format(number));
}

/// With a comma between the thousands.
fn write_grouped(number: u64, out: &mut String) {
    if number >= 1000 {
        write_grouped(number / 1000, out);
        out.push(',');
    }
    for place in [100, 10, 1] {
        if number >= place || place == 1 {
            out.push(char::from(b'0' + (number / place % 10) as u8));
        }
    }
}

/// `125050` hundredths of a metre are "1,250.5 m".
fn write_quantity(hundredths: u64, unit: &str, out: &mut String) {
    write_grouped(hundredths / 100, out);
    let fraction = hundredths % 100;
    if fraction > 0 {
        out.push('.');
        write_number(fraction / 10, out);
        if !fraction.is_multiple_of(10) {
            write_number(fraction % 10, out);
        }
    }
    if !unit.is_empty() {
        out.push(' ');
        out.push_str(unit);
    }
}

#[cfg(test)]
mod tests {
    use crate::Version;
    use crate::language::variables::ALL;

    #[test]
    fn validation_skips_no_spare_value() {
        for variable in ALL {
            let skipped = 0..variable.first_doubtful.min(1 << 10);
            for value in skipped.chain(variable.first_doubtful.checked_sub(1)) {
                for &version in Version::ALL.iter() {
                    assert!(
                        !variable.is_spare(value, version),
                        "{} {value}",
                        variable.name
                    );
                }
            }
        }
    }
}
