//! Reading: a transaction's writes over the pending commits over the stored trees.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;

use crate::Result;
use crate::storage::cache::Cache;
use crate::storage::overlay::cursor::Cursor;
use crate::storage::overlay::layer::{Layer, Table, TreeName, Write};
use crate::storage::overlay::trail::Trail;
use crate::storage::stored::{Stored, StoredTree};
use crate::storage::{Key, KeyRange, Tally, TreeId, TreeKind, Value};

/// A load holds the round being stored and the next, and leaves about as much unused between its allocations.
const ROUNDS_IN_MEMORY: usize = 4;

/// Everything that has been committed. One mutex guards it, and a call holds that mutex from its
/// first read to its last, so it never sees part of a commit.
pub struct Committed {
    ids: HashMap<TreeName, TreeId>,
    trees: Vec<(TreeName, Tally)>,
    /// The latest commits.
    pub(in crate::storage) pending: Layer,
    /// Earlier commits, which are being stored. They hide the rows that are changing there.
    pub(in crate::storage) applying: Option<Arc<Layer>>,
    pub(in crate::storage) cache: RefCell<Cache>,
    pub(in crate::storage) stored: Arc<Stored>,
    /// Whether the call that holds the mutex has its reads noted in `trail`.
    pub(in crate::storage) is_trailed: Cell<bool>,
    pub(in crate::storage) trail: RefCell<Trail>,
}

impl Committed {
    pub(in crate::storage) fn new(
        stored: Arc<Stored>,
        tallies: impl IntoIterator<Item = (TreeName, Tally)>,
        cache_bytes: usize,
    ) -> Self {
        let mut committed = Self {
            ids: HashMap::new(),
            trees: Vec::new(),
            pending: Layer::default(),
            applying: None,
            cache: RefCell::new(Cache::new(cache_bytes)),
            stored,
            is_trailed: Cell::new(false),
            trail: RefCell::default(),
        };
        for (name, tally) in tallies {
            let tree = committed.tree(&name);
            committed.trees[tree.0 as usize].1 = tally;
        }
        committed.fit_cache();
        committed
    }

    /// Counts the upkeep of the stored trees, and the commits that are not stored yet, against the cache.
    pub(in crate::storage) fn fit_cache(&mut self) {
        let rows = self.trees.iter().map(|(name, tally)| (&name[..], tally.count));
        let round = self.applying.as_ref().map_or(0, |layer| layer.bytes).max(self.pending.bytes);
        let cache = self.cache.get_mut();
        let upkeep = self.stored.upkeep_bytes(rows, cache.capacity);
        cache.make_way_for(upkeep.saturating_add(ROUNDS_IN_MEMORY * round));
    }

    /// The id for a name. It creates nothing: a tree exists once its tally says so.
    pub fn tree(&mut self, name: impl AsRef<[u8]>) -> TreeId {
        if let Some(&id) = self.ids.get(name.as_ref()) {
            return id;
        }
        let (id, name) = (TreeId(self.trees.len() as u32), TreeName::from(name.as_ref()));
        self.ids.insert(name.clone(), id);
        self.trees.push((name, Tally::default()));
        self.cache.get_mut().add_tree();
        id
    }

    pub fn view(&self) -> View<'_> {
        View { committed: self, overlay: None }
    }

    pub fn begin_trail(&self) {
        self.trail.take();
        self.is_trailed.set(true);
    }

    pub fn end_trail(&self) -> Option<Trail> {
        self.is_trailed.take().then(|| self.trail.take())
    }

    pub(in crate::storage) fn absorb(&mut self, commit: Layer) {
        for (tree, table) in &commit.tables {
            self.trees[tree.0 as usize].1 = table.tally;
        }
        self.pending.absorb(commit);
    }

    /// Whether the tree belongs in the block file.
    pub fn is_packed(&self, tree: TreeId) -> bool {
        self.stored_tree(tree).is_packed()
    }

    /// What the stored rows of a tree take in the block file, if they belong there.
    pub fn block_bytes(&self, tree: TreeId) -> Result<Option<u64>> {
        self.stored_tree(tree).block_bytes()
    }

    pub(in crate::storage) fn stored_tree(&self, tree: TreeId) -> StoredTree<'_> {
        self.stored.tree(&self.trees[tree.0 as usize].0)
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
        let layers = [Some(&self.committed.pending), self.committed.applying.as_deref()];
        top.into_iter().chain(layers.into_iter().filter_map(move |layer| layer?.tables.get(&source)))
    }

    /// The tree whose stored rows lie below those writes.
    #[inline]
    pub(in crate::storage) fn source(&self, tree: TreeId) -> TreeId {
        self.overlay.and_then(|overlay| overlay.tables.get(&tree)?.source).unwrap_or(tree)
    }

    pub fn name(&self, tree: TreeId) -> &'a TreeName {
        &self.committed.trees[tree.0 as usize].0
    }

    #[inline]
    pub fn tally(&self, tree: TreeId) -> &'a Tally {
        let written = self.overlay.and_then(|overlay| overlay.tables.get(&tree));
        written.map_or(&self.committed.trees[tree.0 as usize].1, |table| &table.tally)
    }

    /// The number of rows, for a result that depends on it.
    pub fn count(&self, tree: TreeId) -> u64 {
        if self.committed.is_trailed.get() {
            self.committed.trail.borrow_mut().counts.push(tree);
        }
        self.tally(tree).count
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
            self.committed.trail.borrow_mut().lists_trees = true;
        }
        let all = (0..self.committed.trees.len() as u32).map(TreeId);
        all.filter(move |&tree| self.tally(tree).kind != TreeKind::Absent)
    }

    #[inline]
    pub fn get(&self, tree: TreeId, key: &[u8]) -> Result<Option<Value>> {
        if self.committed.is_trailed.get() {
            self.committed.trail.borrow_mut().note_key(tree, key);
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
        self.committed.cache.borrow_mut().get(source, &key, self.committed.stored_tree(source))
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
    pub fn recount(&self, tree: TreeId, mut on_row: impl FnMut(usize)) -> Result<Tally> {
        let mut found = Tally { count: 0, digest: 0, ..*self.tally(tree) };
        self.each(tree, &[], |key, value| {
            found.add(key, value);
            on_row(key.len() + value.len());
            Ok(())
        })?;
        Ok(found)
    }
}
