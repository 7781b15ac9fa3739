//! Octets as hexadecimal text.

/// Lower-case hex, two digits an octet.
pub fn encode(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    let mut text = String::with_capacity(bytes.len() * 2);
    text.extend(digits.filter_map(|digit| char::from_digit(digit.into(), 16)));
    text
}

/// Reads hex as people paste it: either case, `0x` prefixes, and spaces, colons, commas or
/// hyphens between octets. The error never quotes the text, which may be a key.
pub fn decode(text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::with_capacity(text.len() / 2);
    let mut high = None;
    let mut column = 1;
    for group in text.split(|c: char| c.is_whitespace() || ":,-".contains(c)) {
        let bare = group
            .strip_prefix("0x")
            .or_else(|| group.strip_prefix("0X"));
        column += bare.map_or(0, |_| 2);
        // C arrays write 0x5 for the octet 05.
        if bare.is_some_and(|digits| digits.len() == 1) && high.is_none() {
            high = Some(0);
        }
        for c in bare.unwrap_or(group).chars() {
            let digit = c
                .to_digit(16)
                .ok_or_else(|| format!("column {column}: not a hex digit"))?
                as u8;
            match high.take() {
                Some(high) => bytes.push(high << 4 | digit),
                None => high = Some(digit),
            }
            column += 1;
        }
        column += 1;
    }
    match high {
        Some(_) => Err("an odd number of hex digits".into()),
        None => Ok(bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_forms_read_alike() {
        for text in ["9b02", "9B 02", "9b:02", "0x9B, 0x2", "0X9b02", " 9b-02\t"] {
            assert_eq!(decode(text).unwrap(), [0x9b, 2], "{text}");
        }
        assert_eq!(decode("9b 0g").unwrap_err(), "column 5: not a hex digit");
        assert!(decode("9b0").is_err());
    }
}
