//! Writing a user's file so that neither a crash nor another process can lose any of it.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::home::open_private;

/// Held while the config or the vault in `folder` is read, changed and written.
pub struct Lock {
    _file: File,
}

impl Lock {
    pub fn take(folder: &Path) -> io::Result<Self> {
        let file = open_private(&folder.join(".lock"))?;
        file.lock()?;
        Ok(Self { _file: file })
    }
}

/// Replaces the file whole or not at all, for its owner alone. A link is followed, not replaced.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut file = tempfile::NamedTempFile::new_in(folder_of(&path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    #[cfg(unix)]
    File::open(folder_of(&path))?.sync_all()?;
    Ok(())
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
