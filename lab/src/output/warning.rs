//! Warnings on standard error.

use etcs_link::printable;
use std::io::Write;

/// A diagnostic on standard error. Unlike `eprintln!`, it survives a closed one.
pub fn warn(text: impl std::fmt::Display) {
    let lines: Vec<_> = text.to_string().lines().map(printable).collect();
    let _ = writeln!(std::io::stderr(), "{}", lines.join("\n"));
}
