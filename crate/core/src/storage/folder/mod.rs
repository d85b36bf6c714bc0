//! The database's folder: locking it, its scratch space, and replacing all that it holds.

pub mod files;
pub mod held_file;
pub mod place;
pub mod private;

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::IoContext;
use crate::storage::journal::{self, state_file};
use crate::storage::stored::file_names;
use crate::{Code, Error, Result};

pub const LOCK: &str = "pulka.lock";
/// Work in progress that counts for nothing until it is renamed.
const SCRATCH: &str = "pulka.scratch";
/// A whole replacement for the database's files, while the old ones are removed.
const READY: &str = "pulka.ready";
/// The same, while its files are moved into place.
const MOVING: &str = "pulka.moving";

/// A folder that this process has to itself until the value is dropped.
pub struct Folder {
    pub path: PathBuf,
    /// Whether the last process ended in the middle of some work in the scratch folder.
    pub had_scratch: bool,
    lock: File,
}

fn taken(path: &Path) -> Error {
    Error::at(Code::Locked, path, "another process has this database open")
}

fn locked(outcome: std::result::Result<(), TryLockError>, path: &Path) -> Result<()> {
    match outcome {
        Ok(()) => Ok(()),
        Err(TryLockError::WouldBlock) => Err(taken(path)),
        Err(TryLockError::Error(error)) => Err(error).doing("lock the folder", path),
    }
}

/// The names of the files in a folder that hold a database's data.
fn data_files(folder: &Path) -> Result<Vec<String>> {
    let is_of_journal = |name: &String| name == state_file::FILE || journal::FILES.contains(&name.as_str());
    let mut names = file_names::all(folder)?;
    names.extend(files::entries(folder)?.into_iter().filter(is_of_journal));
    Ok(names)
}

/// Copies the files of a closed database, pulka's or not, into an empty folder. It only reads `from`.
pub fn copy_database(from: &Path, to: &Path) -> Result<()> {
    let Some(guarded) = file_names::locked_by_users(from)? else {
        return Err(Error::at(Code::NotFound, from, "there is no database here"));
    };
    // Held to the end, it keeps every other program out, and lets the file be read on Windows too.
    let lock = files::open(&guarded).doing("open the file", &guarded)?;
    locked(lock.try_lock_shared(), from)?;
    let copied = data_files(from).and_then(|names| {
        files::require_space(to, names.iter().map(|name| files::size(&from.join(name))).sum())?;
        names.iter().try_for_each(|name| files::copy(&from.join(name), &to.join(name)))
    });
    files::unlock(&lock);
    copied
}

impl Folder {
    /// Takes the lock, and finishes or discards whatever a crash left half done.
    pub fn lock(path: &Path) -> Result<Self> {
        let lock = files::open_or_create(&path.join(LOCK))?;
        locked(lock.try_lock(), path)?;
        let folder = Self { path: path.into(), had_scratch: path.join(SCRATCH).exists(), lock };
        if file_names::is_locked(path)? {
            return Err(taken(path));
        }
        folder.finish_swap()?;
        // Making it anew shows a read-only folder before any data file is touched.
        folder.with_scratch(|_| Ok(()))?;
        Ok(folder)
    }

    /// Lends `work` an empty folder on the same disk.
    pub fn with_scratch<T>(&self, work: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let path = self.path.join(SCRATCH);
        files::remove(&path)?;
        // Not `create_dir_all`, which would bring a deleted database's folder back.
        std::fs::create_dir(&path).doing("create the folder", &path)?;
        let outcome = crate::error::contain_damage(|| work(&path));
        // What is left only takes space, and the next use removes it.
        let _ = files::remove(&path);
        outcome
    }

    /// Puts the closed and synced database in the scratch folder in the place of this one. Once the
    /// first rename is made, the next `lock` finishes what a crash or a failure leaves undone.
    pub fn swap_in_scratch(&self) -> Result<()> {
        self.advance(SCRATCH, READY)?;
        self.finish_swap()
    }

    fn finish_swap(&self) -> Result<()> {
        let (ready, moving) = (self.path.join(READY), self.path.join(MOVING));
        if files::exists(&ready)? {
            // The first release compacted this way. It replaced only the stored trees, and the journal goes on.
            let is_whole = files::exists(&ready.join(state_file::FILE))?;
            let old = if is_whole { data_files(&self.path)? } else { file_names::of_format_1(&self.path)? };
            files::sync_folder(&self.path)?;
            old.iter().try_for_each(|name| files::remove(&self.path.join(name)))?;
            files::sync_folder(&self.path)?;
            self.advance(READY, MOVING)?;
        }
        if files::exists(&moving)? {
            files::sync_folder(&self.path)?;
            for name in data_files(&moving)? {
                files::rename(&moving.join(&name), &self.path.join(&name))?;
            }
            files::sync_folder(&self.path)?;
            files::sync_folder(&moving)?;
            files::remove(&moving)?;
            files::sync_folder(&self.path)?;
        }
        Ok(())
    }

    fn advance(&self, from: &str, to: &str) -> Result<()> {
        files::rename(&self.path.join(from), &self.path.join(to))?;
        files::sync_folder(&self.path)
    }

    pub fn unlock(&self) {
        files::unlock(&self.lock);
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.unlock();
    }
}
