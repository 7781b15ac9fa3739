//! The file that keeps the on-board's memory across restarts.

use etcs_link::document::{self, Table};
use etcs_link::{Memory, files};
use std::io::Write;
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;
/// A real one has about a hundred octets.
const LIMIT: usize = 64 << 10;

etcs_protocol::settings! {
    struct Header {
        format: Option<u32> = None,
    }
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The memory, and what to tell the user if the file was damaged and has been put aside.
pub(crate) fn load(path: &Path) -> Result<(Memory, Option<String>), String> {
    let failed = |error: std::io::Error| format!("{}: {error}", path.display());
    match std::fs::File::open(path).and_then(|file| file.metadata()) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
            return save(path, &Memory::default()).map(|()| (Memory::default(), None));
        }
        Err(error) => return Err(failed(error)),
        Ok(metadata) if !metadata.is_file() => {
            return Err(format!("{}: this is not a plain file", path.display()));
        }
        Ok(_) => {}
    }
    let mut read = (Header::default(), Memory::default());
    let result = files::read_text(path, LIMIT)
        .and_then(|text| Table::parse(path, &text))
        .and_then(|table| table.apply(&mut read));
    let damage = match (read.0.format, result) {
        (Some(FORMAT), Ok(())) => return Ok((read.1, None)),
        (Some(format), _) if format > FORMAT => {
            return Err(format!(
                "{}: format {format} is from a later release; this one reads format {FORMAT}",
                path.display()
            ));
        }
        (_, Err(error)) => error,
        _ => format!("{}: it has no format version", path.display()),
    };
    let free = (1..10_000)
        .map(|count| beside(path, &format!(".damaged-{count}")))
        .find(|aside| !aside.exists());
    let aside = free.ok_or_else(|| format!("{damage}; there is no free name to keep it under"))?;
    std::fs::rename(path, &aside).map_err(failed)?;
    Ok((
        Memory::default(),
        Some(format!(
            "the state file is damaged ({damage}); it is kept as {}",
            aside.display()
        )),
    ))
}

/// Replaces the file in one step, so that a crash leaves the old content or the new.
pub(crate) fn save(path: &Path, memory: &Memory) -> Result<(), String> {
    let draft = beside(path, &format!(".{}.new", std::process::id()));
    let text = document::show(&mut (
        Header {
            format: Some(FORMAT),
        },
        memory.clone(),
    ));
    let written = std::fs::File::create(&draft).and_then(|mut file| {
        file.write_all(text.as_bytes())
            .and_then(|()| file.sync_all())
    });
    written
        .and_then(|()| std::fs::rename(&draft, path))
        .map_err(|error| {
            let _ = std::fs::remove_file(&draft);
            format!("{}: the state cannot be saved: {error}", path.display())
        })
}
