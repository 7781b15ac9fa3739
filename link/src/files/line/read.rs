//! Reads a line file, and refuses one that cannot be meant.

use super::layout::{Aspect, Balise, Border, Change, Line, Signal};
use crate::Digits;
use crate::files::settings::Table;
use etcs_protocol::language::text;
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::modes::Level;
use etcs_protocol::{Distance, EtcsId, Version};
use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

etcs_protocol::settings! {
    struct Header {
        format: u32 = 1,
        system_version: Version = Version::default(),
    }
}

etcs_protocol::settings! {
    struct BaliseEntry {
        id: Option<EtcsId> = None,
        at: Option<u32> = None,
        single: bool = false,
        packets: String = String::new(),
    }
}

etcs_protocol::settings! {
    struct StretchEntry {
        from: Option<u32> = None,
        to: Option<u32> = None,
    }
}

etcs_protocol::settings! {
    struct BorderEntry {
        at: Option<u32> = None,
        from: Option<EtcsId> = None,
        to: Option<EtcsId> = None,
        number: Option<Digits<16>> = None,
    }
}

etcs_protocol::settings! {
    struct SpeedEntry {
        from: Option<u32> = None,
        kmh: Option<String> = None,
    }
}

etcs_protocol::settings! {
    struct GradientEntry {
        from: Option<u32> = None,
        per_mille: Option<String> = None,
    }
}

etcs_protocol::settings! {
    struct LevelEntry {
        from: Option<u32> = None,
        level: Option<Level> = None,
    }
}

etcs_protocol::settings! {
    struct SignalEntry {
        id: Option<String> = None,
        at: Option<u32> = None,
        aspect: Aspect = Aspect::Proceed,
    }
}

/// Reads a speed in km/h that the language can give exactly.
#[doc(hidden)]
pub fn speed(text: &str) -> Result<u16, String> {
    match text.parse::<u16>() {
        Ok(kmh @ 5..=600) if kmh.is_multiple_of(5) => Ok(kmh),
        _ => Err(format!(
            "{text:?} is not a speed from 5 to 600 km/h in steps of 5"
        )),
    }
}

fn gradient(text: &str) -> Result<i16, String> {
    match text.parse() {
        Ok(per_mille @ -254..=254) => Ok(per_mille),
        _ => Err(format!("{text:?} is not a whole number from -254 to 254")),
    }
}

fn needed<T>(table: &Table, key: &str, value: Option<T>) -> Result<T, String> {
    value.ok_or_else(|| table.error_of(key, "missing"))
}

fn position(table: &Table, key: &str, metres: Option<u32>) -> Result<i64, String> {
    needed(table, key, metres).map(|metres| i64::from(metres) * 1000)
}

/// A place that must lie past that of the entry before.
fn place_after(
    before: Option<Distance>,
    table: &Table,
    key: &str,
    metres: Option<u32>,
) -> Result<Distance, String> {
    let place = Distance::from_millimetres(position(table, key, metres)?);
    match before {
        Some(before) if place <= before => {
            let cause = format!("{place} must lie past the entry before, which is at {before}");
            Err(table.error_of(key, cause))
        }
        _ => Ok(place),
    }
}

/// `entry` gives a table's place and value.
fn changes<T>(
    tables: &[Table],
    entry: impl Fn(&Table) -> Result<(Option<u32>, T), String>,
) -> Result<Vec<Change<T>>, String> {
    let mut changes: Vec<Change<T>> = Vec::new();
    for table in tables {
        let (metres, value) = entry(table)?;
        let from = place_after(changes.last().map(|last| last.from), table, "from", metres)?;
        changes.push(Change { from, value });
    }
    Ok(changes)
}

fn speed_entry(table: &Table) -> Result<(Option<u32>, u16), String> {
    let entry: SpeedEntry = table.to()?;
    let kmh = speed(&needed(table, "kmh", entry.kmh)?);
    Ok((
        entry.from,
        kmh.map_err(|cause| table.error_of("kmh", cause))?,
    ))
}

fn gradient_entry(table: &Table) -> Result<(Option<u32>, i16), String> {
    let entry: GradientEntry = table.to()?;
    let per_mille = gradient(&needed(table, "per_mille", entry.per_mille)?);
    Ok((
        entry.from,
        per_mille.map_err(|cause| table.error_of("per_mille", cause))?,
    ))
}

fn level_entry(table: &Table) -> Result<(Option<u32>, Level), String> {
    let entry: LevelEntry = table.to()?;
    Ok((entry.from, needed(table, "level", entry.level)?))
}

fn signals(tables: &[Table]) -> Result<Vec<Signal>, String> {
    let mut signals: Vec<Signal> = Vec::new();
    let mut seen = HashSet::new();
    for table in tables {
        let entry: SignalEntry = table.to()?;
        let id = needed(table, "id", entry.id)?;
        if id.contains(char::is_whitespace) {
            return Err(table.error_of("id", "must be one word, so that a command can name it"));
        }
        if !seen.insert(id.to_ascii_lowercase()) {
            return Err(table.error_of("id", format!("{id:?} stands twice")));
        }
        let at = place_after(signals.last().map(|last| last.at), table, "at", entry.at)?;
        signals.push(Signal {
            id,
            at,
            aspect: entry.aspect,
        });
    }
    Ok(signals)
}

