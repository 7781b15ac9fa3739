//! A file that a run writes as it goes, and that keeps its old content until the run has started.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Debug)]
struct State {
    path: PathBuf,
    file: File,
    /// A device or a pipe is neither locked nor emptied.
    is_regular: bool,
    /// It was not there before.
    is_new: bool,
    has_started: bool,
    /// What the file begins with.
    head: Vec<u8>,
    /// The octets that are safely in the file.
    length: u64,
}

/// The right to write a file, which no other process has meanwhile.
///
/// Dropping it before [`Self::start`] or [`Self::append`] leaves everything as it was.
#[derive(Debug)]
pub struct Claim(Arc<Mutex<State>>);

impl Claim {
    /// Opens and locks the file. `head` will be its first octets.
    pub fn new(path: &Path, head: Vec<u8>) -> Result<Self, String> {
        let failed = |error: io::Error| format!("{}: {error}", path.display());
        let (file, is_new) = match File::create_new(path) {
            Ok(file) => (file, true),
            Err(_) => {
                let old = OpenOptions::new()
                    .write(true)
                    .create(true)
                    .truncate(false)
                    .open(path);
                (old.map_err(failed)?, false)
            }
        };
        let is_regular = file.metadata().map_err(failed)?.is_file();
        // A file system without locks is no reason to refuse. Windows' locks shut out readers too.
        if cfg!(unix) && is_regular && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(format!(
                "{}: another process is writing this file",
                path.display()
            ));
        }
        Ok(Self(Arc::new(Mutex::new(State {
            path: path.into(),
            file,
            is_regular,
            is_new,
            has_started: false,
            head,
            length: 0,
        }))))
    }

    pub(super) fn share(&self) -> Self {
        Self(self.0.clone())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The run has started, so the old content goes, unless it has gone already.
    pub fn start(&self) {
        // Whoever holds the lock is writing, perhaps to a stalled pipe, and so has started.
        if let Ok(mut state) = self.0.try_lock() {
            // On a full disk the run goes on, and the first records bring the error.
            let _ = state.append(&[]);
        }
    }

    /// Starts, and adds all of `octets` or none.
    pub fn append(&self, octets: &[u8]) -> io::Result<()> {
        self.state().append(octets)
    }
}

impl State {
    fn append(&mut self, octets: &[u8]) -> io::Result<()> {
        if !self.has_started && self.is_regular {
            self.file.set_len(0)?;
        }
        self.has_started = true;
        if self.length == 0 {
            self.write(&self.head.clone())?;
        }
        self.write(octets)
    }

    fn write(&mut self, octets: &[u8]) -> io::Result<()> {
        let result = self.file.write_all(octets);
        match result {
            Ok(()) => self.length += octets.len() as u64,
            // A part of a block or record would hide all that follows it.
            Err(_) => drop(
                self.file
                    .set_len(self.length)
                    .and_then(|()| self.file.seek(io::SeekFrom::Start(self.length))),
            ),
        }
        result
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Ok(mut state) = self.0.try_lock()
            && !state.has_started
            && std::mem::take(&mut state.is_new)
        {
            let _ = std::fs::remove_file(&state.path);
        }
    }
}
