//! The three programs, and their command lines as the way in for every setting.

use crate::errors::wrong;
use clap::{Command, FromArgMatches, Parser};
use etcs_radio::programs::{etcs, obu, rbc};
use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

/// Keywords with their values as text.
pub(crate) type Settings = Vec<(String, String)>;

/// A keyword stands for the flag of its name if that takes a value, and otherwise for `--set`.
/// So the programs' own code checks each one, and its errors are theirs.
fn flags(command: &Command, settings: &Settings) -> Vec<String> {
    let flag = |(key, value): &(String, String)| {
        let long = key.replace(['_', '.'], "-");
        let mut known = command.get_arguments();
        if known.any(|flag| flag.get_long() == Some(&long) && flag.get_action().takes_values()) {
            format!("--{long}={value}")
        } else {
            format!("--set={key}={value}")
        }
    };
    settings.iter().map(flag).collect()
}

/// The arguments of a program or of one of its commands.
pub(crate) fn parse<T: clap::Args + FromArgMatches>(
    settings: &Settings,
    file: Option<String>,
) -> PyResult<T> {
    let command = T::augment_args(Command::new("etcs")).no_binary_name(true);
    let mut words = flags(&command, settings);
    words.extend(file.into_iter().flat_map(|file| ["--".into(), file]));
    let matches = command.try_get_matches_from(words);
    matches
        .and_then(|matches| T::from_arg_matches(&matches))
        .map_err(|error| {
            // The rest is advice for someone at a shell.
            let text = error.to_string();
            let first = text.lines().next().unwrap_or_default();
            wrong(first.trim_start_matches("error: "))
        })
}

/// The flags of `etcs test` for these keywords.
#[pyfunction]
pub(crate) fn test_flags(settings: Settings) -> Vec<String> {
    let command = etcs::command();
    flags(
        command.find_subcommand("test").unwrap_or(&command),
        &settings,
    )
}

/// Runs `etcs`, `obu` or `rbc`, and ends the process as that program would.
#[pyfunction]
pub(crate) fn run_program(py: Python<'_>, name: &str, file: PathBuf, arguments: Vec<OsString>) {
    let words = Vec::from_iter(std::iter::once(name.into()).chain(arguments));
    etcs_radio::launch::declare(file, words.clone());
    let code = py.detach(|| match name {
        "obu" => obu::main(Parser::parse_from(words)),
        "rbc" => rbc::main(Parser::parse_from(words)),
        _ => etcs::main(words),
    });
    // An `ExitCode` does not tell its number.
    let status = (0..=u8::MAX).find(|&status| ExitCode::from(status) == code);
    std::process::exit(status.map_or(1, i32::from))
}
