//! Writes files that hold secrets.

use std::io::Write;
use std::path::{Path, PathBuf};
use zeroize::Zeroizing;

/// A file that is still to be written.
pub type Draft = (PathBuf, Zeroizing<String>);

fn create(path: &Path, text: &str) -> std::io::Result<()> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path)?;
    file.write_all(text.as_bytes())
        .and_then(|()| file.sync_all())
        .inspect_err(|_| drop(std::fs::remove_file(path)))
}

/// By way of a new file, so that the old one's permissions and content last until the end.
fn overwrite(path: &Path, text: &str) -> std::io::Result<()> {
    let draft = path.with_added_extension(format!("{}.new", std::process::id()));
    create(&draft, text)?;
    std::fs::rename(&draft, path).inspect_err(|_| drop(std::fs::remove_file(&draft)))
}

/// Writes files that only their owner can read. Without `replace` it writes none if one exists.
pub fn write(drafts: &[Draft], replace: bool) -> Result<(), String> {
    if let Some((path, _)) = drafts
        .iter()
        .find(|draft| !replace && draft.0.symlink_metadata().is_ok())
    {
        return Err(format!(
            "{}: it exists, and nothing was written; --force replaces it",
            path.display()
        ));
    }
    for folder in drafts.iter().filter_map(|draft| draft.0.parent()) {
        std::fs::create_dir_all(folder)
            .map_err(|error| format!("{}: it cannot be a folder: {error}", folder.display()))?;
    }
    for (path, text) in drafts {
        let written = if replace {
            overwrite(path, text)
        } else {
            create(path, text)
        };
        written.map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(())
}
