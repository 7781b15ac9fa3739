//! Turns the conditions of a declaration, which are Rust expressions, into data.
//!
//! A condition is run with a [`Probe`] in the place of each earlier field. In the first run the
//! qualifier has none of the values that it is asked for, which shows those values and the
//! answer for all others. One more run for each of them shows which change the answer.

use super::{Condition, Node, Qualifier, Variable};
use crate::Version;
use std::cell::{Cell, RefCell};

/// The state of one description while it is made.
pub(in crate::language) struct Describer {
    pub(in crate::language) version: Version,
    next_id: Cell<usize>,
    /// What the running condition has asked for.
    asked: RefCell<Option<Qualifier>>,
    /// The qualifier's value in this run.
    assumed: Cell<Option<u64>>,
}

/// Stands for a field while the conditions after it run.
pub(in crate::language) struct Probe<'a> {
    describer: &'a Describer,
    /// None if the field is no single variable, or the version lacks it.
    variable: Option<(usize, &'static Variable)>,
}

impl Probe<'_> {
    pub(in crate::language) fn is(&self, value: u64) -> bool {
        let Some((id, variable)) = self.variable else {
            return false;
        };
        let mut asked = self.describer.asked.borrow_mut();
        let qualifier = asked.get_or_insert_with(|| Qualifier {
            id,
            variable,
            values: Vec::new(),
        });
        debug_assert_eq!(qualifier.id, id, "a condition may ask only one qualifier");
        if !qualifier.values.contains(&value) {
            qualifier.values.push(value);
        }
        self.describer.assumed.get() == Some(value)
    }
}

/// When a field is there.
enum Presence {
    Always,
    Never,
    If(Condition),
}

impl Describer {
    pub(super) fn new(version: Version) -> Self {
        Self {
            version,
            next_id: Cell::new(0),
            asked: RefCell::new(None),
            assumed: Cell::new(None),
        }
    }

    pub(in crate::language) fn variable(&self, variable: &'static Variable) -> Vec<Node> {
        let id = self.next_id.replace(self.next_id.get() + 1);
        vec![Node::Variable { id, variable }]
    }

    /// Adds one field of a declaration to `nodes`.
    pub(in crate::language) fn field(
        &self,
        nodes: &mut Vec<Node>,
        describe: fn(&Self) -> Vec<Node>,
        holds: Option<&dyn Fn() -> bool>,
    ) -> Probe<'_> {
        let presence = holds.map_or(Presence::Always, |holds| self.presence(holds));
        let content = match presence {
            Presence::Never => Vec::new(),
            _ => describe(self),
        };
        let variable = match content.as_slice() {
            &[Node::Variable { id, variable }] => Some((id, variable)),
            _ => None,
        };
        match (presence, nodes.last_mut()) {
            (Presence::If(condition), Some(Node::If(last, block))) if condition == *last => {
                block.extend(content);
            }
            (Presence::If(condition), _) => nodes.push(Node::If(condition, content)),
            _ => nodes.extend(content),
        }
        Probe {
            describer: self,
            variable,
        }
    }

    fn presence(&self, holds: &dyn Fn() -> bool) -> Presence {
        let holds_for = |value| {
            self.assumed.set(value);
            holds()
        };
        self.asked.take();
        let usual = holds_for(None);
        let mut exceptions = self.asked.borrow().clone();
        if let Some(qualifier) = &mut exceptions {
            qualifier
                .values
                .retain(|&value| holds_for(Some(value)) != usual);
        }
        match exceptions.filter(|qualifier| !qualifier.values.is_empty()) {
            Some(qualifier) if usual => Presence::If(Condition::NotIn(qualifier)),
            Some(qualifier) => Presence::If(Condition::In(qualifier)),
            None if usual => Presence::Always,
            None => Presence::Never,
        }
    }
}
