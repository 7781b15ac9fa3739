//! Settings from TOML files and `KEY=VALUE` text, with errors that name the line and the key.

use etcs_protocol::settings::{Settings, Value};
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

/// One dotted key with its value as text.
#[derive(Clone)]
struct Entry {
    key: String,
    text: String,
    line: usize,
}

/// A TOML table: its plain values, and its arrays of tables.
#[derive(Clone, Default)]
pub struct Table {
    path: PathBuf,
    line: usize,
    entries: Vec<Entry>,
    arrays: Vec<(String, Table)>,
}

impl Table {
    /// Reads a file of at most `limit` octets.
    pub fn read(path: &Path, limit: usize) -> Result<Self, String> {
        Self::parse(
            path,
            &zeroize::Zeroizing::new(crate::files::read_text(path, limit)?),
        )
    }

    /// Reads `text`; `path` is for errors. They never quote a line, which may hold a key.
    pub fn parse(path: &Path, text: &str) -> Result<Self, String> {
        let ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line = |offset: usize| ends.partition_point(|&end| end < offset) + 1;
        let mut table = Self {
            path: path.into(),
            line: 1,
            ..Self::default()
        };
        match DeTable::parse(text) {
            Ok(parsed) => table.gather("", parsed.get_ref(), &line).map(|()| table),
            Err(error) => {
                let line = line(error.span().map_or(0, |span| span.start));
                let cause = error.message();
                let has_backslash = text
                    .lines()
                    .nth(line - 1)
                    .is_some_and(|line| line.contains('\\'));
                let hint = if has_backslash {
                    "; put a path with backslashes in single quotes"
                } else {
                    ""
                };
                Err(table.error_at(line, format_args!("{cause}{hint}")))
            }
        }
    }

    fn gather(
        &mut self,
        prefix: &str,
        table: &DeTable<'_>,
        line_of: &dyn Fn(usize) -> usize,
    ) -> Result<(), String> {
        for (key, value) in table {
            let line = line_of(key.span().start);
            let key = format!("{prefix}{}", normal(key.get_ref()));
            match value.get_ref() {
                DeValue::Table(inner) => self.gather(&format!("{key}."), inner, line_of)?,
                DeValue::Array(items)
                    if items.first().is_some_and(|item| item.get_ref().is_table()) =>
                {
                    for item in items {
                        let mut inner = Self {
                            path: self.path.clone(),
                            line: line_of(item.span().start),
                            ..Self::default()
                        };
                        let table = item
                            .get_ref()
                            .as_table()
                            .ok_or_else(|| inner.error(format!("{key}: expected a table")))?;
                        inner.gather("", table, line_of)?;
                        self.arrays.push((key.clone(), inner));
                    }
                }
                value => {
                    let text = scalar(value).ok_or_else(|| {
                        self.error_at(line, format!("{key}: this kind of value is not used here"))
                    })?;
                    self.entries.push(Entry { key, text, line });
                }
            }
        }
        self.entries.sort_by_key(|entry| entry.line);
        Ok(())
    }

    /// An error at the start of this table.
    pub fn error(&self, cause: impl std::fmt::Display) -> String {
        self.error_at(self.line, cause)
    }

    /// An error at the line of `key`, or at the start of this table if it lacks the key.
    pub(crate) fn error_of(&self, key: &str, cause: impl std::fmt::Display) -> String {
        let entry = self.entries.iter().find(|entry| entry.key == key);
        self.error_at(
            entry.map_or(self.line, |entry| entry.line),
            format_args!("{key}: {cause}"),
        )
    }

    fn error_at(&self, line: usize, cause: impl std::fmt::Display) -> String {
        format!("{}: line {line}: {cause}", self.path.display())
    }

    /// Takes out every `[[name]]` table.
    pub fn take(&mut self, name: &str) -> Vec<Self> {
        self.arrays
            .extract_if(.., |(key, _)| key == name)
            .map(|(_, table)| table)
            .collect()
    }

