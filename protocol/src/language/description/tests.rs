//! A decoder that knows only the descriptions must agree with the codec.

use super::*;
use crate::language::round_trip::samples;
use crate::language::variables::{ALL, L_TEXT, N_ITER, X_TEXT};
use crate::language::{Reading, text};
use std::collections::HashMap;

/// Name, offset, width and value.
type Found = (&'static str, usize, usize, u64);

struct Interpreter<'a> {
    bytes: &'a [u8],
    version: Version,
    position: usize,
    start: usize,
    end: usize,
    found: Vec<Found>,
}

impl Interpreter<'_> {
    fn peek(&self, bits: usize) -> u64 {
        (self.position..self.position + bits).fold(0, |value, at| {
            value << 1 | u64::from(self.bytes[at / 8] >> (7 - at % 8) & 1)
        })
    }

    fn take(&mut self, name: &'static str, bits: usize) -> u64 {
        let value = if bits <= 64 { self.peek(bits) } else { 0 };
        self.found.push((name, self.position, bits, value));
        self.position += bits;
        value
    }

    fn variable(&mut self, variable: &Variable) -> u64 {
        let definition = Definition::of(variable, self.version);
        let value = self.take(definition.name, definition.bits);
        if definition.name == "L_PACKET" {
            self.end = self.start + value as usize;
        }
        value
    }

    fn holds(&self, condition: &Condition, values: &HashMap<usize, u64>) -> bool {
        let is_in = |qualifier: &Qualifier| {
            let value = values.get(&qualifier.id);
            value.is_some_and(|value| qualifier.values.contains(value))
        };
        match condition {
            Condition::In(qualifier) => is_in(qualifier),
            Condition::NotIn(qualifier) => !is_in(qualifier),
            Condition::BitsLeft(bits) => self.end - self.position >= *bits,
        }
    }

    fn nodes(&mut self, nodes: &[Node], values: &mut HashMap<usize, u64>) {
        for node in nodes {
            match node {
                Node::Variable { id, variable } => {
                    assert_eq!(values.insert(*id, self.variable(variable)), None);
                }
                Node::If(condition, nodes) if self.holds(condition, values) => {
                    self.nodes(nodes, values);
                }
                Node::List(item) => {
                    for _ in 0..self.variable(N_ITER::VARIABLE) {
                        self.nodes(item, &mut HashMap::new());
                    }
                }
                Node::Text => {
                    for _ in 0..self.variable(L_TEXT::VARIABLE) {
                        self.variable(X_TEXT::VARIABLE);
                    }
                }
                Node::Data if self.position < self.end => {
                    self.take("DATA", self.end - self.position);
                }
                Node::If(..) | Node::Data => {}
            }
        }
    }

    fn packet_follows(&self) -> bool {
        match self.end - self.position {
            ..8 => false,
            8..21 => self.peek(8) == 255,
            _ => self.peek(21) != 0,
        }
    }
}

fn interpret(bytes: &[u8], version: Version) -> Vec<Found> {
    let mut interpreter = Interpreter {
        bytes,
        version,
        position: 0,
        start: 0,
        end: bytes.len() * 8,
        found: Vec::new(),
    };
    let message = Description::message(bytes[0], version);
    interpreter.nodes(&message.nodes, &mut HashMap::new());
    while interpreter.packet_follows() {
        interpreter.start = interpreter.position;
        let packet = Description::packet(interpreter.peek(8) as u8, message.direction, version);
        interpreter.nodes(&packet.nodes, &mut HashMap::new());
        interpreter.end = bytes.len() * 8;
    }
    interpreter.found
}

fn assert_agreement(bytes: &[u8], version: Version) {
    let reading = Reading::new(bytes, version);
    assert!(reading.message.is_ok(), "{reading:?}");
    let read: Vec<Found> = reading
        .fields
        .iter()
        .map(|field| {
            let name = field.variable.name(version);
            (name, field.offset, field.bits, field.value)
        })
        .collect();
    assert_eq!(interpret(bytes, version), read, "{version}");
}

#[test]
fn the_description_decodes_every_layout_as_the_codec_does() {
    for &version in Version::ALL {
        let messages = samples(version, 32);
        assert!(messages.len() > 80 * 32);
        for message in messages {
            assert_agreement(&message.encode(version).unwrap(), version);
        }
    }
}

#[test]
fn the_description_has_the_special_cases_of_the_headers() {
    let texts = [
        "38",
        "38 NID_LRBG=1:2",
        "24 P0 P66 NID_TSR=7",
        "24 P255 P66",
        "136 P0 P255 P44 DATA=101 P4",
        "99",
        "200",
    ];
    for text in texts {
        for &version in Version::ALL {
            assert_agreement(&text::encode(text, version).unwrap(), version);
        }
    }
    for &version in Version::ALL {
        assert_agreement(&text::encode("38", Version::V3_0).unwrap(), version);
    }
}

#[test]
fn named_and_spare_values_are_those_of_the_codec() {
    for variable in ALL {
        for &version in Version::ALL {
            let definition = Definition::of(variable, version);
            for &(value, name) in &definition.named {
                assert_eq!(variable.meaning(value, version, 1).unwrap(), name);
            }
            if definition.notation == Notation::Digits {
                continue;
            }
            let highest = u64::MAX >> (64 - definition.bits);
            let around = |range: &std::ops::RangeInclusive<u64>| {
                [
                    range.start().saturating_sub(1),
                    *range.start(),
                    *range.end(),
                ]
            };
            let edges = definition.spare.iter().flat_map(around);
            for value in (0..highest.min(1024)).chain([highest]).chain(edges) {
                let listed = definition.spare.iter().any(|range| range.contains(&value));
                let name = definition.name;
                assert_eq!(listed, variable.is_spare(value, version), "{name} {value}");
            }
        }
    }
}
