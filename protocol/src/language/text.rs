//! The text form: `24 M_ACK=1 P42 Q_RBC=0 NID_C=353 NID_RBC=5`.
//!
//! The message number comes first, then variables and packets in wire order. What is left out,
//! or given as `_`, takes its default. Lengths and `N_ITER` are computed unless given.

use super::layout::{Layout, Source};
use super::message::has_header;
use super::telegram::{Header, LONG_BITS, Medium, SHORT_BITS};
use super::variables::{
    L_MESSAGE, L_PACKET, L_TEXT, M_ACK, M_VERSION, N_ITER, NID_ENGINE, NID_LRBG, NID_MESSAGE,
    NID_PACKET, Q_DIR, Q_MEDIA, T_TRAIN, X_TEXT,
};
use super::write::too_wide;
use super::{
    BitWriter, Bits, Context, Error, MAX_MESSAGE, Message, Reading, TrackBody, TrackContent,
    TrackPacket, TrainBody, TrainPacket, Variable,
};
use crate::{Direction, Version};
use std::collections::VecDeque;

/// One word of the text form.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Token {
    /// `P42`.
    Packet(u8),
    /// `NAME=value`, with quotes and escapes resolved.
    Value(String, String),
}

/// A message in the text form, split into words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Draft {
    /// `NID_MESSAGE`.
    pub number: u8,
    /// What follows it.
    pub tokens: Vec<Token>,
}

/// Encodes a message in the text form.
pub fn encode(text: &str, version: Version) -> Result<Vec<u8>, String> {
    text.parse::<Draft>()?
        .encode(version, &[])
        .map_err(|error| error.to_string())
}

/// Encodes an unshaped telegram: `NID_C=1 NID_BG=10 P42 Q_RBC=1`. Packet 255 and a fill of ones
/// are added. `version` is the default of `M_VERSION`, which decides how the packets are written.
pub fn encode_telegram(text: &str, medium: Medium, version: Version) -> Result<Vec<u8>, String> {
    let draft: Draft = format!("0 {text}").parse()?;
    let builder = Builder {
        tokens: draft.tokens.iter().collect(),
        version,
        presets: &[(Q_MEDIA::VARIABLE, medium.q_media().0.into())],
        fields: Vec::new(),
        position: 0,
    };
    builder.telegram(medium).map_err(|error| error.to_string())
}

/// Reads the packets of a balise group: `P42 Q_RBC=1 …`.
pub fn track_packets(text: &str, version: Version) -> Result<Vec<TrackPacket>, String> {
    let draft: Draft = format!("24 {text}").parse()?;
    if matches!(draft.tokens.first(), Some(Token::Value(..))) {
        return Err("packets start with their number, such as P42".into());
    }
    let bytes = draft
        .encode(version, &[])
        .map_err(|error| error.to_string())?;
    // The rules for what a radio message may carry do not hold for a balise; those for values do.
    let reading = Reading::new(&bytes, version);
    match (
        reading
            .validate(Context::default())
            .iter()
            .find(|finding| matches!(&*finding.clause, "3.16.1.1.1" | "7.3.3.4" | "7.5.1.49")),
        reading.message,
    ) {
        (Some(finding), _) => Err(finding.text.clone()),
        (None, Ok(Message::Track(message))) => Ok(message.packets),
        (None, other) => Err(other
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default()),
    }
}

