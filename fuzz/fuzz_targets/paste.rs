//! Any text as a paste or as a telegram's text form, and any octets as a telegram.
#![no_main]

use etcs_lab::decode::{Printer, Subject, is_paste};
use etcs_link::files::Lines;
use etcs_protocol::language::Medium;
use etcs_protocol::{Version, hex};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let version = Version::ALL[data.len() % Version::ALL.len()];
    is_paste(&String::from_utf8_lossy(data));
    let octets = hex::encode(data);
    for subject in [
        None,
        Some(Subject::Message),
        Some(Subject::Telegram(Medium::Balise)),
        Some(Subject::Telegram(Medium::Loop)),
    ] {
        let json = data.len() % 2 == 0;
        let mut printer = Printer::new("input", json, std::io::sink()).with_subject(subject);
        for text in [data, octets.as_bytes()] {
            printer.hex(Lines::new(text, 4096), version).unwrap();
        }
        printer.encode(Lines::new(data, 4096), version).unwrap();
    }
});
