//! What an `expect` or a `silence` looks for.

use crate::fault::at_some_version;
use etcs_protocol::language::variables::{NID_PACKET, Q_SCALE};
use etcs_protocol::language::{Field, Reading, Variable, message_name};
use etcs_protocol::safety::{Mti, Reason};
use etcs_protocol::{Direction, Version};
use std::ops::RangeInclusive;

/// Something that the equipment did.
#[derive(Clone, Debug)]
pub(super) enum Seen {
    Handshake(Mti),
    Message(Box<Reading>),
    /// The end of a connection, with the reason of its DI if it had one.
    Release(Option<Reason>),
}

#[derive(Clone, Debug)]
enum Kind {
    Handshake(Mti),
    Message(u8),
    Release,
    Di,
}

#[derive(Clone, Debug)]
enum Values {
    Any,
    OneOf(Vec<String>),
    /// Raw values, or metres by the `Q_SCALE` before the field.
    Range {
        range: RangeInclusive<u64>,
        metres: bool,
    },
}

#[derive(Clone, Debug)]
enum Condition {
    Packet {
        number: u8,
        present: bool,
    },
    Field {
        variable: &'static Variable,
        equal: bool,
        values: Values,
    },
    /// Reason and sub-reason; none for any sub-reason.
    Reasons(Vec<(u8, Option<u8>)>),
}

/// One or more [`Choice`]s with `or` between them.
#[derive(Clone, Debug)]
pub(super) struct Pattern(Vec<Choice>);

/// `136 P4 M_ERROR=3|4`, `AU1|155`, `DI 4/3` or `release`.
#[derive(Clone, Debug)]
struct Choice {
    kinds: Vec<Kind>,
    conditions: Vec<Condition>,
}

fn kind(word: &str) -> Result<Kind, String> {
    match (word.parse(), word.parse()) {
        (Ok(number), _) => Ok(Kind::Message(number)),
        (_, Ok(Mti::Di)) => Ok(Kind::Di),
        (_, Ok(mti)) if mti != Mti::Dt => Ok(Kind::Handshake(mti)),
        _ if word.eq_ignore_ascii_case("release") => Ok(Kind::Release),
        _ => Err(format!(
            "expected a message number, AU1, AU2, AU3, AR, DI or release, not {word:?}"
        )),
    }
}

/// While a file is checked, 0 stands for each value that only the run gives.
fn is_sample(bound: u64) -> bool {
    bound == 0
}

fn values(variable: &Variable, text: &str) -> Result<Values, String> {
    if text == "_" {
        return Ok(Values::Any);
    }
    let Some((low, high)) = text.strip_suffix('m').unwrap_or(text).split_once("..") else {
        for value in text.split('|') {
            at_some_version(Version::default(), |version| variable.check(value, version))?;
        }
        return Ok(Values::OneOf(text.split('|').map(String::from).collect()));
    };
    if text.ends_with('m') && !variable.is_scaled() {
        return Err("a range in metres needs a distance that counts by Q_SCALE".into());
    }
    let sum = |terms: &str, open: u64| match terms {
        "" => Some(open),
        _ => terms
            .split('+')
            .try_fold(0u64, |sum, term| sum.checked_add(term.parse().ok()?)),
    };
    let (low, high) = sum(low, 0)
        .zip(sum(high, u64::MAX))
        .filter(|(low, high)| low <= high || is_sample(*high))
        .ok_or("expected a range such as 5..9, ..9 or 50..100m")?;
    Ok(Values::Range {
        range: low..=high,
        metres: text.ends_with('m'),
    })
}

fn reasons(word: &str) -> Option<Condition> {
    let reason = |text: &str| {
        let (code, sub) = text.split_once('/')?;
        Some((
            code.parse().ok()?,
            if sub == "_" {
                None
            } else {
                Some(sub.parse().ok()?)
            },
        ))
    };
    word.split('|')
        .map(reason)
        .collect::<Option<_>>()
        .map(Condition::Reasons)
}

