//! Commands as typed values: declared once with their arguments and help, and parsed at the edge.

use etcs_protocol::EtcsId;
use std::fmt;

/// How a command is written, and what it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Its first word.
    pub name: &'static str,
    /// Its arguments, such as `ENGINE` or `[PLACE]`.
    pub arguments: &'static [&'static str],
    /// What it does.
    pub help: &'static str,
}

impl Usage {
    #[doc(hidden)]
    pub const fn new(
        name: &'static str,
        arguments: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        Self {
            name,
            arguments,
            help: help.trim_ascii(),
        }
    }
}

/// The name and the arguments.
impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        for argument in self.arguments {
            write!(f, " {argument}")?;
        }
        Ok(())
    }
}

/// The answer to `help`: a line for each command, or for those named `topic` unless that is empty.
pub fn help(known: &[Usage], topic: &str) -> Result<String, String> {
    const COLUMN: usize = 26;
    let mut lines = Vec::new();
    for usage in known {
        if !topic.is_empty() && !usage.name.eq_ignore_ascii_case(topic) {
            continue;
        }
        let mut form = usage.to_string();
        if form.len() > COLUMN {
            lines.push(std::mem::take(&mut form));
        }
        lines.push(format!("{form:COLUMN$}  {}", usage.help));
    }
    if lines.is_empty() {
        let topic: String = topic.chars().take(60).collect();
        return Err(format!("{topic:?} is not a command, and help lists them"));
    }
    Ok(lines.join("\n"))
}

/// Why a line is not a command.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseError {
    /// No command has this name, or takes this many words.
    Unknown {
        /// The start of the line.
        line: String,
        /// The commands that there are.
        known: &'static [Usage],
    },
    /// An argument is wrong or missing.
    Argument {
        /// The argument, as [`Usage::arguments`] names it.
        name: &'static str,
        /// What is wrong with it.
        cause: String,
    },
}

impl ParseError {
    #[doc(hidden)]
    pub fn unknown(line: &str, known: &'static [Usage]) -> Self {
        let line = line.chars().take(60).collect();
        Self::Unknown { line, known }
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown { line, known } => {
                let known: Vec<String> = known.iter().map(Usage::to_string).collect();
                write!(
                    f,
                    "{line:?} is not a command; there are: {}",
                    known.join(", ")
                )
            }
            Self::Argument { cause, .. } => f.write_str(cause),
        }
    }
}

impl std::error::Error for ParseError {}

/// What is left of a command's line.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Words<'a>(&'a str);

impl<'a> Words<'a> {
    pub fn new(line: &'a str) -> Self {
        Self(line.trim())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes the next word, which is empty at the end of the line.
    pub fn word(&mut self) -> &'a str {
        let (word, rest) = self
            .0
            .split_once(char::is_whitespace)
            .unwrap_or((self.0, ""));
        self.0 = rest.trim_start();
        word
    }

    /// Takes the next word if it is `keyword`, in any letter case.
    pub fn keyword(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word().eq_ignore_ascii_case(keyword);
        if found {
            *self = ahead;
        }
        found
    }

    /// Takes all that is left.
    pub fn rest(&mut self) -> &'a str {
        std::mem::take(&mut self.0)
    }
}

/// Reads a `NID_ENGINE`.
#[doc(hidden)]
pub fn engine(words: &mut Words<'_>) -> Result<EtcsId, String> {
    EtcsId::parse_engine(words.word())
}

/// Reads `NID_C:NID_RBC`.
#[doc(hidden)]
pub fn rbc(words: &mut Words<'_>) -> Result<EtcsId, String> {
    EtcsId::parse_rbc(words.word())
}

/// Reads the command that `help` is asked about, which may be empty.
#[doc(hidden)]
pub fn topic(words: &mut Words<'_>) -> Result<String, String> {
    Ok(words.rest().into())
}

/// Reads the rest of the line as one value.
#[doc(hidden)]
pub fn rest<T: std::str::FromStr<Err = String>>(words: &mut Words<'_>) -> Result<T, String> {
    words.rest().parse()
}

/// Declares an enum of commands, its help and its parser. A variant's doc comment is its help.
/// An argument is `"NAME": Type = reader`, where the reader takes it from the [`Words`].
#[macro_export]
#[doc(hidden)]
macro_rules! commands {
    ($(#[$doc:meta])* pub enum $name:ident {
        $($(#[doc = $help:literal])+
        $word:literal => $variant:ident $(($($argument:literal: $type:ty = $read:expr),+ $(,)?))?,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[doc = $help])+ $variant $(($(#[doc = $argument] $type),+))?,)*
        }

        impl $name {
            /// Every command, with its arguments and what it does.
            pub const USAGE: &[$crate::command::Usage] = &[
                $($crate::command::Usage::new($word, &[$($($argument),+)?], concat!($($help),+)),)*
            ];
        }

        impl std::str::FromStr for $name {
            type Err = $crate::command::ParseError;

            fn from_str(line: &str) -> Result<Self, Self::Err> {
                use $crate::command::{ParseError, Words};
                let mut words = Words::new(line);
                let command = match words.word().to_ascii_lowercase().as_str() {
                    $($word => Some(Self::$variant $(($(
                        $read(&mut words)
                            .map_err(|cause| ParseError::Argument { name: $argument, cause })?
                    ),+))?),)*
                    _ => None,
                };
                command
                    .filter(|_| words.is_empty())
                    .ok_or_else(|| ParseError::unknown(line, Self::USAGE))
            }
        }
    };
}
