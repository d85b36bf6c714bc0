//! The writes of an open transaction, with the log that undoes them and tells watchers of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::storage::overlay::layer::{Layer, ROW_OVERHEAD, Table, Write};
use crate::storage::overlay::stack::Stack;
use crate::storage::overlay::view::{Committed, View};
use crate::storage::{Key, Tally, TreeId, TreeKind, Value};
use crate::{Result, limits};

/// About a hundred small rows.
const LARGE_BYTES: usize = 16 << 10;

#[derive(Default)]
pub struct Draft {
    pub(in crate::storage) layer: Layer,
    log: Stack<Step>,
    /// The keys and values written so far, which the transaction limit bounds.
    size: usize,
    /// Rises at each savepoint. A table notes its tally once in a generation.
    generation: u64,
    /// While it records, what each write replaced.
    recorded: Option<Vec<Before>>,
}

pub enum Before {
    Row(TreeId, Key, Write),
    /// A user's tree existed, and was then dropped.
    Tree(TreeId),
}

enum Step {
    Row { tree: TreeId, key: Key, write: Write, replaced: Option<Write> },
    Clear { tree: TreeId, rows: BTreeMap<Key, Write>, was_cleared: bool },
    Tally { tree: TreeId, before: Tally },
    NewTable { tree: TreeId },
}

/// What a commit did, in the order that it was done.
pub enum Change<'a> {
    /// The last is the earlier write of the same commit that it replaced, if there is one.
    Row(TreeId, &'a Key, &'a Write, Option<&'a Write>),
    Clear(TreeId),
}

#[derive(Clone, Copy)]
pub struct Savepoint {
    steps: usize,
    size: usize,
    bytes: usize,
    recorded: usize,
}

impl Draft {
    pub fn view<'a>(&'a self, committed: &'a Committed) -> View<'a> {
        View { committed, overlay: Some(&self.layer) }
    }

    pub fn edit<'a>(&'a mut self, committed: &'a Committed) -> Edit<'a> {
        Edit { committed, draft: self }
    }

    pub fn savepoint(&mut self) -> Savepoint {
        self.generation += 1;
        let recorded = self.recorded.as_ref().map_or(0, Vec::len);
        Savepoint { steps: self.log.len(), size: self.size, bytes: self.layer.bytes, recorded }
    }

    pub fn roll_back(&mut self, to: Savepoint) {
        let tables = &mut self.layer.tables;
        while let Some(step) = self.log.pop_above(to.steps) {
            let (Step::Row { tree, .. }
            | Step::Clear { tree, .. }
            | Step::Tally { tree, .. }
            | Step::NewTable { tree }) = step;
            let Some(table) = tables.get_mut(&tree) else { continue };
            *table.gap.get_mut() = None;
            match step {
                Step::Row { key, replaced: Some(write), .. } => drop(table.rows.insert(key, write)),
                Step::Row { key, replaced: None, .. } => drop(table.rows.remove(&key)),
                Step::Clear { rows, was_cleared, .. } => (table.rows, table.cleared) = (rows, was_cleared),
                Step::Tally { before, .. } => table.tally = before,
                Step::NewTable { .. } => drop(tables.remove(&tree)),
            }
        }
        (self.size, self.layer.bytes) = (to.size, to.bytes);
        self.recorded.iter_mut().for_each(|recorded| recorded.truncate(to.recorded));
        self.generation += 1;
    }

    /// Returns how much has been recorded so far.
    pub fn begin_recording(&mut self) -> usize {
        self.recorded.get_or_insert_default().len()
    }

    pub fn end_recording(&mut self) {
        self.recorded = None;
    }

    pub fn recorded_since(&self, mark: usize) -> impl Iterator<Item = &Before> {
        self.recorded.iter().flatten().skip(mark)
    }

    /// The trees whose rows or tally it has written.
    pub fn trees(&self) -> impl Iterator<Item = TreeId> {
        self.layer.tables.keys().copied()
    }

    /// `None` if it has cleared the tree.
    pub fn written_keys(&self, tree: TreeId) -> Option<impl ExactSizeIterator<Item = &Key>> {
        let table = self.layer.tables.get(&tree);
        table.is_none_or(|table| !table.cleared).then(|| table.map(|table| table.rows.keys()).unwrap_or_default())
    }

    /// The least key from `start` on that it has written.
    pub fn written_key_from(&self, tree: TreeId, start: &Key) -> Option<&Key> {
        self.layer.tables.get(&tree)?.rows.range(start..).next().map(|(key, _)| key)
    }

    /// Whether going through its writes is too much work to do while other threads wait.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.layer.bytes > LARGE_BYTES
    }

    /// The value that it has last written under a key. `None` if it has removed the row, or not written it.
    pub fn written_value(&self, tree: TreeId, key: &Key) -> Option<&Arc<[u8]>> {
        self.layer.tables.get(&tree)?.rows.get(key)?.as_ref()
    }

    /// Whether any row of the tree has been written.
    pub fn touches(&self, tree: TreeId) -> bool {
        self.layer.tables.get(&tree).is_some_and(|table| table.cleared || !table.rows.is_empty())
    }

    pub fn changes(&self) -> impl Iterator<Item = Change<'_>> {
        self.changes_since(None)
    }

    /// Without a savepoint, all of them.
    pub fn changes_since(&self, savepoint: Option<&Savepoint>) -> impl Iterator<Item = Change<'_>> + use<'_> {
        self.log.iter_above(savepoint.map_or(0, |savepoint| savepoint.steps)).filter_map(|step| match step {
            Step::Row { tree, key, write, replaced } => Some(Change::Row(*tree, key, write, replaced.as_ref())),
            Step::Clear { tree, .. } => Some(Change::Clear(*tree)),
            Step::Tally { .. } | Step::NewTable { .. } => None,
        })
    }
}

