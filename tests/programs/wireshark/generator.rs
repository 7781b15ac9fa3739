//! Fills the layouts with seeded values.

use etcs_protocol::language::description::{Condition, Definition, Description, Node};
use etcs_protocol::language::{BitWriter, MAX_MESSAGE, Variable};
use etcs_protocol::{Direction, Version};
use std::collections::{BTreeSet, HashMap};

/// SplitMix64.
pub(super) struct Random(pub(super) u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub(super) fn below(&mut self, limit: usize) -> usize {
        self.next() as usize % limit
    }

    pub(super) fn octets(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.next() as u8).collect()
    }
}

/// A name, a value and its width.
type Field = (&'static str, u64, usize);

struct Generator {
    random: Random,
    version: Version,
    /// The variables of the layout at hand that no sample has had yet, by their id.
    unseen: BTreeSet<usize>,
    /// The values that its conditions name.
    named: Vec<(usize, u64)>,
}

impl Generator {
    fn survey(&mut self, nodes: &[Node]) {
        for node in nodes {
            match node {
                Node::Variable { id, .. } => drop(self.unseen.insert(*id)),
                Node::If(condition, body) => {
                    if let Condition::In(test) | Condition::NotIn(test) = condition {
                        self.named
                            .extend(test.values.iter().map(|&value| (test.id, value)));
                    }
                    self.survey(body);
                }
                Node::List(item) => self.survey(item),
                _ => {}
            }
        }
    }

    /// Often a value at which a condition or a meaning changes.
    fn value(&mut self, id: usize, variable: &Variable) -> Field {
        let definition = Definition::of(variable, self.version);
        let highest = u64::MAX >> (64 - definition.bits);
        let choices: Vec<u64> = match self.random.below(5) {
            0 | 1 => self
                .named
                .iter()
                .filter(|named| named.0 == id)
                .map(|named| named.1)
                .collect(),
            2 => definition.named.iter().map(|named| named.0).collect(),
            3 => definition
                .spare
                .iter()
                .flat_map(|spare| {
                    [
                        spare.start().saturating_sub(1),
                        *spare.start(),
                        *spare.end(),
                    ]
                })
                .chain([0, highest])
                .collect(),
            _ => Vec::new(),
        };
        let value = match choices.len() {
            0 => self.random.next() & highest,
            count => choices[self.random.below(count)],
        };
        (definition.name, value, definition.bits)
    }

    fn fill(&mut self, nodes: &[Node], values: &mut HashMap<usize, u64>, out: &mut Vec<Field>) {
        for node in nodes {
            match node {
                Node::Variable { id, variable } => {
                    let field = self.value(*id, variable);
                    self.unseen.remove(id);
                    values.insert(*id, field.1);
                    out.push(field);
                }
                Node::If(condition, body) => {
                    let is_in =
                        |id, set: &[u64]| values.get(id).is_some_and(|value| set.contains(value));
                    let holds = match condition {
                        Condition::In(test) => is_in(&test.id, &test.values),
                        Condition::NotIn(test) => !is_in(&test.id, &test.values),
                        _ => self.random.below(2) == 0,
                    };
                    if holds {
                        self.fill(body, values, out);
                    }
                }
                Node::List(item) => {
                    let count = self.random.below(3);
                    out.push(("N_ITER", count as u64, 5));
                    for _ in 0..count {
                        self.fill(item, &mut HashMap::new(), out);
                    }
                }
                Node::Text => {
                    let count = self.random.below(12);
                    out.push(("L_TEXT", count as u64, 8));
                    out.extend(
                        self.random
                            .octets(count)
                            .into_iter()
                            .map(|code| ("X_TEXT", code.into(), 8)),
                    );
                }
                Node::Data => out.extend(
                    (0..self.random.below(90)).map(|_| ("DATA", self.random.next() & 1, 1)),
                ),
                other => panic!("{other:?}"),
            }
        }
    }

    /// A few samples, and more until each variable of the layout has been in one.
    fn samples(&mut self, layout: &Description) -> Vec<Vec<Field>> {
        self.named.clear();
        self.survey(&layout.nodes);
        let mut samples = Vec::new();
        while samples.len() < 4 || !self.unseen.is_empty() {
            let (mut fields, unseen) = (Vec::new(), self.unseen.len());
            self.fill(&layout.nodes, &mut HashMap::new(), &mut fields);
            fields[0].1 = layout.number.into();
            if samples.len() < 4 || self.unseen.len() < unseen {
                samples.push(fields);
            }
        }
        samples
    }
}

fn set_length(fields: &mut [Field], name: &str, unit: usize) {
    let bits: usize = fields.iter().map(|field| field.2).sum();
    if let Some(length) = fields.iter_mut().find(|field| field.0 == name) {
        length.1 = bits.div_ceil(unit) as u64;
    }
}

fn octets(mut fields: Vec<Field>) -> Vec<u8> {
    set_length(&mut fields, "L_MESSAGE", 8);
    let mut writer = BitWriter::default();
    for (_, value, bits) in fields {
        writer.put(value, bits);
    }
    assert!(writer.position() <= MAX_MESSAGE * 8);
    writer.finish()
}

/// Each message of `version` alone, each packet in a message 24 or 136, and unknown ones of both.
pub(super) fn messages(version: Version) -> Vec<Vec<u8>> {
    let mut generator = Generator {
        random: Random(version.bits().into()),
        version,
        unseen: BTreeSet::new(),
        named: Vec::new(),
    };
    let mut messages = Vec::new();
    let unknown = [99, 199].map(|number| Description::message(number, version));
    for layout in Description::messages(version).chain(unknown) {
        messages.extend(generator.samples(&layout).into_iter().map(octets));
    }
    for (direction, carrier) in [
        (Direction::TrackToTrain, 24),
        (Direction::TrainToTrack, 136),
    ] {
        let head = generator
            .samples(&Description::message(carrier, version))
            .remove(0);
        let unknown = Description::packet(99, direction, version);
        for layout in Description::packets(direction, version).chain([unknown]) {
            for mut packet in generator.samples(&layout) {
                set_length(&mut packet, "L_PACKET", 1);
                messages.push(octets([head.clone(), packet].concat()));
            }
        }
    }
    messages
}