fn condition(word: &str) -> Result<Condition, String> {
    let packet = word
        .trim_start_matches('!')
        .strip_prefix(['P', 'p'])
        .and_then(|number| number.parse().ok());
    match (word.split_once('='), packet) {
        (Some((name, text)), _) => {
            let variable = Variable::find(&name.trim_end_matches('!').to_ascii_uppercase())
                .ok_or_else(|| format!("the language has no variable {name:?}"))?;
            let values = values(variable, text).map_err(|cause| format!("{name}: {cause}"))?;
            Ok(Condition::Field {
                variable,
                equal: !name.ends_with('!'),
                values,
            })
        }
        (None, Some(number)) => Ok(Condition::Packet {
            number,
            present: !word.starts_with('!'),
        }),
        _ => reasons(word).ok_or_else(|| {
            format!("expected NAME=value, a packet such as P4, or a time, not {word:?}")
        }),
    }
}

impl Pattern {
    pub(super) fn parse(words: &[String]) -> Result<Self, String> {
        let choices = words.split(|word| word.eq_ignore_ascii_case("or"));
        choices
            .map(Choice::parse)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// Refuses what equipment that sends in this direction could never match.
    pub(super) fn check(&self, incoming: Direction) -> Result<(), String> {
        self.0.iter().try_for_each(|choice| choice.check(incoming))
    }

    pub(super) fn names_only_messages(&self) -> bool {
        let mut kinds = self.0.iter().flat_map(|choice| &choice.kinds);
        kinds.all(|kind| matches!(kind, Kind::Message(_)))
    }

    pub(super) fn matches(&self, seen: &Seen) -> bool {
        self.0.iter().any(|choice| choice.matches(seen))
    }

    /// How a message differs from the choice that it comes nearest to; none if its number does.
    pub(super) fn differences(&self, seen: &Seen) -> Option<Vec<String>> {
        let Seen::Message(reading) = seen else {
            return None;
        };
        let is_its_number = |kind: &Kind| matches!(kind, Kind::Message(number) if reading.number() == Some(*number));
        let same_number = self
            .0
            .iter()
            .filter(|choice| choice.kinds.iter().any(is_its_number));
        same_number
            .map(|choice| choice.differences(reading))
            .min_by_key(Vec::len)
    }

    /// `seen` in words, with the values of the fields that this pattern asks about.
    pub(super) fn describe(&self, seen: &Seen) -> String {
        let Seen::Message(reading) = seen else {
            return seen.to_string();
        };
        let asked = |wanted: &Variable| {
            self.0
                .iter()
                .flat_map(|choice| &choice.conditions)
                .any(|condition| match condition {
                    Condition::Field { variable, .. } => *variable == wanted,
                    _ => false,
                })
        };
        let fields = reading
            .fields
            .iter()
            .filter(|field| asked(field.variable))
            .take(8);
        fields.fold(seen.to_string(), |text, field| {
            format!(
                "{text} {}={}",
                field.variable.name(reading.version),
                field.value
            )
        })
    }
}

/// A value with its meaning, such as `7 (Trip)`.
fn with_meaning(value: u64, meaning: Option<String>) -> String {
    match meaning.filter(|meaning| !meaning.is_empty() && *meaning != value.to_string()) {
        Some(meaning) => format!("{value} ({meaning})"),
        None => value.to_string(),
    }
}

/// The last `Q_SCALE` before a field.
fn scale_of(field: &Field, reading: &Reading) -> Q_SCALE {
    let mut before = reading
        .fields
        .iter()
        .filter(|other| other.offset < field.offset);
    let scale = before.rfind(|other| other.variable == Q_SCALE::VARIABLE);
    scale.map_or(Q_SCALE::ONE_METRE, |scale| Q_SCALE(scale.value as u8))
}

impl Values {
    fn include(&self, field: &Field, reading: &Reading) -> bool {
        match self {
            Self::Any => true,
            Self::OneOf(all) => all
                .iter()
                .any(|text| field.parse(text, reading.version) == Ok(field.value)),
            Self::Range {
                range,
                metres: true,
            } if field.variable.is_scaled() => {
                let distance = scale_of(field, reading).distance(field.value as u16);
                range.contains(&distance.metres().unsigned_abs())
            }
            Self::Range { range, .. } => range.contains(&field.value),
        }
    }

