//! The plugin of `etcs wireshark`, run in tshark and compared with `etcs decode`.

mod fields;
mod generator;
mod malformed;
mod pcap;
mod streams;
mod tshark;

use crate::harness::run;

#[test]
fn the_plugin_is_ascii_and_the_same_each_time() {
    let plugin = run("etcs wireshark");
    assert_eq!((plugin.status, plugin.err.as_str()), (0, ""));
    assert!(plugin.out.is_ascii() && plugin.out.contains("\"euroradio.ale.type\""));
    assert_eq!(plugin.out, run("etcs wireshark").out);
}
