//! The trees on the disk, wherever each one is: in sled, or in the block file.
//!
//! sled's meta tree holds the block file's root. So one mark makes both durable, and a crash
//! returns both to the same round. A database of format 1 has no block file.

pub mod copy;
pub mod file_names;
pub mod reclaim;
pub mod recovery;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock};

use crate::storage::cache::block::Block;
use crate::storage::folder::files;
use crate::storage::format;
use crate::storage::journal::lineage::Lineage;
use crate::storage::overlay::layer::{Layer, TreeName};
use crate::storage::packed::{Form, Layout, Leaf, Packed, Setting, header};
pub use crate::storage::sled_adapter::foreign::{Foreign, ForeignTree};
use crate::storage::sled_adapter::meta::{self, Meta};
use crate::storage::sled_adapter::{self, SledStore, Writer};
pub use crate::storage::sled_adapter::{DEFAULT_TREE, Ledger, Mark, on_rest};
use crate::storage::{Key, KeyRange};
use crate::{Error, Result};

/// Names that start like this are taken by sled, or by reindeer.
pub const FOREIGN_PREFIXES: [&str; 2] = ["__sled__", "__$"];

/// sled's page table, and pulka's copy of it.
const PAGE_TABLE_BYTES_PER_ROW: usize = 58;

/// The reserved trees that stay small, and so are left in sled where stores are.
const SMALL_TREES: [&[u8]; 3] = [meta::TREE, b"__pulka/catalog", b"__pulka/ids"];

/// Whether a tree belongs in the block file. Format 1 has no layout.
pub fn is_packed(layout: Option<Layout>, name: &[u8]) -> bool {
    match layout {
        None => false,
        Some(Layout::Plain) => name.starts_with(meta::RESERVED) && !SMALL_TREES.contains(&name),
        Some(Layout::Packed) => name != meta::TREE,
    }
}

pub struct Stored {
    sled: Arc<SledStore>,
    packed: RwLock<Option<Arc<Packed>>>,
    setting: Setting,
    /// The journal's, which each new root gets. Format 2 has none.
    lineage: Mutex<Option<Lineage>>,
}

/// One tree, for reading. A tree that is nowhere reads as empty.
#[derive(Clone, Copy)]
pub struct StoredTree<'a> {
    stored: &'a Stored,
    name: &'a [u8],
}

/// What one read gives.
pub enum Found {
    /// The first rows from the key on, and the key up to which they are all the rows there are.
    Ahead(Block, Option<Key>),
    /// The rows on both sides of the key.
    Around(Leaf),
}

impl Stored {
    pub fn new(sled: Arc<SledStore>, packed: Option<Packed>, setting: Setting) -> Self {
        let lineage = Mutex::new(Some(packed.as_ref().and_then(Packed::lineage).unwrap_or_default()));
        Self { sled, packed: RwLock::new(packed.map(Arc::new)), setting, lineage }
    }

    pub fn format(&self) -> u32 {
        format::of(self.layout().is_some(), self.lineage().is_none())
    }

    pub fn lineage(&self) -> Option<Lineage> {
        *self.lineage.lock()
    }

    pub fn set_lineage(&self, lineage: Option<Lineage>) {
        *self.lineage.lock() = lineage;
    }

    /// The lineage of a journal with this stamp that starts on the latest root.
    pub fn next_lineage(&self, stamp: u64) -> Lineage {
        let (lineage, done) = self.packed().map_or((None, 0), |packed| (packed.lineage(), packed.done()));
        lineage.unwrap_or_default().next(done, stamp)
    }

    pub fn packed(&self) -> Option<Arc<Packed>> {
        self.packed.read().clone()
    }

    pub fn form(&self) -> Option<Form> {
        self.packed().map(|packed| packed.form.clone())
    }

    pub fn layout(&self) -> Option<Layout> {
        self.packed.read().as_ref().map(|packed| packed.form.layout)
    }

    /// The block file, if the tree belongs there.
    fn home_of(&self, name: &[u8]) -> Option<Arc<Packed>> {
        self.packed.read().as_ref().filter(|packed| is_packed(Some(packed.form.layout), name)).cloned()
    }

