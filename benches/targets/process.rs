//! Starts the programs, and reads what Linux knows of them.

use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub(crate) const ETCS: &str = env!("CARGO_BIN_EXE_etcs");
pub(crate) const RBC: &str = env!("CARGO_BIN_EXE_rbc");

fn kibibytes(child: &Child, key: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    status
        .lines()
        .find(|line| line.starts_with(key))?
        .split_whitespace()
        .nth(1)?
        .parse()
        .ok()
}

/// A server that has printed its address as the last word of its first line.
pub(crate) struct Rbc {
    child: Child,
    pub(crate) address: String,
}

impl Rbc {
    pub(crate) fn start(flags: &str) -> Self {
        Self::start_other(RBC, flags)
    }

    /// The same for the program of any build.
    pub(crate) fn start_other(program: &str, flags: &str) -> Self {
        Self::spawn(
            Command::new(program)
                .args(["--listen", "127.0.0.1:0"])
                .args(flags.split_whitespace()),
        )
    }

    /// The rest of its output is read and thrown away.
    pub(crate) fn spawn(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::with_capacity(1 << 16, child.stdout.take().unwrap());
        let mut line = String::new();
        output.read_line(&mut line).unwrap();
        std::thread::spawn(move || std::io::copy(&mut output, &mut std::io::sink()));
        Self {
            child,
            address: line.split_whitespace().last().unwrap().into(),
        }
    }

    pub(crate) fn kibibytes(&self, key: &str) -> f64 {
        kibibytes(&self.child, key).unwrap()
    }

    pub(crate) fn open_files(&self) -> usize {
        std::fs::read_dir(format!("/proc/{}/fd", self.child.id()))
            .unwrap()
            .count()
    }
}

impl Drop for Rbc {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(crate) fn load(rbc: &Rbc, flags: &str) -> Value {
    let contact = format!("1:1@{}", rbc.address);
    let output = Command::new(ETCS)
        .args(["load", "--json", "--rbc", &contact])
        .args(flags.split_whitespace())
        .output()
        .unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

/// The seconds that a program takes, and its peak memory in KiB.
pub(crate) fn measured(program: &str, arguments: &[&str]) -> (f64, f64) {
    let start = Instant::now();
    let mut peak = 0.0;
    let mut child = Command::new(program)
        .args(arguments)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() {
        peak = kibibytes(&child, "VmHWM").unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success());
    (start.elapsed().as_secs_f64(), peak)
}

/// The CPU seconds that a program takes, its own and the kernel's, and its peak memory in KiB.
pub(crate) fn cost(program: &str, arguments: &[&str]) -> (f64, f64) {
    let before = children_seconds();
    let (_, peak) = measured(program, arguments);
    (children_seconds() - before, peak)
}

/// The CPU time of all the children that have been waited for.
fn children_seconds() -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
    // `cutime` and `cstime` of proc(5), counted from the end of the program's name.
    let times = stat
        .rsplit_once(')')
        .unwrap()
        .1
        .split_whitespace()
        .skip(13)
        .take(2);
    times
        .map(|ticks| ticks.parse::<f64>().unwrap())
        .sum::<f64>()
        / TICKS_A_SECOND
}