fn areas(tables: &[Table]) -> Result<Vec<Range<Distance>>, String> {
    let mut areas: Vec<Range<Distance>> = Vec::new();
    for table in tables {
        let entry: StretchEntry = table.to()?;
        let from = place_after(None, table, "from", entry.from)?;
        let to = place_after(None, table, "to", entry.to)?;
        if to <= from {
            return Err(table.error_of("to", "must lie past from"));
        }
        if let Some(last) = areas.last().filter(|last| from < last.end) {
            let cause = format!(
                "{from} lies before the end of the area before, at {}",
                last.end
            );
            return Err(table.error_of("from", cause));
        }
        areas.push(from..to);
    }
    Ok(areas)
}

impl Line {
    /// Reads a line file of at most `limit` octets; without a path, the line is empty.
    pub fn read(path: Option<&Path>, limit: usize) -> Result<Self, String> {
        path.map_or(Ok(Self::default()), |path| {
            Table::read(path, limit).and_then(Self::from_table)
        })
    }

    fn from_table(mut file: Table) -> Result<Self, String> {
        let balises = file.take("balise");
        let holes = file.take("radio_hole");
        let borders = file.take("border");
        let speeds = file.take("speed");
        let gradients = file.take("gradient");
        let levels = file.take("level");
        let signal_tables = file.take("signal");
        let on_sight = file.take("on_sight");
        let header: Header = file.to()?;
        if header.format != 1 {
            return Err(file.error_of("format", "this release reads line files of format 1"));
        }
        let mut line = Self {
            speeds: changes(&speeds, speed_entry)?,
            gradients: changes(&gradients, gradient_entry)?,
            levels: changes(&levels, level_entry)?,
            signals: signals(&signal_tables)?,
            on_sight: areas(&on_sight)?,
            ..Self::default()
        };
        let mut seen = HashSet::new();
        for table in &balises {
            let entry: BaliseEntry = table.to()?;
            let id = needed(table, "id", entry.id)?;
            if id.is_unknown() || !seen.insert(id) {
                return Err(
                    table.error_of("id", format!("{id} stands twice, or for an unknown group"))
                );
            }
            let packets = text::track_packets(&entry.packets, header.system_version)
                .map_err(|cause| table.error_of("packets", cause))?;
            line.balises.push(Balise {
                id: NID_LRBG(id.number()),
                at: position(table, "at", entry.at)?,
                single: entry.single,
                packets,
            });
        }
        for table in &holes {
            let entry: StretchEntry = table.to()?;
            let hole = position(table, "from", entry.from)?..position(table, "to", entry.to)?;
            if hole.is_empty() {
                return Err(table.error_of("to", "must lie past from"));
            }
            line.holes.push(hole);
        }
        for table in &borders {
            let entry: BorderEntry = table.to()?;
            let from = needed(table, "from", entry.from)?;
            let to = needed(table, "to", entry.to)?;
            if from == to {
                return Err(table.error_of("to", "must be another RBC than from"));
            }
            line.borders.push(Border {
                at: position(table, "at", entry.at)?,
                from,
                to,
                number: entry.number,
            });
        }
        line.balises.sort_by_key(|balise| balise.at);
        line.holes.sort_by_key(|hole| hole.start);
        line.borders.sort_by_key(|border| border.at);
        Ok(line)
    }
}

impl std::str::FromStr for Line {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Table::parse(Path::new("line"), text).and_then(Self::from_table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_name_the_line() {
        let cases = [
            ("[[balise]]\nid='1:1'", "line 1: at: missing"),
            (
                "[[balise]]\nid='1:1'\nat=0\n[[balise]]\nid='1:1'\nat=1",
                "line 5: id: 1:1 stands twice",
            ),
            (
                "[[balise]]\nid='1:1'\nat=0\npackets='P42 Q_RBC=2'",
                "line 4: packets: Q_RBC",
            ),
            ("[[radio_hole]]\nfrom=5\nto=5", "line 3: to: must lie past"),
            ("[[points]]\nat=5", "unknown table [[points]]"),
            ("[[signal]]\nat=5", "line 1: id: missing"),
            (
                "[[signal]]\nid='a'\nat=5\n[[signal]]\nid='A'\nat=9",
                "line 5: id: \"A\" stands twice",
            ),
            (
                "[[signal]]\nid='a'\nat=5\naspect='red'",
                "line 4: aspect: \"red\" is not one of",
            ),
            (
                "[[speed]]\nfrom=5\nkmh=72",
                "line 3: kmh: \"72\" is not a speed",
            ),
            (
                "[[speed]]\nfrom=5\nkmh=605",
                "line 3: kmh: \"605\" is not a speed",
            ),
            (
                "[[speed]]\nfrom=5\nkmh=5\n[[speed]]\nfrom=5\nkmh=9",
                "line 6: kmh",
            ),
            (
                "[[gradient]]\nfrom=5\nper_mille=-255",
                "line 3: per_mille: \"-255\" is not",
            ),
            (
                "[[level]]\nfrom=9\nlevel=0\n[[level]]\nfrom=5\nlevel=2",
                "line 5: from: 5 m must lie past",
            ),
            (
                "[[level]]\nfrom=9\nlevel=4",
                "line 3: level: \"4\" is not one of",
            ),
            (
                "[[on_sight]]\nfrom=1\nto=9\n[[on_sight]]\nfrom=8\nto=20",
                "line 5: from: 8 m lies before",
            ),
        ];
        for (text, expected) in cases {
            assert!(
                text.parse::<Line>().unwrap_err().contains(expected),
                "{:?}",
                text.parse::<Line>()
            );
        }
    }
}
