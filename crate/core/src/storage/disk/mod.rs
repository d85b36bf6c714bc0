//! sled. No other module names it.
//!
//! Only plain inserts, removals, forward scans and whole-tree drops are used. Atomicity comes from
//! the journal: pending writes hide sled's rows until they are all in, and replay is idempotent.

pub mod dense_load;
pub mod foreign;
pub mod meta;
pub mod sled_files;
pub mod sled_log;

use std::collections::HashMap;
use std::convert::Infallible;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::RwLock;

use crate::error::{IoContext, contain};
use crate::storage::background::watchdog::Pulse;
use crate::storage::cache::block::{Block, Row};
use crate::storage::folder::files;
use crate::storage::overlay::layer::TreeName;
use crate::storage::{Key, KeyRange};
use crate::{Code, Error, Result};

pub const DEFAULT_TREE: &str = "__sled__default";

/// From this size on, a leaf of rows can end up in a file of its own, a blob.
pub const BLOB_PRONE: usize = 6 << 10;

/// An open sled.
///
/// When sled fails to write a blob it is *wedged*: its log never advances again, and a flush, a
/// drop or a read of a recent page waits for ever. So a wedged sled is never called again.
pub struct Disk {
    db: sled::Db,
    path: PathBuf,
    trees: RwLock<HashMap<TreeName, sled::Tree>>,
    pulse: Arc<Pulse>,
    wedged: OnceLock<Error>,
    /// Keeps reads out of sled during a write that could wedge it.
    gate: RwLock<()>,
    has_blobs: AtomicBool,
}

/// One tree, for reading. A tree that sled does not have reads as empty.
#[derive(Clone, Copy)]
pub struct DiskTree<'a> {
    pub disk: &'a Disk,
    pub name: &'a [u8],
}

/// One tree, for writing.
pub struct TreeWriter<'a> {
    disk: &'a Disk,
    tree: sled::Tree,
}

impl Disk {
    pub fn open(path: &Path, cache_bytes: usize, pulse: &Arc<Pulse>) -> Result<Self> {
        sled_files::remove_unfinished_snapshots(path)?;
        // Without its flusher thread sled writes only when called, so no failure goes unseen.
        let config = sled::Config::new()
            .path(path)
            .segment_size(sled_files::segment_size(path))
            .flush_every_ms(None)
            .cache_capacity(cache_bytes as u64);
        pulse.long_step(|| {
            let db = config.open().map_err(|error| convert(error, path))?;
            let open = |name: sled::IVec| Ok((TreeName::from(&*name), db.open_tree(name)?));
            let trees: sled::Result<_> = db.tree_names().into_iter().map(open).collect();
            Ok(Self {
                trees: RwLock::new(trees.map_err(|error| convert(error, path))?),
                has_blobs: AtomicBool::new(sled_files::has_blobs(path)),
                db,
                path: path.into(),
                pulse: pulse.clone(),
                wedged: OnceLock::new(),
                gate: RwLock::default(),
            })
        })
    }

    fn enter(&self) -> Result<()> {
        self.pulse.beat();
        self.wedged.get().cloned().map_or(Ok(()), Err)
    }

