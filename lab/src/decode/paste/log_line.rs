//! Octets among the other words of a log line.

use super::layers;
use super::notation;
use crate::decode::subject::Subject;
use etcs_protocol::hex;

/// How many words at either end of a run of hex may be a count or a stamp that looks like hex.
const STRAYS: usize = 3;

fn words(line: &str) -> Vec<&str> {
    let words = line.split(|c: char| c.is_whitespace() || "=\"'[](){}<>|;".contains(c));
    // A label may touch its octets, as in `rx:2002c0`.
    let parts = words.flat_map(|word| {
        let label = word
            .rsplit_once(|c: char| !c.is_ascii_hexdigit() && !":,-xX".contains(c))
            .map(|(_, rest)| rest);
        let label = label.or_else(|| {
            word.find(['x', 'X'])
                .filter(|_| !word.starts_with('0'))
                .and_then(|at| word.get(at..))
        });
        match label.and_then(|rest| rest.split_once([':', ','])) {
            Some((_, octets)) if octets.len() >= 14 => {
                <[&str; 2]>::from(word.split_at(word.len() - octets.len()))
            }
            _ => [word, ""],
        }
    });
    parts.filter(|word| !word.is_empty()).collect()
}

/// Whether the word has a time of day, and is not just octets with colons.
fn is_clock(word: &str) -> bool {
    let shape = |window: &[u8]| {
        window.iter().enumerate().all(|(place, &c)| {
            if place % 3 == 2 {
                c == b':'
            } else {
                c.is_ascii_digit()
            }
        })
    };
    word.trim_end_matches(':').matches(':').count() <= 3
        && word.as_bytes().windows(8).any(shape)
        && (word.len() <= 9 || word.contains(['.', ',', 'T', 'Z']))
}

/// Whether the line has a time of day among other words.
pub(super) fn has_clock(line: &str) -> bool {
    let words = words(line);
    words.len() > 1 && words.iter().any(|word| is_clock(word))
        // Octets may come in threes.
        && !words.iter().take(3).all(|word| word.len() == 8 && word.matches(':').count() == 2)
}

fn is_hex(word: &str) -> bool {
    !is_clock(word)
        && word
            .chars()
            .all(|c| c.is_ascii_hexdigit() || ":,-xX".contains(c))
        && hex::decode(word)
            .or_else(|_| hex::decode(&format!("{word}0")))
            .is_ok_and(|bytes| !bytes.is_empty())
}

fn runs<'a>(words: &'a [&'a str]) -> impl Iterator<Item = &'a [&'a str]> {
    words
        .split(|word| !is_hex(word))
        .filter(|run| !run.is_empty())
}

/// What a line holds.
#[derive(Default)]
pub(super) struct Found {
    /// Octets that a length or a checksum confirms.
    pub(super) confirmed: Vec<Vec<u8>>,
    /// Other runs of hex that are long enough for a message.
    pub(super) doubtful: Vec<Vec<u8>>,
}

pub(super) fn search(line: &str, subject: Option<Subject>) -> Found {
    let words = words(line);
    let fits = |bytes: &Vec<u8>| layers::confirmed(bytes, subject).is_some();
    let mut found = Found::default();
    for run in runs(&words) {
        let read = |(start, end): (usize, usize)| {
            let part = run.get(start..run.len().checked_sub(end)?)?;
            // A word as wide as its neighbour is more octets, and no stray.
            let alike = |a: Option<&&str>, b: Option<&&str>| {
                a.zip(b)
                    .is_some_and(|(a, b)| a.len() == b.len() || a.len().max(b.len()) <= 2)
            };
            let before = start.checked_sub(1).and_then(|place| run.get(place));
            let after = run.get(run.len() - end);
            let is_count = |word: &&str| word.parse() == Ok(part.len());
            let is_stray = |word: &&str| {
                word.len() <= 13
                    && word
                        .chars()
                        .all(|c| c.is_ascii_digit() || ":,-".contains(c))
            };
            if (alike(before, part.first()) && !before.is_some_and(is_count))
                || (after.is_some() && part.len() > 1)
                || !run.iter().take(start).chain(run.iter().rev().take(end)).all(is_stray)
                // On a line of nothing but hex, what follows a message is surplus octets.
                || (end > 0 && run.len() == words.len())
            {
                return None;
            }
            let text = part.join(" ");
            hex::decode(&text)
                .ok()
                .filter(fits)
                .or_else(|| notation::unpadded(&text).filter(fits))
                .or_else(|| notation::bits(&text).filter(fits))
        };
        let mut trims = (0..=STRAYS).flat_map(|end| (0..=STRAYS).map(move |start| (start, end)));
        match trims.find_map(read) {
            Some(bytes) => found.confirmed.push(bytes),
            None => found.doubtful.extend(
                hex::decode(&run.join(" "))
                    .ok()
                    .filter(|bytes| bytes.len() >= 7),
            ),
        }
    }
    if found.confirmed.is_empty() {
        let words = line.split(|c: char| !c.is_ascii_alphanumeric() && !"+/".contains(c));
        let long = words.filter(|word| word.len() >= 10 && !is_hex(word));
        found
            .confirmed
            .extend(long.filter_map(notation::base64).filter(fits));
    }
    found
}