/// A draft together with what it is written over.
pub struct Edit<'a> {
    committed: &'a Committed,
    draft: &'a mut Draft,
}

impl Edit<'_> {
    #[inline]
    pub fn view(&self) -> View<'_> {
        self.draft.view(self.committed)
    }

    #[inline]
    fn table(&mut self, tree: TreeId) -> &mut Table {
        let Draft { layer, log, generation, .. } = &mut *self.draft;
        let table = layer.tables.entry(tree).or_insert_with(|| {
            log.push(Step::NewTable { tree });
            let view = self.committed.view();
            let gap = view.tables(tree).next().and_then(|below| below.gap.lock().clone()).into();
            Table {
                gap,
                name: view.name(tree).clone(),
                tally: *view.tally(tree),
                noted: *generation,
                ..Table::default()
            }
        });
        if table.noted != *generation {
            table.noted = *generation;
            log.push(Step::Tally { tree, before: table.tally });
        }
        table
    }

    pub fn tally(&mut self, tree: TreeId) -> &mut Tally {
        &mut self.table(tree).tally
    }

    /// Puts `new` in the place of `old`, which must be what the key holds now.
    ///
    /// A tree that does not exist comes into being as a managed one.
    #[inline]
    pub fn replace(&mut self, tree: TreeId, key: &[u8], old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        let size = key.len() + new.map_or(0, <[u8]>::len);
        let kept = old.filter(|_| self.is_recording()).map_or(0, <[u8]>::len);
        let counted = self.draft.size + size.max(limits::LEAST_ROW_BYTES) + kept;
        limits::TRANSACTION.check(counted)?;
        if let Some(recorded) = &mut self.draft.recorded {
            recorded.push(Before::Row(tree, Key::new(key), old.map(Arc::from)));
        }
        self.draft.size = counted;
        self.draft.layer.bytes += size + ROW_OVERHEAD;
        let table = self.table(tree);
        if table.tally.kind == TreeKind::Absent {
            table.tally.kind = TreeKind::Managed;
        }
        old.inspect(|old| table.tally.subtract(key, old));
        new.inspect(|new| table.tally.add(key, new));
        let (key, write) = (Key::new(key), new.map(Arc::from));
        if let Some(gap) = table.gap.get_mut().as_mut().filter(|gap| write.is_some() && gap.contains(&key)) {
            gap.end_before(key.clone());
        }
        let replaced = table.rows.insert(key.clone(), write.clone());
        self.draft.log.push(Step::Row { tree, key, write, replaced });
        Ok(())
    }

    /// Writes or removes a row, and returns what it held.
    pub fn set(&mut self, tree: TreeId, key: &[u8], new: Option<&[u8]>) -> Result<Option<Value>> {
        let old = self.view().get(tree, key)?;
        if old.is_some() || new.is_some() {
            self.replace(tree, key, old.as_deref(), new)?;
        }
        Ok(old)
    }

    /// Says that this draft's writes to a tree go through its rows in order, and that no store is using it.
    pub fn note_rewrite(&mut self, tree: TreeId) {
        self.table(tree).is_rewrite = true;
    }

    /// Whether this draft has written the key.
    pub fn wrote(&self, tree: TreeId, key: &Key) -> bool {
        self.draft.layer.tables.get(&tree).is_some_and(|table| table.rows.contains_key(key))
    }

    pub fn is_recording(&self) -> bool {
        self.draft.recorded.is_some()
    }

    /// Records that a user's tree is about to be dropped.
    pub fn note_drop(&mut self, tree: TreeId) {
        let exists = self.view().tally(tree).kind != TreeKind::Absent;
        self.draft.recorded.iter_mut().filter(|_| exists).for_each(|recorded| recorded.push(Before::Tree(tree)));
    }

    /// Removes every row, in constant time. That is not recorded.
    pub fn clear(&mut self, tree: TreeId) {
        let table = self.table(tree);
        (table.tally.count, table.tally.digest) = (0, 0);
        let rows = std::mem::take(&mut table.rows);
        let was_cleared = std::mem::replace(&mut table.cleared, true);
        self.draft.log.push(Step::Clear { tree, rows, was_cleared });
    }

    /// Removes a tree, and returns whether it existed.
    pub fn drop_tree(&mut self, tree: TreeId) -> bool {
        let existed = self.view().tally(tree).kind != TreeKind::Absent;
        if existed {
            self.clear(tree);
            let tally = self.tally(tree);
            *tally = Tally { epoch: tally.epoch.wrapping_add(1), ..Tally::default() };
        }
        existed
    }
}
