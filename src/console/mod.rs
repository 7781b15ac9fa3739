//! Takes a daemon's commands from standard input: at a prompt on a terminal, or else line by line.
//!
//! It knows no daemon. It is given a [`Driver`] and the usages of its commands.

mod completion;
mod descriptors;
mod prompt;
pub mod screen;
mod tty;

use etcs_link::command::{Usage, Words, help};
use etcs_link::files::Lines;
use etcs_link::{Driver, Event, Reply};
use prompt::Prompt;
use serde_json::Value;
use std::io::IsTerminal;
use std::sync::Arc;
use tokio::sync::Notify;

/// The one command that the console carries out itself.
const QUIT: Usage = Usage::new("quit", &[], "Ends the program, as Ctrl-C does.");

/// Whether standard output is a terminal that understands escape sequences.
fn is_capable() -> bool {
    let is_named = std::env::var_os("TERM").is_some_and(|name| name != "dumb");
    is_named && std::io::stdout().is_terminal()
}

/// Whether standard output may be coloured (no-color.org).
pub fn has_colour() -> bool {
    is_capable() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// The end of a daemon's `--help`: its commands and then its `examples`.
pub fn after_help(usages: &[Usage], examples: &str) -> String {
    let commands = help(&[usages, &[QUIT]].concat(), "").unwrap_or_default();
    format!(
        "Commands, at the prompt or one a line on standard input:\n  {}\n\n{}",
        commands.replace('\n', "\n  "),
        crate::help::examples(examples)
    )
}

/// A daemon's standard input. Dropping it takes the prompt away and restores the terminal.
pub struct Console {
    prompt: Option<Prompt>,
    _screen: Option<screen::Guard>,
}

impl Console {
    /// Call this before the output is opened, so that events go above the prompt.
    pub fn open(name: &str, is_json: bool) -> Self {
        let is_wanted = cfg!(unix) && !is_json && is_capable() && std::io::stdin().is_terminal();
        let (prompt, screen) = is_wanted.then(|| Prompt::new(name)).flatten().unzip();
        Self {
            prompt,
            _screen: screen,
        }
    }

    /// Gives each line to `driver` from now on. A line may have `limit` characters. `stop` is told
    /// when the user wants the program to end; the end of a pipe stops nothing.
    pub fn serve(&mut self, driver: Driver, usages: &[Usage], limit: usize, stop: Arc<Notify>) {
        let commands = Commands {
            driver,
            usages: [usages, &[QUIT]].concat(),
            stop,
        };
        let prompt = self.prompt.take();
        std::thread::spawn(move || {
            if let Some(prompt) = prompt {
                prompt.run(&commands);
            }
            read_lines(&commands, limit);
        });
    }
}

fn read_lines(commands: &Commands, limit: usize) {
    tty::await_foreground();
    for (_, line) in Lines::new(std::io::stdin().lock(), limit).map_while(Result::ok) {
        match line {
            Ok(line) if commands.take(&line) == Next::Stop => return,
            Ok(_) => {}
            Err(cause) => commands.answer("", Err(cause)),
        }
    }
}

/// What the program does after a line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Continue,
    Stop,
}

/// Carries out lines, and publishes their answers.
#[derive(Clone)]
struct Commands {
    driver: Driver,
    usages: Vec<Usage>,
    stop: Arc<Notify>,
}

impl Commands {
    fn take(&self, line: &str) -> Next {
        let line = line.trim();
        let mut words = Words::new(line);
        if line.eq_ignore_ascii_case(QUIT.name) {
            self.answer(line, Ok(Value::Null));
            self.stop.notify_one();
            return Next::Stop;
        }
        if words.keyword("help") {
            // The driver's own answer lacks `quit`.
            self.answer(line, help(&self.usages, words.rest()).map(Value::from));
        } else if !line.is_empty() && !line.starts_with('#') {
            self.answer(line, self.driver.command(line));
        }
        Next::Continue
    }

    fn answer(&self, command: &str, reply: Reply) {
        self.driver.publish(Event::Reply {
            command: command.chars().take(200).collect(),
            reply,
        });
    }
}
