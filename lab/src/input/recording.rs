//! A capture or an event log, read in the same way.

use crate::input::{Entry, Frame, Onlooker, read_and_account, read_log};
use crate::output::warn;
use etcs_link::files::Lines;
use etcs_protocol::safety::MacState;
use std::io::{self, BufRead};
use std::ops::ControlFlow;

/// After this many bad lines and no good one, a file is no event log.
const HOPELESS: u64 = 10;

/// A capture or an event log.
pub struct Recording<R> {
    /// Its name, for errors.
    pub name: String,
    /// Its octets.
    pub input: R,
    /// Whether it is a capture.
    pub is_capture: bool,
    /// What the reader is told in advance.
    pub onlooker: Onlooker,
    /// The limit for a line of a log.
    pub line_bytes: usize,
}

impl<R: BufRead> Recording<R> {
    /// Gives `each` every entry, warns of what cannot be read, and says whether all could.
    pub(crate) fn read(
        mut self,
        mut each: impl FnMut(Entry) -> io::Result<()>,
    ) -> io::Result<bool> {
        let is_empty = self.input.fill_buf().is_ok_and(<[u8]>::is_empty);
        let mut written = Ok(());
        let mut entries = 0u64;
        let mut problems = 0;
        let mut unchecked = 0u64;
        let wants_macs = self.onlooker.report_zeros;
        let mut take = |entry: Result<Entry, String>| {
            match entry {
                Ok(entry) => {
                    // Zeros are a finding of their own.
                    let is_open = |frame: &Frame| {
                        frame.mac == MacState::Unchecked && !frame.bytes.ends_with(&[0; 8])
                    };
                    unchecked += u64::from(wants_macs && entry.frame.as_ref().is_some_and(is_open));
                    written = each(entry);
                    entries += 1;
                }
                Err(problem) => {
                    problems += 1;
                    warn(format_args!("{}: {problem}", self.name));
                }
            }
            let stop = written.is_err() || (entries == 0 && problems >= HOPELESS);
            if stop {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        if !self.is_capture {
            let lines = Lines::new(self.input, self.line_bytes).named(&self.name);
            read_log(lines, self.onlooker, take);
        } else {
            let account = read_and_account(self.input, self.onlooker, |entry| take(Ok(entry)));
            for remark in account.remarks() {
                warn(format_args!("{}: {remark}", self.name));
            }
            for problem in account.problems() {
                let _ = take(Err(problem));
            }
        }
        if unchecked > 0 {
            warn(format_args!(
                "{}: {unchecked} MACs were not checked; that needs the handshake, and its key in \
                 --keys",
                self.name
            ));
        }
        if is_empty {
            warn(format_args!("{}: it is empty", self.name));
        } else if entries == 0 {
            warn(format_args!(
                "{}: it holds no EuroRadio dialogue; give a pcap, a pcapng or a --json log",
                self.name
            ));
        }
        written.map(|()| problems == 0 && entries > 0)
    }
}
