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

impl Clone for Table {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), rows: self.rows.clone(), gap: self.gap.lock().clone().into(), ..*self }
    }
}

impl Table {
    /// The rows that `absorb` has to move or to free.
    fn cost_of_absorbing(&self, later: &Self) -> usize {
        if later.cleared { self.rows.len() } else { self.rows.len().min(later.rows.len()) }
    }

    /// Lays later writes over these. If they replace this table as a whole, it is returned.
    #[inline]
    fn absorb(&mut self, mut later: Self) -> Option<Self> {
        if later.cleared {
            return Some(std::mem::replace(self, later));
        }
        (self.tally, self.is_rewrite, self.gap) = (later.tally, later.is_rewrite, later.gap);
        // The fewer rows are the ones to move.
        if later.rows.len() <= self.rows.len() {
            self.rows.extend(later.rows);
        } else {
            std::mem::swap(&mut self.rows, &mut later.rows);
            for (key, write) in later.rows {
                self.rows.entry(key).or_insert(write);
            }
        }
        None
    }

    /// Moves up to `most` rows from the smaller of the two into the other.
    fn trade_rows(&mut self, later: &mut Self, most: usize) {
        if later.rows.len() <= self.rows.len() {
            self.rows.extend(std::iter::from_fn(|| later.rows.pop_first()).take(most));
        } else {
            for (key, write) in std::iter::from_fn(|| self.rows.pop_first()).take(most) {
                later.rows.entry(key).or_insert(write);
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Layer {
    pub tables: BTreeMap<TreeId, Table>,
    /// An upper bound on the memory that the rows take.
    pub bytes: usize,
}

impl Layer {
    pub fn is_empty(&self) -> bool {
        self.tables.is_empty()
    }

    /// The rows that `absorb` has to move or to free.
    #[inline]
    pub fn cost_of_absorbing(&self, later: &Self) -> usize {
        later.tables.iter().filter_map(|(tree, table)| Some(self.tables.get(tree)?.cost_of_absorbing(table))).sum()
    }

    /// Lays later writes over these.
    pub fn absorb(&mut self, later: Self) {
        self.bytes += later.bytes;
        later.tables.into_iter().for_each(|(tree, table)| drop(self.absorb_table(tree, table)));
    }

    /// A part of `absorb` that moves at most `most` rows. The two layers together still give the same rows. It
    /// returns any table that it has replaced as a whole.
    pub fn absorb_part(&mut self, later: &mut Self, most: usize) -> Option<Table> {
        self.bytes += std::mem::take(&mut later.bytes);
        let mut first = later.tables.first_entry()?;
        match self.tables.get_mut(first.key()) {
            Some(own) if !first.get().cleared && own.cost_of_absorbing(first.get()) > most => {
                own.trade_rows(first.get_mut(), most);
                None
            }
            _ => self.absorb_table(*first.key(), first.remove()),
        }
    }

    #[inline]
    fn absorb_table(&mut self, tree: TreeId, table: Table) -> Option<Table> {
        match self.tables.entry(tree) {
            Entry::Occupied(own) => own.into_mut().absorb(table),
            Entry::Vacant(slot) => {
                slot.insert(table);
                None
            }
        }
    }

    /// One layer with the writes of several, oldest first. They stay as they are, and share their values with it.
    pub fn joined(layers: &[Arc<Self>]) -> Arc<Self> {
        if let [only] = layers {
            return only.clone();
        }
        let mut joined = Self::default();
        layers.iter().for_each(|layer| joined.absorb(Self::clone(layer)));
        joined.into()
    }
}
