//! The declarations as Lua tables. `language.lua` looks things up in them.

use etcs_protocol::language::description::{
    Condition, Definition, Description, Node, Notation, Qualifier,
};
use etcs_protocol::safety::{Mti, Reason};
use etcs_protocol::{Direction, Version, ale};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// A wider value is kept as hex digits, since Lua 5.2 has only floats.
const WIDEST_NUMBER: usize = 32;

/// Keys and values, both as Lua.
type Table = BTreeMap<String, String>;

/// The source of a Lua module that returns all tables.
pub(super) fn all() -> Result<String, String> {
    let mut lua = format!(
        "return {{\nale_header = {},\nale_longest = {},\nwidest_number = {WIDEST_NUMBER},\n\
         default_version = {},\nmti = {},\nreasons = {},\nversions = {{\n",
        ale::HEADER,
        ale::MAX_PACKET,
        Version::default().bits(),
        sapdu_types(),
        reasons()?,
    );
    let mut before = BTreeMap::new();
    for &version in Version::ALL {
        lua += &format!("-- {version}\n{{ number = {},\n", version.bits());
        for (name, table) in of_version(version)? {
            let changes = changes(before.entry(name).or_default(), &table);
            lua += &format!("{name} = {},\n", rows(&changes));
            before.insert(name, table);
        }
        lua += "},\n";
    }
    Ok(lua + "},\n}\n")
}

