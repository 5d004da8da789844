//! Writes the profiles and key files that point a client at the running fronts.

use std::io::{self, ErrorKind, Write};
use std::{fs, path::Path};

use toml_edit::{DocumentMut, InlineTable, Item, Table, value};

use super::Front;

const MARK: &str = "# Written by the tickdesk sandbox, which replaces this file each time it starts.";

pub(super) fn write(fronts: &[Front], dir: &Path) -> io::Result<()> {
    fs::create_dir_all(dir)?;
    let dir = std::path::absolute(dir)?;
    let path = dir.join("config.toml");
    match fs::read(&path) {
        Ok(text) if !text.starts_with(MARK.as_bytes()) => {
            let message = format!("{} was not written by the sandbox; choose another folder", path.display());
            return Err(io::Error::new(ErrorKind::AlreadyExists, message));
        }
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let mut profiles = Table::new();
    profiles.set_implicit(true);
    for front in fronts {
        profiles.insert(front.venue(), Item::Table(profile(front, &dir)?));
    }
    let mut document = DocumentMut::new();
    document.insert("version", value(1));
    document.insert("profiles", Item::Table(profiles));
    replace(&dir, &path, &format!("{MARK}\n{document}"))
}

fn profile(front: &Front, dir: &Path) -> io::Result<Table> {
    let mut table = Table::new();
    table.insert("venue", value(front.venue()));
    table.insert("network", value("sandbox"));
    table.insert("rest_url", value(front.rest_url()));
    for field in front.host.with(|protocol, _| protocol.profile()) {
        if !field.secret {
            table.insert(field.name, value(field.value));
            continue;
        }
        let path = dir.join(format!("sandbox-{}-{}.key", front.venue(), field.name));
        let name = path
            .to_str()
            .ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, "the folder's name is not UTF-8"))?;
        replace(dir, &path, &field.value)?;
        table.insert(field.name, value(InlineTable::from_iter([("file", name)])));
    }
    Ok(table)
}

/// A temporary file is private from its first byte, and renaming it shows no reader half a file.
fn replace(dir: &Path, path: &Path, text: &str) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    file.write_all(text.as_bytes())?;
    file.persist(path)?;
    Ok(())
}
