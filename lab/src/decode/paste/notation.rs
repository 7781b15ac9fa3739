//! The ways in which octets are written down. Each gives none for a text that is not its own.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use etcs_protocol::hex;
use etcs_protocol::language::{BitWriter, Bits};

/// A line without its comments.
pub(super) fn code(line: &str) -> String {
    let mut code = String::new();
    let mut rest = line;
    while let Some((before, after)) = rest.split_once("/*")
        && !before.contains(['#', ';'])
        && !before.contains("//")
        && let Some((_, after)) = after.split_once("*/")
    {
        code.extend([before, " "]);
        rest = after;
    }
    let rest = rest.split(['#', ';']).next().unwrap_or_default();
    code + rest.split("//").next().unwrap_or_default()
}

fn items(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(|c: char| c.is_whitespace() || ":,-".contains(c))
        .filter(|item| !item.is_empty())
}

fn number(digits: &str, radix: u32) -> Option<u8> {
    u8::from_str_radix(digits, radix)
        .ok()
        .filter(|_| !digits.starts_with('+'))
}

/// `3 7 0 fa`. Where any octet has a leading zero, a lone digit is a slip and not this form.
pub(super) fn unpadded(text: &str) -> Option<Vec<u8>> {
    let fits = |item: &str| item.len() == 1 || (item.len() == 2 && !item.starts_with('0'));
    items(text).any(|item| item.len() == 1).then_some(())?;
    items(text)
        .map(|item| number(item, 16).filter(|_| fits(item)))
        .collect()
}

/// `32 2 192`.
pub(super) fn decimal(text: &str) -> Option<Vec<u8>> {
    let items = text.split([' ', '\t', ',']).filter(|item| !item.is_empty());
    items.map(|item| number(item, 10)).collect()
}

fn pack(bits: &Bits) -> Vec<u8> {
    let mut writer = BitWriter::default();
    writer.put_bits(bits);
    writer.finish()
}

/// `0010 0000`, filled up to an octet with zeros.
pub(super) fn bits(text: &str) -> Option<Vec<u8>> {
    let groups = items(text).map(|item| item.strip_prefix("0b").unwrap_or(item));
    let digits: String = groups.flat_map(|group| group.split('_')).collect();
    // No header is shorter than a loop's, and fewer digits are more likely hex.
    Bits::from_binary(&digits)
        .filter(|bits| bits.0.len() >= 33)
        .map(|bits| pack(&bits))
}

/// Hex that ends in half an octet, as the 210 bits of a short telegram do.
pub(super) fn half_octet(text: &str) -> Option<Vec<u8>> {
    hex::decode(&format!("{text}f")).ok()
}

/// Either alphabet of RFC 4648, with or without padding.
pub(super) fn base64(text: &str) -> Option<Vec<u8>> {
    let text: String = text.split_whitespace().collect();
    let text = text
        .trim_end_matches('=')
        .replace('-', "+")
        .replace('_', "/");
    STANDARD_NO_PAD.decode(text).ok()
}

/// The elements of an array in C, Rust or Python.
pub(super) fn elements(text: &str) -> Option<Vec<u8>> {
    let element = |item: &str| {
        let item = item.trim_end_matches("u8").trim_end_matches(['u', 'U']);
        match item.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => number(digits, 16),
            Some(("0b", digits)) => number(digits, 2),
            // Octal to C, and hex to whoever left out the 0x.
            _ if item.len() > 1 && item.starts_with('0') => None,
            _ => number(item, 10),
        }
    };
    text.split([' ', '\t', ','])
        .filter(|item| !item.is_empty())
        .map(element)
        .collect()
}

/// `name[] = {0x03, 7}` or `[3, 7]`.
pub(super) fn array(text: &str) -> Option<Vec<u8>> {
    let (before, after) = text.rsplit_once(['{', '['])?;
    let (inside, _) = after.split_once(['}', ']'])?;
    // Of several arrays on a line, the last must not stand for all.
    if before.contains('}') || before.contains("],") || !inside.contains(',') {
        return None;
    }
    elements(inside)
}

/// Python's `b' \x02'`, C's `"\x20\x02"`, several of them in a row, or the escapes alone.
pub(super) fn literal(text: &str) -> Option<Vec<u8>> {
    if !text.contains("\\x") {
        return None;
    }
    let mut bytes = Vec::new();
    let bare = text.trim_start().starts_with("\\x");
    let mut characters = text.trim().chars();
    let mut quote = bare.then_some('\n');
    while let Some(c) = characters.next() {
        match (quote, c) {
            (None, '\'' | '"') => quote = Some(c),
            (None, '#') => break,
            (None, _) => {}
            (Some(open), _) if open == c => quote = None,
            (Some(_), '\\') => bytes.push(match characters.next()? {
                'x' => number(
                    &String::from_iter([characters.next()?, characters.next()?]),
                    16,
                )?,
                'n' => b'\n',
                'r' => b'\r',
                't' => b'\t',
                c @ ('\\' | '\'' | '"') => c as u8,
                _ => return None,
            }),
            (Some(_), _) => bytes.push(u8::try_from(c).ok().filter(u8::is_ascii)?),
        }
    }
    (bare || quote.is_none()).then_some(bytes)
}