/// Splits at white space outside double quotes, and drops a `#` comment.
/// Inside quotes, `\"`, `\\` and `\xNN` are escapes.
pub fn words(text: &str) -> Result<Vec<String>, String> {
    let mut words = Vec::new();
    let mut word = None::<String>;
    let mut quoted = false;
    let mut characters = text.chars();
    while let Some(c) = characters.next() {
        match c {
            '"' => {
                quoted = !quoted;
                word.get_or_insert_default();
            }
            '\\' if quoted => word.get_or_insert_default().push(match characters.next() {
                Some('x') => {
                    let digits: String = characters.by_ref().take(2).collect();
                    u8::from_str_radix(&digits, 16)
                        .map_err(|_| "\\x needs two hex digits")?
                        .into()
                }
                Some(c @ ('"' | '\\')) => c,
                _ => return Err("a backslash must be followed by \", \\ or xNN".into()),
            }),
            '#' if !quoted => break,
            c if c.is_whitespace() && !quoted => words.extend(word.take()),
            c => word.get_or_insert_default().push(c),
        }
    }
    words.extend(word);
    if quoted {
        Err("a closing quote is missing".into())
    } else {
        Ok(words)
    }
}

impl std::str::FromStr for Draft {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::from_words(&words(text)?)
    }
}

impl Draft {
    /// Reads what [`words`] gave.
    pub fn from_words(words: &[String]) -> Result<Self, String> {
        let (first, rest) = words.split_first().ok_or("a message number is missing")?;
        let number = first
            .parse()
            .map_err(|_| format!("{first:?} is not a message number from 0 to 255"))?;
        let token = |word: &String| match (
            word.split_once('='),
            word.strip_prefix(['P', 'p']).map(str::parse),
        ) {
            (Some((name, value)), _) => {
                let name = name.to_ascii_uppercase();
                let known = Variable::find(&name).is_some() || name == "DATA" || name == "PADDING";
                if known {
                    Ok(Token::Value(name, value.into()))
                } else {
                    Err(format!("the language has no variable {name:?}"))
                }
            }
            (None, Some(Ok(number))) => Ok(Token::Packet(number)),
            _ => Err(format!(
                "{word:?} is neither NAME=value nor a packet such as P42"
            )),
        };
        Ok(Self {
            number,
            tokens: rest.iter().map(token).collect::<Result<_, _>>()?,
        })
    }

    /// Whether the text gives the stamp in the header.
    pub fn has_stamp(&self) -> bool {
        let mut tokens = self
            .tokens
            .iter()
            .filter(|token| !matches!(token, Token::Value(name, _) if name == "L_MESSAGE"));
        matches!(tokens.next(), Some(Token::Value(name, value)) if name == "T_TRAIN" && value != "_")
    }

    /// Encodes the message. `presets` replace the defaults of some variables.
    pub fn encode(&self, version: Version, presets: &[(&Variable, u64)]) -> Result<Vec<u8>, Error> {
        let tokens = self.tokens.iter().collect();
        Builder {
            tokens,
            version,
            presets,
            fields: Vec::new(),
            position: 0,
        }
        .message(self.number)
    }
}

struct Builder<'a> {
    tokens: VecDeque<&'a Token>,
    version: Version,
    presets: &'a [(&'a Variable, u64)],
    /// Values and widths; lengths are filled in afterwards.
    fields: Vec<(u64, usize)>,
    position: usize,
}

/// A length or count that waits for its value.
struct Blank {
    variable: &'static Variable,
    index: usize,
    offset: usize,
    given: Option<u64>,
}

impl<'a> Builder<'a> {
    fn message(mut self, number: u8) -> Result<Vec<u8>, Error> {
        let direction = Direction::of_message(number);
        self.push(number.into(), NID_MESSAGE::bits(self.version))?;
        let length = self.blank(L_MESSAGE::VARIABLE)?;
        T_TRAIN::read(&mut self)?;
        if direction == Direction::TrackToTrain {
            M_ACK::read(&mut self)?;
            if number != 38 || self.version < Version::V2_3 || self.next_is(NID_LRBG::VARIABLE) {
                NID_LRBG::read(&mut self)?;
            }
            TrackBody::read(number, &mut self)?;
        } else {
            NID_ENGINE::read(&mut self)?;
            TrainBody::read(number, &mut self)?;
        }
        while let Some(&&Token::Packet(packet)) = self.tokens.front() {
            self.tokens.pop_front();
            self.packet(packet, direction)?;
        }
        self.raw("PADDING")?;
        self.end()?;
        self.fill(length, self.position.div_ceil(8))?;
        Ok(self.octets())
    }