    /// Sets every value. A key or table that `settings` lacks is an error.
    pub fn apply(&self, settings: &mut dyn Settings) -> Result<(), String> {
        if let Some((key, table)) = self.arrays.first() {
            return Err(table.error(format!("unknown table [[{key}]]")));
        }
        let folder = self.path.parent().unwrap_or(Path::new(""));
        for (place, entry) in self.entries.iter().enumerate() {
            if self
                .entries
                .iter()
                .take(place)
                .any(|earlier| earlier.key == entry.key)
            {
                return Err(self.error_at(entry.line, format!("{} is given twice", entry.key)));
            }
            let assign = |value: &mut dyn Value| {
                if value.is_path() && !entry.text.is_empty() {
                    value.assign(&folder.join(&entry.text).to_string_lossy())
                } else {
                    value.assign(&entry.text)
                }
            };
            with_value(settings, &entry.key, assign)
                .map_err(|cause| self.error_at(entry.line, cause))?;
        }
        Ok(())
    }

    /// The defaults of `T`, with this table applied.
    pub fn to<T: Settings + Default>(&self) -> Result<T, String> {
        let mut settings = T::default();
        self.apply(&mut settings).map(|()| settings)
    }
}

fn normal(key: &str) -> String {
    key.trim().to_lowercase().replace('-', "_")
}

fn scalar(value: &DeValue<'_>) -> Option<String> {
    Some(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_or_else(|_| number.as_str().into(), |number| number.to_string()),
        DeValue::Float(number) => number.as_str().into(),
        DeValue::Boolean(truth) => truth.to_string(),
        DeValue::Datetime(time) => time.to_string(),
        DeValue::Array(items) => items
            .iter()
            .map(|item| scalar(item.get_ref()))
            .collect::<Option<Vec<_>>>()?
            .join(","),
        DeValue::Table(_) => return None,
    })
}

fn with_value(
    settings: &mut dyn Settings,
    key: &str,
    action: impl Fn(&mut dyn Value) -> Result<(), String>,
) -> Result<(), String> {
    let mut result = None;
    let mut known = Vec::new();
    settings.visit("", &mut |name, value| {
        if name == key {
            result = Some(action(value).map_err(|cause| format!("{key}: {cause}")));
        }
        known.push(name.to_owned());
    });
    result.unwrap_or_else(|| {
        let key: String = key.chars().take(80).collect();
        let distance = |name: &&String| {
            let last = name.rsplit('.').next().unwrap_or(name);
            strsim::damerau_levenshtein(name, &key).min(strsim::damerau_levenshtein(last, &key) + 1)
        };
        let nearest = known
            .iter()
            .min_by_key(distance)
            .map(|name| format!("; the nearest known key is {name}"));
        Err(format!(
            "unknown key {key:?}{}",
            nearest.unwrap_or_default()
        ))
    })
}

/// The items of a list as [`show`] prints it, with commas between them.
fn unbracketed(list: &str) -> String {
    let inside = list.get(1..list.len() - 1).unwrap_or_default();
    // A shell may have taken the quotes.
    let items = inside.split(',').map(|item| unquoted(item.trim()));
    items.collect::<Vec<_>>().join(",")
}

fn unquoted(text: &str) -> &str {
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(text)
}

/// Sets one key. The value may also be written as [`show`] prints it.
pub fn set(settings: &mut dyn Settings, key: &str, text: &str) -> Result<(), String> {
    with_value(settings, &normal(key), |value| match text.trim() {
        // An IPv6 address starts with a bracket too, but ends with its port.
        list if value.is_list() && list.starts_with('[') && list.ends_with(']') => {
            value.assign(&unbracketed(list))
        }
        _ => value.assign(unquoted(text)),
    })
}

/// The settings as TOML that reads back the same. Unset keys stand as comments.
pub fn show(settings: &mut dyn Settings) -> String {
    let literal = |text: &str| {
        let bare = matches!(text, "true" | "false")
            || text
                .parse::<i64>()
                .is_ok_and(|number| number.to_string() == text);
        if bare {
            text.to_owned()
        } else {
            toml::Value::from(text).to_string()
        }
    };
    let mut sections = vec![(String::new(), String::new())];
    settings.visit("", &mut |key, value| {
        let (section, name) = key.rsplit_once('.').unwrap_or(("", key));
        let line = match value.show() {
            Some(text) if value.is_list() => {
                format!(
                    "{name} = [{}]\n",
                    text.split(',')
                        .filter(|item| !item.is_empty())
                        .map(literal)
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
            Some(text) => format!("{name} = {}\n", literal(&text)),
            None => format!("# {name} is not set\n"),
        };
        match sections.iter_mut().find(|(known, _)| known == section) {
            Some((_, lines)) => lines.push_str(&line),
            None => sections.push((section.into(), format!("\n[{section}]\n{line}"))),
        }
    });
    sections.into_iter().map(|(_, lines)| lines).collect()
}
