//! Reading and writing sled's trees. Only plain inserts, removals, forward scans and drops are used.

use std::sync::atomic::Ordering::SeqCst;

use sled::IVec;

use super::running::instance::Instance;
use super::running::keeper::{self, Visit};
use super::running::tracker::Tracker;
use super::{DEFAULT_TREE, SledStore};
use crate::Result;
use crate::storage::cache::block::{Block, Row};
use crate::storage::overlay::layer::{RowWrite, TreeName};
use crate::storage::{Key, KeyRange};

/// From these sizes on, a leaf of 16 rows, an inner node of 256 keys or the list of all trees can
/// end up in a file of its own, a blob.
const BLOB_PRONE_ROW: usize = 6 << 10;
const BLOB_PRONE_KEY: usize = 400;
const BLOB_PRONE_TREES: usize = 400;
/// sled copies a leaf for each write, and now and then an inner node.
const GARBAGE_PER_CALL: usize = 3 << 10;

pub(super) fn are_many(sled: &Instance) -> bool {
    sled.trees.read().len() >= BLOB_PRONE_TREES
}

/// One tree, for reading. A tree that sled does not have reads as empty.
#[derive(Clone, Copy)]
pub struct SledTree<'a> {
    store: &'a SledStore,
    name: &'a [u8],
}

type SledRow = (IVec, IVec);

/// A run of writes. It fails if sled is stopped on the way, since that may undo the earlier ones.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub store: &'a SledStore,
    stops: u64,
}

impl SledStore {
    fn read<T>(&self, call: impl Fn(&Instance, &mut Visit) -> sled::Result<T>) -> Result<T> {
        self.call(false, &call).or_else(|error| {
            if self.sled.read().is_ok() && self.stops.load(SeqCst) == 0 {
                return Err(error);
            }
            self.restart(false).and_then(|()| self.call(false, &call))
        })
    }

    pub fn tree<'a>(&'a self, name: &'a [u8]) -> SledTree<'a> {
        SledTree { store: self, name }
    }

    /// In order.
    pub fn tree_names(&self) -> Result<Vec<TreeName>> {
        let mut names: Vec<_> = self.read(|sled, _| Ok(sled.trees.read().keys().cloned().collect()))?;
        names.sort();
        Ok(names)
    }

    pub fn has_tree(&self, name: &[u8]) -> Result<bool> {
        self.read(|sled, _| Ok(sled.trees.read().contains_key(name)))
    }

    pub fn writer(&self) -> Result<Writer<'_>> {
        self.restart(true)?;
        Ok(Writer { store: self, stops: self.stops.load(SeqCst) })
    }
}

impl SledTree<'_> {
    /// The first rows of `range`, and the key up to which they are all the rows there are.
    fn rows(&self, range: &KeyRange, most: usize, bytes: usize) -> Result<(Vec<SledRow>, Option<Key>)> {
        self.store.read(|sled, visit| {
            // sled pins for each row, and every 128th pin frees a heap of garbage. Inside this one, those do not count.
            let _pin = crossbeam_epoch::pin();
            let (mut found, mut size, mut largest, mut end) = (Vec::new(), 0, 0, range.end.clone());
            let tree = sled.trees.read().get(self.name).cloned();
            for row in tree.iter().flat_map(|tree| tree.range(&*range.start..)) {
                let (key, value) = row?;
                largest = largest.max(value.len());
                if !range.contains(&key) {
                    break;
                }
                size += key.len() + value.len();
                if found.len() >= most || (size > bytes && !found.is_empty()) {
                    end = Some(Key::new(&key));
                    break;
                }
                found.push((key, value));
            }
            visit.garbage = GARBAGE_PER_CALL + size;
            self.store.intake.note_read(&range.start, end.as_deref(), size, largest);
            Ok((found, end))
        })
    }

    /// As `rows`, in one allocation.
    pub fn read_block(&self, range: &KeyRange, most: usize, bytes: usize) -> Result<(Block, Option<Key>)> {
        let (found, end) = self.rows(range, most, bytes)?;
        let found: Vec<Row> = found.iter().map(|(key, value)| (&**key, &**value)).collect();
        Ok((Block::new(&found), end))
    }

    /// The first row at or after `start`. Unlike a block, it reads nothing beyond.
    pub fn first_from(&self, start: &[u8]) -> Result<Option<(Key, Vec<u8>)>> {
        self.store.read(|sled, _| {
            let tree = sled.trees.read().get(self.name).cloned();
            let row = tree.and_then(|tree| tree.range(start..).next()).transpose()?;
            Ok(row.map(|(key, value)| (Key::new(&key), value.to_vec())))
        })
    }

    /// `visit` runs with no lock held, so it may write.
    pub fn for_each(&self, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        let mut rest = Some(Key::default());
        while let Some(start) = rest {
            let (rows, end) = self.rows(&KeyRange { start, end: None }, 1024, 256 << 10)?;
            rows.iter().try_for_each(|(key, value)| visit(key, value))?;
            rest = end;
        }
        Ok(())
    }
}

