//! What `etcs explain` prints for a person.

use super::topic::{DIRECTIONS, Topic, carriers, listed, users};
use etcs_protocol::Version;
use etcs_protocol::language::description::{Condition, Definition, Description, Node, Notation};
use etcs_protocol::language::variables::{L_TEXT, N_ITER, X_TEXT};
use etcs_protocol::language::{Variable, packet_name};
use std::ops::RangeInclusive;

const WIDTH: usize = 100;
/// The width of a layout's first column, which holds the indented names.
const NAMES: usize = 29;

pub(super) fn topic(topic: &Topic, version: Version) -> String {
    let mut page = Page {
        version,
        text: String::new(),
    };
    match topic {
        Topic::Everything => page.index(),
        Topic::Message(message) => page.message(message),
        Topic::Packets(packets) => packets.iter().for_each(|packet| page.packet(packet)),
        Topic::Variable(variable) => page.variable(variable),
    }
    page.text
}

struct Page {
    version: Version,
    text: String,
}

impl Page {
    fn line(&mut self, line: &str) {
        self.text.extend([line.trim_end(), "\n"]);
    }

    /// Starts a paragraph.
    fn heading(&mut self, heading: &str) {
        if !self.text.is_empty() {
            self.line("");
        }
        self.line(heading);
    }

    /// Puts `items` after `start`, and goes on below the first where a line is full.
    fn flow(&mut self, start: &str, items: &[impl AsRef<str>], separator: &str) {
        let mut line = start.to_owned();
        for (place, item) in items.iter().enumerate() {
            let item = item.as_ref();
            if place > 0 {
                line += separator;
                if line.chars().count() + item.chars().count() >= WIDTH {
                    self.line(&line);
                    line = " ".repeat(start.len());
                }
            }
            line += item;
        }
        self.line(&line);
    }

    fn numbers(&mut self, start: &str, prefix: &str, numbers: &[u8]) {
        let names: Vec<_> = numbers.iter().map(|n| format!("{prefix}{n}")).collect();
        if !names.is_empty() {
            self.flow(start, &names, ", ");
        }
    }

    fn index(&mut self) {
        let version = self.version;
        self.line(&format!("System version {version}"));
        for direction in DIRECTIONS {
            self.heading(&format!("Messages, {direction}"));
            for message in Description::messages(version).filter(|m| m.direction == direction) {
                self.entry(&message.number.to_string(), message.title);
            }
        }
        for direction in DIRECTIONS {
            self.heading(&format!("Packets, {direction}"));
            for packet in Description::packets(direction, version) {
                self.entry(&format!("P{}", packet.number), packet.title);
            }
        }
        self.heading("Variables, of all versions");
        let mut names: Vec<_> = Definition::all(version).map(|each| each.name).collect();
        names.sort_unstable();
        self.flow("  ", &names, " ");
    }

    fn entry(&mut self, number: &str, title: Option<&str>) {
        self.line(&format!("  {number:<5} {}", title.unwrap_or_default()));
    }

    fn message(&mut self, message: &Description) {
        self.layout("Message", message);
        let version = self.version;
        let title = |number| packet_name(number, message.direction, version);
        if !message.mandatory.is_empty() {
            self.heading("It must carry, in this order:");
        }
        for choice in &message.mandatory {
            let named = |&number| {
                format!(
                    "{:<5} {}",
                    format!("P{number}"),
                    title(number).unwrap_or_default()
                )
            };
            let names: Vec<_> = choice.iter().map(named).collect();
            self.line(&format!("  {}", names.join(", or\n  ")));
        }
        if !message.optional.is_empty() {
            self.heading("It may carry:");
        } else if message.mandatory.is_empty() {
            self.heading("It carries no packets.");
        }
        for &number in &message.optional {
            self.entry(&format!("P{number}"), title(number));
        }
    }

    fn packet(&mut self, packet: &Description) {
        self.layout("Packet", packet);
        let messages = carriers(packet, self.version);
        if messages.is_empty() {
            self.heading("No radio message may carry it.");
        } else {
            self.line("");
            self.numbers("In messages: ", "", &messages);
        }
    }

    fn layout(&mut self, kind: &str, layout: &Description) {
        self.heading(&format!(
            "{kind} {}: {} ({}, system version {})",
            layout.number,
            layout.title.unwrap_or_default(),
            layout.direction,
            self.version
        ));
        self.line(&format!("{:NAMES$} Bits  Values", "  Variable"));
        self.nodes(&layout.nodes, "  ");
    }

    fn nodes(&mut self, nodes: &[Node], indent: &str) {
        let deeper = format!("{indent}  ");
        for node in nodes {
            match node {
                Node::Variable { variable, .. } => self.row(variable, indent),
                Node::If(when, then) => {
                    self.line(&format!("{indent}if {}:", condition(when, self.version)));
                    self.nodes(then, &deeper);
                }
                Node::List(item) => {
                    self.row(N_ITER::VARIABLE, indent);
                    self.line(&format!("{indent}N_ITER times:"));
                    self.nodes(item, &deeper);
                }
                Node::Text => {
                    self.row(L_TEXT::VARIABLE, indent);
                    self.line(&format!("{indent}L_TEXT times:"));
                    self.row(X_TEXT::VARIABLE, &deeper);
                }
                _ => {
                    let name = format!("{indent}DATA");
                    self.line(&format!("{name:NAMES$}  any  the rest of the packet"));
                }
            }
        }
    }

