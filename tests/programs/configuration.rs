//! Flags, configuration files and key files.

use crate::harness::{Scratch, notepad, run};

#[test]
fn a_wrong_call_exits_2_and_names_the_place() {
    let scratch = Scratch::new();
    let cases = [
        ("rbc --bogus".into(), "--bogus"),
        (
            "rbc --print-config --keys \"\"".into(),
            "--keys: the value is empty",
        ),
        ("rbc --id 5".into(), "--id: \"5\" is not an identity"),
        ("rbc --system-version 2.9".into(), "system_version"),
        ("obu --engine 16777216".into(), "engine"),
        (
            "obu --set timers.repetiton=1s".into(),
            "the nearest known key is timers.repetition",
        ),
        (
            "obu --set timers.repetition=15".into(),
            "timers.repetition: \"15\" is not a time",
        ),
        (
            "obu --set timers.retry_pause=0s".into(),
            "timers.retry_pause must be more than 0",
        ),
        (
            format!(
                "rbc --config {}",
                scratch.file("a.toml", "\n[timers]\nhold = '1s'\n")
            ),
            "a.toml: line 3: unknown key",
        ),
        (
            format!(
                "rbc --config {}",
                scratch.file("b.toml", "id = '1:1'\nlenient =\n")
            ),
            "b.toml: line 2",
        ),
        (
            format!(
                "rbc --config {}",
                scratch.file("d.toml", r#"keys = "C:\Users\k.toml""#)
            ),
            "in single quotes",
        ),
        (
            format!("rbc --config {}", scratch.path("none.toml")),
            "none.toml",
        ),
        (
            format!(
                "obu --keys {}",
                scratch.file("c.toml", "[[key]]\nengine = 1\nrbc = '*'\nkmac = '12'")
            ),
            "c.toml: line 4: kmac",
        ),
        (
            format!(
                "obu --set limits.file_bytes=9 --keys {}",
                scratch.keys("*", '2', "")
            ),
            "over the limit of 9 octets",
        ),
    ];
    for (line, expected) in cases {
        let outcome = run(&line);
        assert!(
            outcome.status == 2 && outcome.err.contains(expected) && outcome.out.is_empty(),
            "{line}: {outcome:?}"
        );
    }
}

#[test]
fn a_link_without_a_secret_stays_on_loopback() {
    // The guard is asked directly, so that a broken one could not open a socket.
    let mut link = etcs_link::Config::default();
    let permit = |link: &etcs_link::Config, address: &str| link.permit(&address.parse().unwrap());
    assert!(
        ["127.0.0.9:1", "[::1]:1", "localhost"]
            .iter()
            .all(|address| permit(&link, address).is_ok())
    );
    assert!(
        ["0.0.0.0:1", "[::]:1", "rbc.invalid"]
            .iter()
            .all(|address| permit(&link, address).unwrap_err().contains("--insecure"))
    );
    link.keys = Some("keys.toml".into());
    assert!(permit(&link, "0.0.0.0:1").is_ok());
    link.mac = etcs_link::Mac::Off;
    assert!(
        permit(&link, "0.0.0.0:1")
            .unwrap_err()
            .contains("--mac off")
    );
    link.insecure = true;
    assert!(permit(&link, "0.0.0.0:1").is_ok());
}

#[test]
fn later_sources_win_and_the_printed_configuration_reads_back() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "obu.toml",
        notepad(
            "Engine = 1\nidle = true\nkeys = 'k.toml'\n\n\
             [Timers]\nrepetition = '2S'\nestablish = '3s'\n",
        ),
    );
    let printed = run(&format!(
        "obu --config {file} --engine 2 --set timers.establish=4s --print-config"
    ))
    .out;
    for line in [
        "engine = 2",
        "idle = true",
        "repetition = \"2s\"",
        "establish = \"4s\"",
        "session_hold = \"5m\"",
        &scratch.path("k.toml"),
    ] {
        assert!(printed.contains(line), "{line}: {printed}");
    }
    assert_eq!(
        run(&format!(
            "obu --config {} --print-config",
            scratch.file("again.toml", &printed)
        ))
        .out,
        printed
    );
    assert!(
        run("obu --engine 2 --set engine=3 --print-config")
            .out
            .contains("engine = 3")
    );
}
