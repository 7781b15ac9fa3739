//! Any octets as a pcap or pcapng file.
#![no_main]

use etcs_lab::input::{Onlooker, read_capture};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut onlooker = Onlooker::default();
    if data.len() % 2 == 0 {
        onlooker.keys = etcs_link::Keys::published();
    }
    let _ = read_capture(data, onlooker, |entry| {
        assert!(
            !entry.headline().contains('\u{1b}')
                && entry.frame.is_none_or(|frame| !frame.layers().is_empty())
        );
        std::ops::ControlFlow::Continue(())
    });
});
