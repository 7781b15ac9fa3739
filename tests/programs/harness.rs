//! Starts the programs and follows their events.

use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

/// A command line whose first word is one of the three programs.
pub(crate) fn command(line: &str) -> Command {
    let words = etcs_protocol::language::text::words(line).unwrap();
    let mut command = Command::new(match words[0].as_str() {
        "obu" => env!("CARGO_BIN_EXE_obu"),
        "rbc" => env!("CARGO_BIN_EXE_rbc"),
        _ => env!("CARGO_BIN_EXE_etcs"),
    });
    command
        .args(&words[1..])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_remove("RUST_LOG")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    command
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) fn run(line: &str) -> Outcome {
    feed(line, b"")
}

pub(crate) fn feed(line: &str, input: &[u8]) -> Outcome {
    let mut child = command(line).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let input = input.to_vec();
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

/// A folder that is removed with its files.
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// A key file with one key, made of `digit`.
    pub(crate) fn keys(&self, engine: &str, digit: char, more: &str) -> String {
        self.file(
            &format!("keys{digit}.toml"),
            format!(
                "[[key]]\nengine = '{engine}'\nrbc = '*'\nkmac = '{}'\n{more}",
                digit.to_string().repeat(48)
            ),
        )
    }
}

/// Text as Windows Notepad saves "Unicode".
pub(crate) fn notepad(text: &str) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

/// The peer and the clause of a finding.
pub(crate) fn blame(finding: &Value) -> (&str, &str) {
    let text = |key| finding.get(key).unwrap().as_str().unwrap();
    (text("peer"), text("clause"))
}

/// A running program with `--json`. It is killed when dropped.
pub(crate) struct Daemon {
    pub(crate) child: Child,
    lines: Receiver<String>,
    /// Every event read so far.
    pub(crate) log: Vec<Value>,
}

impl Daemon {
    pub(crate) fn start(line: &str) -> Self {
        Self::spawn(command(&format!("{line} --json")))
    }

    pub(crate) fn spawn(mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (sender, lines) = channel();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || {
            stdout
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self {
            child,
            lines,
            log: Vec::new(),
        }
    }

    /// A program whose output the test deals with itself.
    pub(crate) fn unread(child: Child) -> Self {
        Self {
            child,
            lines: channel().1,
            log: Vec::new(),
        }
    }

    /// An RBC on a port that the system picks, and that address.
    pub(crate) fn rbc(flags: &str) -> (Self, String) {
        let mut rbc = Self::start(&format!("rbc --listen 127.0.0.1:0 {flags}"));
        let address = rbc.address("euroradio");
        (rbc, address)
    }

    /// The same for a proxy.
    pub(crate) fn proxy(flags: &str) -> (Self, String) {
        let mut proxy = Self::start(&format!("etcs proxy --listen 127.0.0.1:0 {flags}"));
        let address = proxy.address("euroradio");
        (proxy, address)
    }

    /// Who is blamed, and under which clause, in the events read so far.
    pub(crate) fn findings(&self) -> Vec<(&str, &str)> {
        let findings = self.log.iter().filter(|event| event["event"] == "finding");
        findings.map(blame).collect()
    }

    pub(crate) fn address(&mut self, service: &str) -> String {
        self.expect(&["listening", service])["address"]
            .as_str()
            .unwrap()
            .into()
    }

    /// Reads on to the next event whose line has all of `parts`.
    pub(crate) fn expect(&mut self, parts: &[&str]) -> Value {
        let until = Instant::now() + PATIENCE;
        loop {
            let line = self
                .lines
                .recv_timeout(until.saturating_duration_since(Instant::now()));
            let line = line.unwrap_or_else(|_| {
                panic!(
                    "no event with {parts:?} after {:#?}",
                    self.log
                        .iter()
                        .rev()
                        .take(30)
                        .map(Value::to_string)
                        .collect::<Vec<_>>()
                )
            });
            let event: Value = serde_json::from_str(&line).unwrap();
            assert!(
                event["time"].is_string() && event["event"].is_string(),
                "{line}"
            );
            self.log.push(event.clone());
            if parts.iter().all(|part| line.contains(part)) {
                return event;
            }
        }
    }

    pub(crate) fn state(&mut self, state: &str) -> Value {
        self.expect(&[&format!("\"state\":\"{state}\"")])
    }

    pub(crate) fn message(&mut self, number: u8) -> Value {
        self.expect(&[&format!("\"nid_message\":{number},")])
    }

    pub(crate) fn count(&self, number: u8) -> usize {
        self.log
            .iter()
            .filter(|event| event["nid_message"] == number)
            .count()
    }

    pub(crate) fn command(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    pub(crate) fn signal(&self, name: &str) {
        signal(&self.child, name);
    }

    pub(crate) fn status(&mut self) -> Option<i32> {
        let until = Instant::now() + PATIENCE;
        while self.child.try_wait().unwrap().is_none() {
            assert!(Instant::now() < until, "the program does not exit");
            std::thread::sleep(Duration::from_millis(5));
        }
        self.child.wait().unwrap().code()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(crate) fn signal(child: &Child, name: &str) {
    tool("sh", &["-c", &format!("kill -{name} {}", child.id())]);
}

/// Sends one HTTP request, and gives the status and the body. `head` is its first line and any
/// headers.
pub(crate) fn http(address: &str, head: &str, body: &str) -> (u16, String) {
    let mut stream = std::net::TcpStream::connect(address).unwrap();
    let (first, headers) = head.split_once('\n').unwrap_or((head, ""));
    let usual = [
        format!("Host: {address}"),
        format!("Content-Length: {}", body.len()),
    ];
    let usual = usual
        .iter()
        .map(String::as_str)
        .filter(|header| !headers.contains(header.split_at(5).0));
    let headers: String = headers
        .lines()
        .chain(usual)
        .map(|header| format!("{header}\r\n"))
        .collect();
    stream
        .write_all(format!("{first} HTTP/1.1\r\n{headers}\r\n{body}").as_bytes())
        .unwrap();
    let answer = std::io::read_to_string(stream).unwrap();
    (
        answer.split(' ').nth(1).unwrap().parse().unwrap(),
        answer.split_once("\r\n\r\n").unwrap().1.into(),
    )
}

/// Asks until `check` gives something.
pub(crate) fn eventually<T>(mut check: impl FnMut() -> Option<T>) -> T {
    let until = Instant::now() + PATIENCE;
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(Instant::now() < until, "it never came about");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The standard output of another program, which must succeed.
pub(crate) fn tool(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output().unwrap();
    assert!(
        output.status.success(),
        "{program}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}
