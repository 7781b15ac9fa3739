//! Key files, and the choice of a key for two identities.

use crate::files::settings::Table;
use etcs_protocol::safety::{KeyStore, Kmac, Reason};
use etcs_protocol::{EtcsId, Kind, hex};
use jiff::{Timestamp, civil, tz::TimeZone};
use std::{collections::HashMap, path::Path, sync::Arc};
use zeroize::Zeroizing;

etcs_protocol::settings! {
    struct Entry {
        engine: Option<String> = None,
        rbc: Option<String> = None,
        other_rbc: Option<String> = None,
        kmac: Option<String> = None,
        valid_from: Option<String> = None,
        valid_until: Option<String> = None,
    }
}

etcs_protocol::settings! {
    struct Header {
        format: u32 = 1,
    }
}

#[derive(Debug)]
struct Key {
    kmac: Kmac,
    validity: std::ops::RangeInclusive<Timestamp>,
}

/// An engine and an RBC; none stands for `*`.
type Pair = (Option<u32>, Option<u32>);

/// The authentication keys of one end.
#[derive(Clone, Debug)]
pub struct Keys(Option<Arc<HashMap<Pair, Vec<Key>>>>);

impl Keys {
    /// No MACs are made or checked.
    pub fn off() -> Self {
        Self(None)
    }

    pub(crate) fn is_off(&self) -> bool {
        self.0.is_none()
    }

    /// The published test key, for every pair.
    pub fn published() -> Self {
        let key = Key {
            kmac: Kmac::published(),
            validity: Timestamp::MIN..=Timestamp::MAX,
        };
        Self(Some(Arc::new([((None, None), vec![key])].into())))
    }

    /// Reads a key file of at most `limit` octets.
    pub fn read(path: &Path, limit: usize) -> Result<Self, String> {
        if looks_like_key(path) && !path.exists() {
            return Err("keys: no such file; give the name of a key file, not a key".into());
        }
        Table::read(path, limit)
            .and_then(Self::from_table)
            .map_err(|error| redact(&error, path))
    }

    fn from_table(mut file: Table) -> Result<Self, String> {
        let tables = file.take("key");
        if file.to::<Header>()?.format != 1 {
            return Err(file.error("this release reads key files of format 1"));
        }
        if tables.is_empty() {
            return Err(file.error("there is no [[key]] table"));
        }
        let mut keys = HashMap::<_, Vec<_>>::new();
        for table in tables {
            let mut entry: Entry = table.to()?;
            let error = |name: &str, cause: String| table.error_of(name, cause);
            let identity =
                |name, text: &Option<String>, parse: fn(&str) -> Result<EtcsId, String>| match text
                    .as_deref()
                {
                    None => Err(error(name, "missing; give an identity or \"*\"".into())),
                    Some("*") => Ok(None),
                    Some(text) => parse(text)
                        .map(|id| Some(id.number()))
                        .map_err(|cause| error(name, cause)),
                };
            let rbc = || identity("rbc", &entry.rbc, EtcsId::parse_rbc);
            let pair = match (&entry.engine, &entry.other_rbc) {
                (_, None) => (
                    identity("engine", &entry.engine, EtcsId::parse_engine)?,
                    rbc()?,
                ),
                (Some(_), Some(_)) => {
                    return Err(error("other_rbc", "give this or engine, not both".into()));
                }
                (None, other) => match (rbc()?, identity("other_rbc", other, EtcsId::parse_rbc)?) {
                    (Some(one), Some(other)) => pair_of_rbcs(one, other),
                    _ => {
                        return Err(error(
                            "other_rbc",
                            "a pair of RBCs needs two identities".into(),
                        ));
                    }
                },
            };
            let digits = Zeroizing::new(entry.kmac.take().unwrap_or_default());
            let octets = Zeroizing::new(
                hex::decode(&digits)
                    .map_err(|cause| error("kmac", format!("expected 48 hex digits; {cause}")))?,
            );
            let octets = octets.as_slice().try_into().map_err(|_| {
                error(
                    "kmac",
                    format!("expected 48 hex digits, found {}", octets.len() * 2),
                )
            })?;
            let time = |name, text: &Option<String>, clock| {
                text.as_deref()
                    .map(|text| moment(text, clock))
                    .transpose()
                    .map_err(|cause| error(name, cause))
            };
            let from =
                time("valid_from", &entry.valid_from, civil::Time::MIN)?.unwrap_or(Timestamp::MIN);
            let until = time("valid_until", &entry.valid_until, civil::Time::MAX)?
                .unwrap_or(Timestamp::MAX);
            if from > until {
                return Err(error("valid_until", "is before valid_from".into()));
            }
            keys.entry(pair).or_default().push(Key {
                kmac: Kmac::new(octets),
                validity: from..=until,
            });
        }
        Ok(Self(Some(Arc::new(keys))))
    }

