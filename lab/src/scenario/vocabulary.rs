//! The names that every scenario can use: states, shared steps and variables.

use super::config::{Config, Equipment};
use etcs_protocol::settings::Settings;

etcs_protocol::words! {
    /// What a [`Term`] names.
    pub enum TermKind {
        /// A state that a case starts from, such as `given mission`.
        State = "state",
        /// Several steps under one name.
        Step = "step",
        /// A `$name` that is not a setting.
        Variable = "variable",
        /// A setting, as a `$name`.
        Setting = "setting",
    }
}

/// A name that a scenario can use without defining it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Term {
    /// What it names.
    pub kind: TermKind,
    /// The name as a scenario writes it.
    pub name: String,
    /// What it means; for a setting, its value.
    pub text: String,
}

/// The variables that the tester itself provides.
const VARIABLES: [(&str, &str); 14] = [
    ("$version", "The system version of the session."),
    (
        "$seen",
        "`yes` if the last `maybe` found something, and otherwise `no`.",
    ),
    ("$clock", "The train's time, as a value of `T_TRAIN`."),
    ("$address", "The address at which the tester takes calls."),
    ("$country", "The `NID_C` of the tracksides."),
    (
        "$a",
        "The first RBC, as the fields `NID_C`, `NID_RBC` and `NID_RADIO` of an order.",
    ),
    ("$b", "The second RBC, in the same form as `$a`."),
    ("$c", "The third RBC, in the same form as `$a`."),
    (
        "$riu",
        "The RIU, as the fields `NID_C`, `NID_RIU` and `NID_RADIO` of an order.",
    ),
    (
        "$second_rbc",
        "The second RBC as a command names it, such as `1:2`.",
    ),
    (
        "$position",
        "Packet 0 of a train in Stand By at `test.lrbg`.",
    ),
    (
        "$FIELD",
        "The raw value of a field in the last expected message, such as `$T_TRAIN`.",
    ),
    (
        "$NAME.FIELD",
        "The raw value of a field in the message that `as NAME` has named.",
    ),
    (
        "$NAME.P11",
        "`yes` if that message has packet 11, and otherwise `no`. Any packet number works.",
    ),
];

/// The name and text of the file that is read before every scenario.
pub(super) fn shared_file(equipment: Equipment) -> (&'static str, &'static str) {
    match equipment {
        Equipment::Obu => ("obu.etcs", include_str!("../../suite/obu.etcs")),
        Equipment::Rbc => ("rbc.etcs", include_str!("../../suite/rbc.etcs")),
    }
}

/// What a `define` or `let` line declares.
fn declared(line: &str) -> Option<(TermKind, String)> {
    match line.split_once(' ')? {
        ("define", name) if name.starts_with("given ") => Some((TermKind::State, name.into())),
        ("define", name) => Some((TermKind::Step, name.into())),
        ("let", rest) => {
            let (name, _) = rest.split_once('=')?;
            Some((TermKind::Variable, format!("${}", name.trim())))
        }
        _ => None,
    }
}

/// Every name that a scenario for this equipment can use without defining it.
pub fn vocabulary(equipment: Equipment, config: &Config) -> Vec<Term> {
    let mut terms = Vec::new();
    let mut description = "";
    for line in shared_file(equipment).1.lines() {
        if let Some((kind, name)) = declared(line) {
            let text = description.into();
            terms.push(Term { kind, name, text });
        }
        description = line.strip_prefix("## ").unwrap_or_default();
    }
    terms.extend(VARIABLES.map(|(name, text)| Term {
        kind: TermKind::Variable,
        name: name.into(),
        text: text.into(),
    }));
    config.clone().visit("", &mut |name, value| {
        terms.push(Term {
            kind: TermKind::Setting,
            name: format!("${name}"),
            text: value.show().unwrap_or_else(|| "not set".into()),
        });
    });
    terms
}
