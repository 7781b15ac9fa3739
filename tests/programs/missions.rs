//! Missions, handovers and the state file, between the real programs.

use crate::harness::{Daemon, Scratch, notepad, run};

#[test]
fn each_demo_shows_its_story_without_a_finding() {
    let stories = [
        ("mission", "received 3 Movement Authority [P15 P21 P27]"),
        ("handover", "1:2 is now the supervising RBC"),
        ("line", "1:2 is now the supervising RBC"),
        ("radio-hole", "the train has left the radio hole"),
        ("lost-connection", "connection lost"),
        ("version-mismatch", "sent 154"),
    ];
    std::thread::scope(|scope| {
        for (story, expected) in stories {
            scope.spawn(move || {
                let demo = run(&format!("etcs demo {story}"));
                assert!(
                    demo.status == 0
                        && demo.out.contains(expected)
                        && demo.out.contains("received 39")
                        && !demo.out.contains("FINDING"),
                    "{}{}",
                    demo.out,
                    demo.err
                );
            });
        }
    });
}

#[test]
fn a_train_with_one_mobile_crosses_a_border_of_the_line_file() {
    let scratch = Scratch::new();
    let line = scratch.file(
        "line.toml",
        notepad(
            "[[balise]]\nid = '1:10'\nat = 0\n\n[[border]]\nat = 100\nfrom = '1:1'\nto = '1:2'\n",
        ),
    );
    let (mut first, first_address) = Daemon::rbc(&format!("--line {line}"));
    let (mut second, second_address) =
        Daemon::rbc(&format!("--line {line} --id 1:2 --system-version 3.0"));
    let mut obu = Daemon::start(&format!(
        "obu --mobiles 1 --line {line} --rbc 1:1@{first_address} --rbc 1:2@{second_address} \
         --set train.length=20"
    ));
    obu.message(3);
    obu.command("speed 600");
    first.state("terminated");
    second.message(8);
    obu.command("end-mission");
    second.state("terminated");
    assert!(
        first
            .log
            .iter()
            .chain(&second.log)
            .all(|event| event["event"] != "finding")
    );
}

#[test]
fn an_rbc_calls_a_listening_train_and_an_riu_gives_infill() {
    let (mut rbc, _) = Daemon::rbc("--system-version 1.0");
    let (_riu, riu) = Daemon::rbc("--riu --id 1:7");
    let mut obu = Daemon::start(&format!("obu --idle --listen 127.0.0.1:0 --rbc 1:7@{riu}"));
    rbc.command(&format!("call 1001@{}", obu.address("euroradio")));
    rbc.state("established");
    obu.command("level 1");
    obu.command("mode SR");
    obu.command("balise 1:10 P133 Q_RIU=1 NID_C=1 NID_RIU=7 NID_C=1 NID_BG=11");
    obu.message(37);
    assert!(
        obu.log.iter().all(|event| event["event"] != "finding"),
        "{:?}",
        obu.log
    );
}

#[test]
fn the_last_rbc_and_network_survive_a_restart() {
    let scratch = Scratch::new();
    let (mut rbc, address) = Daemon::rbc("--id 1:2");
    let start = || {
        Daemon::start(&format!(
            "obu --idle --rbc 1:2@{address} --state {}",
            scratch.path("state")
        ))
    };
    let mut obu = start();
    obu.command("balise 1:10 P45 NID_MN=0228 P42 Q_RBC=1 NID_C=1 NID_RBC=2 NID_RADIO=049");
    rbc.state("established");
    obu.signal("TERM");
    obu.status();
    assert_eq!(
        std::fs::read_to_string(scratch.path("state")).unwrap(),
        include_str!("../../fixtures/formats/state-1.toml")
    );
    let mut obu = start();
    obu.expect(&["\"network\":\"0228\"", "registered"]);
    obu.command("balise 1:10 P42 Q_RBC=1 NID_RBC=16383");
    assert_eq!(obu.state("established")["peer"], "1:2");
}

#[test]
fn a_damaged_state_file_is_kept_aside_and_a_later_format_is_left_alone() {
    let scratch = Scratch::new();
    for (count, damage) in [(1, "format = 1\nrbc = \"1:"), (2, "")] {
        let state = scratch.file("state", damage);
        Daemon::start(&format!("obu --idle --state {state}"))
            .expect(&["the state file is damaged"]);
        assert_eq!(
            std::fs::read_to_string(format!("{state}.damaged-{count}")).unwrap(),
            damage
        );
    }
    let state = scratch.file("state", "format = 2\nnews = 1\n");
    let refused = run(&format!("obu --idle --state {state}"));
    assert!(
        refused.status == 2
            && refused.err.contains("later release")
            && std::fs::read_to_string(state).unwrap().contains("news")
    );
}
