//! The line that shows how far a long run has come.

use indicatif::{ProgressBar, ProgressStyle};
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A file that is read within this time shows no line.
const PATIENCE: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(200);

/// There is one terminal, and so one line.
static LINE: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Shows a line on a terminal, which the next one replaces. An empty text removes it.
pub fn progress(text: &str) {
    let mut line = LINE.lock().unwrap_or_else(PoisonError::into_inner);
    if !text.is_empty() {
        line.get_or_insert_with(new_line)
            .set_message(etcs_link::printable(text));
    } else if let Some(line) = line.take() {
        line.finish_and_clear();
    }
}

fn new_line() -> ProgressBar {
    let line = ProgressBar::no_length();
    if let Ok(style) = ProgressStyle::with_template("{wide_msg}") {
        line.set_style(style);
    }
    line
}

/// `file`, showing how much of it has been read if there is a terminal and a known length.
pub(crate) fn watched(name: &str, file: File) -> Box<dyn Read> {
    match file.metadata() {
        Ok(metadata) if metadata.is_file() && io::stderr().is_terminal() => Box::new(Watched {
            file,
            name: name.into(),
            length: metadata.len(),
            done: 0,
            due: Instant::now() + PATIENCE,
        }),
        _ => Box::new(file),
    }
}

struct Watched {
    file: File,
    name: String,
    length: u64,
    done: u64,
    /// When the line is next drawn.
    due: Instant,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.done += count as u64;
        if self.done >= self.length {
            // The results come next, and may go to the same terminal.
            progress("");
        } else if Instant::now() >= self.due {
            self.due = Instant::now() + REFRESH;
            let percent = 100.0 * self.done as f64 / self.length as f64;
            let megabytes = self.length as f64 / 1e6;
            progress(&format!(
                "{percent:.0}% of {megabytes:.1} MB: {}",
                self.name
            ));
        }
        Ok(count)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        progress("");
    }
}
