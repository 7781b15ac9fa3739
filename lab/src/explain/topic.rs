//! Finds what a name stands for, or says what may have been meant.

use etcs_protocol::language::description::{Definition, Description, Node};
use etcs_protocol::language::variables::{L_TEXT, N_ITER, X_TEXT};
use etcs_protocol::language::{Variable, message_name, packet_name};
use etcs_protocol::{Direction, Version};

pub(super) const DIRECTIONS: [Direction; 2] = [Direction::TrackToTrain, Direction::TrainToTrack];
const LONGEST_NAME: usize = 64;
const MOST_SUGGESTIONS: usize = 8;
const HINT: &str = "`etcs explain` lists the messages, packets and variables";

pub(super) enum Topic {
    Everything,
    Message(Description),
    /// One for each direction that has the number.
    Packets(Vec<Description>),
    Variable(&'static Variable),
}

impl Topic {
    pub(super) fn find(what: Option<&str>, version: Version) -> Result<Self, String> {
        if !Version::ALL.contains(&version) {
            let known = listed(Version::ALL, "and");
            return Err(format!("system version {version} is not one of {known}"));
        }
        let Some(what) = what.map(str::trim).filter(|what| !what.is_empty()) else {
            return Ok(Self::Everything);
        };
        if what.len() > LONGEST_NAME {
            return Err(format!("no name is {} octets long; {HINT}", what.len()));
        }
        let name = what.to_ascii_uppercase().replace('-', "_");
        let word = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = name.strip_prefix(word).unwrap_or_default();
        let number = || {
            let wrong = |_| format!("{what:?} needs a number from 0 to 255; {HINT}");
            digits.parse::<u8>().map_err(wrong)
        };
        match word.trim_end() {
            "" | "M" | "MESSAGE" => message(number()?, version),
            "P" | "PACKET" => packets(number()?, version),
            _ => Variable::find(&name)
                .map(Self::Variable)
                .ok_or_else(|| no_variable(what, &name, version)),
        }
    }
}

fn message(number: u8, version: Version) -> Result<Topic, String> {
    if message_name(number, version).is_some() {
        return Ok(Topic::Message(Description::message(number, version)));
    }
    let mut error = missing("message", number, version, |other| {
        message_name(number, other).is_some()
    });
    if has_packet(number, version) {
        error += &format!("; for the packet, write P{number}");
    }
    Err(error)
}

fn packets(number: u8, version: Version) -> Result<Topic, String> {
    if has_packet(number, version) {
        let both = DIRECTIONS.map(|direction| Description::packet(number, direction, version));
        let known = both.into_iter().filter(|packet| packet.title.is_some());
        return Ok(Topic::Packets(known.collect()));
    }
    let mut error = missing("packet", number, version, |other| has_packet(number, other));
    if message_name(number, version).is_some() {
        error += &format!("; for the message, write {number}");
    }
    Err(error)
}

fn has_packet(number: u8, version: Version) -> bool {
    DIRECTIONS
        .iter()
        .any(|&direction| packet_name(number, direction, version).is_some())
}

fn missing(kind: &str, number: u8, version: Version, has: impl Fn(Version) -> bool) -> String {
    let others: Vec<_> = Version::ALL.iter().filter(|&&other| has(other)).collect();
    if others.is_empty() {
        format!("no system version has a {kind} {number}")
    } else {
        let others = listed(others, "or");
        format!("system version {version} has no {kind} {number}; try --system-version {others}")
    }
}

fn no_variable(what: &str, name: &str, version: Version) -> String {
    let names: Vec<_> = Definition::all(version).map(|each| each.name).collect();
    let mut near: Vec<_> = names
        .into_iter()
        .filter(|known| known.contains(name) || is_one_slip_away(known, name))
        .collect();
    near.sort_by_key(|known| (known.len().abs_diff(name.len()), *known));
    near.truncate(MOST_SUGGESTIONS);
    if near.is_empty() {
        format!("{what:?} is not a message (24), a packet (P65) or a variable (V_TSR); {HINT}")
    } else {
        let near = listed(near, "or");
        format!("the language has no variable {what:?}; did you mean {near}?")
    }
}

/// Whether the names differ by one letter, or by two neighbours that are swapped.
fn is_one_slip_away(one: &str, other: &str) -> bool {
    let (mut one, mut other) = (one.as_bytes(), other.as_bytes());
    while let ([a, one_rest @ ..], [b, other_rest @ ..]) = (one, other)
        && a == b
    {
        (one, other) = (one_rest, other_rest);
    }
    while let ([one_rest @ .., a], [other_rest @ .., b]) = (one, other)
        && a == b
    {
        (one, other) = (one_rest, other_rest);
    }
    match (one, other) {
        ([a, b], [c, d]) => a == d && b == c,
        _ => one.len() <= 1 && other.len() <= 1,
    }
}

/// `1, 2 or 3`.
pub(super) fn listed(items: impl IntoIterator<Item = impl ToString>, word: &str) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {word} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// The numbers of the messages that must or may carry `packet`.
pub(super) fn carriers(packet: &Description, version: Version) -> Vec<u8> {
    Description::messages(version)
        .filter(|message| message.direction == packet.direction)
        .filter(|message| {
            let mut allowed = message.mandatory.iter().flatten().chain(&message.optional);
            allowed.any(|&number| number == packet.number)
        })
        .map(|message| message.number)
        .collect()
}

/// The numbers of those `layouts` that have `variable`.
pub(super) fn users(variable: &Variable, layouts: impl Iterator<Item = Description>) -> Vec<u8> {
    layouts
        .filter(|layout| has_variable(&layout.nodes, variable))
        .map(|layout| layout.number)
        .collect()
}

fn has_variable(nodes: &[Node], wanted: &Variable) -> bool {
    nodes.iter().any(|node| match node {
        Node::Variable { variable, .. } => *variable == wanted,
        Node::If(_, nodes) => has_variable(nodes, wanted),
        Node::List(item) => wanted == N_ITER::VARIABLE || has_variable(item, wanted),
        Node::Text => wanted == L_TEXT::VARIABLE || wanted == X_TEXT::VARIABLE,
        _ => false,
    })
}
