//! The rows of a chart as a file holds them, for `rows.js` to read.
//!
//! They are written in blocks, so that memory stays flat. A block is two script elements: the
//! heads, which the page needs to list the rows, and the bodies, which it parses only when one is
//! opened or searched. In each, whatever may repeat is a word, which rows name by its number.

use super::{embedded, error, findings, is_arrow, label};
use crate::input::{Entry, Frame};
use crate::output::fields;
use etcs_protocol::{Direction, hex};
use foldhash::HashMap;
use serde_json::{Value, json};
use std::io::{self, Write};

const ROWS_IN_BLOCK: usize = 2000;

/// The heads or the bodies of a block, each word and row as JSON.
#[derive(Default)]
struct Half {
    words: HashMap<String, usize>,
    rows: Vec<String>,
}

impl Half {
    fn number(&mut self, word: Value) -> usize {
        let next = self.words.len();
        *self.words.entry(embedded(&word)).or_insert(next)
    }

    fn write(self, attributes: &str, out: &mut impl Write) -> io::Result<()> {
        let mut words = Vec::from_iter(self.words);
        words.sort_unstable_by_key(|&(_, number)| number);
        let words = Vec::from_iter(words.into_iter().map(|(word, _)| word));
        writeln!(
            out,
            r#"<script type="application/json"{attributes}>{{"words":[{}],"rows":[{}]}}</script>"#,
            words.join(","),
            self.rows.join(",")
        )
    }
}

/// Writes the element that holds the rows of one chart.
pub(super) struct Packer<W> {
    out: W,
    heads: Half,
    bodies: Half,
}

/// The same text for both directions.
fn connection(frame: &Frame) -> String {
    format!("{} {}", frame.from.min(frame.to), frame.from.max(frame.to))
}

impl<W: Write> Packer<W> {
    /// `chart` numbers the charts of a page.
    pub(super) fn start(chart: usize, mut out: W) -> io::Result<Self> {
        writeln!(out, r#"<div hidden id="rows:{chart}">"#)?;
        Ok(Self {
            out,
            heads: Half::default(),
            bodies: Half::default(),
        })
    }

    pub(super) fn add(&mut self, entry: &Entry) -> io::Result<()> {
        self.add_head(entry);
        self.add_body(entry);
        if self.heads.rows.len() == ROWS_IN_BLOCK {
            self.write_block()?;
        }
        Ok(())
    }

    fn add_head(&mut self, entry: &Entry) {
        let ends = json!([
            entry.train.to_string(),
            entry.trackside.to_string(),
            entry.direction == Direction::TrainToTrack,
            is_arrow(entry),
            entry.reading.is_some(),
            entry.frame.as_ref().map(connection),
        ]);
        let head = json!([
            entry.time.as_secs_f64(),
            self.heads.number(ends),
            self.heads.number(label(entry).into()),
            self.heads.number(findings(entry)),
        ]);
        self.heads.rows.push(head.to_string());
    }

    fn add_body(&mut self, entry: &Entry) {
        let mut layers = String::new();
        if let Some(frame) = &entry.frame {
            frame.write_layers(0, &mut layers);
        }
        // In pieces, since only the sequence number and the MAC differ from packet to packet.
        let pieces = layers.split_inclusive([',', '(']);
        let layers = Vec::from_iter(pieces.map(|piece| self.bodies.number(piece.into())));
        let fields = entry.reading.iter().flat_map(fields::rows);
        let fields = Vec::from_iter(fields.map(|field| self.bodies.number(super::field(field))));
        let hex = entry.reading.as_ref().map(|it| hex::encode(&it.bytes));
        let body = json!([hex, layers, fields, error(entry)]);
        self.bodies.rows.push(embedded(&body));
    }

    fn write_block(&mut self) -> io::Result<()> {
        std::mem::take(&mut self.heads).write(r#" class="block""#, &mut self.out)?;
        std::mem::take(&mut self.bodies).write("", &mut self.out)
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.write_block()?;
        writeln!(self.out, "</div>")
    }
}
