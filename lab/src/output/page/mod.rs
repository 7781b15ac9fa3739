//! The one page that shows a recording, a test run or a live daemon as a sequence chart.
//!
//! The page gets data only as JSON, and its script puts it in only as text.

use crate::input::Entry;
use crate::input::Recording;
use crate::input::juridical::Form;
use crate::output::fields;
use crate::scenario::{Outcome, Summary, summary};
use etcs_link::printable;
use etcs_protocol::{Direction, hex};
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
    "<script type=\"application/json\" id=\"data\">"
);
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
    include_str!("page.js"),
    "}\n</script></body></html>\n"
);

/// JSON that cannot end the script element around it.
fn embedded(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// One row of the chart.
pub(crate) fn row(entry: &Entry) -> Value {
    let fields = entry.reading.iter().flat_map(fields::rows);
    let fields = fields.map(|(field, name, value, meaning)| {
        json!([field.offset, field.bits, field.depth, name, value, meaning])
    });
    let findings = entry
        .findings
        .iter()
        .map(|finding| printable(&finding.to_string()));
    let error = entry
        .reading
        .as_ref()
        .and_then(|reading| reading.message.as_ref().err());
    json!({
        "time": entry.time.as_secs_f64(),
        "train": entry.train.to_string(),
        "trackside": entry.trackside.to_string(),
        "up": entry.direction == Direction::TrainToTrack,
        "arrow": entry.frame.is_some() || entry.reading.is_some(),
        "label": printable(&entry.label),
        "layers": entry.frame.iter().flat_map(|frame| frame.layers()).collect::<Value>(),
        "hex": entry.reading.as_ref().map(|reading| hex::encode(&reading.bytes)),
        "error": error.map(ToString::to_string),
        "fields": fields.collect::<Value>(),
        "findings": findings.collect::<Value>(),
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
    let mut comma = "";
    let name = recording.name.rsplit(['/', '\\']).next().map(printable);
    write!(
        out,
        "{HEAD}{{\"title\":{},\"rows\":[",
        embedded(&name.into())
    )?;
    let whole = recording.read_as(form, |entry| {
        writeln!(
            out,
            "{}{}",
            std::mem::replace(&mut comma, ","),
            embedded(&row(&entry))
        )
    })?;
    write!(out, "],\"whole\":{whole}}}{TAIL}")?;
    out.flush().map(|()| whole)
}

/// The page of a test run; `settings` are those that it ran with.
pub fn results(title: &str, settings: &str, outcomes: &[Outcome]) -> String {
    let case = |outcome: &Outcome| {
        json!({
            "name": printable(&outcome.case.name()),
            "verdict": outcome.word(),
            "details": outcome.details(),
            "source": outcome.case.source,
            "testerUp": outcome.incoming == Direction::TrackToTrain,
            "rows": outcome.entries.iter().map(row).collect::<Value>(),
        })
    };
    let cases: Value = outcomes.iter().map(case).collect();
    let data = json!({
        "title": title,
        "summary": summary(outcomes),
        "findings": Summary::of(outcomes).finding_lines(),
        "settings": settings,
        "cases": cases,
    });
    format!("{HEAD}{}{TAIL}", embedded(&data))
}

/// The page of a running daemon. `script` brings the function `live`, which gets `data`.
pub(crate) fn live(data: &Value, style: &str, script: &str) -> String {
    let data = embedded(data);
    format!("{HEAD}{data}</script>\n<style>{style}</style>\n<script>{script}{TAIL}")
}
