//! What later commits have replaced. Laid over them, it gives the trees as they were.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use crate::Result;
use crate::storage::overlay::layer::{Layer, ROW_OVERHEAD, Table, Write};
use crate::storage::{Committed, Key, KeyRange, TreeId, TreeKind, View};

/// A table with fewer keys than this is not worth exchanging for a copy of its tree.
const FEWEST_TO_EXCHANGE: usize = 4096;

#[derive(Clone, Default)]
pub struct Past(Layer);

/// Adds to one table of a past.
struct Keeper<'a> {
    table: &'a mut Table,
    /// The rows that the table lies over.
    before: View<'a>,
    source: TreeId,
    bytes: &'a mut usize,
    limit: Option<usize>,
}

fn row_bytes(key: &[u8], value: &[u8]) -> usize {
    key.len() + value.len() + ROW_OVERHEAD
}

impl Past {
    pub fn view<'a>(&'a self, committed: &'a Committed) -> View<'a> {
        View { committed, overlay: Some(&self.0) }
    }

    /// The size of the replaced rows that were kept under a limit. The keys of new rows are not in it.
    pub fn bytes(&self) -> usize {
        self.0.bytes
    }

    /// The tree that now holds the unchanged rows of `tree`.
    pub fn source_of(&self, tree: TreeId) -> TreeId {
        self.0.tables.get(&tree).and_then(|table| table.source).unwrap_or(tree)
    }

    /// The reverse: the tree whose unchanged rows `source` holds, if any.
    pub fn tree_in(&self, source: TreeId) -> Option<TreeId> {
        let moved = self.0.tables.iter().find(|(_, table)| table.source == Some(source));
        moved.map(|(&tree, _)| tree).or((self.source_of(source) == source).then_some(source))
    }

    fn keeper<'a>(&'a mut self, tree: TreeId, before: View<'a>, limit: Option<usize>) -> Keeper<'a> {
        let (source, Layer { tables, bytes }) = (self.source_of(tree), &mut self.0);
        let table = tables.entry(tree).or_insert_with(|| {
            let tally = *before.tally(tree);
            Table { name: before.name(tree).clone(), cleared: tally.count == 0, tally, ..Table::default() }
        });
        Keeper { table, before, source, bytes, limit }
    }

    /// Keeps these rows of `tree`, which a commit is about to replace, or all of them. With a `limit` they count
    /// towards [`Self::bytes`], and it stops early once that is past the limit.
    pub fn keep<'k>(
        &mut self,
        tree: TreeId,
        keys: Option<impl Iterator<Item = &'k Key>>,
        before: View,
        limit: Option<usize>,
    ) -> Result<()> {
        let mut keeper = self.keeper(tree, before, limit);
        let source = keeper.source;
        let Some(keys) = keys else { return keeper.keep_all() };
        for key in keys {
            if !keeper.is_done() {
                keeper.keep(key.clone(), || before.copy(source, key))?;
            }
        }
        Ok(())
    }

    /// From now on, reads the unchanged rows of `tree` from the tree `to`. It first keeps each row that `to` does not
    /// have alike in `after`. `limit` is as for [`Self::keep`].
    pub fn redirect(
        &mut self,
        tree: TreeId,
        to: TreeId,
        before: View,
        after: View,
        limit: Option<usize>,
    ) -> Result<()> {
        let mut keeper = self.keeper(tree, before, limit);
        if !before.tally(keeper.source).same_rows(after.tally(to)) {
            keeper.keep_differences(after, to)?;
        }
        keeper.table.source = Some(to);
        Ok(())
    }

    /// Whether a row in the range may have been written since.
    pub fn has_changed(&self, tree: TreeId, range: &KeyRange) -> bool {
        let table = self.0.tables.get(&tree).filter(|_| !range.is_empty());
        table.is_some_and(|table| table.cleared || table.rows.range::<Key, _>(range.bounds()).next().is_some())
    }

    /// Whether a user's tree has been created or dropped since.
    pub fn has_other_trees(&self, now: View) -> bool {
        let is_users = |kind| kind == TreeKind::User;
        self.0.tables.iter().any(|(&tree, table)| is_users(table.tally.kind) != is_users(now.tally(tree).kind))
    }

    /// Each row that has been written since, with what it held. `None` if they are not known.
    pub fn changed_rows(&self, tree: TreeId) -> Option<impl ExactSizeIterator<Item = (&Key, &Write)>> {
        let table = self.0.tables.get(&tree);
        table.is_none_or(|table| !table.cleared).then(|| table.map(|table| table.rows.iter()).unwrap_or_default())
    }
}