    fn telegram(mut self, medium: Medium) -> Result<Vec<u8>, Error> {
        self.version = Header::read(medium, &mut self)?.version;
        let mut ended = false;
        while let Some(&&Token::Packet(packet)) = self.tokens.front() {
            if ended {
                return Err(Error::new(
                    "NID_PACKET",
                    self.position,
                    "no packet is read after packet 255",
                ));
            }
            self.tokens.pop_front();
            self.packet(packet, Direction::TrackToTrain)?;
            ended = packet == 255;
        }
        if !ended {
            self.push(255, NID_PACKET::bits(self.version))?;
        }
        let used = self.position;
        self.raw("PADDING")?;
        self.end()?;
        let size = match medium {
            Medium::Balise if used > LONG_BITS => {
                let cause =
                    format_args!("the telegram takes {used} bits, but a balise holds {LONG_BITS}");
                return Err(Error::new("NID_PACKET", used - 8, cause));
            }
            Medium::Balise if self.position == used && used <= SHORT_BITS => SHORT_BITS,
            Medium::Balise if self.position == used => LONG_BITS,
            _ => self.position,
        };
        while self.position < size.next_multiple_of(8) {
            self.push(1, 1)?;
        }
        Ok(self.octets())
    }

    /// Refuses words that found no place.
    fn end(&self) -> Result<(), Error> {
        if let Some(Token::Value(name, _)) = self.tokens.front() {
            let cause = format_args!(
                "not expected here at system version {}: variables go in wire order, each after the qualifier that calls for it",
                self.version
            );
            return Err(Error::new(name, self.position, cause));
        }
        if !self.tokens.is_empty() {
            return Err(Error::new("PADDING", self.position, "must come last"));
        }
        Ok(())
    }

    fn octets(&self) -> Vec<u8> {
        let mut writer = BitWriter::default();
        for &(value, bits) in &self.fields {
            writer.put(value, bits);
        }
        writer.finish()
    }

    fn packet(&mut self, number: u8, direction: Direction) -> Result<(), Error> {
        let start = self.position;
        self.push(number.into(), NID_PACKET::bits(self.version))?;
        let mut length = None;
        if has_header(number, direction, self.version) {
            if direction == Direction::TrackToTrain {
                Q_DIR::read(self)?;
            }
            length = Some(self.blank(L_PACKET::VARIABLE)?);
        }
        match direction {
            Direction::TrackToTrain => drop(TrackContent::read(number, self)?),
            Direction::TrainToTrack => drop(TrainPacket::read(number, self)?),
        }
        self.raw("DATA")?;
        length.map_or(Ok(()), |length| self.fill(length, self.position - start))
    }

    fn push(&mut self, value: u64, bits: usize) -> Result<(), Error> {
        self.fields.push((value, bits));
        self.position += bits;
        if self.position > MAX_MESSAGE * 8 {
            Err(Error::new(
                "L_MESSAGE",
                8,
                "the message is over the limit of 1,023 octets",
            ))
        } else {
            Ok(())
        }
    }

    fn next_is(&self, variable: &Variable) -> bool {
        matches!(self.tokens.front(), Some(Token::Value(name, _)) if variable.is_called(name))
    }

    /// The text of the next token, if `wanted` holds for its name.
    fn take(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let &Token::Value(name, text) = self.tokens.front()? else {
            return None;
        };
        wanted(name)
            .then(|| self.tokens.pop_front())
            .map(|_| text.as_str())
    }

    fn given(&mut self, variable: &Variable) -> Result<Option<u64>, Error> {
        let text = self
            .take(|name| variable.is_called(name))
            .filter(|&text| text != "_");
        let value = text
            .map(|text| variable.parse(text, self.version))
            .transpose();
        value.map_err(|cause| Error::new(variable.name(self.version), self.position, cause))
    }

