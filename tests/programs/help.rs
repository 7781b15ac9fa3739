//! `help`, `quit`, `--help`, shell completions and manual pages.

use crate::harness::{Daemon, Scratch, feed, http, run};

/// Every program and subcommand that has a `--help`.
fn calls() -> Vec<String> {
    let help = run("etcs --help").out;
    let list = help.split("Commands:\n").nth(1).unwrap();
    let names = list
        .lines()
        .map_while(|line| line.split_whitespace().next());
    let subcommands = names
        .filter(|name| *name != "help")
        .map(|name| format!("etcs {name}"));
    let calls: Vec<_> = subcommands
        .chain(["etcs", "obu", "rbc"].map(String::from))
        .collect();
    assert!(calls.len() >= 14, "{calls:?}");
    calls
}

#[test]
fn every_help_has_examples_whose_flags_are_accepted() {
    for call in calls() {
        let help = run(&format!("{call} --help")).out;
        let (_, examples) = help.split_once("Examples:\n").expect(&call);
        let examples = examples
            .lines()
            .map(str::trim)
            .filter(|line| line.starts_with(&call));
        let examples: Vec<_> = examples.collect();
        assert!(!examples.is_empty(), "{call}");
        for example in examples {
            // A wrong flag or value is refused before `--help` is reached.
            let outcome = run(&format!("{} --help", example.split(" > ").next().unwrap()));
            assert_eq!(outcome.status, 0, "{example}: {}", outcome.err);
        }
    }
}

#[test]
fn a_flag_that_does_nothing_is_hidden_but_accepted() {
    let help = run("etcs encode --help").out;
    for flag in [
        "--tls-ca",
        "--dns-server",
        "--insecure",
        "--keys",
        "--verbose",
    ] {
        assert!(!help.contains(flag), "{flag}");
        assert!(run("obu --help").out.contains(flag), "{flag}");
    }
    for call in [
        "etcs -v decode",
        "etcs decode -vv --insecure --dns-server 127.0.0.1",
    ] {
        let outcome = run(&format!("{call} 2002c00000fa1fffffe840"));
        assert_eq!(outcome.status, 0, "{}", outcome.err);
    }
}

#[test]
fn help_and_quit_work_through_a_pipe() {
    let input = b"help\nHELP Signal\nhelp sgnal\nstatus\nquit\nlift x\n";
    let outcome = feed("rbc --listen 127.0.0.1:0", input);
    assert_eq!(outcome.status, 0);
    let count = |text| outcome.out.matches(text).count();
    assert_eq!(count("\n  signal ID stop|proceed "), 2, "{}", outcome.out);
    assert_eq!([count("\n  fault RULE "), count("\n  quit ")], [1, 1]);
    assert_eq!([count("error: \"sgnal\" is not"), count("error")], [1, 1]);
    assert_eq!([count(" status {\"id\":\"1:1\""), count("\x1b")], [1, 0]);
    assert!(run("rbc --help").out.contains("restrict ID FROM TO KMH"));
}

#[test]
fn help_is_one_json_event_and_quit_ends_the_session() {
    let (mut rbc, address) = Daemon::rbc("");
    let mut obu = Daemon::start(&format!("obu --rbc 1:1@{address}"));
    obu.state("established");
    obu.command("help speed");
    let answer = obu.expect(&["\"event\":\"done\"", "help speed"]);
    assert!(answer["text"].as_str().unwrap().starts_with("speed KMH "));
    obu.command("quit");
    rbc.message(156);
    assert_eq!(obu.status(), Some(0));
}

#[test]
fn help_answers_through_http_and_quit_does_not() {
    for (call, command) in [
        ("rbc --listen 127.0.0.1:0", "fault RULE"),
        ("obu --idle", "speed KMH"),
    ] {
        let mut daemon = Daemon::start(&format!("{call} --http 127.0.0.1:0"));
        let address = daemon.address("http");
        let post = |body: &str| http(&address, "POST /api/command", body);
        let (status, all) = post("help");
        assert_eq!(status, 200);
        assert!(
            all.starts_with("{\"result\":\"status ") && all.contains(command),
            "{all}"
        );
        let (_, one) = post(&format!("help {}", command.get(..5).unwrap()));
        assert!(
            one.starts_with(&format!("{{\"result\":\"{command} ")),
            "{one}"
        );
        assert_eq!(post("quit").0, 400);
    }
}

#[test]
fn completions_cover_the_chosen_programs() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let has = |program: &str| {
            let script = run(&format!("etcs completions {shell} {program}")).out;
            ["write-baseline", "idle", "seed"].map(|flag| script.contains(flag))
        };
        assert_eq!(has(""), [true; 3], "{shell}");
        assert_eq!(has("obu"), [false, true, false], "{shell}");
    }
}

#[test]
fn every_help_has_a_manual_page() {
    let scratch = Scratch::new();
    assert_eq!(
        run(&format!("etcs manual {}", scratch.path("man"))).status,
        0
    );
    for call in calls() {
        let path = scratch.path(&format!("man/{}.1", call.replace(' ', "-")));
        let page = std::fs::read_to_string(path).unwrap();
        assert!(
            page.contains(".SH OPTIONS") && page.contains(".SH EXAMPLES\n.nf"),
            "{call}"
        );
    }
    let refused = run(&format!("etcs manual {}", scratch.file("file", "")));
    assert!(refused.status == 2 && refused.err.contains("file: "));
}
