//! A line file: where balise groups, radio holes and RBC borders lie.

use crate::Digits;
use crate::files::settings::Table;
use etcs_protocol::language::variables::NID_LRBG;
use etcs_protocol::language::{TrackPacket, text};
use etcs_protocol::{EtcsId, Version};
use std::ops::Range;
use std::path::Path;

/// A balise group. Its nominal direction is that of rising positions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Balise {
    /// Its identity.
    pub id: NID_LRBG,
    /// Its position in millimetres.
    pub at: i64,
    /// Whether it is a single balise, which shows no direction.
    pub single: bool,
    /// What it tells a passing train.
    pub packets: Vec<TrackPacket>,
}

/// Where one RBC hands trains over to the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Border {
    /// Its position in millimetres.
    pub at: i64,
    /// The handing-over RBC.
    pub from: EtcsId,
    /// The accepting RBC.
    pub to: EtcsId,
    /// The accepting RBC's telephone number.
    pub number: Option<Digits<16>>,
}

/// One track, on which trains run towards rising positions. Each list is in that order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Line {
    /// The balise groups.
    pub balises: Vec<Balise>,
    /// The radio holes, in millimetres.
    pub holes: Vec<Range<i64>>,
    /// The RBC borders.
    pub borders: Vec<Border>,
}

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
    struct HoleEntry {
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

fn needed<T>(table: &Table, key: &str, value: Option<T>) -> Result<T, String> {
    value.ok_or_else(|| table.error_of(key, "missing"))
}

fn position(table: &Table, key: &str, metres: Option<u32>) -> Result<i64, String> {
    needed(table, key, metres).map(|metres| i64::from(metres) * 1000)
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
        let header: Header = file.to()?;
        if header.format != 1 {
            return Err(file.error_of("format", "this release reads line files of format 1"));
        }
        let mut line = Self::default();
        let mut seen = std::collections::HashSet::new();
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
            let entry: HoleEntry = table.to()?;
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
            ("[[signal]]\nat=5", "unknown table [[signal]]"),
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
