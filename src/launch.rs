//! How this program was started. The system knows that, unless an interpreter runs the program.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

static DECLARED: OnceLock<(PathBuf, Vec<OsString>)> = OnceLock::new();

/// Tells the program's own file and its command line, where the system would give an interpreter's.
pub fn declare(file: PathBuf, words: Vec<OsString>) {
    let _ = DECLARED.set((file, words));
}

/// The program's file, beside which the other two are installed.
pub(crate) fn file() -> Option<PathBuf> {
    let declared = DECLARED.get().map(|(file, _)| file.clone());
    declared.or_else(|| std::env::current_exe().ok())
}

/// The command line, from the program's name on.
pub(crate) fn words() -> Vec<OsString> {
    let declared = DECLARED.get().map(|(_, words)| words.clone());
    declared.unwrap_or_else(|| std::env::args_os().collect())
}
