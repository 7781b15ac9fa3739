//! Measures the built programs against their targets, on Linux. Arguments choose the parts.
#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::panic)]

mod echo;
mod journey;
mod line;
mod page;
mod process;
mod proxy;
mod relay;
mod throughput;
mod train;

use process::{ETCS, Rbc, cost, load, measured};
use serde_json::Value;
use std::process::Command;
use std::time::Duration;

const TRAINS: u64 = 15_000;

fn number(results: &Value, path: &str) -> f64 {
    results
        .pointer(path)
        .and_then(Value::as_f64)
        .unwrap_or(f64::NAN)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn verdict(what: &str, holds: bool, figures: String) -> bool {
    println!(
        "{} {what}: {figures}",
        if holds { "holds " } else { "MISSED" }
    );
    holds
}

fn sessions() -> bool {
    let results = load(
        &Rbc::start(""),
        &format!("--trains {TRAINS} --ramp 10s --interval 5s --duration 2m"),
    );
    let [established, lost, reports, answers, p50, p99, max] = [
        "/in_session",
        "/lost",
        "/reports",
        "/answers",
        "/latency_ms/p50",
        "/latency_ms/p99",
        "/latency_ms/max",
    ]
    .map(|path| number(&results, path));
    let figures = format!(
        "{established} in session, {lost} lost, {answers} of {reports} answered; p50 {p50}, p99 \
         {p99}, max {max} ms"
    );
    verdict(
        "sessions",
        established == TRAINS as f64 && lost == 0.0 && answers == reports && p99 < 20.0,
        figures,
    )
}

fn memory() -> bool {
    let [small, large] = [TRAINS / 10, TRAINS].map(|trains| {
        let rbc = Rbc::start("");
        // The first sessions bring in the code and the fixed buffers.
        load(&rbc, "--trains 10 --ramp 0 --interval 1s --duration 1s");
        let before = rbc.kibibytes("VmRSS");
        let flags = format!(
            "--trains {trains} --ramp {}ms --duration 12s",
            trains * 2 / 3
        );
        std::thread::scope(|scope| {
            scope.spawn(|| load(&rbc, &flags));
            std::thread::sleep(Duration::from_millis(trains * 2 / 3 + 11_000));
            assert!(rbc.open_files() > trains as usize);
            (rbc.kibibytes("VmRSS") - before) / trains as f64
        })
    });
    let figures = format!(
        "{small:.2} KiB a session at 1,500, {large:.2} KiB at 15,000; ratio {:.2}",
        large / small
    );
    verdict(
        "memory",
        small.max(large) <= 6.0 && (0.8..1.25).contains(&(large / small)),
        figures,
    )
}

fn reports_on_a_line() -> bool {
    // In turns, so that a change in the machine's speed hits both alike.
    let mut rounds = [(); 7].map(|()| [10, 1000].map(line::seconds_per_report));
    rounds.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    let [few, many] = rounds[3].map(|seconds| seconds * 1e6);
    let figures = format!(
        "a report takes {few:.2} µs with 10 trains and {many:.2} µs with 1,000; ratio {:.2}",
        many / few
    );
    verdict("line", many / few <= 2.0, figures)
}

fn cut() -> bool {
    let results = load(
        &Rbc::start(""),
        &format!("--trains {TRAINS} --ramp 10s --cut 3s --duration 15s"),
    );
    let [resumed, seconds, restarted, unanswered] =
        ["/resumed", "/resumed_seconds", "/restarted", "/unanswered"]
            .map(|path| number(&results, path));
    let figures = format!(
        "{resumed} resumed in {seconds} s, {restarted} restarted, {unanswered} reports unanswered"
    );
    verdict(
        "cut",
        resumed == TRAINS as f64 && seconds <= 10.0 && restarted + unanswered == 0.0,
        figures,
    )
}

fn cycling(cycles: u64) -> String {
    format!("--trains 100 --ramp 0 --cycles {cycles} --duration 2m --set timers.retry_pause=1ms")
}

fn cycles() -> bool {
    let rbc = Rbc::start("");
    let samples: [_; 10] = std::array::from_fn(|round| {
        let results = load(
            &rbc,
            &format!("{} --engine {}", cycling(10_000), 1000 * (round + 1)),
        );
        assert_eq!(results["terminated"], 10_000);
        std::thread::sleep(Duration::from_secs(1));
        (rbc.kibibytes("VmRSS"), rbc.open_files())
    });
    let [(first, files_first), .., (last, files_last)] = samples;
    let figures = format!(
        "after 10,000 and 100,000: {first} and {last} KiB, {files_first} and {files_last} open \
         files"
    );
    verdict(
        "cycles",
        last / first < 1.1 && files_last == files_first,
        figures,
    )
}

fn captures() -> bool {
    let rbc = Rbc::start("--quiet");
    let folder = tempfile::tempdir().unwrap();
    let [small, large] = [3000, 30_000].map(|cycles| {
        let path = folder
            .path()
            .join(format!("{cycles}.pcapng"))
            .display()
            .to_string();
        load(
            &rbc,
            &format!(
                "{} --capture {path} --set limits.events=10000000",
                cycling(cycles)
            ),
        );
        path
    });
    let size = |path: &str| std::fs::metadata(path).unwrap().len() as f64 / 1e6;
    let verdicts = ["decode", "check"].map(|command| {
        let mut rounds =
            [(); 7].map(|()| [&small, &large].map(|path| measured(ETCS, &[command, path])));
        rounds.sort_by(|a, b| (a[1].0 / a[0].0).total_cmp(&(b[1].0 / b[0].0)));
        let [(short, little), (long, much)] = rounds[3];
        let figures = format!(
            "{:.0} and {:.0} MB take {short:.2} and {long:.2} s (ratio {:.1}), {little} and \
             {much} KiB",
            size(&small),
            size(&large),
            long / short
        );
        verdict(
            command,
            long / short <= 12.0 && much / little < 1.1,
            figures,
        )
    });
    verdicts == [true; 2]
}

fn decode() -> bool {
    const COMMANDS: [(&[&str], f64); 3] = [
        (&["decode"], 0.7),
        (&["decode", "--json"], 0.8),
        (&["check"], 0.35),
    ];
    if Command::new("tshark").arg("--version").output().is_err() {
        return verdict("decode", false, "tshark is not installed".into());
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    journey::write(file.path(), 200_000);
    let path = file.path().to_str().unwrap();
    let findings = Command::new(ETCS)
        .args(["check", "--json", path])
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&findings.stdout),
        "",
        "the journey must be lawful"
    );
    // In turns, so that a change in the machine's speed hits all alike.
    let mut rounds = [(); 5].map(|()| {
        let ours = COMMANDS.map(|(command, _)| cost(ETCS, &[command, &[path]].concat()));
        (ours, cost("tshark", &["-r", path]))
    });
    let mut all_hold = true;
    for (index, (command, target)) in COMMANDS.into_iter().enumerate() {
        rounds.sort_by(|a, b| (a.0[index].0 / a.1.0).total_cmp(&(b.0[index].0 / b.1.0)));
        let (ours, (tshark_seconds, tshark_peak)) = rounds[2];
        let (seconds, peak) = ours[index];
        let ratio = seconds / tshark_seconds;
        let figures = format!(
            "{ratio:.2} times tshark (target {target}); {seconds:.2} against {tshark_seconds:.2} s \
             of CPU, {peak} against {tshark_peak} KiB"
        );
        all_hold &= verdict(&command.join(" "), ratio <= target, figures);
    }
    all_hold
}

fn main() -> std::process::ExitCode {
    let chosen: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    etcs_radio::open_files::raise(TRAINS as usize, 0);
    match chosen.as_slice() {
        [role] if role == echo::SERVER => echo::serve(),
        [role, onward] if role == relay::SERVER => relay::serve(onward),
        _ => {}
    }
    let parts = [
        ("sessions", sessions as fn() -> bool),
        ("memory", memory),
        ("throughput", throughput::measure),
        ("line", reports_on_a_line),
        ("cut", cut),
        ("cycles", cycles),
        ("captures", captures),
        ("decode", decode),
        ("page", page::measure),
        ("proxy", proxy::measure),
    ];
    assert_eq!(
        chosen
            .iter()
            .find(|name| !parts.iter().any(|part| part.0 == *name)),
        None,
        "there is no such part"
    );
    let missed = parts.iter().filter(|part| {
        (chosen.is_empty() || chosen.iter().any(|name| name == part.0)) && !part.1()
    });
    u8::from(missed.count() > 0).into()
}