fn of_version(version: Version) -> Result<[(&'static str, Table); 5], String> {
    let variables = Definition::all(version)
        .map(|definition| Ok((definition.name.to_owned(), variable(&definition)?)))
        .collect::<Result<_, String>>()?;
    let messages = |numbers| {
        by_number(numbers, |number| {
            layout(&Description::message(number, version), version)
        })
    };
    let packets = |direction| {
        by_number(0..=255, |number| {
            layout(&Description::packet(number, direction, version), version)
        })
    };
    Ok([
        ("variables", variables),
        ("track_messages", messages(0..=127)?),
        ("train_messages", messages(128..=255)?),
        ("track_packets", packets(Direction::TrackToTrain)?),
        ("train_packets", packets(Direction::TrainToTrack)?),
    ])
}

/// What a version adds to the one before it. `false` takes an entry away.
fn changes(old: &Table, new: &Table) -> Table {
    let mut changes = new.clone();
    changes.retain(|key, value| old.get(key) != Some(value));
    for key in old.keys().filter(|key| !new.contains_key(*key)) {
        changes.insert(key.clone(), "false".into());
    }
    changes
}

/// An entry for each number, but the commonest stands only once, as `other`.
fn by_number(
    numbers: RangeInclusive<u8>,
    entry: impl Fn(u8) -> Result<String, String>,
) -> Result<Table, String> {
    let mut table = numbers
        .map(|number| Ok((format!("[{number:3}]"), entry(number)?)))
        .collect::<Result<Table, String>>()?;
    let mut counts = BTreeMap::<&String, usize>::new();
    for value in table.values() {
        *counts.entry(value).or_default() += 1;
    }
    if let Some((other, _)) = counts.into_iter().max_by_key(|&(_, count)| count) {
        let other = other.clone();
        table.retain(|_, value| *value != other);
        table.insert("other".into(), other);
    }
    Ok(table)
}

fn sapdu_types() -> String {
    list((0..16).filter_map(|code| {
        let mti = Mti::of(&[code << 1])?;
        Some(format!("[{code}] = {}", quoted(mti.word())))
    }))
}

/// The texts by reason, and then by sub-reason.
fn reasons() -> Result<String, String> {
    let text = |code, sub| {
        let text = Reason { code, sub }.to_string();
        quoted(text.trim_end_matches(&format!(" ({code}/{sub})")))
    };
    let table = by_number(0..=255, |code| {
        Ok(rows(&by_number(0..=255, |sub| Ok(text(code, sub)))?))
    })?;
    Ok(rows(&table))
}

fn variable(definition: &Definition) -> Result<String, String> {
    let Definition { name, bits, .. } = *definition;
    let is_wide = bits > WIDEST_NUMBER;
    let notation = match definition.notation {
        Notation::Digits => "'digits'".into(),
        _ if is_wide => return Err(unsupported(name)),
        Notation::Number | Notation::Choice => "'number'".into(),
        Notation::Distance => "'distance'".into(),
        Notation::SignedDistance => "'signed_distance'".into(),
        Notation::BaliseGroup => "'balise_group'".into(),
        Notation::SystemVersion => "'system_version'".into(),
        Notation::Character => "'character'".into(),
        Notation::Quantity { hundredths, unit } => {
            format!("'quantity', step = {hundredths}, unit = {}", quoted(unit))
        }
        Notation::Flags(names) => {
            format!(
                "'flags', flags = {}",
                list(names.iter().copied().map(quoted))
            )
        }
        _ => return Err(unsupported(name)),
    };
    let value = |value: u64| {
        if is_wide {
            format!("'{value:0digits$x}'", digits = bits.div_ceil(4))
        } else {
            value.to_string()
        }
    };
    let named = definition.named.iter();
    let spare = definition.spare.iter();
    Ok(format!(
        "{{ name = '{name}', bits = {bits}, notation = {notation}, named = {}, spare = {} }}",
        list(named.map(|&(raw, name)| format!("[{}] = {}", value(raw), quoted(name)))),
        list(spare.map(|range| list([value(*range.start()), value(*range.end())]))),
    ))
}

fn layout(description: &Description, version: Version) -> Result<String, String> {
    let mut members = Vec::new();
    if let Some(title) = description.title {
        members.push(format!("title = {}", quoted(title)));
    }
    if !description.mandatory.is_empty() {
        let choices = description.mandatory.iter().map(|choice| set(choice));
        members.push(format!("mandatory = {}", list(choices)));
    }
    if !description.optional.is_empty() {
        members.push(format!("optional = {}", set(&description.optional)));
    }
    members.push(format!("nodes = {}", nodes(&description.nodes, version)?));
    Ok(list(members))
}

fn nodes(parts: &[Node], version: Version) -> Result<String, String> {
    let node = |node: &Node| {
        Ok(match node {
            Node::Variable { id, variable } => {
                format!("{{ 'variable', '{}', {id} }}", variable.name(version))
            }
            Node::If(when, body) => {
                format!(
                    "{{ 'when', {}, {} }}",
                    condition(when)?,
                    nodes(body, version)?
                )
            }
            Node::List(item) => format!("{{ 'list', {} }}", nodes(item, version)?),
            Node::Text => "{ 'text' }".into(),
            Node::Data => "{ 'data' }".into(),
            other => return Err(unsupported(other)),
        })
    };
    Ok(list(parts.iter().map(node).collect::<Result<Vec<_>, _>>()?))
}

fn condition(condition: &Condition) -> Result<String, String> {
    let test = |Qualifier { id, values, .. }: &Qualifier, is_in: bool| {
        format!("{{ id = {id}, values = {}, is_in = {is_in} }}", set(values))
    };
    match condition {
        Condition::In(qualifier) => Ok(test(qualifier, true)),
        Condition::NotIn(qualifier) => Ok(test(qualifier, false)),
        Condition::BitsLeft(bits) => Ok(format!("{{ bits_left = {bits} }}")),
        other => Err(unsupported(other)),
    }
}

fn unsupported(what: impl std::fmt::Debug) -> String {
    format!("the dissector has no way to read {what:?}")
}

fn rows(table: &Table) -> String {
    let rows = table
        .iter()
        .map(|(key, value)| format!("  {key} = {value},\n"));
    format!("{{\n{}}}", rows.collect::<String>())
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("{{{}}}", items.into_iter().collect::<Vec<_>>().join(", "))
}

fn set(members: &[impl std::fmt::Display]) -> String {
    list(members.iter().map(|member| format!("[{member}] = true")))
}

/// A string in ASCII alone, so that no shell or editor can change its encoding.
fn quoted(text: &str) -> String {
    let escaped = text.bytes().map(|octet| match octet {
        b' '..=b'~' if !matches!(octet, b'"' | b'\\') => char::from(octet).to_string(),
        _ => format!("\\{octet:03}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
