//! Writes an on-board unit's juridical records on a thread, so that a slow disk delays no message.

use crate::exit::Exit;
use etcs_lab::output::{Claim, warn};
use etcs_obu::Agent;
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

/// Far below the 5 s of Subset-027 4.1.1.4, so that a kill loses little.
const PAUSE: Duration = Duration::from_millis(20);
/// How long the end of the program waits for a stalled file.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct JruWriter {
    name: String,
    stop: Sender<()>,
    is_whole: Receiver<bool>,
    thread: JoinHandle<()>,
}

fn write(agent: &Agent, file: &Claim) -> Result<(), String> {
    for record in agent.take_records()? {
        file.append(&record.encode()?)
            .map_err(|error| error.to_string())?;
    }
    Ok(())
}

impl JruWriter {
    /// Empties the file, and records from now on.
    pub fn start(path: &Path, file: Claim, agent: Agent) -> Self {
        let (stop, stopped) = channel();
        let (ended, is_whole) = channel();
        let name = path.display().to_string();
        let own_name = name.clone();
        file.start();
        agent.start_recording();
        let thread = std::thread::spawn(move || {
            let result = loop {
                let is_last = stopped.recv_timeout(PAUSE) != Err(RecvTimeoutError::Timeout);
                let result = write(&agent, &file);
                if is_last || result.is_err() {
                    break result;
                }
            };
            // Records after a gap would make sound equipment look faulty.
            if let Err(cause) = &result {
                warn(format_args!("{name}: {cause}; the recording ends here"));
            }
            let _ = ended.send(result.is_ok());
        });
        Self {
            name: own_name,
            stop,
            is_whole,
            thread,
        }
    }

    /// Writes what is left, and fails if the file lacks records.
    pub fn finish(self) -> Result<(), Exit> {
        drop(self.stop);
        let is_whole = self.is_whole.recv_timeout(PATIENCE);
        if is_whole.is_ok() {
            let _ = self.thread.join();
        }
        match is_whole {
            Ok(true) => Ok(()),
            _ => Err(Exit::Failed(format!(
                "{}: not every record was written",
                self.name
            ))),
        }
    }
}
