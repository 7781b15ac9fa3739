//! One line of a scenario.

use super::pattern::Pattern;
use crate::fault::Fault;
use etcs_protocol::language::text::{Draft, words};
use etcs_protocol::safety::{Mti, Reason};
use etcs_protocol::settings::Item;
use etcs_protocol::{Version, hex};
use std::time::Duration;

const LONGEST_LINE: usize = 16 << 10;
const STEPS: &str = "send, expect, find, maybe, silence, wait, do, try, raw, replay, refuse, close, \
    reset, forget, clock, acknowledge, only, needs, if, repeat, allow, id, then, \
    given, or a name from define";

#[derive(Clone, Copy, Debug)]
pub(super) enum Timing {
    AtOnce,
    Within(Duration),
    After(Duration),
}

/// How a step looks through what has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Search {
    /// `expect` discards the messages before its own, and fails on anything else.
    InOrder,
    /// `find` leaves all else for later steps.
    Anywhere,
    /// `maybe` does so too, and goes on if nothing comes.
    Optional,
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Send {
        draft: Draft,
        faults: Vec<Fault>,
        name: Option<String>,
    },
    SendPdu {
        mti: Mti,
        reason: Reason,
        faults: Vec<Fault>,
    },
    Expect {
        search: Search,
        pattern: Pattern,
        timing: Timing,
        name: Option<String>,
    },
    Silence(Duration, Option<Pattern>),
    Wait(Duration),
    /// An `optional` one is left out if nobody can carry it out.
    Do {
        command: String,
        optional: bool,
    },
    Raw(Vec<u8>),
    Replay,
    Refuse(Duration),
    Close,
    Reset,
    Forget,
    Clock(u32),
    Acknowledge(bool),
    /// Whether the condition holds, and the reason to give if not.
    Only(bool, Option<String>),
    /// An optional function, which `test.lacks` may rule out.
    Needs(String),
}

/// Replaces each `$name` outside quotes for which `value` gives a text.
pub(super) fn substitute(
    text: &str,
    mut value: impl FnMut(&str) -> Result<Option<String>, String>,
) -> Result<String, String> {
    let mut out = String::new();
    let mut characters = text.chars().peekable();
    let mut quoted = false;
    while let Some(c) = characters.next() {
        match c {
            '#' if !quoted => break,
            '\\' if quoted => out.extend([Some(c), characters.next()].into_iter().flatten()),
            '$' if !quoted => {
                let mut name = String::new();
                // Two dots are a range, and no part of a name.
                while let Some(&c) = characters.peek()
                    && (c.is_ascii_alphanumeric()
                        || c == '_'
                        || c == '.' && characters.clone().nth(1) != Some('.'))
                {
                    name.extend(characters.next());
                }
                out += &value(&name.to_ascii_lowercase())?.unwrap_or_else(|| format!("${name}"));
            }
            _ => {
                quoted ^= c == '"';
                out.push(c);
            }
        }
        if out.len() > LONGEST_LINE {
            return Err(format!(
                "the line is over the limit of {} characters",
                LONGEST_LINE
            ));
        }
    }
    Ok(out.trim().into())
}

/// The number in `P11`.
pub(super) fn packet_number(word: &str) -> Option<u8> {
    word.strip_prefix(['p', 'P'])?.parse().ok()
}

pub(super) fn first_word(text: &str) -> (String, &str) {
    let (word, rest) = text
        .trim()
        .split_once(char::is_whitespace)
        .unwrap_or((text.trim(), ""));
    (word.to_ascii_lowercase(), rest.trim())
}

/// Splits `PREFIX: STEP`. The prefix is empty if there is none; the colon in 353:5 ends none.
pub(super) fn split_prefix(text: &str) -> (&str, &str) {
    let mut parts = text
        .match_indices(':')
        .filter_map(|(at, _)| Some((text.get(..at)?, text.get(at + 1..)?)));
    let found = parts.find(|(_, step)| !step.starts_with(|c: char| c.is_ascii_digit()));
    found.map_or(("", text), |(prefix, step)| (prefix, step.trim()))
}

/// `15s`, `2*15s` or `15s+500ms`.
fn time(text: &str) -> Result<Duration, String> {
    text.split('+').try_fold(Duration::ZERO, |sum, term| {
        let (factor, time) = term.split_once('*').unwrap_or(("1", term));
        let factor = factor
            .parse::<f64>()
            .ok()
            .filter(|factor| (0.0..=1000.0).contains(factor));
        Ok(sum
            + Duration::read(time)?
                .mul_f64(factor.ok_or("expected a factor from 0 to 1000 before *")?))
    })
}

/// `2.1 >= 2.3`. Both sides are versions, or numbers, or else words.
pub(super) fn holds(condition: &str) -> Result<bool, String> {
    let wrong = || {
        format!(
            "expected a comparison of like with like, such as $version >= 2.3 or $M_MODE = 7, not \
             {condition:?}. The sign needs spaces around it, a field stands for its raw number, \
             and only numbers and versions have an order"
        )
    };
    let &[left, sign, right] = condition.split_whitespace().collect::<Vec<_>>().as_slice() else {
        return Err(wrong());
    };
    let order = match (
        left.parse::<Version>(),
        right.parse::<Version>(),
        left.parse::<u64>(),
        right.parse::<u64>(),
    ) {
        (_, _, Ok(left), Ok(right)) => left.cmp(&right),
        (Ok(left), Ok(right), ..) => left.cmp(&right),
        (Err(_), _, Err(_), _) if matches!(sign, "=" | "!=") => {
            left.to_ascii_lowercase().cmp(&right.to_ascii_lowercase())
        }
        _ => return Err(wrong()),
    };
    let signs = [
        ("=", order.is_eq()),
        ("!=", order.is_ne()),
        ("<", order.is_lt()),
        ("<=", order.is_le()),
    ];
    let mut signs = signs
        .into_iter()
        .chain([(">", order.is_gt()), (">=", order.is_ge())]);
    signs
        .find(|known| known.0 == sign)
        .map(|known| known.1)
        .ok_or_else(wrong)
}

