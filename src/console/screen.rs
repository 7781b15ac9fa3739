//! Shares the terminal between the prompt and all that is printed.
//!
//! One thread prints, so a slow terminal holds up only that. While the prompt is shown the text
//! goes through the line editor, which draws the prompt again below it.

use super::tty::Modes;
use rustyline::ExternalPrinter;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

/// How many texts may wait. Behind them the hub queues events, and then drops them.
const WAITING: usize = 64;
/// How long the end of the program waits for a stalled terminal.
const PATIENCE: Duration = Duration::from_secs(2);
/// Up a line and down again, since the editor ends every text with a new line.
const NOTHING: &str = "\x1b[A\n";
/// Erases the prompt, and ends the synchronised update in which the editor was drawing it.
const ERASE: &str = "\r\x1b[J\x1b[?2026l";

/// A process has one terminal. An empty text closes it.
static TEXTS: OnceLock<SyncSender<String>> = OnceLock::new();

/// Where whole lines for standard output must go, if there is a prompt.
pub fn texts() -> Option<SyncSender<String>> {
    TEXTS.get().cloned()
}

/// Standard error, kept clear of the prompt where both are on the terminal.
pub struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        // Waiting could be for ever: the caller may hold the driver, which the prompt needs.
        if let Some(texts) = TEXTS.get()
            && !line.is_empty()
            && std::io::stderr().is_terminal()
            && texts.try_send(String::from_utf8_lossy(line).into()).is_ok()
        {
            return Ok(line.len());
        }
        std::io::stderr().write(line)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        std::io::stderr().flush()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// There is no prompt, as in the background.
    Plain,
    /// The prompt is about to be drawn. Text waits.
    Opening,
    /// The prompt is shown.
    Editing,
    /// A line has been entered. Text waits for the next prompt.
    Entered,
}

pub(super) struct Screen {
    state: Mutex<State>,
    changed: Condvar,
    /// What to restore. It has its own lock, since `state` is held while a terminal stalls.
    modes: Mutex<Option<Modes>>,
    is_closing: AtomicBool,
    closed: Sender<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn print(text: &str) {
    let mut out = std::io::stdout().lock();
    let _ = out.write_all(text.as_bytes()).and_then(|()| out.flush());
}

/// The editor cannot be interrupted, so its thread is held here until the program has ended.
fn halt() -> ! {
    loop {
        std::thread::park();
    }
}

impl Screen {
    pub(super) fn start(printer: impl ExternalPrinter + Send + 'static) -> (Arc<Self>, Guard) {
        let (closed, is_closed) = channel();
        let screen = Arc::new(Self {
            state: Mutex::new(State::Plain),
            changed: Condvar::new(),
            modes: Mutex::new(None),
            is_closing: AtomicBool::new(false),
            closed,
        });
        let (sender, texts) = sync_channel(WAITING);
        let _ = TEXTS.set(sender);
        let printing = screen.clone();
        std::thread::spawn(move || printing.print_all(&texts, printer));
        (screen.clone(), Guard { screen, is_closed })
    }

    /// Call this before each prompt.
    pub(super) fn opening(&self) {
        let mut state = lock(&self.state);
        if self.is_closing.load(Ordering::SeqCst) {
            let _ = self.closed.send(());
            drop(state);
            halt();
        }
        if *state == State::Plain {
            *lock(&self.modes) = Modes::save();
        }
        *state = State::Opening;
    }

    /// Call this whenever the editor draws the prompt.
    pub(super) fn drawing(&self) {
        if self.is_closing.load(Ordering::SeqCst) {
            print(ERASE);
            let _ = self.closed.send(());
            halt();
        }
        if *lock(&self.state) == State::Opening {
            self.set(State::Editing);
        }
    }

    /// Call this when the editor is about to give up a line.
    pub(super) fn entered(&self) {
        self.set(State::Entered);
    }

    /// Call this when no prompt follows for now. The terminal's modes are then not ours to set.
    pub(super) fn leave(&self) {
        *lock(&self.modes) = None;
        self.set(State::Plain);
    }

    fn set(&self, state: State) {
        *lock(&self.state) = state;
        self.changed.notify_all();
    }

    /// Waits until text can be printed.
    fn settled(&self) -> MutexGuard<'_, State> {
        let is_changing = |state: &mut State| matches!(state, State::Opening | State::Entered);
        self.changed
            .wait_while(lock(&self.state), is_changing)
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn print_all(&self, texts: &Receiver<String>, mut printer: impl ExternalPrinter) {
        for text in texts.iter().take_while(|text| !text.is_empty()) {
            let state = self.settled();
            if *state == State::Plain {
                print(&text);
            } else {
                drop(state);
                let _ = printer.print(text);
            }
        }
        let state = self.settled();
        if *state == State::Plain {
            self.is_closing.store(true, Ordering::SeqCst);
            let _ = self.closed.send(());
            return;
        }
        drop(state);
        // The editor queues one text. Once it has room for this one, it has taken the last event.
        let _ = printer.print(NOTHING.into());
        self.is_closing.store(true, Ordering::SeqCst);
        // This one makes it draw, and so come to `drawing`.
        let _ = printer.print(NOTHING.into());
    }
}

/// When dropped, it prints what is left, takes the prompt away and restores the terminal.
pub(super) struct Guard {
    screen: Arc<Screen>,
    is_closed: Receiver<()>,
}

impl Drop for Guard {
    fn drop(&mut self) {
        std::thread::spawn(|| TEXTS.get().map(|texts| texts.send(String::new())));
        let _ = self.is_closed.recv_timeout(PATIENCE);
        self.screen.is_closing.store(true, Ordering::SeqCst);
        if let Some(modes) = &*lock(&self.screen.modes) {
            modes.restore();
        }
    }
}