    pub fn tree<'a>(&'a self, name: &'a [u8]) -> StoredTree<'a> {
        StoredTree { stored: self, name }
    }

    pub fn has_tree(&self, name: &[u8]) -> Result<bool> {
        self.home_of(name).map_or_else(|| self.sled.has_tree(name), |packed| Ok(packed.has_tree(name)))
    }

    /// sled's meta tree, with the tallies of the packed trees too.
    pub fn meta(&self) -> Result<Meta> {
        let mut meta = Meta::read(&self.sled)?;
        if let Some(packed) = self.packed() {
            meta.tallies.retain(|name, _| !is_packed(Some(packed.form.layout), name));
            meta.tallies.extend(packed.tallies());
            if packed.lineage().is_some() {
                // Anyone could have changed sled's number, to have commits left out.
                meta.done = packed.done();
            } else if packed.form.layout == Layout::Packed {
                // A salvage can find the block file ahead of sled, which then has nothing to add.
                meta.done = meta.done.max(packed.done());
            }
        }
        Ok(meta)
    }

    /// In order, and without the meta tree. It has those that only another sled program knows of.
    pub fn tree_names(&self) -> Result<Vec<TreeName>> {
        let (mut names, layout) = (self.sled.tree_names()?, self.layout());
        names.retain(|name| **name != *meta::TREE && !is_packed(layout, name));
        names.extend(self.meta()?.tallies.into_keys());
        names.sort();
        names.dedup();
        Ok(names)
    }

    /// Writes the commits up to `number` durably. They must be durable in the journal. It can be repeated
    /// from any point. It uses a second thread while `is_awaited` says that a writer or a close is blocked.
    pub fn apply(&self, layer: &Layer, number: u64, is_awaited: impl Fn() -> bool) -> Result<()> {
        let (writer, packed, layout) = (self.sled.writer()?, self.packed(), self.layout());
        let (for_blocks, for_sled): (Vec<_>, Vec<_>) =
            layer.tables.values().partition(|it| is_packed(layout, &it.name));
        sled_adapter::apply(writer, &for_sled, number, is_awaited)?;
        if let Some(packed) = packed.as_ref().filter(|_| !for_blocks.is_empty()) {
            let mut batch = packed.begin()?;
            for_blocks.iter().try_for_each(|table| batch.write_table(table))?;
            batch.finish(number, self.lineage())?;
        }
        self.settle(writer, || meta::put_done(writer, number))
    }

    /// Stores the block file's root, runs `last`, and makes all that durable.
    pub fn settle(&self, writer: Writer, last: impl FnOnce() -> Result<()>) -> Result<()> {
        let packed = self.packed();
        packed.iter().try_for_each(|packed| packed.check().and_then(|()| meta::put_root(writer, &packed.root()?)))?;
        last()?;
        writer.settle()?;
        packed.iter().for_each(|packed| packed.settled());
        Ok(())
    }

    /// Moves the block file's last blocks into its holes, and cuts it short.
    pub fn slide(&self) -> Result<()> {
        let Some(packed) = self.packed() else { return Ok(()) };
        let writer = self.sled.writer()?;
        let mut batch = packed.begin()?;
        batch.slide()?;
        batch.finish(packed.done(), self.lineage())?;
        self.settle(writer, || Ok(()))
    }

    /// Whether the block file can be added as it is, empty: sled has no tree that belongs there.
    pub fn can_attach(&self, form: &Form) -> Result<bool> {
        Ok(!self.tree_names()?.iter().any(|name| is_packed(Some(form.layout), name)))
    }

    /// Gives a database of format 1 an empty block file, which brings it to the newest format.
    pub fn attach(&self, form: Form) -> Result<()> {
        let (writer, done) = (self.sled.writer()?, Meta::read(&self.sled)?.done);
        let packed = Packed::create(self.sled.path(), form, &self.setting)?;
        packed.begin()?.finish(done, self.lineage())?;
        files::sync_folder(self.sled.path())?;
        writer.create(meta::TREE)?;
        meta::put_root(writer, &packed.root()?)?;
        meta::put_format(writer, format::NEWEST)?;
        writer.settle()?;
        self.sled.pair_with(packed.id)?;
        *self.packed.write() = Some(Arc::new(packed));
        Ok(())
    }