    /// These keys as they stood at another time since 1970, for reading a recording.
    pub fn at(&self, time: std::time::Duration) -> impl KeyStore {
        let seconds = i64::try_from(time.as_secs()).ok();
        At(
            self,
            seconds
                .and_then(|seconds| Timestamp::from_second(seconds).ok())
                .unwrap_or(Timestamp::MAX),
        )
    }
}

/// The same in either order. The first is marked by a bit that no engine's number has.
fn pair_of_rbcs(one: u32, other: u32) -> Pair {
    (Some(one.min(other) | 1 << 24), Some(one.max(other)))
}

struct At<'a>(&'a Keys, Timestamp);

impl KeyStore for At<'_> {
    /// The most specific entries decide, so an expired key never falls back to a wildcard.
    fn key(&self, one: EtcsId, other: EtcsId) -> Result<Option<Kmac>, Reason> {
        let Keys(Some(keys)) = self.0 else {
            return Ok(None);
        };
        let (engine, rbc) = if one.kind() == Kind::ENGINE {
            (one, other)
        } else {
            (other, one)
        };
        let engine = Some(engine.number());
        let rbc = Some(rbc.number());
        let find = |pairs: &[Pair]| pairs.iter().find_map(|pair| keys.get(pair));
        let entries = if one.kind() == Kind::RBC && other.kind() == Kind::RBC {
            find(&[pair_of_rbcs(one.number(), other.number()), (None, None)])
        } else {
            find(&[(engine, rbc), (engine, None), (None, rbc), (None, None)])
        };
        let valid = entries
            .ok_or(Reason::MISSING_KEY)?
            .iter()
            .find(|key| key.validity.contains(&self.1));
        valid
            .map(|key| Some(key.kmac.clone()))
            .ok_or(Reason::KEY_NOT_VALID)
    }
}

impl KeyStore for Keys {
    /// Validity is checked in UTC, and only now (Subset-037-2 6.2.3.2.3.5).
    fn key(&self, one: EtcsId, other: EtcsId) -> Result<Option<Kmac>, Reason> {
        At(self, Timestamp::now()).key(one, other)
    }
}

/// A time without an offset is UTC; a bare date gets the time of day `clock`.
fn moment(text: &str, clock: civil::Time) -> Result<Timestamp, String> {
    let local = || {
        if text.contains(':') {
            text.parse::<civil::DateTime>()
        } else {
            text.parse::<civil::Date>()
                .map(|date| date.to_datetime(clock))
        }
    };
    match (text.parse::<Timestamp>(), local()) {
        (Ok(time), _) => Ok(time),
        // Only the last hours of the year 9999 are out of range, and they mean "never".
        (_, Ok(local)) => Ok(TimeZone::UTC.to_timestamp(local).unwrap_or(Timestamp::MAX)),
        _ => Err(format!(
            "{text:?} is not a date such as 2027-01-31 or 2027-01-31T12:00:00Z"
        )),
    }
}

