//! The database's folder: deciding whether a path may be one, locking it, and its scratch space.

pub mod files;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::IoContext;
use crate::storage::disk;
use crate::storage::disk::sled_files;
use crate::{Code, Error, Options, Result};

const PREFIX: &str = "pulka.";
const LOCK: &str = "pulka.lock";
/// Work in progress that counts for nothing until it is renamed.
const SCRATCH: &str = "pulka.scratch";
/// A whole replacement for sled's files, while the old ones are removed.
const READY: &str = "pulka.ready";
/// The same, while its files are moved into place.
const MOVING: &str = "pulka.moving";

/// Finds or creates the folder, and returns the one name that all its spellings share.
pub fn resolve(options: &Options) -> Result<PathBuf> {
    let mut path = options.path.clone().unwrap_or_else(std::env::temp_dir);
    if path.exists() && !path.is_dir() {
        return Err(Error::at(Code::Io, &path, "this is a file, and a database is a folder"));
    }
    if options.temporary && path.exists() {
        // What was there before is not ours to delete.
        let made = tempfile::Builder::new().prefix("pulka.temporary-").tempdir_in(&path);
        path = made.doing("create a temporary folder", &path)?.keep();
    }
    let exists = path.exists() && holds_database(&path)?;
    if exists && options.create_new {
        return Err(Error::at(Code::Io, &path, "a database already exists here, and `createNew` is set"));
    }
    if !exists && options.must_exist {
        return Err(Error::at(Code::NotFound, &path, "there is no database here"));
    }
    if !path.exists() {
        create_durably(&path)?;
    }
    dunce::canonicalize(&path).doing("resolve the path", &path)
}

pub fn create_durably(path: &Path) -> Result<()> {
    let new = path.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    files::create_folder(path)?;
    path.ancestors().skip(1).take(new).filter(|parent| parent.is_dir()).try_for_each(files::sync_folder)
}

/// Whether a folder holds a database, as against nothing. Anything else is refused.
fn holds_database(path: &Path) -> Result<bool> {
    let mut names = files::entries(path)?;
    let is_ours = |name: &String| [crate::storage::log::state_file::FILE, READY, MOVING].contains(&name.as_str());
    let has_journal = crate::storage::log::journal::FILES.iter().any(|name| path.join(name).exists());
    if names.iter().any(is_ours) || has_journal || sled_files::configured_segment_size(path).is_some() {
        return Ok(true);
    }
    if sled_files::are_present(path) {
        let what = "this looks like a database of a sled before 0.34. Convert it with sled's own export and import";
        return Err(Error::at(Code::UnsupportedFormat, path, what));
    }
    let litter = [".DS_Store", "Thumbs.db", "desktop.ini", "lost+found", ".gitkeep", ".gitignore", ".keep"];
    names.retain(|name| !name.starts_with(PREFIX) && !litter.contains(&name.as_str()));
    let Some(example) = names.first() else { return Ok(false) };
    let what = format!(
        "this folder is not a database and is not empty: it holds unrelated files, such as {example:?}. \
         Give the database a folder of its own"
    );
    Err(Error::at(Code::Io, path, what))
}

/// A folder that this process has to itself until the value is dropped.
pub struct Folder {
    pub path: PathBuf,
    lock: File,
}

impl Folder {
    /// Takes the lock, and finishes or discards whatever a crash left half done.
    pub fn lock(path: &Path) -> Result<Self> {
        let lock = files::open_or_create(&path.join(LOCK))?;
        let taken = || Error::at(Code::Locked, path, "another process has this database open");
        match lock.try_lock() {
            Ok(()) => {}
            Err(fs::TryLockError::WouldBlock) => return Err(taken()),
            Err(fs::TryLockError::Error(error)) => return Err(error).doing("lock the folder", path),
        }
        let folder = Self { path: path.into(), lock };
        if disk::is_locked(path)? {
            return Err(taken());
        }
        folder.finish_swap()?;
        // Making it anew shows a read-only folder before sled has touched anything.
        folder.scratch()?;
        folder.discard_scratch()?;
        Ok(folder)
    }

    /// An empty folder on the same disk.
    pub fn scratch(&self) -> Result<PathBuf> {
        self.discard_scratch()?;
        let path = self.path.join(SCRATCH);
        files::create_folder(&path).map(|()| path)
    }

    pub fn discard_scratch(&self) -> Result<()> {
        files::remove(&self.path.join(SCRATCH))
    }

    /// Puts the synced sled files of the scratch folder in the place of the closed current ones.
    pub fn swap_in_scratch(&self) -> Result<()> {
        self.advance(SCRATCH, READY)?;
        self.finish_swap()
    }

    fn finish_swap(&self) -> Result<()> {
        if self.path.join(READY).exists() {
            sled_files::remove(&self.path)?;
            files::sync_folder(&self.path)?;
            self.advance(READY, MOVING)?;
        }
        let moving = self.path.join(MOVING);
        if moving.exists() {
            for name in sled_files::list(&moving)? {
                files::rename(&moving.join(&name), &self.path.join(&name))?;
            }
            files::sync_folder(&self.path)?;
            files::remove(&moving)?;
        }
        Ok(())
    }

    fn advance(&self, from: &str, to: &str) -> Result<()> {
        files::rename(&self.path.join(from), &self.path.join(to))?;
        files::sync_folder(&self.path)
    }

    /// Lets go of the lock now. A child between `fork` and `exec` would keep it past a mere close.
    pub fn unlock(&self) {
        let _ = self.lock.unlock();
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.unlock();
    }
}
