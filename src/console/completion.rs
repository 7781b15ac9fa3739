//! What Tab offers: commands, their keywords, and the names that `status` shows now.

use etcs_link::command::Usage;
use etcs_link::printable;
use serde_json::Value;

/// A longer list would make the editor ask first, and events wait for the answer.
const MOST_OFFERED: usize = 60;

/// Where the last word of `typed` starts, and what it can become.
pub(super) fn complete(
    typed: &str,
    usages: &[Usage],
    status: impl Fn() -> Value,
) -> (usize, Vec<String>) {
    let before = typed.trim_end_matches(|letter: char| !letter.is_whitespace());
    let start = typed.get(before.len()..).unwrap_or_default().to_lowercase();
    let mut words = before.split_whitespace();
    let mut choices = match words.next() {
        None => names(usages),
        Some(command) => {
            let place = words.count();
            let mut choices = Vec::new();
            for usage in usages {
                if usage.name.eq_ignore_ascii_case(command)
                    && let Some(argument) = usage.arguments.get(place)
                {
                    choices.extend(values(usage.name, argument, usages, &status));
                }
            }
            choices
        }
    };
    choices.retain(|choice| choice.to_lowercase().starts_with(&start));
    choices.sort();
    choices.dedup();
    // The last one stays, so that what the offered ones share is shared by all.
    if choices.len() > MOST_OFFERED {
        choices.drain(MOST_OFFERED - 1..choices.len() - 1);
    }
    if let [only] = choices.as_mut_slice() {
        only.push(' ');
    }
    (before.len(), choices)
}

fn names(usages: &[Usage]) -> Vec<String> {
    usages.iter().map(|usage| usage.name.into()).collect()
}

/// What may stand for an `argument` such as `ENGINE`, `clear` or `[RBC|short]`.
fn values(
    command: &str,
    argument: &str,
    usages: &[Usage],
    status: &impl Fn() -> Value,
) -> Vec<String> {
    let live = |list: &str, key: &str| -> Vec<String> {
        let status = status();
        let objects = status.get(list).and_then(Value::as_array);
        let name = |object: &Value| Some(printable(object.get(key)?.as_str()?));
        objects.into_iter().flatten().filter_map(name).collect()
    };
    let is_keyword = |word: &str| argument.contains('|') || word.starts_with(char::is_lowercase);
    let mut values = Vec::new();
    for word in argument.trim_matches(['[', ']']).split('|') {
        values.extend(match (command, word) {
            (_, "COMMAND") => names(usages),
            ("clear", "ENGINE") => live("occupants", "train"),
            (_, "ENGINE" | "RBC") => live("sessions", "peer"),
            ("signal", "ID") => live("signals", "id"),
            ("restrict" | "lift", "ID") => live("restrictions", "id"),
            _ if is_keyword(word) => vec![word.into()],
            _ => Vec::new(),
        });
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn offers(typed: &str, usages: &[Usage]) -> Vec<String> {
        let trains: Vec<_> = (1000..1200)
            .map(|engine| json!({"peer": engine.to_string()}))
            .collect();
        let status = json!({"sessions": trains, "restrictions": [{"id": "works"}]});
        complete(typed, usages, || status.clone()).1
    }

    #[test]
    fn each_place_offers_its_own_words() {
        let (rbc, obu) = (etcs_rbc::Command::USAGE, etcs_obu::Command::USAGE);
        assert_eq!(offers(" ST", rbc), ["status", "stop"]);
        assert_eq!(offers("help rev", rbc), ["revoke "]);
        assert_eq!(offers("signal é\u{a0}", rbc), ["proceed", "stop"]);
        assert_eq!(offers("lift ", rbc), ["works "]);
        assert_eq!(offers("stop 1199", rbc), ["1199 "]);
        assert!(offers("stop 1199 ", rbc).is_empty());
        assert_eq!(offers("balise 1:1 ", obu), ["reverse", "single"]);
        assert_eq!(offers("level n", obu), ["NTC "]);
    }

    #[test]
    fn a_shortened_list_spans_all_that_fits() {
        let offered = offers("drop ", etcs_rbc::Command::USAGE);
        assert_eq!(offered.len(), 60);
        assert_eq!([&offered[0], &offered[59]], ["1000", "1199"]);
    }

    #[test]
    fn every_offered_mode_and_level_is_taken() {
        for command in ["mode ", "level "] {
            let offered = offers(command, etcs_obu::Command::USAGE);
            assert!(offered.len() > 3);
            for word in offered {
                let line = format!("{command}{word}");
                assert!(line.parse::<etcs_obu::Command>().is_ok(), "{line}");
            }
        }
    }
}