    fn blank(&mut self, variable: &'static Variable) -> Result<Blank, Error> {
        let blank = Blank {
            variable,
            index: self.fields.len(),
            offset: self.position,
            given: self.given(variable)?,
        };
        self.push(0, variable.bits(self.version)).map(|()| blank)
    }

    fn fill(&mut self, blank: Blank, computed: usize) -> Result<(), Error> {
        let value = blank.given.unwrap_or(computed as u64);
        match self.fields.get_mut(blank.index) {
            Some((slot, bits)) if value >> *bits == 0 => *slot = value,
            _ => return Err(too_wide(blank.variable, self.version, blank.offset, value)),
        }
        Ok(())
    }

    /// `DATA=0x…` or `DATA=0101…`.
    fn raw(&mut self, keyword: &str) -> Result<Bits, Error> {
        let Some(text) = self.take(|name| name == keyword) else {
            return Ok(Bits::default());
        };
        let bits = text
            .to_ascii_lowercase()
            .strip_prefix("0x")
            .map_or_else(|| Bits::from_binary(text), Bits::from_hex);
        let bits = bits.ok_or_else(|| {
            Error::new(
                keyword,
                self.position,
                "expected bits such as 0110, or hex such as 0x6f",
            )
        })?;
        bits.0
            .iter()
            .try_for_each(|&bit| self.push(bit.into(), 1))?;
        Ok(bits)
    }
}

impl Source for Builder<'_> {
    fn version(&self) -> Version {
        self.version
    }

    #[inline(never)]
    fn value(&mut self, variable: &'static Variable, bits: usize) -> Result<u64, Error> {
        let preset = self
            .presets
            .iter()
            .find(|preset| preset.0 == variable)
            .map(|preset| preset.1);
        let default = if variable == M_VERSION::VARIABLE {
            self.version.bits().into()
        } else {
            variable.form(self.version).default
        };
        let value = self.given(variable)?.or(preset).unwrap_or(default);
        self.push(value, bits).map(|()| value)
    }

    fn rest(&mut self) -> Result<Bits, Error> {
        self.raw("DATA")
    }

    /// Without `N_ITER`, an item starts wherever its first variable stands.
    fn list<T: Layout>(&mut self) -> Result<Vec<T>, Error> {
        let count = self.blank(N_ITER::VARIABLE)?;
        let mut probe = Probe {
            version: self.version,
            first: None,
        };
        let _ = T::read(&mut probe);
        let mut items = Vec::new();
        while count.given.map_or_else(
            || probe.first.is_some_and(|first| self.next_is(first)),
            |given| (items.len() as u64) < given,
        ) {
            items.push(T::read(self)?);
        }
        self.fill(count, items.len()).map(|()| items)
    }

    fn text(&mut self) -> Result<Vec<X_TEXT>, Error> {
        let length = self.blank(L_TEXT::VARIABLE)?;
        let mut characters = Vec::new();
        for c in self
            .take(|name| name == "X_TEXT")
            .unwrap_or_default()
            .chars()
        {
            let code = u8::try_from(c).map_err(|_| {
                Error::new(
                    "X_TEXT",
                    self.position,
                    format_args!("{c:?} is not in Latin-1"),
                )
            })?;
            self.push(code.into(), X_TEXT::bits(self.version))?;
            characters.push(X_TEXT(code));
        }
        self.fill(length, characters.len()).map(|()| characters)
    }
}

/// Finds the first variable of a layout, and stops there.
struct Probe {
    version: Version,
    first: Option<&'static Variable>,
}

impl Source for Probe {
    fn version(&self) -> Version {
        self.version
    }

    fn value(&mut self, variable: &'static Variable, _: usize) -> Result<u64, Error> {
        self.first = Some(variable);
        Err(Error::new("", 0, ""))
    }

    fn rest(&mut self) -> Result<Bits, Error> {
        Ok(Bits::default())
    }
}
