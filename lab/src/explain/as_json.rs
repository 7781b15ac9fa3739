//! The JSON of `etcs explain`, which the live page's form also reads.

use super::topic::{DIRECTIONS, Topic, carriers, users};
use etcs_protocol::language::Variable;
use etcs_protocol::language::description::{
    Condition, Definition, Description, Node, Notation, Qualifier,
};
use etcs_protocol::language::variables::{L_TEXT, N_ITER};
use etcs_protocol::{Direction, Version};
use serde_json::{Value, json};

pub(super) fn topic(topic: &Topic, version: Version) -> Value {
    let content = match topic {
        Topic::Everything => index(version),
        Topic::Message(found) => json!({ "messages": [message(found, version)] }),
        Topic::Packets(found) => {
            json!({ "packets": array(found, |found| packet(found, version)) })
        }
        Topic::Variable(found) => json!({ "variables": [variable(found, version)] }),
    };
    joined(json!({ "system_version": version.to_string() }), content)
}

fn array<T>(items: impl IntoIterator<Item = T>, each: impl FnMut(T) -> Value) -> Value {
    items.into_iter().map(each).collect()
}

/// The keys of two objects in one.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

fn index(version: Version) -> Value {
    let packets = DIRECTIONS
        .into_iter()
        .flat_map(|direction| Description::packets(direction, version));
    json!({
        "messages": array(Description::messages(version), |message| heading(&message)),
        "packets": array(packets, |packet| heading(&packet)),
        "variables": array(Definition::all(version), |each| json!({ "name": each.name, "bits": each.bits })),
    })
}

fn heading(layout: &Description) -> Value {
    json!({
        "number": layout.number,
        "name": layout.title,
        "direction": layout.direction.to_string(),
    })
}

fn message(message: &Description, version: Version) -> Value {
    let content = json!({
        "layout": nodes(&message.nodes, version),
        "mandatory_packets": message.mandatory,
        "optional_packets": message.optional,
    });
    joined(heading(message), content)
}

fn packet(packet: &Description, version: Version) -> Value {
    let content = json!({
        "layout": nodes(&packet.nodes, version),
        "in_messages": carriers(packet, version),
    });
    joined(heading(packet), content)
}

fn variable(variable: &Variable, version: Version) -> Value {
    let in_packets = |direction| users(variable, Description::packets(direction, version));
    let places = json!({
        "in_messages": users(variable, Description::messages(version)),
        "in_track_packets": in_packets(Direction::TrackToTrain),
        "in_train_packets": in_packets(Direction::TrainToTrack),
    });
    joined(definition(variable, version), places)
}

fn nodes(layout: &[Node], version: Version) -> Value {
    array(layout, |node| match node {
        Node::Variable { id, variable } => joined(
            json!({ "type": "variable", "id": id }),
            definition(variable, version),
        ),
        Node::If(when, then) => json!({
            "type": "if",
            "condition": condition(when, version),
            "layout": nodes(then, version),
        }),
        Node::List(item) => json!({
            "type": "list",
            "count_bits": N_ITER::VARIABLE.bits(version),
            "layout": nodes(item, version),
        }),
        Node::Text => json!({ "type": "text", "count_bits": L_TEXT::VARIABLE.bits(version) }),
        _ => json!({ "type": "data" }),
    })
}

fn condition(condition: &Condition, version: Version) -> Value {
    let test = |key: &str, qualifier: &Qualifier| {
        let name = qualifier.variable.name(version);
        json!({ "id": qualifier.id, "name": name, key: qualifier.values })
    };
    match condition {
        Condition::In(qualifier) => test("in", qualifier),
        Condition::NotIn(qualifier) => test("not_in", qualifier),
        Condition::BitsLeft(bits) => json!({ "bits_left": bits }),
        _ => Value::Null,
    }
}

fn definition(variable: &Variable, version: Version) -> Value {
    let definition = Definition::of(variable, version);
    // As in `etcs decode`: JavaScript would round a wider number.
    let raw = |value: u64| match definition.bits {
        ..=53 => json!(value),
        _ => json!(format!("{value:#x}")),
    };
    let common = json!({
        "name": definition.name,
        "bits": definition.bits,
        "default": raw(definition.default),
        "values": array(&definition.named, |&(value, name)| json!({ "value": raw(value), "meaning": name })),
        "spare": array(&definition.spare, |range| json!([raw(*range.start()), raw(*range.end())])),
    });
    joined(common, notation(definition.notation))
}

fn notation(notation: Notation) -> Value {
    let kind = match notation {
        Notation::Quantity { hundredths, unit } => {
            return json!({ "kind": "quantity", "step": hundredths as f64 / 100.0, "unit": unit });
        }
        Notation::Flags(names) => return json!({ "kind": "flags", "flags": names }),
        Notation::Distance => "distance",
        Notation::SignedDistance => "signed_distance",
        Notation::Choice => "choice",
        Notation::Digits => "digits",
        Notation::BaliseGroup => "balise_group",
        Notation::SystemVersion => "system_version",
        Notation::Character => "character",
        _ => "number",
    };
    json!({ "kind": kind })
}