/// Takes `KEYWORD VALUE` out of `words`.
fn option(words: &mut Vec<String>, keyword: &str) -> Result<Option<String>, String> {
    let Some(place) = words
        .iter()
        .position(|word| word.eq_ignore_ascii_case(keyword))
    else {
        return Ok(None);
    };
    words.remove(place);
    if place < words.len() {
        Ok(Some(words.remove(place)))
    } else {
        Err(format!("expected a word after {keyword}"))
    }
}

fn send(mut words: Vec<String>) -> Result<Step, String> {
    let name = option(&mut words, "as")?.map(|name| name.to_ascii_lowercase());
    let with = words
        .iter()
        .position(|word| word.eq_ignore_ascii_case("with"))
        .map(|place| words.split_off(place));
    if with.as_ref().is_some_and(|with| with.len() < 2) {
        return Err("expected a fault after with, such as mac".into());
    }
    let faults = with
        .iter()
        .flatten()
        .skip(1)
        .map(|word| word.parse())
        .collect::<Result<_, _>>()?;
    let reason = |text: &str| {
        text.split_once('/').and_then(|(code, sub)| {
            Some(Reason {
                code: code.parse().ok()?,
                sub: sub.parse().ok()?,
            })
        })
    };
    match (
        words.first().and_then(|word| word.parse().ok()),
        words.get(1..).unwrap_or_default(),
    ) {
        (None | Some(Mti::Dt), _) => Ok(Step::Send {
            draft: Draft::from_words(&words)?,
            faults,
            name,
        }),
        (Some(mti), []) => Ok(Step::SendPdu {
            mti,
            reason: Reason::NORMAL,
            faults,
        }),
        (Some(mti @ Mti::Di), [text]) => Ok(Step::SendPdu {
            mti,
            reason: reason(text).ok_or("expected a reason such as 4/3")?,
            faults,
        }),
        (Some(mti), _) => Err(format!(
            "expected the end of the line, or with and faults, after {mti}"
        )),
    }
}

fn expect(search: Search, mut words: Vec<String>) -> Result<Step, String> {
    let name = option(&mut words, "as")?.map(|name| name.to_ascii_lowercase());
    let timing = match (option(&mut words, "within")?, option(&mut words, "after")?) {
        (None, None) => Timing::AtOnce,
        (Some(text), None) => Timing::Within(time(&text)?),
        (None, Some(text)) => Timing::After(time(&text)?),
        _ => return Err("expected within or after, not both".into()),
    };
    Ok(Step::Expect {
        search,
        pattern: Pattern::parse(&words)?,
        timing,
        name,
    })
}

impl std::str::FromStr for Step {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (word, rest) = first_word(text);
        Ok(match (word.as_str(), rest.to_ascii_lowercase().as_str()) {
            ("send", _) => send(words(rest)?)?,
            ("expect", _) => expect(Search::InOrder, words(rest)?)?,
            ("find", _) => expect(Search::Anywhere, words(rest)?)?,
            ("maybe", _) => expect(Search::Optional, words(rest)?)?,
            ("silence", _) => match words(rest)?.as_slice() {
                [length] => Self::Silence(time(length)?, None),
                [length, of, pattern @ ..] if of.eq_ignore_ascii_case("of") => {
                    Self::Silence(time(length)?, Some(Pattern::parse(pattern)?))
                }
                _ => return Err("expected silence TIME, or silence TIME of WHAT".into()),
            },
            ("wait", _) => Self::Wait(time(rest)?),
            ("refuse", _) => Self::Refuse(time(rest)?),
            ("do" | "try" | "raw" | "needs", "") => {
                return Err(format!("expected something after {word}"));
            }
            ("do" | "try", _) => Self::Do {
                command: rest.into(),
                optional: word == "try",
            },
            ("needs", function) => Self::Needs(function.into()),
            ("raw", _) => Self::Raw(hex::decode(rest)?),
            ("replay", "") => Self::Replay,
            ("close", "") => Self::Close,
            ("reset", "") => Self::Reset,
            ("forget", "") => Self::Forget,
            ("replay" | "close" | "reset" | "forget", _) => {
                return Err(format!("expected nothing after {word}"));
            }
            ("clock", _) => Self::Clock(u32::read(rest)?),
            ("acknowledge", state @ ("on" | "off")) => Self::Acknowledge(state == "on"),
            ("acknowledge", _) => return Err("expected on or off".into()),
            ("only", lower) => {
                match lower
                    .find(" else ")
                    .and_then(|at| rest.get(..at).zip(rest.get(at + " else ".len()..)))
                {
                    Some((condition, reason)) => {
                        Self::Only(holds(condition)?, Some(reason.trim().into()))
                    }
                    None => Self::Only(holds(rest)?, None),
                }
            }
            _ => {
                return Err(format!(
                    "{:?} is not a step; expected {STEPS}",
                    format!("{text:.40}")
                ));
            }
        })
    }
}
