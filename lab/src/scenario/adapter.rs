//! The program or person that does things to the equipment.

use crate::output::warn;
use etcs_link::files::Lines;
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use tokio::sync::mpsc::{Receiver, channel};

const LONGEST_ANSWER: u64 = 4096;

/// Who carries out commands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Control {
    /// Nobody, so cases that need one are skipped.
    Nobody,
    /// A person at the terminal.
    Operator,
    /// A program with its arguments, started anew for each case.
    Adapter(Vec<String>),
}

impl Control {
    const PLACEHOLDERS: [&str; 3] = ["{address}", "{contacts}", "{flags}"];

    /// Whether the adapter's command has a placeholder. A mistyped one is an error.
    pub fn is_told(&self) -> Result<bool, String> {
        let Self::Adapter(words) = self else {
            return Ok(false);
        };
        let is_known = |word: &String| Self::PLACEHOLDERS.iter().any(|known| word.contains(known));
        let looks_like_one = |word: &&String| {
            let name = word
                .strip_prefix('{')
                .and_then(|rest| rest.strip_suffix('}'));
            name.is_some_and(|name| name.chars().all(char::is_alphabetic))
        };
        match words
            .iter()
            .filter(looks_like_one)
            .find(|word| !is_known(word))
        {
            Some(word) => Err(format!(
                "--adapter: {word} is none of {}",
                Self::PLACEHOLDERS.join(", ")
            )),
            None => Ok(words.iter().any(is_known)),
        }
    }
}

/// What an adapter tells in JSON lines, as `obu --json` and `rbc --json` do. It need tell nothing.
pub(super) enum News {
    Listening(SocketAddr),
    Ready,
    /// The oldest open command has been carried out.
    Done,
    Refused(String),
}

/// A running adapter. It is killed, with its children, when dropped.
pub(super) struct Adapter {
    child: Child,
    commands: std::sync::mpsc::Sender<String>,
    pub(super) news: Receiver<News>,
}

fn news(line: &str) -> Option<News> {
    let event: Value = serde_json::from_str(line).unwrap_or_default();
    let text = |key| event.get(key).and_then(Value::as_str);
    match text("event")
        .unwrap_or(line.trim())
        .to_ascii_lowercase()
        .as_str()
    {
        "ready" => Some(News::Ready),
        "done" | "status" => Some(News::Done),
        "listening" if text("service") == Some("euroradio") => {
            text("address")?.parse().ok().map(News::Listening)
        }
        "error" if event.is_object() => Some(News::Refused(format!(
            "{:.200}",
            text("text").unwrap_or("no reason given")
        ))),
        _ => None,
    }
}

impl Adapter {
    /// No shell is involved, so nothing in a scenario or a message can become a command.
    pub(super) fn start(words: &[String]) -> Result<Self, String> {
        let (program, arguments) = words.split_first().ok_or("adapter: the command is empty")?;
        let mut command = Command::new(program);
        command
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command
            .spawn()
            .map_err(|error| format!("adapter: {program}: {error}"))?;
        let (commands, lines) = std::sync::mpsc::channel::<String>();
        let (sender, receiver) = channel(16);
        // Threads, so that an adapter that neither reads nor stops writing holds nothing up.
        if let Some((mut input, output)) = child.stdin.take().zip(child.stdout.take()) {
            std::thread::spawn(move || {
                lines
                    .iter()
                    .try_for_each(|line| input.write_all(format!("{line}\n").as_bytes()))
            });
            std::thread::spawn(move || {
                let lines =
                    Lines::new(BufReader::new(output), 1 << 16).named("the adapter's output");
                lines
                    .map_while(Result::ok)
                    .filter_map(|line| news(&line.1.ok()?))
                    .try_for_each(|news| sender.blocking_send(news))
            });
        }
        Ok(Self {
            child,
            commands,
            news: receiver,
        })
    }

    pub(super) fn command(&mut self, line: String) -> Result<(), String> {
        match self.child.try_wait() {
            Ok(Some(status)) => Err(format!("the adapter has ended ({status})")),
            _ => self
                .commands
                .send(line)
                .map_err(|_| "the adapter takes no commands".into()),
        }
    }

    pub(super) fn has_ended(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(Some(_)))
    }

    /// Tells if it has ended with a failure, after which a case shows nothing about the equipment.
    pub(super) fn crash(&mut self) -> Option<String> {
        let status = self.child.try_wait().ok()??;
        (!status.success()).then(|| format!("the adapter has ended ({status})"))
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.child),
            rustix::process::Signal::KILL,
        );
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Asks the operator, and gives the reason if they decline.
pub(super) async fn ask(request: &str) -> Result<(), String> {
    warn(format_args!(
        "Please: {request}\n  Press Enter when it is done, or type s to skip the case."
    ));
    // Nothing may be read ahead, since the next line is the answer to the next request.
    let read_line = || {
        let mut line = Vec::new();
        std::io::stdin()
            .lock()
            .take(LONGEST_ANSWER)
            .read_until(b'\n', &mut line)
            .map(|_| line)
    };
    match tokio::task::spawn_blocking(read_line).await {
        Ok(Ok(line)) if !line.is_empty() && line.trim_ascii().is_empty() => Ok(()),
        _ => Err(format!("the operator did not carry out \"{request}\"")),
    }
}
