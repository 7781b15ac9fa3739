//! Warnings on standard error.

use etcs_link::printable;
use std::cell::RefCell;
use std::io::Write;

/// A damaged file can cause a warning for each of its lines.
const MOST_COLLECTED: usize = 100;

#[derive(Default)]
struct Collection {
    texts: Vec<String>,
    left_out: u64,
}

thread_local! {
    static COLLECTION: RefCell<Option<Collection>> = const { RefCell::new(None) };
}

/// A diagnostic on standard error. Unlike `eprintln!`, it survives a closed one.
pub fn warn(text: impl std::fmt::Display) {
    let lines: Vec<_> = text.to_string().lines().map(printable).collect();
    let text = lines.join("\n");
    COLLECTION.with_borrow_mut(|collection| match collection {
        Some(collection) if collection.texts.len() < MOST_COLLECTED => collection.texts.push(text),
        Some(collection) => collection.left_out += 1,
        None => drop(writeln!(std::io::stderr(), "{text}")),
    });
}

/// Runs `work`, and gives the warnings that it makes on this thread instead of printing them.
pub fn collect_warnings<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let outer = COLLECTION.replace(Some(Collection::default()));
    let result = work();
    let Collection {
        mut texts,
        left_out,
    } = COLLECTION.replace(outer).unwrap_or_default();
    texts.extend((left_out > 0).then(|| format!("and {left_out} more")));
    (result, texts)
}
