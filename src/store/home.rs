//! Where the files are kept.

use std::io;
use std::path::{Path, PathBuf};

use directories::ProjectDirs;

#[derive(Clone, Debug)]
pub struct Home {
    config_dir: PathBuf,
    data_dir: PathBuf,
}

impl Home {
    pub fn at(dir: &Path) -> Self {
        Self { config_dir: dir.to_owned(), data_dir: dir.to_owned() }
    }

    /// `TICKDESK_HOME`, or else the platform's folders.
    pub fn locate() -> Result<Self, String> {
        if let Some(dir) = std::env::var_os("TICKDESK_HOME").filter(|dir| !dir.is_empty()) {
            return Ok(Self::at(Path::new(&dir)));
        }
        let dirs =
            ProjectDirs::from("", "", "tickdesk").ok_or("No home folder was found. Set TICKDESK_HOME.")?;
        Ok(Self { config_dir: dirs.config_dir().to_owned(), data_dir: dirs.data_local_dir().to_owned() })
    }

    pub fn config(&self) -> PathBuf {
        self.config_dir.join("config.toml")
    }

    pub fn memory(&self) -> PathBuf {
        self.data_dir.join("console.json")
    }

    pub fn journal(&self) -> PathBuf {
        self.data_dir.join("journal.sqlite")
    }

    pub fn locks(&self) -> PathBuf {
        self.data_dir.join("locks")
    }

    /// Opens the log for appending. A large one is set aside first, in place of the one before it.
    pub fn open_log(&self) -> io::Result<std::fs::File> {
        const LARGEST: u64 = 5 << 20;
        let path = self.data_dir.join("tickdesk.log");
        if path.metadata().is_ok_and(|file| file.len() > LARGEST) {
            std::fs::rename(&path, path.with_extension("log.old"))?;
        }
        open_private(&path)
    }
}

/// Opens `path` for appending, creating it and its folder for the owner alone.
pub(super) fn open_private(path: &Path) -> io::Result<std::fs::File> {
    let (mut folder, mut file) = (std::fs::DirBuilder::new(), std::fs::OpenOptions::new());
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
        folder.mode(0o700);
        file.mode(0o600);
    }
    path.parent().map_or(Ok(()), |parent| folder.recursive(true).create(parent))?;
    // Windows cannot lock a file that is open for appending alone.
    file.read(true).append(true).create(true).open(path)
}
