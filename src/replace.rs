//! Puts a file in place in one step, so that a run that fails leaves the old one whole.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file that is to be replaced. Until [`Self::put`], nothing that exists is touched.
#[derive(Debug)]
pub struct Replacement {
    /// As the user gave it, for errors.
    name: String,
    target: PathBuf,
}

impl Replacement {
    /// Fails now if the file could not be written later.
    pub fn prepare(path: &Path) -> Result<Self, String> {
        let replacement = Self {
            name: path.display().to_string(),
            // A link stays, and the file that it names is replaced.
            target: path.canonicalize().unwrap_or(path.into()),
        };
        let tried = if replacement.is_special() {
            match replacement.target.is_dir() {
                true => Err(io::ErrorKind::IsADirectory.into()),
                false => Ok(()),
            }
        } else {
            replacement.refuse_if_written()?;
            let draft = replacement.draft();
            File::create_new(&draft).and_then(|_| std::fs::remove_file(&draft))
        };
        tried.map_err(|error| replacement.failed(&error))?;
        Ok(replacement)
    }

    /// A capture that is being written would go on into a file without a name.
    fn refuse_if_written(&self) -> Result<(), String> {
        match File::open(&self.target).map(|file| file.try_lock_shared()) {
            Ok(Err(TryLockError::WouldBlock)) => Err(format!(
                "{}: another process is writing this file",
                self.name
            )),
            _ => Ok(()),
        }
    }

    /// Whether there is a file that would be lost.
    pub fn exists(&self) -> bool {
        self.target.is_file()
    }

    /// A device or a pipe cannot be replaced, only written to.
    fn is_special(&self) -> bool {
        self.target.metadata().is_ok_and(|file| !file.is_file())
    }

    fn draft(&self) -> PathBuf {
        let mut name = self.target.clone().into_os_string();
        name.push(format!(".{}.new", std::process::id()));
        name.into()
    }

    fn failed(&self, error: &io::Error) -> String {
        format!("{}: {error}", self.name)
    }

    fn write_and_rename(
        &self,
        draft: &Path,
        write: impl FnOnce(&mut File) -> io::Result<bool>,
    ) -> io::Result<bool> {
        let mut file = File::create_new(draft)?;
        if let Ok(old) = self.target.metadata() {
            file.set_permissions(old.permissions())?;
        }
        let is_good = write(&mut file)?;
        if is_good || !self.exists() {
            file.sync_all()?;
            std::fs::rename(draft, &self.target)?;
        }
        Ok(is_good)
    }

    /// Gives the file what `write` writes, and passes on its verdict. Content that it calls bad
    /// is put in place only where no file would be lost.
    pub fn stream(&self, write: impl FnOnce(&mut File) -> io::Result<bool>) -> io::Result<bool> {
        let result = if self.is_special() {
            let opened = OpenOptions::new().write(true).open(&self.target);
            opened.and_then(|mut file| write(&mut file))
        } else {
            let draft = self.draft();
            let result = self.write_and_rename(&draft, write);
            let _ = std::fs::remove_file(&draft);
            result
        };
        result.map_err(|error| io::Error::new(error.kind(), self.failed(&error)))
    }

    /// Gives the file this content.
    pub fn put(self, text: &str) -> Result<(), String> {
        self.stream(|file| file.write_all(text.as_bytes()).map(|()| true))
            .map(drop)
            .map_err(|error| error.to_string())
    }
}
