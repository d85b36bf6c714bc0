//! Plain sled folders, with no journal and no tallies: what a conversion reads from or writes to.
//!
//! sled writes to any folder that it opens, so a source is only ever opened as a copy.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use serde::Serialize;

use super::file_format::sled_files;
use super::space::SpaceGuard;
use super::{Site, SledStore, Survey};
use crate::storage::background::watchdog::{Pulse, Watchdog};
use crate::storage::folder::{self, files};
use crate::storage::{Key, KeyRange};
use crate::wire::{Input, push_frame};
use crate::{Engine, Error, Result};

const CACHE_BYTES: usize = 64 << 20;
const PAGE_BYTES: usize = 256 << 10;

/// A plain sled folder that is this process's own.
pub struct Foreign {
    path: PathBuf,
    store: Mutex<Option<Arc<SledStore>>>,
}

/// A tree that has rows.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ForeignTree {
    name: String,
    /// Whether `name` is the whole truth: sled takes any bytes.
    is_text: bool,
}

impl ForeignTree {
    pub(crate) fn new(name: &[u8]) -> Self {
        Self { name: String::from_utf8_lossy(name).into_owned(), is_text: str::from_utf8(name).is_ok() }
    }
}

impl Foreign {
    /// Copies the files of a closed database, pulka's or not, into an empty folder.
    pub fn copy_files(from: &Path, to: &Path) -> Result<()> {
        folder::copy_database(from, to)
    }

    pub fn new(path: PathBuf) -> Self {
        Self { path, store: Mutex::new(None) }
    }

    /// Opens the folder, making a database of an empty one, and lists the trees that have rows.
    pub fn open(&self) -> Result<Vec<ForeignTree>> {
        let (path, pulse) = (self.path.clone(), Arc::new(Pulse::default()));
        let beating = pulse.clone();
        let (store, trees) = Watchdog::new(&pulse, &self.path).run(move || {
            let store = SledStore::open(beating.long_step(|| survey(&path))?, CACHE_BYTES, &beating, None)?;
            trees_with_rows(&store).map(|trees| (store, trees))
        })?;
        *self.store.lock() = Some(store);
        Ok(trees)
    }

    fn with_disk<T>(&self, work: impl FnOnce(&SledStore) -> Result<T>) -> Result<T> {
        work(self.store.lock().as_ref().ok_or_else(Error::closed)?)
    }

    /// The request is a prefix and a first key, both framed. The reply is up to `rows` framed keys
    /// and values, and is empty only at the end.
    pub fn page(&self, tree: &str, request: &[u8], rows: usize, reply: &mut Vec<u8>) -> Result<()> {
        let mut request = Input(request);
        let mut range = KeyRange::prefix(request.frame()?);
        range.start = Key::new(request.frame()?);
        let (block, _) = self.with_disk(|store| store.tree(tree.as_bytes()).read_block(&range, rows, PAGE_BYTES))?;
        for (key, value) in block.rows() {
            push_frame(reply, key);
            push_frame(reply, value);
        }
        Ok(())
    }

    /// Inserts framed keys and values, creating the tree if need be.
    pub fn write(&self, tree: &str, rows: &[u8]) -> Result<()> {
        self.with_disk(|store| {
            let (writer, mut space, mut rows) = (store.writer()?, SpaceGuard::new(store.path()), Input(rows));
            writer.create(tree.as_bytes())?;
            while !rows.is_empty() {
                let (key, value) = (rows.frame()?, rows.frame()?);
                space.admit(key.len() + value.len())?;
                writer.write(tree.as_bytes(), key, Some(value))?;
            }
            Ok(())
        })
    }

    /// Makes the ids of `engine` go on above every id that sled has handed out for this folder.
    pub fn pass_ids(&self, engine: &Engine) -> Result<()> {
        engine.ids.lock().lease(&engine.storage, self.with_disk(|store| store.writer()?.next_id())?)
    }

    /// Closes the folder if it is open. With `keep`, what was written then survives a power cut.
    pub fn close(&self, keep: bool) -> Result<()> {
        let Some(store) = self.store.lock().take() else { return Ok(()) };
        if !keep {
            store.abandon(Error::closed());
            return Ok(());
        }
        store.close()?.sync()
    }

    /// Moves a finished folder to where nothing is, or an empty folder, and makes that durable.
    pub fn publish(from: &Path, to: &Path) -> Result<()> {
        files::publish(from, to)
    }
}

fn survey(folder: &Path) -> Result<Survey> {
    let segment_size = sled_files::segment_size(folder)?;
    if sled_files::list(folder)?.is_empty() {
        return Ok(Survey::empty(folder, segment_size, 0));
    }
    let site = Site::new(folder, segment_size)?;
    site.between(site.newest_snapshot(), site.natural_end(site.newest_snapshot())?)
}

/// Reads every row, so that damage which makes sled loop is met under the watchdog.
fn trees_with_rows(store: &SledStore) -> Result<Vec<ForeignTree>> {
    let mut trees = Vec::new();
    for name in store.tree_names()? {
        let mut has_rows = false;
        store.tree(&name).for_each(|_, _| {
            has_rows = true;
            Ok(())
        })?;
        trees.extend(has_rows.then(|| ForeignTree::new(&name)));
    }
    Ok(trees)
}
