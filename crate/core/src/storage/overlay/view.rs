//! Reading: a transaction's writes over the pending commits over the stored trees.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use crate::Result;
use crate::storage::cache::Cache;
use crate::storage::cache::block::Row;
use crate::storage::overlay::cursor::Cursor;
use crate::storage::overlay::layer::{Layer, Table, TreeName, Write};
use crate::storage::overlay::trail::Trail;
use crate::storage::overlay::version::Version;
use crate::storage::stored::StoredTree;
use crate::storage::{Key, KeyRange, Tally, TreeId, TreeKind, Value};

/// Everything that had been committed when this was pinned. It never changes, and its reads wait for nobody.
///
/// Later commits are not stored while it lives. So keep it for one call, and drop it before making a commit.
pub struct Committed {
    version: Arc<Version>,
    /// Whether its reads are noted in `trail`.
    pub(in crate::storage) is_trailed: Cell<bool>,
    trail: RefCell<Option<Box<Trail>>>,
}

impl Committed {
    #[inline]
    pub(in crate::storage) fn new(version: Arc<Version>) -> Self {
        Self { version, is_trailed: Cell::new(false), trail: RefCell::default() }
    }

    /// How many commits there had been since the folder was opened.
    pub fn commits(&self) -> u64 {
        self.version.commits
    }

    /// The id for a name. It creates nothing: a tree exists once its tally says so.
    pub fn tree(&self, name: impl AsRef<[u8]>) -> TreeId {
        self.version.base.tree(name.as_ref())
    }

    pub fn view(&self) -> View<'_> {
        View { committed: self, overlay: None }
    }

    pub fn begin_trail(&self) {
        self.trail.take();
        self.is_trailed.set(true);
    }

    pub fn end_trail(&self) -> Option<Trail> {
        self.is_trailed.take().then(|| *self.trail.take().unwrap_or_default())
    }

    #[cold]
    pub(in crate::storage) fn note<T>(&self, note: impl FnOnce(&mut Trail) -> T) -> T {
        note(self.trail.borrow_mut().get_or_insert_default())
    }

    /// Whether the tree belongs in the block file.
    pub fn is_packed(&self, tree: TreeId) -> bool {
        self.stored_tree(tree).is_packed()
    }

    /// What the stored rows of a tree take in the block file, if they belong there.
    pub fn block_bytes(&self, tree: TreeId) -> Result<Option<u64>> {
        self.stored_tree(tree).block_bytes()
    }

    #[inline]
    fn name(&self, tree: TreeId) -> &TreeName {
        &self.version.base.names[tree.0 as usize]
    }

    #[inline]
    pub(in crate::storage) fn stored_tree(&self, tree: TreeId) -> StoredTree<'_> {
        self.version.base.stored.tree(self.name(tree))
    }

    #[inline]
    pub(in crate::storage) fn cache(&self) -> &Cache {
        &self.version.base.cache
    }
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(in crate::storage) committed: &'a Committed,
    pub(in crate::storage) overlay: Option<&'a Layer>,
}

impl<'a> View<'a> {
    /// The unapplied writes to a tree, newest first.
    #[inline]
    pub(in crate::storage) fn tables(&self, tree: TreeId) -> impl Iterator<Item = &'a Table> + use<'a> {
        let top = self.overlay.and_then(|overlay| overlay.tables.get(&tree));
        let source = top.and_then(|table| table.source).unwrap_or(tree);
        top.into_iter()
            .chain(self.committed.version.layers.iter().rev().filter_map(move |layer| layer.tables.get(&source)))
    }

    /// The tree whose stored rows lie below those writes.
    #[inline]
    pub(in crate::storage) fn source(&self, tree: TreeId) -> TreeId {
        self.overlay.and_then(|overlay| overlay.tables.get(&tree)?.source).unwrap_or(tree)
    }

