//! Any text as a message, as JSON and as hex.
#![no_main]

use etcs_lab::decode::Printer;
use etcs_link::files::Lines;
use etcs_protocol::Version;
use etcs_protocol::language::{MAX_MESSAGE, Reading, text};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let version = Version::ALL[data.len() % Version::ALL.len()];
    if let Ok(bytes) = text::encode(&String::from_utf8_lossy(data), version) {
        assert!(bytes.len() <= MAX_MESSAGE && Reading::new(&bytes, version).fields.len() >= 4);
    }
    let mut printer = Printer::new("input", false, std::io::sink());
    printer.encode(Lines::new(data, 4096), version).unwrap();
    printer.hex(Lines::new(data, 4096), version).unwrap();
});
