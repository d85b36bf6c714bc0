//! The read cache: copies of key ranges of the stored trees, for any number of threads.
//!
//! Its lock is never held during a read of the disk. So a round may change the stored rows between such a read and the
//! filing of its result. The *epoch* tells: rows from an earlier one serve the reader that fetched them, whose version
//! hides all that the round changes, and are not kept.

pub mod bisection;
pub mod block;
mod misses;
mod prefetch;
pub mod sorted_map;
mod spans;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock, RwLockWriteGuard};

use self::bisection::Bisection;
use self::block::{Block, Row};
use self::misses::Misses;
use self::spans::{BLOCK_ROWS, Span, Spans};
use crate::Result;
use crate::storage::overlay::layer::Table;
use crate::storage::stored::StoredTree;
use crate::storage::{Key, KeyRange, TreeId, Value, schedule};

pub struct Cache {
    spans: RwLock<Spans>,
    pub capacity: usize,
    /// What `capacity` leaves for spans.
    budget: AtomicUsize,
    misses: Mutex<Misses>,
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        Self { spans: RwLock::default(), capacity, budget: capacity.into(), misses: Mutex::default() }
    }

    /// Gives up to half of the capacity to other uses of memory.
    pub fn make_way_for(&self, bytes: usize) {
        self.budget.store(self.capacity - bytes.min(self.capacity / 2), Relaxed);
    }

    #[inline]
    pub fn get(&self, tree: TreeId, key: &Key, source: StoredTree) -> Result<Option<Value>> {
        if let Some(block) = self.spans.read().block_for(tree, key) {
            return Ok(block.get(key));
        }
        Ok(self.load_row(tree, key, source)?.block.get(key))
    }

    /// Gives `read` the first row from `key` on, if a span holds both. It runs under the cache's lock.
    #[inline]
    pub fn row_from<T>(&self, tree: TreeId, key: &Key, read: impl FnOnce(Row) -> T) -> Option<T> {
        let spans = self.spans.read();
        let block = spans.block_for(tree, key)?;
        Some(block.seek(key)).filter(|&row| row < block.len()).map(|row| read(block.row(row)))
    }

    /// A block that holds the place of `key`, and the key at which it stops if that is before `end`.
    #[inline]
    pub fn block_at(
        &self,
        tree: TreeId,
        key: &Key,
        end: Option<&Key>,
        source: StoredTree,
    ) -> Result<(Block, Option<Key>)> {
        let take = |span: &Span| (span.block.clone(), span.end.as_ref().filter(|_| !span.runs_to(end)).cloned());
        if let Some((_, span)) = self.spans.read().find(tree, key) {
            return Ok(take(span));
        }
        Ok(take(&self.load(tree, key, BLOCK_ROWS / 2, source)?))
    }

    /// The last rows of `range`, with the key from which on they are complete.
    ///
    /// A stored tree can only be read forwards. So this bisects the part of the range that is not cached with forward
    /// reads. Each read is cached and narrows the next search, so a long reverse scan still reads each row about once.
    pub fn span_before(&self, tree: TreeId, range: &KeyRange, source: StoredTree) -> Result<(Key, Block)> {
        let mut low = range.start.clone();
        if let Some((start, span)) = self.spans.read().last_before(tree, range.end.as_ref()) {
            if span.runs_to(range.end.as_ref()) {
                span.note_use();
                return Ok((start.clone(), span.block.clone()));
            }
            low = low.max(span.end.clone().unwrap_or_default());
        }
        let mut search = Bisection::new(low.max(source.near_last(range.end.as_ref())?), range.end.clone());
        loop {
            let (block, next) = self.block_at(tree, &search.probe, search.high.as_ref(), source)?;
            if let Some(next) = next {
                search.raise(next);
                continue;
            }
            let first = block.seek(&search.probe);
            let found = first < block.len() && range.contains(block.key(first));
            if found || search.is_exhausted() {
                return Ok((search.probe, block));
            }
            search.lower();
        }
    }

    /// Changes the spans in one short step, after which waiting readers get their turn.
    fn step<T>(&self, change: impl FnOnce(&mut Spans) -> T) -> T {
        let mut spans = self.spans.write();
        let outcome = change(&mut spans);
        spans.evict(self.budget.load(Relaxed));
        RwLockWriteGuard::unlock_fair(spans);
        schedule::point();
        outcome
    }

    /// Brings a tree's spans in line with writes that a round has just stored. Every pinned version must hide them.
    /// With `was_empty`, they are all the rows that the tree has.
    pub fn catch_up(&self, tree: TreeId, table: &Table, was_empty: bool, is_packed: bool) {
        // Freeing a whole tree's spans takes a while, so that happens outside the lock.
        drop(self.step(|spans| {
            spans.epoch += 1;
            // What a load puts into a plain tree is worth keeping. A packed leaf is as quickly read again.
            was_empty.then(|| if is_packed { spans.forget(tree) } else { spans.set_empty(tree) })
        }));
        let mut writes = table.rows.iter().peekable();
        while writes.peek().is_some() {
            self.step(|spans| (0..4).for_each(|_| spans.patch(tree, is_packed, &mut writes)));
        }
    }

    /// Evicts until the spans fit the budget.
    pub fn shrink(&self) {
        while self.spans.read().bytes > self.budget.load(Relaxed) {
            self.step(|_| ());
        }
    }
}
