//! Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, any line ending.
//! UTF-32 is read if it has its mark. A legacy code page can only be guessed, which gets a warning.

use super::encoding::Encoding;
use std::fmt::Display;
use std::io::{self, BufRead, Read, Write};
use std::path::Path;
use zeroize::Zeroizing;

/// The default limit for a file that is read whole.
pub const FILE_BYTES: usize = 16 << 20;

/// Reads lines one at a time, so memory does not grow with the input.
#[derive(Debug)]
pub struct Lines<R> {
    input: R,
    limit: usize,
    encoding: Option<Encoding>,
    /// Octets that were read to find the encoding, last first.
    ahead: Vec<u8>,
    after_return: bool,
    number: usize,
    name: String,
    has_warned: bool,
}

impl<R: BufRead> Lines<R> {
    /// A line of more than `limit` characters is an error, and reading goes on after it.
    pub fn new(input: R, limit: usize) -> Self {
        Self {
            input,
            limit,
            encoding: None,
            ahead: Vec::new(),
            after_return: false,
            number: 0,
            name: "the input".into(),
            has_warned: false,
        }
    }

    /// Names the input in the warning, on standard error, that its encoding had to be guessed.
    #[must_use]
    pub fn named(mut self, name: impl Display) -> Self {
        self.name = name.to_string();
        self
    }

    fn octet(&mut self) -> io::Result<Option<u8>> {
        match self.ahead.pop() {
            None => self.input.by_ref().bytes().next().transpose(),
            ahead => Ok(ahead),
        }
    }

    fn detect(&mut self) -> io::Result<Encoding> {
        let mut start: Vec<u8> = [self.octet()?, self.octet()?]
            .into_iter()
            .flatten()
            .collect();
        // Only these can begin UTF-32. To read on otherwise would hold up a short typed line.
        if matches!(*start, [0xff, 0xfe] | [0, 0]) {
            start.extend([self.octet()?, self.octet()?].into_iter().flatten());
        }
        let (encoding, text) = Encoding::detect(&start);
        self.ahead.extend(text.iter().rev());
        Ok(*self.encoding.insert(encoding))
    }

    fn unit(&mut self, encoding: Encoding) -> io::Result<Option<u32>> {
        let Some(first) = self.octet()? else {
            return Ok(None);
        };
        let mut unit = u32::from(first);
        for place in 1..encoding.octets() {
            let octet = u32::from(self.octet()?.unwrap_or(0));
            unit = if encoding.is_big_endian() {
                unit << 8 | octet
            } else {
                unit | octet << (8 * place)
            };
        }
        Ok(Some(unit))
    }

    /// Warns once for an input. The line is not quoted, since it may hold a key.
    fn warn_of_guess(&mut self, guess: &str) {
        if !std::mem::replace(&mut self.has_warned, true) {
            let _ = writeln!(
                io::stderr(),
                "{}: line {}: warning: {guess}; save it as UTF-8",
                crate::printable(&self.name),
                self.number
            );
        }
    }

    fn line(&mut self) -> io::Result<Option<Result<String, String>>> {
        let encoding = self.encoding.map_or_else(|| self.detect(), Ok)?;
        let mut units = Vec::new();
        let mut long = false;
        loop {
            let unit = self.unit(encoding)?;
            let after_return = std::mem::replace(&mut self.after_return, unit == Some(13));
            match unit {
                Some(10) if after_return => {}
                None if units.is_empty() => return Ok(None),
                None | Some(10 | 13) => break,
                Some(unit) if units.len() < self.limit => units.push(unit),
                Some(_) => long = true,
            }
        }
        if long {
            return Ok(Some(Err(format!(
                "the line is over the limit of {} characters (limits.line_bytes)",
                self.limit
            ))));
        }
        let (text, guess) = encoding.decode(&units);
        // Nothing is taken from a comment, so a wrong letter in it does no harm.
        if let Some(guess) = guess
            && !text.trim_start().starts_with('#')
        {
            self.warn_of_guess(guess);
        }
        // Files that were joined carry a mark on later lines too, and DOS ends a file with ^Z.
        Ok(Some(Ok(text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .into())))
    }
}

/// Each item is the line's number, from 1, and its text or why it has none.
impl<R: BufRead> Iterator for Lines<R> {
    type Item = io::Result<(usize, Result<String, String>)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.number += 1;
        self.line()
            .transpose()
            .map(|line| line.map(|line| (self.number, line)))
    }
}

fn open(path: &Path) -> Result<std::fs::File, String> {
    std::fs::File::open(path).map_err(|error| format!("{}: {error}", path.display()))
}

fn whole(name: impl Display, input: impl Read, limit: usize) -> Result<Zeroizing<Vec<u8>>, String> {
    let mut bytes = Zeroizing::new(Vec::new());
    match input
        .take((limit as u64).saturating_add(1))
        .read_to_end(&mut bytes)
    {
        Ok(size) if size <= limit => Ok(bytes),
        Ok(_) => Err(format!(
            "{name}: the file is over the limit of {limit} octets (limits.file_bytes)"
        )),
        Err(error) => Err(format!("{name}: {error}")),
    }
}

/// A whole text file, with `\n` after every line. It is refused if it is over `limit` octets.
pub fn read_text(path: &Path, limit: usize) -> Result<String, String> {
    read_all(path.display(), open(path)?, limit)
}

/// The same for any input, which errors call `name`.
pub fn read_all(name: impl Display, input: impl Read, limit: usize) -> Result<String, String> {
    let bytes = whole(&name, input, limit)?;
    let lines = Lines::new(bytes.as_slice(), limit).named(name);
    Ok(lines
        .map_while(Result::ok)
        .filter_map(|(_, line)| line.ok())
        .flat_map(|line| [line, "\n".into()])
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: &[u8]) -> Vec<Result<String, String>> {
        Lines::new(bytes, 8).map(|line| line.unwrap().1).collect()
    }

    #[test]
    fn every_way_of_saving_reads_alike() {
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<_>>()
        };
        let files = [
            "a\n\nbü\n".into(),
            "\u{feff}a\r\n\r\nbü".into(),
            b"a\r\rb\xfc\r".to_vec(),
            wide("\u{feff}a\r\n\r\nbü\r\n", u16::to_le_bytes),
            wide("\u{feff}a\n\nbü", u16::to_be_bytes),
            wide("a\n\nbü", u16::to_le_bytes),
            b"\xff\xfe\0\0a\0\0\0\n\0\0\0\n\0\0\0b\0\0\0\xfc\0\0\0".to_vec(),
            b"\0\0\xfe\xff\0\0\0a\0\0\0\n\0\0\0\n\0\0\0b\0\0\0\xfc".to_vec(),
        ];
        for file in files {
            assert_eq!(
                lines(&file),
                [Ok("a".into()), Ok("".into()), Ok("bü".into())],
                "{file:?}"
            );
        }
    }

    #[test]
    fn a_long_line_is_refused_and_the_next_is_read() {
        assert_eq!(
            lines(b"123456789\nok"),
            [
                Err("the line is over the limit of 8 characters (limits.line_bytes)".into()),
                Ok("ok".into())
            ]
        );
    }
}
