//! Job control and the modes of the terminal on standard input. Only Unix has a prompt.

pub(super) use system::{Modes, await_foreground, suspend};

#[cfg(unix)]
mod system {
    use rustix::process::{Signal, getpgrp, kill_current_process_group};
    use rustix::termios::{OptionalActions, Termios, tcgetattr, tcgetpgrp, tcsetattr};
    use std::io::stdin;
    use std::thread::sleep;
    use std::time::Duration;

    const POLL: Duration = Duration::from_millis(100);

    /// A job in the background would be stopped for reading its terminal or setting its modes.
    pub(crate) fn await_foreground() {
        while tcgetpgrp(stdin()).is_ok_and(|group| group != getpgrp()) {
            sleep(POLL);
        }
    }

    /// Does what Ctrl-Z does outside a prompt.
    pub(crate) fn suspend() {
        let _ = kill_current_process_group(Signal::TSTP);
        // Another thread may take the signal, so this one can run on for a moment.
        sleep(POLL);
    }

    /// The modes that the terminal had.
    pub(crate) struct Modes(Termios);

    impl Modes {
        pub(crate) fn save() -> Option<Self> {
            tcgetattr(stdin()).ok().map(Self)
        }

        /// It does not wait for output, which a stalled terminal would never take.
        pub(crate) fn restore(&self) {
            let _ = tcsetattr(stdin(), OptionalActions::Now, &self.0);
        }
    }
}

#[cfg(not(unix))]
mod system {
    pub(crate) fn await_foreground() {}

    pub(crate) fn suspend() {}

    pub(crate) struct Modes;

    impl Modes {
        pub(crate) fn save() -> Option<Self> {
            None
        }

        pub(crate) fn restore(&self) {}
    }
}
