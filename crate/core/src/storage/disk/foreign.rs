//! Plain sled folders, with no journal and no tallies: what a conversion reads from or writes to.
//!
//! sled writes to any folder that it opens, so a source is only ever opened as a copy.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use serde::Serialize;

use crate::error::IoContext;
use crate::storage::background::watchdog::{Pulse, Watchdog};
use crate::storage::disk::Disk;
use crate::storage::disk::meta::SpaceGuard;
use crate::storage::disk::sled_files;
use crate::storage::folder::files;
use crate::storage::log::journal;
use crate::storage::log::state_file;
use crate::storage::{Key, KeyRange};
use crate::wire::{Input, push_frame};
use crate::{Code, Engine, Error, Result};

const CACHE_BYTES: usize = 64 << 20;
const PAGE_BYTES: usize = 256 << 10;

/// A plain sled folder that is this process's own.
pub struct Foreign {
    path: PathBuf,
    disk: Mutex<Option<Disk>>,
}

/// A tree that has rows.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ForeignTree {
    name: String,
    /// Whether `name` is the whole truth: sled takes any bytes.
    is_text: bool,
}

impl Foreign {
    /// Copies the files of a closed database, pulka's or not, into an empty folder.
    pub fn copy_files(from: &Path, to: &Path) -> Result<()> {
        let log = from.join(sled_files::LOG);
        if !log.is_file() || !from.join("conf").is_file() {
            return Err(Error::at(Code::NotFound, from, "there is no database here"));
        }
        // Held to the end, it keeps every sled out, and lets the file be read on Windows too.
        let lock = File::open(&log).doing("open the file", &log)?;
        match lock.try_lock_shared() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::at(Code::Locked, from, "another program has this database open"));
            }
            Err(TryLockError::Error(error)) => return Err(error).doing("lock the file", &log),
        }
        let mut names = sled_files::list(from)?;
        let ours = journal::FILES.into_iter().chain([state_file::FILE]);
        names.extend(ours.filter(|name| from.join(name).exists()).map(String::from));
        let copied = files::require_space(to, names.iter().map(|name| files::size(&from.join(name))).sum())
            .and_then(|()| names.iter().try_for_each(|name| copy_writable(&from.join(name), &to.join(name))));
        // A child between `fork` and `exec` would keep the lock past a mere close.
        copied.and(lock.unlock().doing("unlock the file", &log))
    }

    pub fn new(path: PathBuf) -> Self {
        Self { path, disk: Mutex::new(None) }
    }

    /// Opens the folder, making a database of an empty one, and lists the trees that have rows.
    pub fn open(&self) -> Result<Vec<ForeignTree>> {
        let (path, pulse) = (self.path.clone(), Arc::new(Pulse::default()));
        let beating = pulse.clone();
        let (disk, trees) = Watchdog::new(&pulse, &self.path).run(move || {
            let disk = Disk::open(&path, CACHE_BYTES, &beating)?;
            survey(&disk, &beating).map(|trees| (disk, trees))
        })?;
        *self.disk.lock() = Some(disk);
        Ok(trees)
    }

    fn with_disk<T>(&self, work: impl FnOnce(&Disk) -> Result<T>) -> Result<T> {
        work(self.disk.lock().as_ref().ok_or_else(Error::closed)?)
    }

    /// The request is a prefix and a first key, both framed. The reply is up to `rows` framed keys
    /// and values, and is empty only at the end.
    pub fn page(&self, tree: &str, request: &[u8], rows: usize, reply: &mut Vec<u8>) -> Result<()> {
        let mut request = Input(request);
        let mut range = KeyRange::prefix(request.frame()?);
        range.start = Key::new(request.frame()?);
        let (block, _) = self.with_disk(|disk| disk.tree(tree.as_bytes()).read_block(&range, rows, PAGE_BYTES))?;
        for (key, value) in block.rows() {
            push_frame(reply, key);
            push_frame(reply, value);
        }
        Ok(())
    }

    /// Inserts framed keys and values, creating the tree if need be.
    pub fn write(&self, tree: &str, rows: &[u8]) -> Result<()> {
        self.with_disk(|disk| {
            let (tree, mut space, mut rows) = (disk.writer(tree.as_bytes())?, SpaceGuard::new(disk), Input(rows));
            while !rows.is_empty() {
                let (key, value) = (rows.frame()?, rows.frame()?);
                space.admit(key.len() + value.len())?;
                tree.write(key, Some(value))?;
            }
            Ok(())
        })
    }

    /// Makes the ids of `engine` go on above every id that sled has handed out for this folder.
    pub fn pass_ids(&self, engine: &Engine) -> Result<()> {
        engine.ids.lock().lease(&engine.storage, self.with_disk(Disk::next_id)?)
    }

    /// Closes the folder if it is open. With `keep`, what was written then survives a power cut.
    pub fn close(&self, keep: bool) -> Result<()> {
        let Some(disk) = self.disk.lock().take() else { return Ok(()) };
        let flushed = if keep { disk.flush() } else { Ok(()) };
        flushed.and(disk.close())?;
        if keep { sled_files::sync(&self.path, 0).map(drop) } else { Ok(()) }
    }

    /// Moves a finished folder to where nothing is, or an empty folder, and makes that durable.
    pub fn publish(from: &Path, to: &Path) -> Result<()> {
        // Fails unless the folder is still empty. Windows cannot rename onto a folder.
        let _ = std::fs::remove_dir(to);
        files::sync_folder(from)?;
        files::rename(from, to)?;
        to.parent().map_or(Ok(()), files::sync_folder)
    }
}

/// Reads every row, so that damage which makes sled loop is met under the watchdog.
fn survey(disk: &Disk, pulse: &Pulse) -> Result<Vec<ForeignTree>> {
    let mut trees = Vec::new();
    for name in disk.tree_names() {
        let mut has_rows = false;
        disk.tree(&name).for_each(|_, _| {
            pulse.beat();
            has_rows = true;
            Ok(())
        })?;
        if has_rows {
            let is_text = str::from_utf8(&name).is_ok();
            trees.push(ForeignTree { name: String::from_utf8_lossy(&name).into_owned(), is_text });
        }
    }
    Ok(trees)
}

/// `fs::copy` would carry over the permissions of a read-only source.
fn copy_writable(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        files::create_folder(to)?;
        return files::entries(from)?.iter().try_for_each(|name| copy_writable(&from.join(name), &to.join(name)));
    }
    let mut source = File::open(from).doing("open the file", from)?;
    std::io::copy(&mut source, &mut files::open_or_create(to)?).map(drop).doing("copy the file", from)
}
