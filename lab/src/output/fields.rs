//! A message as people and scripts see it: a table, a JSON object, and the way back from JSON.

use etcs_link::printable;
use etcs_protocol::language::variables::{L_TEXT, X_TEXT};
use etcs_protocol::language::{BitWriter, Bits, Field, MAX_MESSAGE, Reading, Variable};
use etcs_protocol::{Finding, Version, hex};
use serde_json::{Map, Value, json};

/// The widest number that every JSON reader holds exactly.
const EXACT_BITS: usize = 53;

fn raw(reading: &Reading, field: &Field) -> Value {
    if field.bits > EXACT_BITS {
        reading.bits_of(field).to_hex().into()
    } else {
        field.value.into()
    }
}

pub(crate) fn findings_json(findings: &[Finding]) -> Value {
    findings
        .iter()
        .map(|finding| json!({"clause": finding.clause, "text": finding.text}))
        .collect()
}

/// The object that `etcs decode --json` prints.
pub fn to_json(reading: &Reading, findings: &[Finding]) -> Map<String, Value> {
    let field = |field: &Field| {
        let name = field.variable.name(reading.version);
        let entries = [
            ("name", name.into()),
            ("offset", field.offset.into()),
            ("bits", field.bits.into()),
            ("value", raw(reading, field)),
        ];
        let meaning = reading
            .meaning(field)
            .map(|meaning| ("meaning", meaning.into()));
        entries.into_iter().chain(meaning).collect::<Value>()
    };
    let remainder = reading.remainder().to_string();
    let mut entries: Vec<(&str, Value)> = vec![
        ("nid_message", reading.number().into()),
        ("name", reading.name().into()),
        ("direction", reading.direction().to_string().into()),
        ("hex", hex::encode(&reading.bytes).into()),
        (
            if reading.message.is_ok() {
                "padding"
            } else {
                "unread"
            },
            remainder.into(),
        ),
        ("fields", reading.fields.iter().map(field).collect()),
    ];
    match &reading.message {
        Err(error) => entries.push(("error", error.to_string().into())),
        Ok(_) if findings.is_empty() => {}
        Ok(_) => entries.push(("findings", findings_json(findings))),
    }
    entries
        .into_iter()
        .map(|(key, value)| (key.into(), value))
        .collect()
}

/// The rows of the table: a field, its name, its raw value and its meaning. A text is one row.
pub(crate) fn rows(
    reading: &Reading,
) -> impl Iterator<Item = (Field, &'static str, String, String)> {
    reading
        .fields
        .iter()
        .filter(|field| field.variable != X_TEXT::VARIABLE)
        .flat_map(|field| {
            let name = field.variable.name(reading.version);
            let meaning = printable(&reading.meaning(field).unwrap_or_default());
            let value = match raw(reading, field) {
                Value::String(digits) => format!("0x{digits}"),
                number => number.to_string(),
            };
            if field.variable != L_TEXT::VARIABLE {
                return vec![(
                    *field,
                    name,
                    value,
                    if field.is_data() {
                        format!("{} bits", field.bits)
                    } else {
                        meaning
                    },
                )];
            }
            let mut text = *field;
            text.offset = field.offset + field.bits;
            text.bits = field.value as usize * 8;
            vec![
                (*field, name, value, String::new()),
                (text, "X_TEXT", String::new(), format!("\"{meaning}\"")),
            ]
        })
}

/// The indented table that `etcs decode` prints: offset, name, raw value, meaning.
pub fn table(reading: &Reading, findings: &[Finding]) -> String {
    let number = reading.number().unwrap_or(0);
    let mut lines = vec![format!(
        "Message {number}: {} ({}, system version {})",
        reading.name(),
        reading.direction(),
        reading.version
    )];
    let mut row = |offset: usize, depth: u8, name: &str, value: &str, meaning: &str| {
        let name = format!("{}{name}", "  ".repeat(depth.into()));
        lines.push(
            format!("{offset:>6}  {name:<28} {value:>10}  {meaning}")
                .trim_end()
                .into(),
        );
    };
    for (field, name, value, meaning) in rows(reading) {
        row(field.offset, field.depth, name, &value, &meaning);
    }
    let remainder = reading.remainder();
    match &reading.message {
        Ok(_) if remainder.0.is_empty() => {}
        Ok(_) => row(
            reading.bytes.len() * 8 - remainder.0.len(),
            0,
            "padding",
            &remainder.to_string(),
            "",
        ),
        Err(error) => lines.push(format!("  error: {error}")),
    }
    if reading.message.is_ok() {
        for finding in findings {
            lines.push(format!("  finding {finding}"));
        }
    }
    lines.join("\n") + "\n"
}

/// Packs `fields`, `unread` and `padding` of such an object. `version` gives a missing `bits`.
#[doc(hidden)]
pub fn from_json(object: &Value, version: Version) -> Result<Vec<u8>, String> {
    let fields = object
        .get("fields")
        .and_then(Value::as_array)
        .filter(|fields| !fields.is_empty());
    let mut writer = BitWriter::default();
    let within_limit = |writer: &BitWriter| {
        if writer.position() > MAX_MESSAGE * 8 {
            Err("the message is over the limit of 1,023 octets")
        } else {
            Ok(())
        }
    };
    for field in fields.ok_or("the object has no \"fields\"")? {
        let name = field
            .get("name")
            .and_then(Value::as_str)
            .unwrap_or("a field without a name");
        let bits = field_bits(field, name, version)
            .map_err(|cause| format!("{name:.40} at bit {}: {cause}", writer.position()))?;
        writer.put_bits(&bits);
        within_limit(&writer)?;
    }
    for (key, text) in ["unread", "padding"]
        .into_iter()
        .filter_map(|key| Some((key, object.get(key)?)))
    {
        writer.put_bits(&text.as_str().and_then(Bits::from_binary).ok_or_else(|| {
            format!(
                "{key} at bit {}: expected a string of 0 and 1",
                writer.position()
            )
        })?);
        within_limit(&writer)?;
    }
    Ok(writer.finish())
}

fn field_bits(field: &Value, name: &str, version: Version) -> Result<Bits, String> {
    let given = field
        .get("bits")
        .map(|bits| {
            bits.as_u64()
                .and_then(|bits| usize::try_from(bits).ok())
                .ok_or("\"bits\" is not a whole number")
        })
        .transpose()?;
    let bits = match (Variable::find(name), given) {
        (Some(variable), None) => variable.bits(version),
        (Some(variable), Some(bits))
            if Version::ALL
                .iter()
                .any(|&version| variable.bits(version) == bits) =>
        {
            bits
        }
        (Some(variable), Some(bits)) => {
            return Err(format!(
                "the variable has {} bits, not {bits}",
                variable.bits(version)
            ));
        }
        (None, Some(bits)) if name == "DATA" && bits <= MAX_MESSAGE * 8 => bits,
        (None, _) if name == "DATA" => {
            return Err("\"bits\" is missing or over the limit of 1,023 octets".into());
        }
        (None, _) => return Err("the language has no such variable".into()),
    };
    let value = field.get("value").unwrap_or(&Value::Null);
    let digits = match value {
        Value::String(text) => Some(
            text.to_ascii_lowercase()
                .trim_start_matches("0x")
                .to_owned(),
        ),
        _ => value.as_u64().map(|number| format!("{number:x}")),
    };
    let number = digits
        .as_deref()
        .and_then(Bits::from_hex)
        .ok_or("\"value\" is neither a whole number from 0 nor a hex string")?;
    number
        .resized(bits)
        .ok_or_else(|| format!("{:.40} does not fit in {bits} bits", value.to_string()))
}
