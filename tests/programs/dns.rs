//! Addressing through a DNS server, which is written here from RFC 1035.

use crate::harness::{Daemon, run};
use std::net::UdpSocket;
use std::sync::mpsc::{Receiver, channel};

/// Starts a server that knows one name with these records, and gives its address and the queries
/// that it gets. It leaves the first `deaf` queries unanswered.
fn server(a: bool, txt: &'static [&'static str], deaf: usize) -> (String, Receiver<(String, u8)>) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let (sender, queries) = channel();
    let address = socket.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for count in 0..100 {
            let mut space = [0; 512];
            let (size, from) = socket.recv_from(&mut space).unwrap();
            assert_eq!(
                space[4..6],
                [0, 1],
                "one question in each query (6.4.2.3.7)"
            );
            let question = &space[12..size];
            let kind = space[size - 3];
            let labels = question[1..question.len() - 5]
                .iter()
                .map(|&octet| if octet < 32 { '.' } else { octet.into() });
            let _ = sender.send((labels.collect(), kind));
            let records: Vec<Vec<u8>> = match kind {
                1 => a.then(|| vec![127, 0, 0, 1]).into_iter().collect(),
                _ => txt
                    .iter()
                    .map(|text| [&[text.len() as u8], text.as_bytes()].concat())
                    .collect(),
            };
            let mut answer = [
                &space[..2],
                &[0x85, 0x80, 0, 1, 0, records.len() as u8, 0, 0, 0, 0],
                question,
            ]
            .concat();
            for data in records {
                answer.extend(
                    [
                        &[0xc0, 12, 0, kind, 0, 1, 0, 0, 0, 60, 0, data.len() as u8],
                        data.as_slice(),
                    ]
                    .concat(),
                );
            }
            socket
                .send_to(
                    if count < deaf {
                        b"no DNS message"
                    } else {
                        &answer
                    },
                    from,
                )
                .unwrap();
        }
    });
    (address, queries)
}

fn through(dns: &str, rbc: &str) -> String {
    format!(
        "--dns-server {dns} --set dns.port={} --set dns.repetition=100ms",
        rbc.rsplit(':').next().unwrap()
    )
}

#[test]
fn the_second_rbc_of_a_handover_is_found_in_the_dns() {
    let (mut first, one) = Daemon::rbc("");
    let (mut second, other) = Daemon::rbc("--id 353:5");
    let (dns, queries) = server(true, &["v=spf1 -all", "txm=cs;tp=15,,3,,580;"], 0);
    let mut obu = Daemon::start(&format!(
        "obu --rbc 1:1@{one} --set short_number=1:1@{one} {}",
        through(&dns, &other)
    ));
    obu.message(2);
    first.command("send 1001 24 P131 D_RBCTR=0 NID_C=353 NID_RBC=5");
    obu.expect(&[
        "id584005.ty01.etcs is at 127.0.0.1, with keep-alive after 15 s, 3 probes 2 s apart",
        "580 octets",
    ]);
    second.message(129);
    obu.expect(&["353:5", "is now the supervising RBC"]);
    assert_eq!(
        queries.iter().take(2).collect::<Vec<_>>(),
        [1, 16].map(|kind| ("id584005.ty01.etcs".into(), kind))
    );
}

#[test]
fn lost_answers_are_asked_for_again_and_a_bad_txt_record_is_ignored() {
    let (_rbc, address) = Daemon::rbc("");
    let cases: [(&[&str], &str); 2] = [
        (&["txm=;tp=15,,9,,;"], "none of it applies"),
        (&["tp=15,,,,"], "they are ignored"),
    ];
    for (txt, expected) in cases {
        let mut obu = Daemon::start(&format!(
            "obu --rbc 1:1 {}",
            through(&server(true, txt, 4).0, &address)
        ));
        obu.expect(&[expected]);
        obu.state("established");
    }
}

#[test]
fn a_silent_server_and_a_name_without_an_address_fail_the_attempt() {
    let cases: [(&[&str], usize, &str, usize); 3] = [
        (
            &[],
            100,
            "gave no answer for id004001.ty01.etcs within 0.5 s",
            10,
        ),
        (&["txm=cs;"], 0, "circuit-switched", 2),
        (&[], 0, "no A record", 2),
    ];
    for (txt, deaf, expected, count) in cases {
        let (dns, queries) = server(false, txt, deaf);
        let repetition = if deaf > 0 { "100ms" } else { "5s" };
        let flags = format!(
            "--dns-server {dns} --set dns.repetition={repetition} --set dns.limit=500ms --set \
             timers.connect_attempts=1"
        );
        let outcome = run(&format!("obu --once --rbc 1:1 {flags}"));
        assert!(
            outcome.status == 1 && outcome.out.contains(expected),
            "{outcome:?}"
        );
        assert_eq!(queries.try_iter().count(), count);
    }
    assert_eq!(run("obu --once --rbc 1:1").status, 2);
}

#[test]
fn a_refusal_is_not_taken_for_silence() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let mut obu = Daemon::start(&format!(
        "obu --rbc 1:1 --dns-server {}",
        socket.local_addr().unwrap()
    ));
    for _ in 0..2 {
        let mut space = [0; 512];
        let (size, from) = socket.recv_from(&mut space).unwrap();
        space[2..4].copy_from_slice(&[0x81, 5]);
        socket.send_to(&space[..size], from).unwrap();
    }
    obu.expect(&["failed", "Refused"]);
}

#[test]
fn our_train_finds_our_rbc_by_name() {
    let (mut rbc, address) = Daemon::rbc("--id 353:5 --dns-listen 127.0.0.1:0");
    let flags = through(&rbc.address("dns"), &address);
    let mut obu = Daemon::start(&format!("obu --rbc 353:5 {flags}"));
    obu.expect(&["id584005.ty01.etcs is at 127.0.0.1\""]);
    rbc.state("established");
    Daemon::start(&format!("obu --rbc 353:6 {flags}")).expect(&["has no A record"]);
}

#[test]
fn the_tester_answers_for_each_trackside_that_it_plays() {
    let scratch = crate::harness::Scratch::new();
    let scenario = scratch.file("wait.etcs", "do nothing\nwait 60s");
    let call = format!(
        "etcs test obu {scenario} --json --dns-listen 127.0.0.1:0 --adapter \"cat - {{address}}\""
    );
    let mut tester = Daemon::spawn(crate::harness::command(&call));
    let flags = through(&tester.address("dns"), "127.0.0.1:1");
    Daemon::start(&format!("obu --rbc 1:3 {flags}"))
        .expect(&["id004003.ty01.etcs is at 127.0.0.1"]);
}
