//! The page of a test run.

use super::packed::Packer;
use super::{DATA, HEAD, TAIL, embedded};
use crate::scenario::{Outcome, Summary, summary};
use etcs_link::{printable, timestamp};
use etcs_protocol::{Direction, Time};
use serde_json::{Value, json};
use std::io;

/// A run of this many hex digits may be a key. The shortest, of two-key triple DES, has 32.
const KEY_DIGITS: usize = 32;
const SECRET_NAMES: [&str; 4] = ["password", "passphrase", "secret", "token"];
const HIDDEN: &str = "(hidden)";

/// How a test run came about. The page leaves out what is empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Circumstances {
    /// When it started, since 1970.
    pub started: Option<Time>,
    /// The words of its command line. The page hides what looks like a key or a password.
    pub command: Vec<String>,
    /// What was tested, in a few words.
    pub equipment: String,
    /// Whether our own end stood in for the equipment, in simulated time.
    pub is_simulated: bool,
    /// The settings that it ran with.
    pub settings: String,
    /// Why it ended before its last case.
    pub stopped: Option<String>,
}

fn without_keys(text: &str) -> String {
    let is_other = |c: char| !c.is_ascii_hexdigit();
    let mut shown = String::new();
    for piece in text.split_inclusive(is_other) {
        let digits = piece.trim_end_matches(is_other);
        if digits.len() < KEY_DIGITS {
            shown += piece;
        } else {
            shown += &piece.replace(digits, HIDDEN);
        }
    }
    shown
}

/// Hides the values of such flags as `--password x` and `TOKEN=x`, which an adapter may need.
fn without_secrets(words: &[String]) -> Vec<String> {
    let is_secret = |name: &str| {
        let name = name.to_ascii_lowercase();
        SECRET_NAMES.iter().any(|secret| name.ends_with(secret))
    };
    let mut is_value = false;
    let mut shown = Vec::new();
    for word in words {
        let inner = etcs_protocol::language::text::words(word).unwrap_or_default();
        let mut names = word.match_indices('=').filter_map(|(at, _)| word.get(..at));
        shown.push(
            match names.find(|name| is_secret(name) && !name.contains(' ')) {
                _ if is_value => HIDDEN.into(),
                Some(name) => format!("{name}={HIDDEN}"),
                // The adapter's command is one word of ours.
                _ if inner.len() > 1 && without_secrets(&inner) != inner => {
                    shell_line(&without_secrets(&inner))
                }
                _ => word.clone(),
            },
        );
        is_value = word.starts_with('-') && !word.contains('=') && is_secret(word);
    }
    shown
}

/// The words as one would type them into a shell.
fn shell_line(words: &[String]) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_.,/:=@+".contains(c);
    let quoted = words.iter().map(|word| {
        if !word.is_empty() && word.chars().all(is_plain) {
            word.clone()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        }
    });
    Vec::from_iter(quoted).join(" ")
}

fn case(outcome: &Outcome) -> Value {
    let commands = outcome.commands.iter().map(|command| {
        json!({
            "after": command.after,
            "time": (outcome.started + command.time).as_secs_f64(),
            "text": printable(&command.text),
        })
    });
    json!({
        "id": printable(&outcome.case.id()),
        "name": printable(&outcome.case.name()),
        "clause": outcome.case.clauses.first().map(|clause| printable(clause)),
        "verdict": outcome.word(),
        "details": outcome.details(),
        "source": outcome.case.source,
        "failingLine": outcome.failing_line(),
        "testerUp": outcome.incoming == Direction::TrackToTrain,
        "commands": commands.collect::<Value>(),
        "ended": (outcome.started + outcome.took).as_secs_f64(),
    })
}

fn charts(outcomes: &[Outcome]) -> io::Result<String> {
    let mut out = Vec::new();
    for (chart, outcome) in outcomes.iter().enumerate() {
        let mut packer = Packer::start(chart, &mut out)?;
        for entry in &outcome.entries {
            packer.add(entry)?;
        }
        packer.finish()?;
    }
    String::from_utf8(out).map_err(io::Error::other)
}

/// The page of a test run; `settings` are those that it ran with.
pub fn results(title: &str, settings: &str, outcomes: &[Outcome]) -> String {
    let circumstances = Circumstances {
        settings: settings.into(),
        ..Circumstances::default()
    };
    test_run(title, &circumstances, outcomes)
}

/// The page of a test run, which also says how the run came about.
pub fn test_run(title: &str, circumstances: &Circumstances, outcomes: &[Outcome]) -> String {
    let command = shell_line(&without_secrets(&circumstances.command));
    let data = json!({
        "title": title,
        "started": circumstances.started.map(timestamp),
        "version": env!("CARGO_PKG_VERSION"),
        "command": printable(&without_keys(&command)),
        "equipment": printable(&circumstances.equipment),
        "simulated": circumstances.is_simulated,
        "stopped": circumstances.stopped.as_deref().map(printable),
        "settings": without_keys(&circumstances.settings),
        "summary": summary(outcomes),
        "findings": Summary::of(outcomes).finding_lines(),
        "cases": outcomes.iter().map(case).collect::<Value>(),
    });
    // Writing JSON into memory does not fail.
    let charts = charts(outcomes).unwrap_or_default();
    format!("{HEAD}{charts}{DATA}{}{TAIL}", embedded(&data))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_is_shown_without_its_keys_and_passwords() {
        let adapter = format!("./unit --kmac 0x{} --password p1 TOKEN=p2", "a1".repeat(24));
        let words = [
            "etcs",
            "--keys",
            "my keys.toml",
            "--adapter",
            &adapter,
            "--adapter=TOKEN=p2",
        ]
        .map(String::from);
        let shown = without_keys(&shell_line(&without_secrets(&words)));
        assert!(
            shown.starts_with("etcs --keys 'my keys.toml' --adapter './unit --kmac 0x(hidden) ")
        );
        assert!(
            !["a1", "p1", "p2"]
                .iter()
                .any(|secret| shown.contains(secret))
        );
    }
}