    /// Makes a call that may write.
    fn attempt<T>(&self, call: impl FnOnce() -> sled::Result<T>) -> Result<T> {
        self.enter()?;
        contain(|| call().map_err(|error| convert(error, &self.path))).inspect_err(|error| {
            // A failure that sled has noted itself ends all its waits.
            if error.code() == Code::Io && self.db.context.global_error().is_ok() {
                let message = format!("{error}. Writes that have returned are kept. Reopen the database");
                self.wedged.get_or_init(|| Error::new(Code::Io, message).with("path", self.path.to_string_lossy()));
            }
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn tree_names(&self) -> Vec<TreeName> {
        let mut names: Vec<_> = self.trees.read().keys().cloned().collect();
        names.sort();
        names
    }

    pub fn has_tree(&self, name: &[u8]) -> bool {
        self.trees.read().contains_key(name)
    }

    pub fn tree<'a>(&'a self, name: &'a [u8]) -> DiskTree<'a> {
        DiskTree { disk: self, name }
    }

    /// Creates the tree if need be.
    pub fn writer(&self, name: &[u8]) -> Result<TreeWriter<'_>> {
        let tree = self.attempt(|| self.db.open_tree(name))?;
        self.trees.write().entry(name.into()).or_insert_with(|| tree.clone());
        Ok(TreeWriter { disk: self, tree })
    }

    /// Removes a tree with its rows. The default tree can only be emptied. `before_row` gets each
    /// row's size and may stop the work.
    pub fn drop_tree(&self, name: &[u8], before_row: &mut impl FnMut(usize) -> Result<()>) -> Result<()> {
        if !self.has_tree(name) {
            return Ok(());
        }
        // sled's own drop reads every row and frees none of them until its end.
        let (writer, mut rest) = (self.writer(name)?, Some(Key::default()));
        while let Some(start) = rest {
            let (block, end) = self.tree(name).read_block(&KeyRange { start, end: None }, 1024, 256 << 10)?;
            for (key, value) in block.rows() {
                before_row(key.len() + value.len())?;
                writer.write(key, None)?;
            }
            rest = end;
        }
        if name == DEFAULT_TREE.as_bytes() {
            return Ok(());
        }
        self.pulse.long_step(|| self.attempt(|| self.db.drop_tree(name)))?;
        // Only now, since dropping the last handle of a tree flushes.
        let tree = self.trees.write().remove(name);
        drop(tree);
        Ok(())
    }

    /// A number above every id that sled has handed out for this folder.
    pub fn next_id(&self) -> Result<u64> {
        self.attempt(|| self.db.generate_id())
    }

    /// Hands sled's buffers to the system. Durability also takes `sled_files::sync`.
    pub fn flush(&self) -> Result<()> {
        self.pulse.long_step(|| self.attempt(|| self.db.flush().map(drop)))
    }

    /// Closes sled and waits for its file lock, which its pool threads can hold a little longer.
    pub fn close(self) -> Result<()> {
        let (path, pulse) = (self.path.clone(), self.pulse.clone());
        pulse.long_step(|| {
            drop(self);
            Ok(())
        })?;
        let deadline = Instant::now() + Duration::from_secs(5);
        while is_locked(&path)? {
            if Instant::now() > deadline {
                return Err(Error::at(Code::Io, &path, "the storage engine did not let go of its file"));
            }
            std::thread::sleep(Duration::from_micros(500));
        }
        Ok(())
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        if self.wedged.get().is_some() {
            // These handles keep sled from ever being dropped. It lies still, so its lock can go.
            std::mem::forget((self.db.clone(), std::mem::take(self.trees.get_mut())));
            files::release_own_locks(&self.path.join(sled_files::LOG));
        }
    }
}

/// Whether some sled, in any process, has the folder open.
pub fn is_locked(folder: &Path) -> Result<bool> {
    let path = folder.join(sled_files::LOG);
    let file = match File::open(&path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(false),
        other => other.doing("open the file", &path)?,
    };
    match file.try_lock() {
        Ok(()) => file.unlock().doing("unlock the file", &path).map(|()| false),
        Err(fs::TryLockError::WouldBlock) => Ok(true),
        Err(fs::TryLockError::Error(error)) => Err(error).doing("lock the file", &path),
    }
}

impl DiskTree<'_> {
    /// Visits the rows from `start` on, until `visit` says no or sled fails for the first time.
    fn walk(&self, start: &[u8], mut visit: impl FnMut(sled::IVec, sled::IVec) -> Result<bool>) -> Result<()> {
        let _gate = self.disk.gate.read();
        self.disk.enter()?;
        let Some(tree) = self.disk.trees.read().get(self.name).cloned() else { return Ok(()) };
        contain(|| {
            for row in tree.range(start..) {
                let (key, value) = row.map_err(|error| convert(error, &self.disk.path))?;
                if !visit(key, value)? {
                    break;
                }
            }
            Ok(())
        })
    }

    pub fn for_each(&self, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        self.walk(&[], |key, value| {
            self.disk.pulse.beat();
            visit(&key, &value).map(|()| true)
        })
    }

    /// The first rows of `range`, and the key up to which they are all the rows there are.
    pub fn read_block(&self, range: &KeyRange, rows: usize, bytes: usize) -> Result<(Block, Option<Key>)> {
        let (mut found, mut size, mut end) = (Vec::new(), 0, range.end.clone());
        self.walk(&range.start, |key, value| {
            if !range.contains(&key) {
                return Ok(false);
            }
            size += key.len() + value.len();
            if found.len() >= rows || (size > bytes && !found.is_empty()) {
                end = Some(Key::new(&key));
                return Ok(false);
            }
            found.push((key, value));
            Ok(true)
        })?;
        let found: Vec<Row> = found.iter().map(|(key, value)| (&**key, &**value)).collect();
        Ok((Block::new(&found), end))
    }
}

impl TreeWriter<'_> {
    pub fn write(&self, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        let Disk { has_blobs, gate, .. } = self.disk;
        if key.len() + value.map_or(0, <[u8]>::len) >= BLOB_PRONE {
            has_blobs.store(true, Relaxed);
        }
        let _gate = has_blobs.load(Relaxed).then(|| gate.write());
        self.disk.attempt(|| match value {
            Some(value) => self.tree.insert(key, value).map(drop),
            None => self.tree.remove(key).map(drop),
        })
    }
}

fn convert(error: sled::Error, path: &Path) -> Error {
    use std::io::ErrorKind::{InvalidData, NotFound, UnexpectedEof};
    match error {
        sled::Error::Io(error) if matches!(error.kind(), UnexpectedEof | NotFound | InvalidData) => {
            Error::corrupt(format!("a file is missing or cut short ({error})"))
        }
        sled::Error::Io(error) if error.to_string().contains("could not acquire lock") => {
            Error::at(Code::Locked, path, "another program has this database open")
        }
        sled::Error::Io(error) => Err::<Infallible, _>(error).doing("read or write the data files", path).unwrap_err(),
        sled::Error::Unsupported(why) => Error::at(Code::UnsupportedFormat, path, why),
        other => Error::corrupt(format!("sled cannot read its files ({other})")),
    }
}
