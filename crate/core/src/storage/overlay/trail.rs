//! A record of what one call has read, keys that were absent included.

use std::collections::BTreeMap;

use crate::storage::{Key, KeyRange, TreeId};

/// Who reads this many ranges of a tree counts as having read all of it.
pub const MOST_RANGES: usize = 4096;

#[derive(Default)]
pub struct Trail {
    pub ranges: BTreeMap<TreeId, Vec<KeyRange>>,
    /// The trees whose number of rows was read.
    pub counts: Vec<TreeId>,
    /// Whether the list of the trees was read.
    pub lists_trees: bool,
    /// How many rows were read.
    pub rows: usize,
}

/// A scan's place in a trail. Only the part of its range that it gets to counts as read.
pub(super) struct Trace {
    tree: TreeId,
    at: usize,
    range: KeyRange,
}

impl Trail {
    fn add(&mut self, tree: TreeId, range: KeyRange) -> usize {
        let ranges = self.ranges.entry(tree).or_default();
        let at = ranges.len();
        ranges.extend((at < MOST_RANGES).then_some(range));
        at
    }

    #[cold]
    pub(super) fn note_key(&mut self, tree: TreeId, key: &[u8]) {
        self.rows += 1;
        self.add(tree, KeyRange::only(key));
    }

    pub(super) fn begin_scan(&mut self, tree: TreeId, range: KeyRange) -> Trace {
        let nothing = KeyRange { start: range.start.clone(), end: Some(range.start.clone()) };
        Trace { tree, at: self.add(tree, nothing), range }
    }

    /// The scan has come to `key`, or to its end.
    #[cold]
    pub(super) fn note_step(&mut self, trace: &Trace, key: Option<&[u8]>, reverse: bool) {
        self.rows += 1;
        let Some(read) = self.ranges.get_mut(&trace.tree).and_then(|ranges| ranges.get_mut(trace.at)) else { return };
        match key {
            Some(key) if reverse => *read = KeyRange { start: Key::new(key), end: trace.range.end.clone() },
            Some(key) => read.end = Some(Key::after(key)),
            None => *read = trace.range.clone(),
        }
    }
}
