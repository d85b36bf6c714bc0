//! A file that stays open, and that can tell when its path no longer leads to it.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::files;
use crate::error::IoContext;
use crate::{Code, Error, Result};

const LOST: &str = "folderLost";

/// The error for a database whose files have been taken from under it. It does not pass.
pub fn lost(path: &Path) -> Error {
    let what = "the database's folder was deleted, moved or replaced while it was open. Open it again";
    Error::at(Code::Io, path.parent().unwrap_or(path), what).with(LOST, true)
}

pub fn is_lost(error: &Error) -> bool {
    error.fact(LOST).is_some()
}

pub struct HeldFile {
    file: File,
    path: PathBuf,
    identity: Identity,
}

impl HeldFile {
    /// Creates the file if need be.
    pub fn open(path: &Path) -> Result<Self> {
        let file = files::open_or_create(path)?;
        Ok(Self { identity: identity_of(&file).doing("look at it", path)?, file, path: path.into() })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn check(&self) -> Result<()> {
        match identity_at(&self.path) {
            Ok(identity) if identity == self.identity => Ok(()),
            Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                Err(error).doing("look at it", &self.path)
            }
            _ => Err(lost(&self.path)),
        }
    }

    /// On Windows it moves the file's cursor, so callers take turns.
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        #[cfg(unix)]
        let written = std::os::unix::fs::FileExt::write_all_at(&self.file, bytes, offset);
        #[cfg(windows)]
        let written = io::Seek::seek(&mut &self.file, io::SeekFrom::Start(offset))
            .and_then(|_| io::Write::write_all(&mut &self.file, bytes));
        written.doing("write the file", &self.path)
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().doing("sync the file", &self.path)
    }
}

/// The device and the inode. Looking them up takes no descriptor.
#[cfg(unix)]
type Identity = (u64, u64);

#[cfg(unix)]
fn identity(facts: std::fs::Metadata) -> Identity {
    use std::os::unix::fs::MetadataExt;
    (facts.dev(), facts.ino())
}

#[cfg(unix)]
fn identity_of(file: &File) -> io::Result<Identity> {
    file.metadata().map(identity)
}

#[cfg(unix)]
fn identity_at(path: &Path) -> io::Result<Identity> {
    std::fs::metadata(path).map(identity)
}

#[cfg(windows)]
type Identity = same_file::Handle;

#[cfg(windows)]
fn identity_of(file: &File) -> io::Result<Identity> {
    Identity::from_file(file.try_clone()?)
}

#[cfg(windows)]
fn identity_at(path: &Path) -> io::Result<Identity> {
    Identity::from_path(path)
}
