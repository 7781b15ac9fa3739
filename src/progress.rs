//! The line that shows how far a long run has come.

use indicatif::{ProgressBar, ProgressStyle};
use std::sync::{Mutex, PoisonError};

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