    fn row(&mut self, variable: &Variable, indent: &str) {
        let definition = Definition::of(variable, self.version);
        let name = format!("{indent}{}", definition.name);
        let mut notes: Vec<_> = unit(definition.notation).into_iter().collect();
        let values = values(&definition).into_iter();
        notes.extend(values.map(|(value, meaning)| format!("{value} = {meaning}")));
        let start = format!("{name:NAMES$} {:>4}  ", definition.bits);
        self.flow(&start, &notes, "; ");
    }

    fn variable(&mut self, variable: &Variable) {
        let version = self.version;
        let definition = Definition::of(variable, version);
        let Definition { name, bits, .. } = definition;
        let plural = if bits == 1 { "" } else { "s" };
        let unit = unit(definition.notation).map_or(String::new(), |unit| format!(", {unit}"));
        self.line(&format!(
            "{name}: {bits} bit{plural}{unit} (system version {version})"
        ));
        let ordinary = ordinary(variable, &definition, version);
        for (value, meaning) in ordinary.into_iter().chain(values(&definition)) {
            self.line(&format!("  {value:<16}  {meaning}"));
        }
        self.heading(&format!(
            "Default in the text form: {}",
            raw(&definition, definition.default)
        ));
        let mut other_names: Vec<_> = Version::ALL.iter().map(|&v| variable.name(v)).collect();
        other_names.retain(|&other| other != name);
        other_names.dedup();
        if !other_names.is_empty() {
            self.flow("In other versions: ", &other_names, ", ");
        }
        let before_places = self.text.len();
        let messages = users(variable, Description::messages(version));
        self.numbers("In messages: ", "", &messages);
        for direction in DIRECTIONS {
            let packets = users(variable, Description::packets(direction, version));
            self.numbers(&format!("In {direction} packets: "), "P", &packets);
        }
        if self.text.len() == before_places {
            self.line("No message or packet of this version has it.");
        }
    }
}

fn condition(condition: &Condition, version: Version) -> String {
    let (qualifier, verb) = match condition {
        Condition::In(qualifier) => (qualifier, "is"),
        Condition::NotIn(qualifier) => (qualifier, "is not"),
        _ => {
            return "it starts a session (up to 2.0), not if it acknowledges one (from 2.3)".into();
        }
    };
    let name = qualifier.variable.name(version);
    format!("{name} {verb} {}", listed(&qualifier.values, "or"))
}

fn unit(notation: Notation) -> Option<String> {
    Some(match notation {
        Notation::Quantity { hundredths, unit } => {
            let step = hundredths as f64 / 100.0;
            format!("in steps of {step} {unit}").trim_end().to_owned()
        }
        Notation::Distance => "a distance in steps of Q_SCALE".into(),
        Notation::SignedDistance => "a signed distance in steps of Q_SCALE".into(),
        Notation::Flags(_) => "a sum of flags".into(),
        Notation::Digits => "decimal digits, filled with F".into(),
        Notation::BaliseGroup => "a balise group, NID_C:NID_BG".into(),
        Notation::SystemVersion => "a system version X.Y, as 16 × X + Y".into(),
        Notation::Character => "a character of Latin-1".into(),
        _ => return None,
    })
}

/// A raw value as the text form takes it.
fn raw(definition: &Definition, value: u64) -> String {
    match definition.notation {
        Notation::Digits => format!("{value:#x}"),
        _ => value.to_string(),
    }
}

/// The flags, the named values and the spare ones, in rising order and each with its meaning.
fn values(definition: &Definition) -> Vec<(String, String)> {
    let named = definition.named.iter();
    let mut rows: Vec<_> = named.map(|&(value, name)| (value..=value, name)).collect();
    if let Notation::Flags(names) = definition.notation {
        rows.extend(
            (0..)
                .zip(names)
                .map(|(bit, &name)| (1 << bit..=1 << bit, name)),
        );
    }
    rows.extend(
        definition
            .spare
            .iter()
            .map(|range| (range.clone(), "spare")),
    );
    rows.sort_by_key(|(range, _)| *range.start());
    let label = |range: RangeInclusive<u64>| match range.into_inner() {
        (first, last) if first == last => raw(definition, first),
        (first, last) => format!("{first} to {last}"),
    };
    rows.into_iter()
        .map(|(range, meaning)| (label(range), meaning.to_owned()))
        .collect()
}

/// The run of values that count something, and what its ends mean.
fn ordinary(
    variable: &Variable,
    definition: &Definition,
    version: Version,
) -> Option<(String, String)> {
    let suffix = match definition.notation {
        Notation::Quantity { .. } => "",
        Notation::Distance => ", where Q_SCALE is 1 m",
        _ => return None,
    };
    let is_named = |value| definition.named.iter().any(|named| named.0 == value);
    let highest = match definition.spare.first() {
        Some(spare) => spare.start().saturating_sub(1),
        None => u64::MAX >> (64 - definition.bits),
    };
    let first = (0..=highest).find(|&value| !is_named(value))?;
    let last = (0..=highest).rfind(|&value| !is_named(value))?;
    let meaning = |value| variable.meaning(value, version, 1);
    let meanings = format!("{} to {}{suffix}", meaning(first)?, meaning(last)?);
    Some((format!("{first} to {last}"), meanings))
}
