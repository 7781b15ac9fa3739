//! From a file to cases. Every line is checked here, before anything connects.

use super::case::{Case, Line};
use super::condition;
use super::config::{Config, Equipment, PEERS};
use super::step::{Step, first_word, holds, packet_number, split_prefix, substitute};
use super::vocabulary::shared_file;
use crate::fault::at_some_version;
use etcs_protocol::Direction;
use etcs_protocol::language::Variable;
use etcs_protocol::safety::Mti;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// With repetitions and definitions written out.
const MOST_STEPS: usize = 100_000;
const MOST_PREFIXES: usize = 8;

struct Reader<'a> {
    equipment: Equipment,
    config: &'a Config,
    constants: HashMap<String, String>,
    definitions: HashMap<String, Vec<Line>>,
    /// The messages that `as` has named so far.
    names: HashSet<String>,
    defining: Option<(String, Vec<Line>)>,
    cases: Vec<Case>,
    /// From `allow` lines before the first case, which hold for all.
    allow: Vec<String>,
    steps: usize,
    /// The case that is being read has had a step of its own, or `then`.
    is_past_set_up: bool,
    has_then: bool,
}

fn normal(name: &str) -> String {
    name.split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_ascii_lowercase()
}

impl Reader<'_> {
    fn file(&mut self, name: &str, text: &str) -> Result<(), String> {
        for (index, line) in text.lines().enumerate() {
            let place = format!("{name}: line {}", index + 1);
            self.line(name, place.as_str().into(), line)
                .map_err(|cause| format!("{place}: {cause}"))?;
        }
        match (
            &self.defining,
            self.cases.iter().find(|case| case.lines.is_empty()),
        ) {
            (Some((open, _)), _) => Err(format!(
                "{name}: line {}: expected end, for {open:?}",
                text.lines().count()
            )),
            (_, Some(case)) => Err(format!(
                "{name}: expected steps in the case {:?}",
                case.name()
            )),
            _ => Ok(()),
        }
    }

    fn case(&mut self, file: &str) -> Option<&mut Case> {
        if self.cases.is_empty() {
            self.cases.push(Case::new(Vec::new(), file));
        }
        self.cases.last_mut()
    }

    fn line(&mut self, file: &str, place: Arc<str>, written: &str) -> Result<(), String> {
        let (word, heading) = first_word(written);
        if word == "clause" && self.defining.is_none() {
            self.names.clear();
            self.is_past_set_up = false;
            self.has_then = false;
            self.cases.push(Case::headed(heading)?);
            return Ok(());
        }
        // `only` keeps the names of settings, so that a skipped case can tell them. The highest
        // version is learnt from the equipment, after the cases have been read.
        let setting = |name: &str| {
            self.config
                .constant(name)
                .filter(|_| word != "only" && name != "test.highest")
        };
        let text = substitute(written, |name| {
            Ok(self.constants.get(name).cloned().or_else(|| setting(name)))
        })?;
        match (word.as_str(), first_word(&text).1) {
            _ if text.is_empty() => {}
            ("format", "1") => {}
            ("format", _) => return Err("this release reads scenarios of format 1".into()),
            ("test", equipment) if equipment.parse::<Equipment>()? == self.equipment => {}
            ("test", equipment) => {
                return Err(format!("this scenario is for etcs test {equipment}"));
            }
            ("let", rest) => {
                let (name, value) = rest.split_once('=').ok_or("expected let NAME = TEXT")?;
                self.constants.insert(normal(name), value.trim().into());
            }
            ("id" | "then", _) if self.defining.is_some() && !self.is_defined(&text) => {
                return Err("expected end first".into());
            }
            ("clause" | "define" | "allow", _) if self.defining.is_some() => {
                return Err("expected end first".into());
            }
            ("define" | "allow", "") => return Err(format!("expected something after {word}")),
            ("define", name) => self.defining = Some((normal(name), Vec::new())),
            ("end", "") => {
                let (name, lines) = self.defining.take().ok_or("expected define before end")?;
                self.definitions.insert(name, lines);
            }
            ("allow", clause) if self.cases.is_empty() => self.allow.push(clause.into()),
            ("allow", clause) => {
                if let Some(case) = self.case(file) {
                    case.allow.push(clause.into());
                }
            }
            ("id", id) if !self.is_defined(&text) => self.identify(file, id)?,
            ("then", "") if !self.is_defined(&text) => self.end_set_up(file)?,
            _ => {
                let lines = self.expand(&place, &text, 0)?;
                condition::check_line(written, &self.constants, self.config)?;
                self.steps += lines.len();
                if let Some((_, defined)) = &mut self.defining {
                    defined.extend(lines);
                } else {
                    self.add(file, written, lines);
                }
            }
        }
        Ok(())
    }

    /// A file's own definition wins over a word of the language that is younger than it.
    fn is_defined(&self, text: &str) -> bool {
        self.definitions.contains_key(&normal(text))
    }

    fn identify(&mut self, file: &str, id: &str) -> Result<(), String> {
        let id = id.to_ascii_lowercase();
        if id.is_empty()
            || !id
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        {
            return Err("expected an id of letters, digits and hyphens".into());
        }
        if self.cases.iter().any(|case| case.id.as_ref() == Some(&id)) {
            return Err(format!("the id {id} stands twice"));
        }
        if let Some(case) = self.case(file) {
            case.id = Some(id);
        }
        Ok(())
    }

    fn end_set_up(&mut self, file: &str) -> Result<(), String> {
        if std::mem::replace(&mut self.has_then, true) {
            return Err("a case can have only one then".into());
        }
        self.is_past_set_up = true;
        if let Some(case) = self.case(file) {
            case.source += "then\n";
            case.set_up = case.lines.len();
        }
        Ok(())
    }

    /// The set-up is what stands before the first step that is neither a state nor a condition.
    fn add(&mut self, file: &str, written: &str, lines: Vec<Line>) {
        let prepares = matches!(first_word(written).0.as_str(), "given" | "only" | "needs");
        let ends_set_up = !prepares && !std::mem::replace(&mut self.is_past_set_up, true);
        if let Some(case) = self.case(file) {
            if ends_set_up {
                case.set_up = case.lines.len();
            }
            case.source += &format!("{}\n", written.trim());
            case.lines.extend(lines);
        }
    }

    /// Writes out `b: STEP`, `if CONDITION: STEP`, `repeat N: STEP` and defined names.
    fn expand(&mut self, place: &Arc<str>, text: &str, depth: usize) -> Result<Vec<Line>, String> {
        let (prefix, step) = split_prefix(text);
        let (word, argument) = first_word(prefix);
        let peer = PEERS
            .iter()
            .position(|&peer| peer == word && argument.is_empty());
        if peer.is_none() && word != "if" && word != "repeat" {
            let lines = match self.definitions.get(&normal(text)).cloned() {
                Some(lines) => lines
                    .into_iter()
                    .map(|line| Line {
                        place: place.clone(),
                        ..line
                    })
                    .collect(),
                None => vec![Line {
                    place: place.clone(),
                    peer: None,
                    conditions: Vec::new(),
                    text: text.into(),
                }],
            };
            self.room_for(lines.len())?;
            for line in &lines {
                // Only here, where a definition is used, are the names of its messages known.
                for condition in &line.conditions {
                    self.with_samples(condition)?;
                }
                self.check(&line.text)?;
            }
            return Ok(lines);
        }
        if depth >= MOST_PREFIXES {
            return Err(format!(
                "over the limit of {MOST_PREFIXES} prefixes on a line"
            ));
        }
        let mut lines = self.expand(place, step, depth + 1)?;
        match word.as_str() {
            "if" => {
                holds(&self.with_samples(argument)?)?;
                let condition: Arc<str> = argument.into();
                for line in &mut lines {
                    line.conditions.push(condition.clone());
                }
            }
            "repeat" => {
                let count: usize = argument
                    .parse()
                    .map_err(|_| format!("expected a count, not {argument:?}"))?;
                let total = self.room_for(count.saturating_mul(lines.len()))?;
                lines = lines.iter().cycle().take(total).cloned().collect();
            }
            _ if self.equipment == Equipment::Rbc && peer != Some(0) => {
                return Err(format!(
                    "{word}: is a trackside, but here the tester plays one train"
                ));
            }
            _ => {
                for line in &mut lines {
                    line.peer = line.peer.or(peer);
                }
            }
        }
        Ok(lines)
    }

    fn room_for(&self, steps: usize) -> Result<usize, String> {
        let fits = steps.saturating_add(self.steps) <= MOST_STEPS;
        if fits {
            Ok(steps)
        } else {
            Err(format!("over the limit of {MOST_STEPS} steps in a file"))
        }
    }

    /// `text` with a sample for each value that only a run gives.
    fn with_samples(&self, text: &str) -> Result<String, String> {
        substitute(text, |name| {
            let (message, variable) = name
                .rsplit_once('.')
                .map_or((None, name), |(message, rest)| (Some(message), rest));
            let named = message
                .is_none_or(|message| self.defining.is_some() || self.names.contains(message));
            match name {
                "version" => Ok(Some(self.config.system_version.to_string())),
                _ if let Some(value) = self.config.constant(name) => Ok(Some(value)),
                "seen" => Ok(Some("yes".into())),
                _ if named && packet_number(variable).is_some() => Ok(Some("yes".into())),
                "clock" | "address" => Ok(Some("0".into())),
                _ if named && Variable::find(&variable.to_ascii_uppercase()).is_some() => {
                    Ok(Some("0".into()))
                }
                _ => Err(format!(
                    "${name} is not known; expected a setting, a variable, or NAME.VARIABLE \
                     after as NAME"
                )),
            }
        })
    }

    fn check(&mut self, text: &str) -> Result<(), String> {
        if first_word(text).0 == "given" {
            let mut states: Vec<_> = self
                .definitions
                .keys()
                .filter_map(|name| name.strip_prefix("given "))
                .collect();
            states.sort_unstable();
            return Err(format!("expected given and one of: {}", states.join(", ")));
        }
        let ours = if self.equipment == Equipment::Obu {
            Direction::TrackToTrain
        } else {
            Direction::TrainToTrack
        };
        match self.with_samples(text)?.parse()? {
            Step::Send {
                draft,
                faults,
                name,
            } => {
                faults.iter().try_for_each(|fault| fault.check(Mti::Dt))?;
                at_some_version(self.config.system_version, |version| {
                    let message = draft.encode(version, &[]).map_err(|error| {
                        if Direction::of_message(draft.number) == ours {
                            error.to_string()
                        } else {
                            format!("{error}; the tester sends {ours} here")
                        }
                    })?;
                    let lacking = faults
                        .iter()
                        .find_map(|fault| fault.lacking(&message, version));
                    lacking.map_or(Ok(()), |name| {
                        Err(format!("the message has no {name} to damage"))
                    })
                })?;
                self.names.extend(name);
            }
            Step::SendPdu { mti, faults, .. } => {
                faults.iter().try_for_each(|fault| fault.check(mti))?
            }
            Step::Expect { pattern, name, .. } => {
                pattern.check(ours.reverse())?;
                self.names.extend(name);
            }
            Step::Silence(_, Some(pattern)) => pattern.check(ours.reverse())?,
            _ => {}
        }
        Ok(())
    }
}

/// Reads the cases in the text of the file `name`.
pub fn read(
    name: &str,
    text: &str,
    equipment: Equipment,
    config: &Config,
) -> Result<Vec<Case>, String> {
    let mut reader = Reader {
        equipment,
        config,
        constants: HashMap::new(),
        definitions: HashMap::new(),
        names: HashSet::new(),
        defining: None,
        cases: Vec::new(),
        allow: Vec::new(),
        steps: 0,
        is_past_set_up: false,
        has_then: false,
    };
    let (shared_name, shared_text) = shared_file(equipment);
    reader.file(shared_name, shared_text)?;
    reader.file(name, text)?;
    for case in &mut reader.cases {
        case.allow.extend(reader.allow.iter().cloned());
    }
    if reader.cases.is_empty() {
        Err(format!("{name}: expected a step, but the file has none"))
    } else {
        Ok(reader.cases)
    }
}
