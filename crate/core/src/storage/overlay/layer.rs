//! Writes that are not stored yet: those of a transaction, or of a run of commits.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::storage::{Key, KeyRange, Tally};

/// Stands for a tree's name while the database is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TreeId(pub u32);

pub type TreeName = Arc<[u8]>;

/// A written value, or `None` for a removal.
pub type Write = Option<Arc<[u8]>>;

/// The same, lent, with its key.
pub type RowWrite<'a> = (&'a [u8], Option<&'a [u8]>);

/// About what a row costs in memory beside its key and value.
pub(in crate::storage) const ROW_OVERHEAD: usize = 96;

/// The writes to one tree.
#[derive(Default)]
pub struct Table {
    pub name: TreeName,
    /// Whether the tree was emptied before `rows` were written.
    pub cleared: bool,
    pub rows: BTreeMap<Key, Write>,
    /// Whether they replace a long run of neighbours, in a tree that no store is using. The journal does not keep it.
    pub is_rewrite: bool,
    /// The tree's tally after these writes.
    pub tally: Tally,
    /// A range in which this layer and those below leave no row, found by a scan that began with
    /// many removals. Without it, taking the first row again and again would take quadratic time.
    pub(in crate::storage) gap: Mutex<Option<Box<KeyRange>>>,
    /// In a `Past`, the tree that these rows lie over, if that is not their own.
    pub(in crate::storage) source: Option<TreeId>,
    /// The savepoint generation in which a transaction last noted `tally` for undoing.
    pub(in crate::storage) noted: u64,
}

#[derive(Default)]
pub struct Layer {
    pub tables: BTreeMap<TreeId, Table>,
    /// An upper bound on the memory that the rows take.
    pub bytes: usize,
}

impl Layer {
    pub fn is_empty(&self) -> bool {
        self.tables.is_empty()
    }

    /// Lays later writes over these.
    pub fn absorb(&mut self, later: Layer) {
        self.bytes += later.bytes;
        for (tree, table) in later.tables {
            match self.tables.entry(tree) {
                Entry::Vacant(slot) => {
                    slot.insert(table);
                }
                Entry::Occupied(mut slot) if table.cleared => *slot.get_mut() = table,
                Entry::Occupied(mut slot) => {
                    let earlier = slot.get_mut();
                    earlier.tally = table.tally;
                    earlier.is_rewrite = table.is_rewrite;
                    earlier.gap = table.gap;
                    if table.rows.len() <= earlier.rows.len() {
                        earlier.rows.extend(table.rows);
                        continue;
                    }
                    // The fewer rows are the ones to move.
                    for (key, write) in std::mem::replace(&mut earlier.rows, table.rows) {
                        earlier.rows.entry(key).or_insert(write);
                    }
                }
            }
        }
    }
}
