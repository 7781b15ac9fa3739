//! Finds mistyped words in the conditions of `if` and `only`.
//!
//! Any two words can be compared, so `$seen = yse` would just be false and its step left out. This
//! looks at the line as it was written, where each `$name` still tells which values it can have.

use super::config::{Config, PEERS};
use super::step::{first_word, packet_number, split_prefix, substitute};
use etcs_protocol::settings::Settings;
use etcs_protocol::{EtcsId, Version};
use std::collections::HashMap;
use std::net::SocketAddr;

/// The texts that `let` has named.
type Constants = HashMap<String, String>;

/// Checks every condition in a line that is otherwise known to be a good step.
pub(super) fn check_line(
    written: &str,
    constants: &Constants,
    config: &Config,
) -> Result<(), String> {
    let line = substitute(written, |_| Ok(None))?.to_ascii_lowercase();
    let mut rest = line.as_str();
    loop {
        if let (word, text) = first_word(rest)
            && word == "only"
        {
            let condition = text.split(" else ").next().unwrap_or_default();
            return check(condition, constants, config);
        }
        let (prefix, step) = split_prefix(rest);
        match first_word(prefix) {
            (word, condition) if word == "if" => check(condition, constants, config)?,
            (word, _) if word == "repeat" || PEERS.contains(&word.as_str()) => {}
            _ => return Ok(()),
        }
        rest = step;
    }
}

fn check(written: &str, constants: &Constants, config: &Config) -> Result<(), String> {
    let condition = substitute(written, |name| Ok(constants.get(name).cloned()))?;
    let condition = condition.to_ascii_lowercase();
    let &[left, _, right] = condition.split_whitespace().collect::<Vec<_>>().as_slice() else {
        return Ok(());
    };
    match (left.strip_prefix('$'), right.strip_prefix('$')) {
        (Some(name), None) => can_be(name, right, config),
        (None, Some(name)) => can_be(name, left, config),
        (Some(left), Some(right)) if is_yes_or_no(left) != is_yes_or_no(right) => Err(format!(
            "${left} and ${right} cannot be compared, since only one of them is yes or no"
        )),
        (Some(_), Some(_)) => Ok(()),
        // A text from `let` may be any word.
        (None, None) if written.contains('$') || is_plain(left) && is_plain(right) => Ok(()),
        (None, None) => Err(format!(
            "neither {left:?} nor {right:?} is a variable; a variable starts with $"
        )),
    }
}

fn is_number(word: &str) -> bool {
    word.parse::<u64>().is_ok()
}

fn is_version(word: &str) -> bool {
    word.parse::<Version>().is_ok()
}

/// A value that cannot be a variable without its `$`.
fn is_plain(word: &str) -> bool {
    is_number(word) || is_version(word) || matches!(word, "yes" | "no")
}

fn is_yes_or_no(name: &str) -> bool {
    let last = name.rsplit('.').next().unwrap_or(name);
    name == "seen" || packet_number(last).is_some()
}

/// Refuses a word that `$name` can never be.
fn can_be(name: &str, word: &str, config: &Config) -> Result<(), String> {
    let setting = config.clone().get(name);
    let (fits, expected) = match (name, setting.as_deref()) {
        _ if is_yes_or_no(name) => (matches!(word, "yes" | "no"), "yes or no"),
        ("version" | "system_version" | "test.highest", _) => {
            (is_version(word), "a version such as 2.1")
        }
        ("address", _) => (word.parse::<SocketAddr>().is_ok(), "an address with a port"),
        ("second_rbc", _) => (EtcsId::parse_rbc(word).is_ok(), "an RBC such as 1:2"),
        (_, Some(value)) if !is_number(value) => {
            return setting_can_be(name, word, config)
                .map_err(|cause| format!("${name} is never {word:?}: {cause}"));
        }
        _ => (is_number(word), "a number"),
    };
    if fits {
        Ok(())
    } else {
        Err(format!("${name} is never {word:?}; expected {expected}"))
    }
}

/// Such a setting is compared as text, so the word must also be spelt as the setting shows it.
fn setting_can_be(name: &str, word: &str, config: &Config) -> Result<(), String> {
    let mut trial = config.clone();
    let mut assigned = Ok(());
    trial.visit("", &mut |key, value| {
        if key == name {
            assigned = value.assign(word);
        }
    });
    assigned?;
    if name == "test.lrbg" {
        trial.check()?;
    }
    match trial.get(name) {
        Some(shown) if !shown.eq_ignore_ascii_case(word) => Err(format!("write it as {shown}")),
        _ => Ok(()),
    }
}
