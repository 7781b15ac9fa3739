//! Settings by name, so that one declaration serves files, flags and `--set`.

use crate::{EtcsId, Version};
use std::{fmt, net::SocketAddr, path::PathBuf, time::Duration};

/// A value that a user writes as text.
pub trait Value {
    /// Replaces the value.
    fn assign(&mut self, text: &str) -> Result<(), String>;
    /// The text that [`Self::assign`] reads back; none when unset.
    fn show(&self) -> Option<String>;
    /// Whether the text is a list with commas.
    fn is_list(&self) -> bool {
        false
    }
    /// Whether the text is a path, which in a file counts from that file's folder.
    fn is_path(&self) -> bool {
        false
    }
}

/// A group of named values.
pub trait Settings {
    /// Calls `each` with every dotted key and its value.
    fn visit(&mut self, prefix: &str, each: &mut dyn FnMut(&str, &mut dyn Value));

    /// The value of one key, as text.
    fn get(&mut self, key: &str) -> Option<String> {
        let mut found = None;
        self.visit("", &mut |name, value| {
            if name == key {
                found = value.show();
            }
        });
        found
    }
}

/// Two groups side by side, under one prefix.
impl<A: Settings, B: Settings> Settings for (A, B) {
    fn visit(&mut self, prefix: &str, each: &mut dyn FnMut(&str, &mut dyn Value)) {
        self.0.visit(prefix, each);
        self.1.visit(prefix, each);
    }
}