    /// Stores the newest format, and a root with the lineage that goes with it. The trees hold `done` commits.
    pub fn leave_format_2(&self, done: u64) -> Result<()> {
        let writer = self.sled.writer()?;
        if let Some(packed) = self.packed().filter(|packed| packed.form.cipher.is_some()) {
            packed.begin()?.finish(done, self.lineage())?;
        }
        self.settle(writer, || meta::put_format(writer, format::NEWEST))
    }

    /// Removes the block files that a replacement, whole or cut short, has left behind.
    pub fn remove_other_block_files(&self) -> Result<()> {
        let (folder, own) = (self.sled.path(), self.packed().map(|packed| packed.id));
        let others = header::ids(folder)?.into_iter().filter(|&id| Some(id) != own);
        others.map(|id| files::remove(&header::path_of(folder, id))).fold(Ok(()), Result::and)
    }

    /// Copies sled's live pages to a new log, by way of an empty folder.
    pub fn repack(&self, scratch: &Path) -> Result<()> {
        self.sled.repack(scratch)
    }

    /// Removes the files that a replacement has left behind.
    pub fn remove_leftovers(&self) -> Result<()> {
        self.sled.remove_leftovers().and(self.remove_other_block_files())
    }

    /// Starts again from the last mark, if a failure has stopped the writing.
    pub fn resume(&self) -> Result<()> {
        self.sled.writer().map(drop)
    }

    /// How many failures have left memory behind that cannot be freed.
    pub fn leaks(&self) -> u32 {
        self.sled.wedges()
    }

    /// The memory that the trees take outside the cache, given their rows and the cache's size.
    pub fn upkeep_bytes<'t>(&self, rows: impl Iterator<Item = (&'t [u8], u64)>, cache_bytes: usize) -> usize {
        match self.layout() {
            // For the gaps between the cache's allocations. A miss costs little in this layout.
            Some(Layout::Packed) => cache_bytes / 8,
            layout => {
                let in_sled = rows.filter(|(name, _)| !is_packed(layout, name));
                let count = in_sled.fold(0usize, |sum, (_, count)| sum.saturating_add(count as usize));
                count.saturating_mul(PAGE_TABLE_BYTES_PER_ROW)
            }
        }
    }

    /// A number above every id that another program has generated in this folder.
    pub fn next_foreign_id(&self) -> Result<u64> {
        self.sled.writer()?.next_id()
    }

    /// Leaves files that any sled program can open.
    pub fn close(&self) -> Result<()> {
        self.sled.close().map(drop)
    }

    /// Stops for good, and leaves the files as a crash would. Calls give `reason` from now on.
    pub fn abandon(&self, reason: Error) {
        self.sled.abandon(reason);
    }

    pub fn folder(&self) -> &Path {
        self.sled.path()
    }
}

impl StoredTree<'_> {
    pub fn is_packed(&self) -> bool {
        is_packed(self.stored.layout(), self.name)
    }

    pub fn block_bytes(&self) -> Result<Option<u64>> {
        self.stored.home_of(self.name).map(|packed| packed.bytes_of(self.name)).transpose()
    }

    /// Reads at the start of `range`. sled gives at most `most` rows and about `bytes`.
    pub fn read(&self, range: &KeyRange, most: usize, bytes: usize) -> Result<Found> {
        loop {
            if let Some(packed) = self.stored.home_of(self.name) {
                return packed.leaf(self.name, &range.start).map(Found::Around);
            }
            let found = self.stored.sled.tree(self.name).read_block(range, most, bytes);
            // A conversion may have taken the tree out of sled meanwhile.
            if !self.is_packed() {
                return found.map(|(block, end)| Found::Ahead(block, end));
            }
        }
    }

    /// A key at or below the last row before `end`, and as near to it as is cheap to tell.
    pub fn near_last(&self, end: Option<&Key>) -> Result<Key> {
        let packed = self.stored.home_of(self.name);
        packed.map_or_else(|| Ok(Key::default()), |packed| packed.last_start(self.name, end.map(|end| &end[..])))
    }
}
