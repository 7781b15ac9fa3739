//! Appends to a text that is used again and again.
//!
//! A long capture has millions of fields. A `String` for each, or even `write!` with its
//! padding, costs several times as much as decoding them.

use etcs_link::printable;
use serde_json::Value;
use std::fmt::{Display, Write};
use std::net::SocketAddr;

const SPACES: &str = "                                ";

pub(crate) trait Append {
    fn text(&mut self, text: &str) -> &mut Self;
    fn number(&mut self, number: impl itoa::Integer) -> &mut Self;
    fn spaces(&mut self, count: usize) -> &mut Self;
    /// `number` at the right of a column.
    fn right(&mut self, width: usize, number: u64) -> &mut Self;
    fn hex(&mut self, bytes: &[u8]) -> &mut Self;
    fn socket(&mut self, address: SocketAddr) -> &mut Self;
    /// The slow way, for what is rare or has its own notation.
    fn display(&mut self, value: impl Display) -> &mut Self;
    /// Escapes for a terminal all that was appended since the length was `start`.
    fn printable_from(&mut self, start: usize) -> &mut Self;
    /// The same for the inside of a JSON string.
    fn json_from(&mut self, start: usize) -> &mut Self;
}

/// Without an early exit, the compiler tests many octets at once.
#[inline]
fn any_from(text: &str, start: usize, test: impl Fn(u8) -> bool) -> bool {
    let tail = text.as_bytes().get(start..).unwrap_or_default();
    tail.iter().fold(false, |found, &byte| found | test(byte))
}

impl Append for String {
    #[inline]
    fn text(&mut self, text: &str) -> &mut Self {
        self.push_str(text);
        self
    }

    #[inline]
    fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    #[inline]
    fn spaces(&mut self, count: usize) -> &mut Self {
        // A copy of fixed length is a few instructions; one of any length is a call.
        let end = self.len() + count;
        while self.len() < end {
            self.push_str(SPACES);
        }
        self.truncate(end);
        self
    }

    #[inline]
    fn right(&mut self, width: usize, number: u64) -> &mut Self {
        // Most values are short, and for them the general way is twice the work.
        let digit = |place: u64| char::from(b'0' + (number / place % 10) as u8);
        match number {
            0..10 => self.spaces(width.saturating_sub(1)).push(digit(1)),
            10..1000 if width >= 3 => {
                self.spaces(width - 3);
                self.push(if number < 100 { ' ' } else { digit(100) });
                self.push(digit(10));
                self.push(digit(1));
            }
            _ => {
                let mut buffer = itoa::Buffer::new();
                let digits = buffer.format(number);
                self.spaces(width.saturating_sub(digits.len())).text(digits);
            }
        }
        self
    }

    fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        let digit = |half: u8| char::from(half + if half < 10 { b'0' } else { b'a' - 10 });
        for byte in bytes {
            self.push(digit(byte >> 4));
            self.push(digit(byte & 15));
        }
        self
    }

    fn socket(&mut self, address: SocketAddr) -> &mut Self {
        let SocketAddr::V4(address) = address else {
            return self.display(address);
        };
        let [a, b, c, d] = address.ip().octets();
        self.number(a).text(".").number(b).text(".");
        self.number(c).text(".").number(d).text(":");
        self.number(address.port())
    }

    fn display(&mut self, value: impl Display) -> &mut Self {
        // A `String` takes all that it is given.
        let _ = write!(self, "{value}");
        self
    }

    #[inline]
    fn printable_from(&mut self, start: usize) -> &mut Self {
        if any_from(self, start, |byte| !matches!(byte, b' '..=b'~')) {
            let raw = self.split_off(start);
            self.push_str(&printable(&raw));
        }
        self
    }

    #[inline]
    fn json_from(&mut self, start: usize) -> &mut Self {
        if any_from(self, start, |byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
            let quoted = Value::from(self.split_off(start)).to_string();
            self.push_str(quoted.get(1..quoted.len() - 1).unwrap_or_default());
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_new_part_is_escaped() {
        let raw = "\n\"é\\\u{1b}\u{202e}";
        let mut out = format!("\n{raw}");
        assert_eq!(*out.printable_from(1), format!("\n{}", printable(raw)));
        let mut out = format!("\"{raw}");
        assert_eq!(*out.json_from(1).text("\""), Value::from(raw).to_string());
    }

    #[test]
    fn it_writes_what_fmt_writes() {
        for width in [0, 2, 3, 34, 100] {
            for number in [0, 9, 10, 99, 100, 999, 1000, u64::MAX] {
                assert_eq!(
                    *String::new().right(width, number),
                    format!("{number:>width$}")
                );
            }
        }
        for address in ["10.0.200.255:7911", "[::1]:1"] {
            assert_eq!(String::new().socket(address.parse().unwrap()), address);
        }
        assert_eq!(String::new().hex(&[0x09, 0xaf]), "09af");
    }
}
