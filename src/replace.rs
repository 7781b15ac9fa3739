//! Puts a file in place in one step, so that a run that fails leaves the old one whole.

use std::fs::{File, OpenOptions};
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
            let draft = replacement.draft();
            File::create_new(&draft).and_then(|_| std::fs::remove_file(&draft))
        };
        tried.map_err(|error| replacement.failed(&error))?;
        Ok(replacement)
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

    fn write_and_rename(&self, draft: &Path, text: &str) -> io::Result<()> {
        let mut file = File::create_new(draft)?;
        if let Ok(old) = self.target.metadata() {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        std::fs::rename(draft, &self.target)
    }

    /// Gives the file this content.
    pub fn put(self, text: &str) -> Result<(), String> {
        let result = if self.is_special() {
            let opened = OpenOptions::new().write(true).open(&self.target);
            opened.and_then(|mut file| file.write_all(text.as_bytes()))
        } else {
            let draft = self.draft();
            self.write_and_rename(&draft, text)
                .inspect_err(|_| drop(std::fs::remove_file(&draft)))
        };
        result.map_err(|error| self.failed(&error))
    }
}