/// Declares a struct of settings with its defaults. Groups follow the plain values, after `;`.
#[macro_export]
#[doc(hidden)]
macro_rules! settings {
    ($(#[$doc:meta])* $vis:vis struct $name:ident {
        $($(#[$field_doc:meta])* $field:ident: $type:ty = $default:expr,)*
        $(; $($(#[$group_doc:meta])* $group:ident: $group_type:ty,)*)?
    }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis struct $name {
            $($(#[$field_doc])* $vis $field: $type,)*
            $($($(#[$group_doc])* $vis $group: $group_type,)*)?
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* $($($group: Default::default(),)*)? }
            }
        }

        impl $crate::settings::Settings for $name {
            fn visit(&mut self, prefix: &str, each: &mut dyn FnMut(&str, &mut dyn $crate::settings::Value)) {
                $(each(&format!("{prefix}{}", stringify!($field)), &mut self.$field);)*
                $($($crate::settings::Settings::visit(
                    &mut self.$group, &format!("{prefix}{}.", stringify!($group)), each);)*)?
            }
        }
    };
}

/// Declares an enum whose variants users write as words.
#[macro_export]
#[doc(hidden)]
macro_rules! words {
    ($(#[$doc:meta])* $vis:vis enum $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis enum $name { $($(#[$variant_doc])* $variant,)* }

        impl $name {
            /// The word that users read and write.
            $vis const fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.word())
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $(if text.eq_ignore_ascii_case($word) { return Ok(Self::$variant); })*
                Err(format!("{text:?} is not one of: {}", [$($word),*].join(", ")))
            }
        }

        impl $crate::settings::Word for $name {}
    };
}

/// Marks a type whose [`std::str::FromStr`] and [`fmt::Display`] are its text as a setting.
pub trait Word: std::str::FromStr<Err = String> + fmt::Display {}
impl Word for Version {}

/// An RBC or RIU, as `NID_C:NID_RBC`.
impl Item for EtcsId {
    fn read(text: &str) -> Result<Self, String> {
        Self::parse_rbc(text)
    }
    fn write(&self) -> String {
        self.to_string()
    }
}

/// One value, as it also stands in a list or an option.
pub trait Item: Sized {
    /// See [`Value::is_path`].
    const PATH: bool = false;
    /// Reads the value.
    fn read(text: &str) -> Result<Self, String>;
    /// Writes the value.
    fn write(&self) -> String;
}

impl<T: Word> Item for T {
    fn read(text: &str) -> Result<Self, String> {
        text.parse()
    }
    fn write(&self) -> String {
        self.to_string()
    }
}

macro_rules! plain_items {
    ($($type:ty => $expected:literal,)*) => {$(
        impl Item for $type {
            fn read(text: &str) -> Result<Self, String> {
                text.to_ascii_lowercase().parse().map_err(|_| format!("{text:?} is not {}", $expected))
            }
            fn write(&self) -> String {
                self.to_string()
            }
        }
    )*};
}

plain_items! {
    bool => "true or false",
    u8 => "a whole number from 0 to 255",
    u16 => "a whole number from 0 to 65535",
    u32 => "a whole number from 0 to 4294967295",
    u64 => "a whole number",
    usize => "a whole number",
    SocketAddr => "an address such as 127.0.0.1:7911 or [::1]:7911",
}

impl Item for String {
    fn read(text: &str) -> Result<Self, String> {
        Ok(text.into())
    }
    fn write(&self) -> String {
        self.clone()
    }
}

impl Item for PathBuf {
    const PATH: bool = true;

    fn read(text: &str) -> Result<Self, String> {
        Ok(text.into())
    }
    fn write(&self) -> String {
        self.display().to_string()
    }
}

const UNITS: [(&str, u32); 4] = [("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)];
/// Keeps every sum of times far from overflow.
const LONGEST_MS: f64 = 1000.0 * 3_600_000.0;

impl Item for Duration {
    fn read(text: &str) -> Result<Self, String> {
        // The text form of messages writes minutes as `min`, since its `m` is a metre.
        let lower = text.to_ascii_lowercase().replace("min", "m");
        let millis = UNITS.iter().find_map(|&(unit, millis)| {
            let number: f64 = lower.strip_suffix(unit)?.trim().parse().ok()?;
            Some(number * f64::from(millis))
        });
        match millis.or((text == "0").then_some(0.0)) {
            Some(millis) if (0.0..=LONGEST_MS).contains(&millis) => {
                Ok(Self::from_millis(millis.round() as u64))
            }
            _ => Err(format!(
                "{text:?} is not a time such as 500ms, 15s, 5m or 2h (at most 1000h)"
            )),
        }
    }

    fn write(&self) -> String {
        let millis = self.as_millis();
        let exact = UNITS
            .iter()
            .find(|&&(_, unit)| millis > 0 && millis.is_multiple_of(unit.into()));
        exact.map_or("0s".into(), |&(unit, size)| {
            format!("{}{unit}", millis / u128::from(size))
        })
    }
}

impl<T: Item> Value for T {
    fn assign(&mut self, text: &str) -> Result<(), String> {
        T::read(text.trim()).map(|value| *self = value)
    }
    fn show(&self) -> Option<String> {
        Some(self.write())
    }
}

impl<T: Item> Value for Option<T> {
    fn assign(&mut self, text: &str) -> Result<(), String> {
        let text = Some(text.trim()).filter(|text| !text.is_empty());
        text.map(T::read).transpose().map(|value| *self = value)
    }
    fn show(&self) -> Option<String> {
        self.as_ref().map(T::write)
    }
    fn is_path(&self) -> bool {
        T::PATH
    }
}

/// A list is written with commas.
impl<T: Item> Value for Vec<T> {
    fn assign(&mut self, text: &str) -> Result<(), String> {
        let items = text
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty());
        items
            .map(T::read)
            .collect::<Result<_, _>>()
            .map(|list| *self = list)
    }
    fn show(&self) -> Option<String> {
        Some(self.iter().map(T::write).collect::<Vec<_>>().join(","))
    }
    fn is_list(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_read_in_every_unit() {
        for (text, millis) in [
            ("250ms", 250),
            ("1.5s", 1500),
            ("5M", 300_000),
            ("2 h", 7_200_000),
            ("0", 0),
        ] {
            assert_eq!(Duration::read(text), Ok(Duration::from_millis(millis)));
        }
        for text in ["15", "-1s", "1e30s", "nans", "s"] {
            assert!(Duration::read(text).is_err(), "{text}");
        }
        assert_eq!(Duration::from_secs(300).write(), "5m");
    }
}
