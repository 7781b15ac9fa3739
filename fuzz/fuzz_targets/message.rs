//! Any octets as a message: what is read must be written back the same, by type and by JSON.
#![no_main]

use etcs_protocol::Version;
use etcs_protocol::language::{Context, Message, Reading};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, bytes @ ..] = data else { return };
    let version = Version::ALL[usize::from(*choice) % Version::ALL.len()];
    let reading = Reading::new(bytes, version);
    let findings = reading.validate(Context::default());
    match Message::decode(bytes, version) {
        Ok(message) => assert_eq!(message.encode(version).as_deref(), Ok(bytes)),
        Err(_) => assert!(!findings.is_empty()),
    }
    assert!(!etcs_lab::output::fields::table(&reading, &findings).contains('\u{1b}'));
    if !reading.fields.is_empty() {
        let json = etcs_lab::output::fields::to_json(&reading, &findings).into();
        assert_eq!(
            etcs_lab::output::fields::from_json(&json, version).as_deref(),
            Ok(bytes)
        );
    }
});
