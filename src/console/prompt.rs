//! The prompt: a line editor with history and completion.

use super::descriptors::Reserve;
use super::screen::{Guard, Screen};
use super::{Commands, Next, completion, has_colour, tty};
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Cmd, ColorMode, CompletionType, ConditionalEventHandler, Config, Context, Editor};
use rustyline::{Event, EventContext, EventHandler, KeyEvent, Movement, RepeatCount};
use rustyline::{completion::Completer, highlight::Highlighter, hint::Hinter};
use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const HISTORY_LINES: usize = 1000;
const STOPPING: &str = "stopping; Ctrl-C ends at once> ";

pub(super) struct Prompt {
    text: String,
    editor: Editor<Helper, MemHistory>,
    screen: Arc<Screen>,
    reserve: Reserve,
}

impl Prompt {
    /// Gives none on a terminal that the editor cannot work.
    pub(super) fn new(name: &str) -> Option<(Self, Guard)> {
        let config = Config::builder()
            .max_history_size(HISTORY_LINES)
            .ok()?
            .auto_add_history(true)
            .completion_type(CompletionType::List)
            // Events would have to wait while it waits for a second Tab.
            .completion_show_all_if_ambiguous(true)
            // Pasted lines are then commands, one after the other.
            .bracketed_paste(false)
            // Otherwise `highlight_prompt` may not be called. It decides about colour itself.
            .color_mode(ColorMode::Forced)
            .build();
        let history = MemHistory::with_config(&config);
        let mut editor = Editor::with_history(config, history).ok()?;
        let (screen, guard) = Screen::start(editor.create_external_printer().ok()?);
        let prompt = Self {
            text: format!("{name}> "),
            editor,
            screen,
            reserve: Reserve::new(),
        };
        Some((prompt, guard))
    }

    /// Takes commands until the program ends. It returns only if the editor fails.
    pub(super) fn run(mut self, commands: &Commands) {
        self.editor.set_helper(Some(Helper {
            commands: commands.clone(),
            screen: self.screen.clone(),
            has_colour: has_colour(),
        }));
        let wants_suspend = Arc::new(AtomicBool::new(false));
        self.bind('C', CtrlC(self.screen.clone()));
        self.bind('Z', CtrlZ(self.screen.clone(), wants_suspend.clone()));
        tty::await_foreground();
        loop {
            let next = match self.read() {
                Some(Ok(line)) => commands.take(&line),
                Some(Err(_)) if wants_suspend.swap(false, Ordering::SeqCst) => {
                    self.screen.leave();
                    tty::suspend();
                    tty::await_foreground();
                    Next::Continue
                }
                Some(Err(ReadlineError::Interrupted | ReadlineError::Eof)) => {
                    commands.stop.notify_one();
                    Next::Stop
                }
                // Octets that are not UTF-8 cost only their line.
                Some(Err(ReadlineError::Io(error)))
                    if error.kind() == std::io::ErrorKind::InvalidData =>
                {
                    commands.answer("", Err("the line is not UTF-8".into()));
                    Next::Continue
                }
                Some(Err(_)) | None => return self.screen.leave(),
            };
            if next == Next::Stop {
                self.text = STOPPING.into();
            }
        }
    }

    fn bind(&mut self, letter: char, handler: impl ConditionalEventHandler + 'static) {
        let handler = EventHandler::Conditional(Box::new(handler));
        self.editor.bind_sequence(KeyEvent::ctrl(letter), handler);
    }

    /// Gives none if the editor panics, as it does when the [`Reserve`] has failed it.
    fn read(&mut self) -> Option<rustyline::Result<String>> {
        self.screen.opening();
        let read = AssertUnwindSafe(|| self.editor.readline(&self.text));
        let line = self.reserve.lend(|| catch_unwind(read));
        self.screen.entered();
        line.ok()
    }
}

/// Ctrl-C gives up a line that has been started, and otherwise ends the program.
struct CtrlC(Arc<Screen>);

impl ConditionalEventHandler for CtrlC {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, context: &EventContext) -> Option<Cmd> {
        if !context.line().is_empty() {
            return Some(Cmd::Kill(Movement::WholeBuffer));
        }
        self.0.entered();
        Some(Cmd::Interrupt)
    }
}

/// Ctrl-Z leaves the editor, whose own way would have the job stopped again after `bg`.
struct CtrlZ(Arc<Screen>, Arc<AtomicBool>);

impl ConditionalEventHandler for CtrlZ {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, _: &EventContext) -> Option<Cmd> {
        let Self(screen, wants_suspend) = self;
        screen.entered();
        wants_suspend.store(true, Ordering::SeqCst);
        Some(Cmd::Interrupt)
    }
}

/// Completes words, and tells the screen what the editor is doing.
struct Helper {
    commands: Commands,
    screen: Arc<Screen>,
    has_colour: bool,
}

impl rustyline::Helper for Helper {}

impl Hinter for Helper {
    type Hint = String;
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let Commands { driver, usages, .. } = &self.commands;
        let status = || driver.command("status").unwrap_or_default();
        let typed = line.get(..cursor).unwrap_or(line);
        Ok(completion::complete(typed, usages, status))
    }
}

impl Highlighter for Helper {
    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        self.screen.drawing();
        if self.has_colour {
            format!("\x1b[1m{prompt}\x1b[0m").into()
        } else {
            prompt.into()
        }
    }
}

impl Validator for Helper {
    fn validate(&self, _: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        self.screen.entered();
        Ok(ValidationResult::Valid(None))
    }
}
