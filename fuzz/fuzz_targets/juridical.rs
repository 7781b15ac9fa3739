//! Any octets as a file of juridical records.
#![no_main]

use etcs_lab::{decode::Printer, input::Recording};
use etcs_protocol::Version;
use etcs_protocol::juridical::{Content, Reading};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(Reading { record, .. }) = Reading::new(data)
        && matches!(record.content, Content::Radio(..) | Content::RadioError(..))
    {
        let again = Reading::new(&record.encode().unwrap()).unwrap().record;
        assert_eq!((again.time, again.content), (record.time, record.content));
    }
    let mut text = Vec::new();
    let _ = Printer::new("fuzz", data.len() % 2 == 0, &mut text).juridical(data, Version::V2_1);
    let recording = Recording {
        name: "fuzz".into(),
        input: data,
        is_capture: false,
        onlooker: Default::default(),
        line_bytes: 0,
    };
    let _ = recording.check_juridical(false, &mut text);
    assert!(!text.contains(&0x1b));
});
