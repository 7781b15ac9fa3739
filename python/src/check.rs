//! `etcs check` for a caller who wants the findings, and not their print.

use crate::errors::from_exit;
use crate::programs::{Settings, parse};
use crate::waiting;
use etcs_lab::check::Recording;
use etcs_lab::output::collect_warnings;
use etcs_radio::exit::Exit;
use etcs_radio::programs::etcs::check::Check;
use pyo3::prelude::*;
use std::io::{self, BufReader, Read};
use std::sync::{Arc, Weak, mpsc};

/// Input that fails once its caller has gone, so that Ctrl-C also ends the work.
struct WhileWanted<R> {
    input: R,
    caller: Weak<()>,
}

impl<R: Read> Read for WhileWanted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.caller.strong_count() {
            0 => Err(io::Error::other("interrupted")),
            _ => self.input.read(buffer),
        }
    }
}

fn judge(arguments: &Check, caller: Weak<()>) -> Result<(Vec<String>, bool), Exit> {
    let (recording, is_juridical) = arguments.open()?;
    let recording = Recording {
        input: BufReader::new(WhileWanted {
            input: recording.input,
            caller,
        }),
        name: recording.name,
        is_capture: recording.is_capture,
        onlooker: recording.onlooker,
        line_bytes: recording.line_bytes,
    };
    let mut findings = Vec::new();
    let is_whole = recording.judge(is_juridical, |finding| {
        findings.push(finding.to_string());
        Ok(())
    })?;
    Ok((findings, is_whole))
}

/// The findings as JSON, whether all was judged, and what the program would have warned of.
#[pyfunction]
pub(crate) fn check(
    py: Python<'_>,
    file: String,
    settings: Settings,
) -> PyResult<(Vec<String>, bool, Vec<String>)> {
    let arguments: Check = parse(&settings, Some(file))?;
    let present = Arc::new(());
    let caller = Arc::downgrade(&present);
    let (sender, answer) = mpsc::channel();
    let thread = std::thread::Builder::new()
        .name("etcs check".into())
        .spawn(move || {
            let _ = sender.send(collect_warnings(|| judge(&arguments, caller)));
        })?;
    let (result, notes) = waiting::receive(py, answer)?;
    let _ = py.detach(|| thread.join());
    let (findings, is_whole) = result.map_err(from_exit)?;
    Ok((findings, is_whole, notes))
}