    pub fn name(&self, tree: TreeId) -> &'a TreeName {
        self.committed.name(tree)
    }

    #[inline]
    pub fn tally(&self, tree: TreeId) -> &'a Tally {
        let written = self.overlay.and_then(|overlay| overlay.tables.get(&tree));
        let committed = || self.committed.version.tallies.get(tree.0 as usize).unwrap_or(&Tally::ABSENT);
        written.map_or_else(committed, |table| &table.tally)
    }

    /// The number of rows, for a result that depends on it.
    pub fn count(&self, tree: TreeId) -> u64 {
        if self.committed.is_trailed.get() {
            self.committed.note(|trail| trail.counts.push(tree));
        }
        self.tally(tree).count
    }

    /// Whether its reads are being noted.
    #[inline]
    pub fn is_trailed(&self) -> bool {
        self.committed.is_trailed.get()
    }

    /// Whether a read of the tree may be skipped: it is empty, and no trail has to note what was absent.
    #[inline]
    pub fn can_skip(&self, tree: TreeId) -> bool {
        self.tally(tree).count == 0 && !self.committed.is_trailed.get()
    }

    /// Leaves the reads of `probe` out of the trail. They may decide how a result is found, but not what it is.
    pub fn off_trail<T>(&self, probe: impl FnOnce() -> T) -> T {
        let was_trailed = self.committed.is_trailed.take();
        let found = probe();
        self.committed.is_trailed.set(was_trailed);
        found
    }

    /// The trees that exist.
    pub fn trees(self) -> impl Iterator<Item = TreeId> + use<'a> {
        if self.committed.is_trailed.get() {
            self.committed.note(|trail| trail.lists_trees = true);
        }
        let written = self.overlay.and_then(|overlay| overlay.tables.keys().next_back()).map_or(0, |last| last.0 + 1);
        let all = (0..written.max(self.committed.version.tallies.len() as u32)).map(TreeId);
        all.filter(move |&tree| self.tally(tree).kind != TreeKind::Absent)
    }

    #[inline]
    pub fn get(&self, tree: TreeId, key: &[u8]) -> Result<Option<Value>> {
        if self.committed.is_trailed.get() {
            self.committed.note(|trail| trail.note_key(tree, key));
        }
        let key = Key::new(key);
        for table in self.tables(tree) {
            if let Some(write) = table.rows.get(&key) {
                return Ok(write.as_ref().map(Value::whole));
            }
            if table.cleared {
                return Ok(None);
            }
        }
        let source = self.source(tree);
        self.committed.cache().get(source, &key, self.committed.stored_tree(source))
    }

    /// What `pick` makes of the first row whose key starts with `prefix`. It must be quick, and must not read.
    #[inline]
    pub fn first<T>(&self, tree: TreeId, prefix: &[u8], pick: impl Fn(&[u8], &[u8]) -> T) -> Result<Option<T>> {
        let pick = |(key, value): Row| key.starts_with(prefix).then(|| pick(key, value));
        if !self.committed.is_trailed.get()
            && self.tables(tree).next().is_none()
            && let Some(found) = self.committed.cache().row_from(tree, &Key::new(prefix), pick)
        {
            return Ok(found);
        }
        Ok(self.cursor(tree, KeyRange::prefix(prefix), false).next()?.and_then(pick))
    }

    /// As `get`, for a value that is kept. It holds no block of the cache.
    pub fn copy(&self, tree: TreeId, key: &[u8]) -> Result<Write> {
        Ok(self.get(tree, key)?.map(|value| Arc::from(&*value)))
    }

    pub fn has(&self, tree: TreeId, key: &[u8]) -> Result<bool> {
        Ok(self.get(tree, key)?.is_some())
    }

    pub fn cursor(&self, tree: TreeId, range: KeyRange, reverse: bool) -> Cursor<'a> {
        Cursor::new(*self, tree, range, reverse)
    }

    /// Visits every row whose key starts with `prefix`, in order.
    pub fn each(&self, tree: TreeId, prefix: &[u8], mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        let mut cursor = self.cursor(tree, KeyRange::prefix(prefix), false);
        while let Some((key, value)) = cursor.next()? {
            visit(key, value)?;
        }
        Ok(())
    }

    /// The keys of the first `most` rows in `range`.
    pub fn keys(&self, tree: TreeId, range: KeyRange, most: usize) -> Result<Vec<Key>> {
        let (mut cursor, mut keys) = (self.cursor(tree, range, false), Vec::new());
        while keys.len() < most
            && let Some((key, _)) = cursor.next()?
        {
            keys.push(Key::new(key));
        }
        Ok(keys)
    }

    /// The tally of the rows that are really there. `on_row` gets the bytes of each.
    pub fn recount(&self, tree: TreeId, mut on_row: impl FnMut(usize) -> Result<()>) -> Result<Tally> {
        let mut found = Tally { count: 0, digest: 0, ..*self.tally(tree) };
        self.each(tree, &[], |key, value| {
            found.add(key, value);
            on_row(key.len() + value.len())
        })?;
        Ok(found)
    }
}
