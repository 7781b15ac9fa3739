//! A telegram as a table and as JSON, laid out like a message.

use crate::output::fields::findings_json;
use etcs_link::printable;
use etcs_protocol::hex;
use etcs_protocol::language::variables::{L_TEXT, X_TEXT};
use etcs_protocol::language::{Field, Medium, Telegram};
use serde_json::{Map, Value, json};

/// A value too wide for every JSON reader to hold exactly, in hex.
fn wide(telegram: &Telegram, field: &Field) -> Option<String> {
    (field.bits > 53).then(|| telegram.bits_of(field).to_hex())
}

fn title(telegram: &Telegram) -> &'static str {
    if telegram.medium == Medium::Loop {
        "Loop message"
    } else {
        "Balise telegram"
    }
}

pub(super) fn to_json(telegram: &Telegram) -> Value {
    let field = |field: &Field| {
        let mut object = json!({
            "name": field.variable.name(telegram.version),
            "offset": field.offset,
            "bits": field.bits,
            "value": wide(telegram, field).map_or(field.value.into(), Value::String),
        });
        if let (Some(object), Some(meaning)) = (object.as_object_mut(), telegram.meaning(field)) {
            object.insert("meaning".into(), meaning.into());
        }
        object
    };
    let mut object = Map::new();
    let mut put = |key: &str, value: Value| object.insert(key.into(), value);
    let medium = if telegram.medium == Medium::Loop {
        "loop"
    } else {
        "balise"
    };
    put("medium", medium.into());
    put("name", title(telegram).into());
    put("system_version", telegram.version.to_string().into());
    put("hex", hex::encode(&telegram.bytes).into());
    let rest = if telegram.packets.is_ok() {
        "padding"
    } else {
        "unread"
    };
    put(rest, telegram.remainder().to_string().into());
    put("fields", telegram.fields.iter().map(field).collect());
    let findings = telegram.validate();
    if let Err(error) = &telegram.packets {
        put("error", error.to_string().into());
    } else if !findings.is_empty() {
        put("findings", findings_json(&findings));
    }
    object.into()
}

pub(super) fn table(telegram: &Telegram) -> String {
    let mut lines = vec![format!(
        "{} (system version {})",
        title(telegram),
        telegram.version
    )];
    let mut row = |offset: usize, depth: u8, name: &str, value: &str, meaning: &str| {
        let name = format!("{}{name}", "  ".repeat(depth.into()));
        let line = format!("{offset:>6}  {name:<28} {value:>10}  {meaning}");
        lines.push(line.trim_end().into());
    };
    for field in telegram
        .fields
        .iter()
        .filter(|field| field.variable != X_TEXT::VARIABLE)
    {
        let name = field.variable.name(telegram.version);
        let value =
            wide(telegram, field).map_or(field.value.to_string(), |digits| format!("0x{digits}"));
        let meaning = printable(&telegram.meaning(field).unwrap_or_default());
        if field.variable == L_TEXT::VARIABLE {
            row(field.offset, field.depth, name, &value, "");
            row(
                field.offset + field.bits,
                field.depth,
                "X_TEXT",
                "",
                &format!("\"{meaning}\""),
            );
        } else if field.is_data() {
            row(
                field.offset,
                field.depth,
                name,
                &value,
                &format!("{} bits", field.bits),
            );
        } else {
            row(field.offset, field.depth, name, &value, &meaning);
        }
    }
    if let Err(error) = &telegram.packets {
        lines.push(format!("  error: {error}"));
    } else {
        let fill = telegram.remainder().0;
        if !fill.is_empty() {
            let ones = fill.iter().filter(|&&bit| bit).count();
            let text = format!("{} bits, {ones} of them ones", fill.len());
            row(telegram.bytes.len() * 8 - fill.len(), 0, "fill", "", &text);
        }
        lines.extend(
            telegram
                .validate()
                .iter()
                .map(|finding| format!("  finding {finding}")),
        );
    }
    lines.join("\n") + "\n"
}
