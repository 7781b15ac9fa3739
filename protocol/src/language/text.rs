//! The text form: `24 M_ACK=1 P42 Q_RBC=0 NID_C=353 NID_RBC=5`.
//!
//! The message number comes first, then variables and packets in wire order. What is left out,
//! or given as `_`, takes its default. Lengths and `N_ITER` are computed unless given.

use super::builder::Builder;
use super::telegram::Medium;
use super::variables::Q_MEDIA;
use super::{Context, Error, Message, Reading, TrackPacket, Variable};
use crate::Version;

pub use super::builder::Token;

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
    let presets = [(Q_MEDIA::VARIABLE, medium.q_media().0.into())];
    let builder = Builder::new(&draft.tokens, version, &presets);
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
                    Err(format!(
                        "the language has no variable {name:?}; `etcs explain` lists them"
                    ))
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
        Builder::new(&self.tokens, version, presets).message(self.number)
    }
}
