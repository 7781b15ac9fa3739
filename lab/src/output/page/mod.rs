//! The one page that shows a recording, a test run or a live daemon as a sequence chart.
//!
//! The page gets data only as JSON, and its script puts it in only as text.

mod packed;
mod test_run;

pub use test_run::{Circumstances, results, test_run};

use crate::input::Entry;
use crate::input::Recording;
use crate::input::juridical::Form;
use crate::output::fields;
use etcs_link::printable;
use etcs_protocol::language::{Field, write_event_line};
use etcs_protocol::{Direction, hex};
use packed::Packer;
use serde_json::{Value, json};
use std::io::{self, BufRead, Write};

const HEAD: &str = concat!(
    "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src \
     'unsafe-inline'; ",
    "script-src 'unsafe-inline'; connect-src 'self'; img-src data:\">",
    "<link rel=\"icon\" href=\"data:,\"><title>etcs-radio</title><style>\n",
    include_str!("page.css"),
    "</style></head><body><noscript>This page needs JavaScript.</noscript>\n",
);
const DATA: &str = r#"<script type="application/json" id="data">"#;
const TAIL: &str = concat!(
    "</script>\n<script>\n\"use strict\";\n",
    include_str!("elements.js"),
    // A block, so that of all these names only `Chart` can meet those of the live page's script.
    "{\n",
    include_str!("rows.js"),
    include_str!("list.js"),
    include_str!("filter.js"),
    include_str!("fold.js"),
    include_str!("csv.js"),
    include_str!("chart.js"),
    include_str!("survey.js"),
    include_str!("plot.js"),
    include_str!("panels.js"),
    include_str!("test_run.js"),
    include_str!("page.js"),
    "}\n</script></body></html>\n"
);

/// JSON that cannot end the script element around it.
fn embedded(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

fn is_arrow(entry: &Entry) -> bool {
    entry.frame.is_some() || entry.reading.is_some()
}

/// A message is labelled like its event, unless the entry has more to say.
fn label(entry: &Entry) -> String {
    match &entry.reading {
        Some(reading) if entry.label == reading.summary() => {
            let mut line = String::new();
            write_event_line(&reading.bytes, reading.version, &mut line);
            printable(&line)
        }
        _ => printable(&entry.label),
    }
}

fn findings(entry: &Entry) -> Value {
    let findings = entry.findings.iter();
    findings
        .map(|finding| printable(&finding.to_string()))
        .collect()
}

fn error(entry: &Entry) -> Option<String> {
    let error = entry.reading.as_ref()?.message.as_ref().err();
    error.map(ToString::to_string)
}

fn field((field, name, value, meaning): (Field, &str, String, String)) -> Value {
    json!([field.offset, field.bits, field.depth, name, value, meaning])
}

/// One row of the live chart.
pub(crate) fn row(entry: &Entry) -> Value {
    let fields = entry.reading.iter().flat_map(fields::rows);
    json!({
        "time": entry.time.as_secs_f64(),
        "train": entry.train.to_string(),
        "trackside": entry.trackside.to_string(),
        "up": entry.direction == Direction::TrainToTrack,
        "arrow": is_arrow(entry),
        "label": label(entry),
        "layers": entry.frame.iter().flat_map(|frame| frame.layers()).collect::<Value>(),
        "hex": entry.reading.as_ref().map(|reading| hex::encode(&reading.bytes)),
        "error": error(entry),
        "fields": fields.map(field).collect::<Value>(),
        "findings": findings(entry),
    })
}

/// Writes the page of a recording as it is read, and says whether all of it could be.
pub fn report(recording: Recording<impl BufRead>, out: impl Write) -> io::Result<bool> {
    report_as(Form::CaptureOrLog, recording, out)
}

/// The same for juridical records.
pub fn report_juridical(recording: Recording<impl BufRead>, out: impl Write) -> io::Result<bool> {
    report_as(Form::Juridical, recording, out)
}

fn report_as(form: Form, recording: Recording<impl BufRead>, out: impl Write) -> io::Result<bool> {
    let mut out = io::BufWriter::new(out);
    let title = recording.name.rsplit(['/', '\\']).next().map(printable);
    write!(out, "{HEAD}")?;
    let mut packer = Packer::start(0, &mut out)?;
    let whole = recording.read_as(form, |entry| packer.add(&entry))?;
    packer.finish()?;
    let data = embedded(&json!({"title": title, "whole": whole}));
    write!(out, "{DATA}{data}{TAIL}")?;
    out.flush().map(|()| whole)
}

/// The page of a running daemon. `script` brings the function `live`, which gets `data`.
pub(crate) fn live(data: &Value, style: &str, script: &str) -> String {
    let data = embedded(data);
    format!("{HEAD}{DATA}{data}</script>\n<style>{style}</style>\n<script>{script}{TAIL}")
}
