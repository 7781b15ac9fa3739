//! Which encoding a text has, and the characters that its code units stand for.

/// What Windows-1252 has at 0x80 to 0x9F. Everywhere else it equals the start of Unicode.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

const LEGACY: &str = "the text is not UTF-8, so it is read as Windows-1252 (Western European), \
    which garbles the letters of any other code page";
const DAMAGED: &str = "the text has a damaged character, which is read as U+FFFD";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
    Utf32 { big_endian: bool },
}

impl Encoding {
    /// The encoding of a text that begins with `start`, and `start` without the byte-order mark.
    pub(super) fn detect(start: &[u8]) -> (Self, &[u8]) {
        match start {
            [0xff, 0xfe, 0, 0, text @ ..] => (Self::Utf32 { big_endian: false }, text),
            [0, 0, 0xfe, 0xff, text @ ..] => (Self::Utf32 { big_endian: true }, text),
            [0xff, 0xfe, text @ ..] => (Self::Utf16 { big_endian: false }, text),
            [0xfe, 0xff, text @ ..] => (Self::Utf16 { big_endian: true }, text),
            [1..=255, 0] => (Self::Utf16 { big_endian: false }, start),
            [0, 1..=255] => (Self::Utf16 { big_endian: true }, start),
            _ => (Self::Utf8, start),
        }
    }

    /// The size of a code unit.
    pub(super) fn octets(self) -> u32 {
        match self {
            Self::Utf8 => 1,
            Self::Utf16 { .. } => 2,
            Self::Utf32 { .. } => 4,
        }
    }

    pub(super) fn is_big_endian(self) -> bool {
        matches!(
            self,
            Self::Utf16 { big_endian: true } | Self::Utf32 { big_endian: true }
        )
    }

    /// The text of one line, and what had to be guessed to read it, if anything.
    pub(super) fn decode(self, units: &[u32]) -> (String, Option<&'static str>) {
        let units = units.iter().copied();
        match self {
            Self::Utf8 => match String::from_utf8(units.map(|unit| unit as u8).collect()) {
                Ok(text) => (text, None),
                Err(error) => {
                    let octets = error.as_bytes().iter().copied();
                    (octets.map(windows_1252).collect(), Some(LEGACY))
                }
            },
            Self::Utf16 { .. } => {
                mend(char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok))
            }
            Self::Utf32 { .. } => mend(units.map(char::from_u32)),
        }
    }
}

fn windows_1252(octet: u8) -> char {
    let place = octet.checked_sub(0x80);
    let own = place.and_then(|place| WINDOWS_1252.chars().nth(place.into()));
    own.unwrap_or(octet.into())
}

fn mend(characters: impl Iterator<Item = Option<char>>) -> (String, Option<&'static str>) {
    let mut text = String::new();
    let mut guess = None;
    for character in characters {
        if character.is_none() {
            guess = Some(DAMAGED);
        }
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    (text, guess)
}
