//! The authority in `fixtures/live/foreign-rbc.pcapng`, whose packet 15 has too small a length.

use crate::bench::{A, Bench};
use etcs_link::Event;
use etcs_protocol::hex;

const FOREIGN: &str = "030c0000028a60080141e810901ff801ef1006418a0815500000607bc04b2015406c800000006d01d20002300040802e";

/// A train that has had it twice, and how many findings it has published about `L_PACKET`.
fn told_twice(settings: &[&str]) -> (Bench, usize) {
    let mut bench = Bench::ready("2.1", settings);
    let mut bytes = hex::decode(FOREIGN).unwrap();
    for _ in 0..2 {
        bench.clock.after(bench.now).write_into(&mut bytes);
        bench.deliver(A, &bytes);
    }
    let findings = bench
        .events
        .iter()
        .filter(|event| matches!(event, Event::Finding { .. }));
    let count = findings
        .filter(|event| event.to_string().contains("L_PACKET"))
        .count();
    (bench, count)
}

#[test]
fn a_lenient_train_takes_it_and_reports_the_length_once() {
    let (mut bench, findings) = told_twice(&["lenient=true"]);
    // Its packet 80 asks for On Sight.
    assert_eq!((bench.mode(), findings), ("OS".into(), 1));
    // It is acknowledged, and no error report makes the RBC send it again.
    assert_eq!(bench.numbers(), [146, 136, 146]);
}

#[test]
fn a_strict_train_refuses_it_each_time() {
    let (mut bench, findings) = told_twice(&[]);
    assert_eq!((bench.mode(), findings), ("SB".into(), 2));
    let errors: Vec<_> = bench
        .take()
        .iter()
        .map(|sent| sent.get("M_ERROR"))
        .collect();
    assert_eq!(errors, [3, 3]);
}
