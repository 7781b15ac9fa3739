//! Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, any line ending.

use std::fmt::Display;
use std::io::{self, BufRead, Read};
use std::path::Path;
use zeroize::Zeroizing;

/// The default limit for a file that is read whole.
pub const FILE_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
}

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
        }
    }

    fn octet(&mut self) -> io::Result<Option<u8>> {
        match self.ahead.pop() {
            None => self.input.by_ref().bytes().next().transpose(),
            ahead => Ok(ahead),
        }
    }

    fn detect(&mut self) -> io::Result<Encoding> {
        let start: Vec<u8> = [self.octet()?, self.octet()?]
            .into_iter()
            .flatten()
            .collect();
        let (encoding, keep) = match *start {
            [0xff, 0xfe] => (Encoding::Utf16 { big_endian: false }, false),
            [0xfe, 0xff] => (Encoding::Utf16 { big_endian: true }, false),
            [1..=255, 0] => (Encoding::Utf16 { big_endian: false }, true),
            [0, 1..=255] => (Encoding::Utf16 { big_endian: true }, true),
            _ => (Encoding::Utf8, true),
        };
        if keep {
            self.ahead.extend(start.iter().rev());
        }
        Ok(*self.encoding.insert(encoding))
    }

    fn unit(&mut self, encoding: Encoding) -> io::Result<Option<u16>> {
        let Some(first) = self.octet()? else {
            return Ok(None);
        };
        let Encoding::Utf16 { big_endian } = encoding else {
            return Ok(Some(first.into()));
        };
        let pair = [first, self.octet()?.unwrap_or(0)];
        Ok(Some(if big_endian {
            u16::from_be_bytes(pair)
        } else {
            u16::from_le_bytes(pair)
        }))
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
        let text = match encoding {
            // What is not UTF-8 comes from a Western code page, whose letters are Latin-1's.
            Encoding::Utf8 => String::from_utf8(units.iter().map(|&unit| unit as u8).collect())
                .unwrap_or_else(|_| String::from_utf16_lossy(&units)),
            Encoding::Utf16 { .. } => String::from_utf16_lossy(&units),
        };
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
    let bytes = whole(name, input, limit)?;
    let lines = Lines::new(bytes.as_slice(), limit).map_while(Result::ok);
    Ok(lines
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