impl Keeper<'_> {
    /// A table that is `cleared` is the whole tree as it was, and so needs nothing more.
    fn is_done(&self) -> bool {
        self.table.cleared || self.limit.is_some_and(|limit| *self.bytes > limit)
    }

    /// `read` gives what the key holds, which is `None` for a new row.
    fn keep(&mut self, key: Key, read: impl FnOnce() -> Result<Write>) -> Result<()> {
        let Entry::Vacant(row) = self.table.rows.entry(key) else { return Ok(()) };
        let old = read()?;
        if let Some(value) = old.as_ref().filter(|_| self.limit.is_some()) {
            *self.bytes += row_bytes(row.key(), value);
        }
        row.insert(old);
        let keys = self.table.rows.len();
        let are_most_new = keys as u64 > 2 * self.table.tally.count;
        if are_most_new && keys >= FEWEST_TO_EXCHANGE && keys.is_power_of_two() {
            self.exchange_for_copy(keys * ROW_OVERHEAD)?;
        }
        Ok(())
    }

    /// Copies the rest of the old tree, if that fits in `room` bytes, and then forgets the keys of the new rows. So
    /// however many rows are added, they cost no more than a few times the tree as it was.
    fn exchange_for_copy(&mut self, mut room: usize) -> Result<()> {
        let (mut rows, mut copy) = (self.before.cursor(self.source, KeyRange::default(), false), BTreeMap::new());
        while let Some((key, value)) = rows.next()? {
            let key = Key::new(key);
            if !self.table.rows.contains_key(&key) {
                let Some(left) = room.checked_sub(row_bytes(&key, value)) else { return Ok(()) };
                room = left;
                copy.insert(key, Some(Arc::from(value)));
            }
        }
        copy.extend(std::mem::take(&mut self.table.rows).into_iter().filter(|(_, old)| old.is_some()));
        (self.table.rows, self.table.cleared) = (copy, true);
        Ok(())
    }

    fn keep_all(&mut self) -> Result<()> {
        let mut rows = self.before.cursor(self.source, KeyRange::default(), false);
        while !self.is_done()
            && let Some((key, value)) = rows.next()?
        {
            self.keep(Key::new(key), || Ok(Some(Arc::from(value))))?;
        }
        self.table.cleared = true;
        Ok(())
    }

    /// Walks the source and `other` side by side, in key order.
    fn keep_differences(&mut self, after: View, other: TreeId) -> Result<()> {
        let mut olds = self.before.cursor(self.source, KeyRange::default(), false);
        let mut news = after.cursor(other, KeyRange::default(), false);
        let (mut old, mut new) = (olds.next()?, news.next()?);
        while !self.is_done()
            && let Some(key) = old.into_iter().chain(new).map(|(key, _)| key).min().map(Key::new)
        {
            let [was, is] = [old, new].map(|row| row.filter(|row| *row.0 == *key).map(|row| row.1));
            let (has_old, has_new) = (was.is_some(), is.is_some());
            if was != is {
                self.keep(key, || Ok(was.map(Arc::from)))?;
            }
            if has_old {
                old = olds.next()?;
            }
            if has_new {
                new = news.next()?;
            }
        }
        Ok(())
    }
}
