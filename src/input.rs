//! An argument that is a file, standard input, or the content itself.

use crate::exit::Exit;
use crate::progress::watched;
use etcs_lab::input::{gunzip, is_gzip};
use std::io::{BufRead, BufReader, Cursor, IsTerminal, Read};
use std::path::Path;

/// An opened input. `start` is a copy of its first octets.
pub struct Input {
    pub name: String,
    pub start: Vec<u8>,
    pub reader: Box<dyn BufRead>,
}

impl Input {
    /// A file, or standard input for `-`. A long file shows its progress on a terminal.
    pub fn open(name: &str) -> Result<Self, Exit> {
        Self::open_with(name, true)
    }

    fn open_with(name: &str, show_progress: bool) -> Result<Self, Exit> {
        let failed = |error: std::io::Error| format!("{name}: {error}");
        let mut source: Box<dyn Read> = if name == "-" {
            Box::new(std::io::stdin())
        } else if show_progress {
            watched(name, std::fs::File::open(name).map_err(failed)?)
        } else {
            Box::new(std::fs::File::open(name).map_err(failed)?)
        };
        let mut start = Vec::new();
        source
            .by_ref()
            .take(4)
            .read_to_end(&mut start)
            .map_err(failed)?;
        let reader = Box::new(BufReader::new(Cursor::new(start.clone()).chain(source)));
        let name = if name == "-" { "standard input" } else { name }.into();
        Self {
            name,
            start,
            reader,
        }
        .unpacked()
    }

    /// The same input, unpacked if it is gzip.
    fn unpacked(self) -> Result<Self, Exit> {
        if !is_gzip(&self.start) {
            return Ok(self);
        }
        let mut content = gunzip(self.reader);
        let mut start = Vec::new();
        let read = content.by_ref().take(4).read_to_end(&mut start);
        read.map_err(|error| format!("{}: {error}", self.name))?;
        let reader = Box::new(BufReader::new(Cursor::new(start.clone()).chain(content)));
        Ok(Self {
            name: self.name,
            start,
            reader,
        })
    }

    /// One argument that names a file or looks like it; otherwise the arguments are the content.
    pub fn choose(arguments: &[String]) -> Result<Self, Exit> {
        // Base64 has slashes too, and Python's bytes have backslashes.
        let like_a_path = |text: &str| {
            text.contains(['/', '\\', '.'])
                && !text.contains([' ', '=', '{', '#', '"', '\n'])
                && !text.starts_with("b'")
                && !etcs_lab::decode::is_paste(text)
        };
        match arguments {
            [name] if name == "-" || Path::new(name).exists() || like_a_path(name) => {
                // These commands print all the time, which on a terminal is progress enough.
                Self::open_with(name, !std::io::stdout().is_terminal())
            }
            _ => Ok(Self {
                name: "argument".into(),
                start: Vec::new(),
                reader: Box::new(Cursor::new(arguments.join(" "))),
            }),
        }
    }
}

/// Refuses to write a file that is read, or to write one twice.
pub fn spare<'a>(
    read: impl IntoIterator<Item = &'a Path>,
    written: impl IntoIterator<Item = &'a Path>,
) -> Result<(), String> {
    let real = |path: &Path| {
        std::fs::canonicalize(path)
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let mut taken: Vec<_> = read.into_iter().filter_map(real).collect();
    for (path, real) in written
        .into_iter()
        .filter_map(|path| Some((path, real(path)?)))
    {
        if taken.contains(&real) && (real.is_file() || !real.exists()) {
            return Err(format!(
                "{}: this call uses the file already, and would replace it",
                path.display()
            ));
        }
        taken.push(real);
    }
    Ok(())
}