/// Whether it may be a key or a key file's text, which an error must not repeat.
fn looks_like_key(path: &Path) -> bool {
    const KMAC_DIGITS: usize = 48;
    let text = path.to_string_lossy().replace("0x", "");
    let mut runs = text.split(|c: char| !c.is_ascii_hexdigit() && !" :,-_".contains(c));
    text.contains('\n')
        || runs.any(|run| run.chars().filter(char::is_ascii_hexdigit).count() >= KMAC_DIGITS)
}

/// Hides long runs of hex digits: a key that was pasted into the wrong place.
fn redact(error: &str, path: &Path) -> String {
    let place = path.display().to_string();
    let in_key = |c: char| c.is_ascii_hexdigit() || " :,-_xX".contains(c);
    let runs = error
        .strip_prefix(&place)
        .unwrap_or(error)
        .split_inclusive(|c| !in_key(c));
    runs.fold(place.clone(), |shown, run| {
        match run.chars().filter(char::is_ascii_hexdigit).count() {
            ..16 => shown + run,
            _ => shown + "…" + run.trim_start_matches(in_key),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    const KMAC: &str = "01020407080b0d0e10131516191a1c1f20232526292a2c2f";

    fn read(text: &str) -> Result<Keys, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), text.replace("KMAC", KMAC)).unwrap();
        Keys::read(file.path(), 1 << 20)
    }

    #[test]
    fn a_key_in_the_place_of_its_file_is_not_repeated() {
        for name in [KMAC.into(), format!("[[key]]\nkmac = '{KMAC}'")] {
            let error = Keys::read(Path::new(&name), 100).err().unwrap();
            assert!(error.ends_with("not a key") && !error.contains("0102"));
        }
    }

    #[test]
    fn the_most_specific_entry_decides_within_its_dates() {
        let text = "[[key]]\nengine='*'\nrbc='1:1'\nkmac='KMAC'\n[[key]]\nengine=7\nrbc='1:1'\n\
         kmac='KMAC'\nvalid_from=1970-01-02\nvalid_until='1970-01-03'";
        let keys = read(text).unwrap();
        let find = |engine, rbc, seconds| {
            keys.at(Duration::from_secs(seconds))
                .key(EtcsId::rbc(1, rbc), EtcsId::engine(engine))
                .map(|key| key.is_some())
        };
        assert_eq!(
            [
                find(7, 1, 86_400),
                find(7, 1, 3 * 86_400 - 1),
                find(8, 1, 0)
            ],
            [Ok(true); 3]
        );
        assert_eq!(
            [find(7, 1, 86_399), find(7, 1, 3 * 86_400)],
            [Err(Reason::KEY_NOT_VALID); 2]
        );
        assert_eq!(find(7, 2, 86_400), Err(Reason::MISSING_KEY));
    }

    #[test]
    fn errors_name_the_line_and_never_the_key() {
        let cases = [
            (
                "[[key]]\nengine=1\nrbc='1:1'\nkmac='KMAC0'",
                "line 4: kmac: expected 48",
            ),
            ("[[key]]\nengine='KMAC'\nrbc='1:1'", "line 2: engine:"),
            ("[[key]]\nengine=1\nrbc='1:1'\nkmac=KMAC", "line 4"),
            (
                "[[key]]\nengine=1\nrbc='1:1'\nkmak='KMAC'",
                "line 4: unknown key \"kmak\"; the nearest known key is kmac",
            ),
            ("[[key]]\nKMAC=1", "line 2: unknown key"),
            ("\n[[key]]\nengine=1\nkmac='KMAC'", "line 2: rbc: missing"),
            ("[[KMAC]]", "line 1: unknown table"),
            (
                "[[key]]\nengine=1\nrbc='*'\nkmac='KMAC'\nvalid_from='\"KMAC\"'",
                "line 5: valid_from",
            ),
            ("", "no [[key]] table"),
        ];
        for (text, expected) in cases {
            let error = read(text).unwrap_err();
            assert!(
                error.contains(expected) && !error.contains("01020407"),
                "{error}"
            );
        }
    }
}