impl Writer<'_> {
    fn call<T>(&self, call: impl FnOnce(&Instance, &mut Visit) -> sled::Result<T>) -> Result<T> {
        keeper::wait_if_behind();
        let is_unbroken = || self.store.stops.load(SeqCst) == self.stops;
        let outcome = self.store.call(true, |sled, visit| is_unbroken().then(|| call(sled, visit)).transpose())?;
        outcome.ok_or_else(|| self.store.interrupted())
    }

    pub(super) fn is_blob_prone(key: &[u8], value_length: usize) -> bool {
        key.len() + value_length >= BLOB_PRONE_ROW || key.len() >= BLOB_PRONE_KEY
    }

    /// Whether two threads can write at once. Where a write could wedge sled, each has it to itself.
    pub(super) fn can_be_shared(&self) -> bool {
        !self.store.may_write_blobs.load(SeqCst)
    }

    /// Makes the tree, unless it exists.
    pub fn create(&self, name: &[u8]) -> Result<()> {
        self.call(|sled, visit| {
            if !sled.trees.read().contains_key(name) {
                let tree = sled.db.open_tree(name)?;
                sled.trees.write().insert(name.into(), tree);
                // sled copies the list of all trees.
                visit.garbage = 64 * sled.trees.read().len();
                self.store.may_write_blobs.fetch_or(are_many(sled), SeqCst);
            }
            Ok(())
        })
    }

    /// Writes or removes a row of a tree that exists.
    pub fn write(&self, tree: &[u8], key: &[u8], value: Option<&[u8]>) -> Result<()> {
        self.write_rows(tree, &[(key, value)]).map(drop)
    }

    /// The same for a few rows, which reads may have to wait for. Returns by how many bytes the tree has grown.
    pub(super) fn write_rows(&self, tree: &[u8], rows: &[RowWrite]) -> Result<i64> {
        if rows.iter().any(|(key, value)| Self::is_blob_prone(key, value.map_or(0, <[u8]>::len))) {
            self.store.may_write_blobs.store(true, SeqCst);
        }
        self.call(|sled, visit| {
            let (trees, mut growth) = (sled.trees.read(), 0);
            let tree = trees.get(tree).ok_or_else(|| sled::Error::CollectionNotFound(tree.into()))?;
            for &(key, value) in rows {
                let old = value.map_or_else(|| tree.remove(key), |value| tree.insert(key, value))?;
                let [old, new] = [old.as_deref(), value].map(|value| value.map_or(0, |value| key.len() + value.len()));
                visit.garbage += GARBAGE_PER_CALL + old + new;
                self.store.intake.note_write(old, new);
                growth += new as i64 - old as i64;
            }
            Ok(growth)
        })
    }

    /// Removes a tree that has no rows left. With rows, sled would hold them all in memory.
    pub fn drop_empty_tree(&self, name: &[u8]) -> Result<()> {
        if name == DEFAULT_TREE.as_bytes() {
            return Ok(());
        }
        self.store.pulse.long_step(|| {
            self.call(|sled, visit| {
                sled.db.drop_tree(name)?;
                // Only now, and with the lock released, since dropping the last handle of a tree flushes.
                let tree = sled.trees.write().remove(name);
                drop(tree);
                visit.garbage = 64 * sled.trees.read().len();
                Ok(())
            })
        })
    }

    /// A number above every id that sled has handed out for this folder.
    pub fn next_id(&self) -> Result<u64> {
        self.call(|sled, _| sled.db.generate_id())
    }

    /// Makes the writes so far durable, so that neither a crash nor a failure undoes them.
    pub fn settle(&self) -> Result<()> {
        self.store.pulse.long_step(|| self.call(|sled, _| sled.db.flush()))?;
        let mut control = self.store.control.lock();
        if self.store.stops.load(SeqCst) != self.stops {
            return Err(self.store.interrupted());
        }
        self.store.track(&mut control, Tracker::advance)?;
        self.store.track(&mut control, Tracker::snapshot_if_due)
    }
}
