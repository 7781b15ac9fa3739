//! The answer to `status` as tables, whichever program gave it.

use etcs_link::printable;
use serde_json::{Map, Value};

/// Single values stand two to a row, so that a train's status fits a small window.
const PAIRS_IN_ROW: usize = 2;

/// The lines that show `status`: its single values, and then a table for each list of objects.
pub(crate) fn status(status: &Map<String, Value>) -> Vec<String> {
    let mut pairs = Vec::new();
    let mut tables = Vec::new();
    for (name, value) in status {
        match value.as_array().and_then(|list| rows(list)) {
            Some(rows) => {
                tables.extend([String::new(), label(name)]);
                tables.extend(align(&rows));
            }
            None => pairs.push([label(name), cell(value)]),
        }
    }
    let rows: Vec<_> = pairs.chunks(PAIRS_IN_ROW).map(<[_]>::concat).collect();
    [align(&rows), tables].concat()
}

/// A heading and a row for each object, without the columns in which no object has a value.
fn rows(list: &[Value]) -> Option<Vec<Vec<String>>> {
    let has_values = |key: &&String| list.iter().filter_map(|object| object.get(key)).any(is_set);
    let keys: Vec<_> = list
        .first()?
        .as_object()?
        .keys()
        .filter(has_values)
        .collect();
    let mut rows = vec![keys.iter().map(|key| label(key).to_uppercase()).collect()];
    for object in list {
        let value = |key: &&String| cell(object.get(key).unwrap_or(&Value::Null));
        rows.push(keys.iter().map(value).collect());
    }
    Some(rows)
}

fn label(key: &str) -> String {
    match key {
        "system_version" => "version".into(),
        _ => key.replace('_', " "),
    }
}

fn is_set(value: &Value) -> bool {
    !value.is_null() && !value.as_array().is_some_and(Vec::is_empty)
}

fn cell(value: &Value) -> String {
    match value {
        _ if !is_set(value) => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::String(text) => printable(text),
        Value::Array(list) => list.iter().map(cell).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

fn align(rows: &[Vec<String>]) -> Vec<String> {
    // One long name must not widen every row.
    const WIDEST: usize = 40;
    let mut widths = vec![0; rows.first().map_or(0, Vec::len)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().clamp(*width, WIDEST);
        }
    }
    let line = |row: &Vec<String>| {
        let pad = |(cell, &width): (&String, &usize)| format!("{cell:width$}  ");
        let line: String = row.iter().zip(&widths).map(pad).collect();
        line.trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn lists_become_tables_without_their_empty_columns() {
        let status = json!({"id": "1:1", "signals": [], "sessions": [
            {"peer": "7", "place": null, "connected": true, "stops": []},
            {"peer": "\u{1b}[2J", "place": null, "connected": false, "stops": [1, 2]},
        ]});
        assert_eq!(
            super::status(status.as_object().unwrap()),
            [
                "id  1:1  signals  -",
                "",
                "sessions",
                "PEER       CONNECTED  STOPS",
                "7          yes        -",
                "\\u{1b}[2J  no         1,2",
            ]
        );
    }
}
