//! A message as people and scripts see it: a table, a JSON object, and the way back from JSON.

use super::append::Append;
use etcs_protocol::language::variables::{L_TEXT, X_TEXT};
use etcs_protocol::language::{BitWriter, Bits, Field, MAX_MESSAGE, Reading, Variable};
use etcs_protocol::{Finding, Version};
use serde_json::{Map, Value, json};

/// The widest number that every JSON reader holds exactly.
const EXACT_BITS: usize = 53;

// The columns of the table.
const OFFSET_WIDTH: usize = 6;
const NAME_WIDTH: usize = 28;
const VALUE_WIDTH: usize = 10;

pub(crate) fn findings_json(findings: &[Finding]) -> Value {
    findings
        .iter()
        .map(|finding| json!({"clause": finding.clause, "text": finding.text}))
        .collect()
}

/// The object that `etcs decode --json` prints.
pub fn to_json(reading: &Reading, findings: &[Finding]) -> Map<String, Value> {
    // Read back from the text, so that there is one definition of the object.
    let mut text = String::from("{");
    write_members(reading, findings, &mut text);
    serde_json::from_str(text.text("}")).unwrap_or_default()
}

/// Appends the members of that object, without its braces, so that a caller can add more.
pub(crate) fn write_members(reading: &Reading, findings: &[Finding], out: &mut String) {
    out.text(r#""nid_message":"#);
    match reading.number() {
        Some(number) => out.number(number),
        None => out.text("null"),
    };
    let start = out.text(r#","name":""#).len();
    out.text(reading.name()).json_from(start);
    out.text(r#"","direction":""#).display(reading.direction());
    out.text(r#"","hex":""#).hex(&reading.bytes);
    out.text(match reading.message {
        Ok(_) => r#"","padding":""#,
        Err(_) => r#"","unread":""#,
    });
    write_bits(&reading.remainder(), out);
    out.text(r#"","fields":["#);
    for (index, field) in reading.fields.iter().enumerate() {
        if index > 0 {
            out.push(',');
        }
        write_field(reading, field, out);
    }
    out.push(']');
    match &reading.message {
        Err(error) => {
            out.text(r#","error":"#).display(json!(error.to_string()));
        }
        Ok(_) if findings.is_empty() => {}
        Ok(_) => {
            out.text(r#","findings":"#).display(findings_json(findings));
        }
    }
}

fn write_field(reading: &Reading, field: &Field, out: &mut String) {
    out.text(r#"{"name":""#)
        .text(field.variable.name(reading.version));
    out.text(r#"","offset":"#).number(field.offset);
    out.text(r#","bits":"#).number(field.bits);
    out.text(r#","value":"#);
    match wide_value(reading, field) {
        Some(digits) => out.text("\"").text(&digits).text("\""),
        None => out.number(field.value),
    };
    let without_meaning = out.len();
    let start = out.text(r#","meaning":""#).len();
    if reading.write_meaning(field, out) {
        out.json_from(start).push('"');
    } else {
        out.truncate(without_meaning);
    }
    out.push('}');
}

/// The hex digits of a value that is too wide to be shown as a number.
#[inline]
fn wide_value(reading: &Reading, field: &Field) -> Option<String> {
    (field.bits > EXACT_BITS).then(|| reading.bits_of(field).to_hex())
}

fn write_bits(bits: &Bits, out: &mut String) {
    out.extend(bits.0.iter().map(|&bit| if bit { '1' } else { '0' }));
}

/// A row of the table. All the characters of a text are one row, after that of its length.
struct Row<'a> {
    reading: &'a Reading,
    /// For a text, its `L_TEXT`.
    field: &'a Field,
    is_text: bool,
}

impl<'a> Row<'a> {
    fn each(reading: &'a Reading, mut action: impl FnMut(Self)) {
        for field in &reading.fields {
            let row = |is_text| Self {
                reading,
                field,
                is_text,
            };
            if field.variable != X_TEXT::VARIABLE {
                action(row(false));
            }
            if field.variable == L_TEXT::VARIABLE {
                action(row(true));
            }
        }
    }

    /// The bits that the row stands for.
    fn place(&self) -> Field {
        let mut place = *self.field;
        if self.is_text {
            place.offset += place.bits;
            place.bits = place.value as usize * 8;
        }
        place
    }

    fn name(&self) -> &'static str {
        if self.is_text {
            "X_TEXT"
        } else {
            self.field.variable.name(self.reading.version)
        }
    }

    /// Appends the raw value at the right of a column.
    #[inline]
    fn write_value(&self, width: usize, out: &mut String) {
        match wide_value(self.reading, self.field) {
            _ if self.is_text => out.spaces(width),
            Some(digits) => out.display(format_args!("{:>width$}", format!("0x{digits}"))),
            None => out.right(width, self.field.value),
        };
    }

    #[inline]
    fn write_meaning(&self, out: &mut String) {
        if self.is_text {
            // The one meaning whose characters come from a peer, not from the language's tables.
            let start = out.text("\"").len();
            self.reading.write_meaning(self.field, out);
            out.printable_from(start).push('"');
        } else if self.field.is_data() {
            out.number(self.field.bits).text(" bits");
        } else if self.field.variable != L_TEXT::VARIABLE {
            self.reading.write_meaning(self.field, out);
        }
    }
}

/// The rows of the table: a field, its name, its raw value and its meaning. A text is one row.
pub(crate) fn rows(
    reading: &Reading,
) -> impl Iterator<Item = (Field, &'static str, String, String)> {
    let mut rows = Vec::with_capacity(reading.fields.len());
    Row::each(reading, |row| {
        let (mut value, mut meaning) = (String::new(), String::new());
        row.write_value(0, &mut value);
        row.write_meaning(&mut meaning);
        rows.push((row.place(), row.name(), value, meaning));
    });
    rows.into_iter()
}

/// The indented table that `etcs decode` prints: offset, name, raw value, meaning.
pub fn table(reading: &Reading, findings: &[Finding]) -> String {
    let mut text = String::new();
    write_table(reading, findings, 0, &mut text);
    text
}

/// Appends that table, with `margin` spaces before each line.
pub(crate) fn write_table(
    reading: &Reading,
    findings: &[Finding],
    margin: usize,
    out: &mut String,
) {
    out.spaces(margin)
        .text("Message ")
        .number(reading.number().unwrap_or(0));
    out.text(": ").text(reading.name());
    out.text(" (").display(reading.direction());
    out.text(", system version ")
        .display(reading.version)
        .text(")\n");
    Row::each(reading, |row| {
        let place = row.place();
        write_label(margin, place.offset, place.depth, row.name(), out);
        row.write_value(VALUE_WIDTH, out);
        let without_meaning = out.len();
        let start = out.text("  ").len();
        row.write_meaning(out);
        if out.len() == start {
            out.truncate(without_meaning);
        }
        out.push('\n');
    });
    if let Err(error) = &reading.message {
        out.spaces(margin)
            .text("  error: ")
            .display(error)
            .push('\n');
        return;
    }
    let padding = reading.remainder();
    if !padding.0.is_empty() {
        let offset = reading.bytes.len() * 8 - padding.0.len();
        write_label(margin, offset, 0, "padding", out);
        write_bits(
            &padding,
            out.spaces(VALUE_WIDTH.saturating_sub(padding.0.len())),
        );
        out.push('\n');
    }
    for finding in findings {
        out.spaces(margin)
            .text("  finding ")
            .display(finding)
            .push('\n');
    }
}

/// The columns before the value.
#[inline]
fn write_label(margin: usize, offset: usize, depth: u8, name: &str, out: &mut String) {
    let indent = 2 * usize::from(depth);
    out.right(margin + OFFSET_WIDTH, offset as u64);
    out.spaces(2 + indent).text(name);
    out.spaces(NAME_WIDTH.saturating_sub(indent + name.len()) + 1);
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