    fn describe(&self, field: &Field, reading: &Reading) -> String {
        let scale = scale_of(field, reading).0.into();
        let one = |text: &String| match field.parse(text, reading.version) {
            Ok(value) => with_meaning(value, field.variable.meaning(value, reading.version, scale)),
            Err(_) => text.clone(),
        };
        match self {
            Self::Any => "anything".into(),
            Self::OneOf(all) => all.iter().map(one).collect::<Vec<_>>().join(" or "),
            Self::Range { range, metres } => {
                let unit = if *metres { " m" } else { "" };
                match (range.start(), range.end()) {
                    (low, &u64::MAX) => format!("{low}{unit} or more"),
                    (low, high) => format!("from {low} to {high}{unit}"),
                }
            }
        }
    }
}

impl Choice {
    fn parse(words: &[String]) -> Result<Self, String> {
        let (first, rest) = words
            .split_first()
            .ok_or("expected a message number, a SaPDU or release")?;
        let kinds: Vec<_> = first.split('|').map(kind).collect::<Result<_, _>>()?;
        let conditions: Vec<_> = rest
            .iter()
            .map(|word| condition(word))
            .collect::<Result<_, _>>()?;
        let fits = |kind: &Kind, condition: &Condition| match condition {
            Condition::Reasons(_) => matches!(kind, Kind::Di),
            _ => matches!(kind, Kind::Message(_)),
        };
        if !conditions
            .iter()
            .all(|condition| kinds.iter().any(|kind| fits(kind, condition)))
        {
            return Err("only a message has fields, and only a DI has a reason".into());
        }
        Ok(Self { kinds, conditions })
    }

    fn check(&self, incoming: Direction) -> Result<(), String> {
        self.kinds.iter().try_for_each(|kind| match *kind {
            Kind::Message(number) if Direction::of_message(number) != incoming => Err(format!(
                "expected a {incoming} message, but {number} goes the other way"
            )),
            Kind::Message(number)
                if Version::ALL
                    .iter()
                    .all(|&version| message_name(number, version).is_none()) =>
            {
                Err(format!("the language has no message {number}"))
            }
            _ => Ok(()),
        })
    }

    fn matches(&self, seen: &Seen) -> bool {
        self.kinds.iter().any(|kind| match (kind, seen) {
            (Kind::Handshake(wanted), Seen::Handshake(mti)) => wanted == mti,
            (Kind::Message(number), Seen::Message(reading)) => {
                reading.number() == Some(*number) && self.differences(reading).is_empty()
            }
            (Kind::Release, Seen::Release(_)) => true,
            (Kind::Di, Seen::Release(Some(reason))) => {
                self.conditions.iter().all(|condition| match condition {
                    Condition::Reasons(all) => all.iter().any(|&(code, sub)| {
                        code == reason.code && sub.is_none_or(|sub| sub == reason.sub)
                    }),
                    _ => true,
                })
            }
            _ => false,
        })
    }

    /// A condition is about the first field of its name that follows the packet named last, and
    /// that no condition has taken.
    fn differences(&self, reading: &Reading) -> Vec<String> {
        let mut rest = reading.fields.as_slice();
        let mut taken = Vec::new();
        let mut differences = Vec::new();
        for condition in &self.conditions {
            match *condition {
                Condition::Packet {
                    number,
                    present: true,
                } => {
                    let starts_it = |field: &Field| {
                        field.variable == NID_PACKET::VARIABLE && field.value == u64::from(number)
                    };
                    match rest.iter().position(starts_it) {
                        Some(index) => rest = rest.split_at(index + 1).1,
                        None => differences.push(format!("packet {number} is missing")),
                    }
                }
                Condition::Packet { number, .. } => {
                    if reading.packets().any(|packet| packet == number) {
                        differences.push(format!("packet {number} is there"));
                    }
                }
                Condition::Field {
                    variable,
                    equal,
                    ref values,
                } => {
                    let name = variable.name(reading.version);
                    let is_free = |field: &&Field| {
                        field.variable == variable && !taken.contains(&field.offset)
                    };
                    let Some(field) = rest.iter().find(is_free) else {
                        differences.push(format!("{name} is missing"));
                        continue;
                    };
                    taken.push(field.offset);
                    if values.include(field, reading) != equal {
                        let value = with_meaning(field.value, reading.meaning(field));
                        differences.push(if equal {
                            format!("{name} is {value}, not {}", values.describe(field, reading))
                        } else {
                            format!("{name} is {value}")
                        });
                    }
                }
                Condition::Reasons(_) => {}
            }
        }
        differences
    }
}

impl std::fmt::Display for Seen {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Handshake(mti) => mti.fmt(f),
            Self::Message(reading) => f.write_str(&reading.summary()),
            Self::Release(Some(reason)) => write!(f, "DI: {reason}"),
            Self::Release(None) => f.write_str("the connection ended without a DI"),
        }
    }
}
