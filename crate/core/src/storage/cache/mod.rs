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
pub use self::spans::BLOCK_ROWS;
use self::spans::{Span, Spans};
use crate::Result;
use crate::storage::overlay::layer::Table;
use crate::storage::stored::StoredTree;
use crate::storage::{Key, KeyRange, TreeId, Value, schedule};

/// So many are stepped over while the lock is held once.
const MOST_SKIPPED_SPANS: usize = 128;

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

    /// Takes whole spans off the side of `range` that a scan begins at, and returns their count of rows. It stops at a
    /// gap, and before that count would pass `most`. It touches no block, so it is quick however large they are.
    pub fn skip_spans(&self, tree: TreeId, range: &mut KeyRange, reverse: bool, most: usize) -> usize {
        let (spans, mut skipped) = (self.spans.read(), 0);
        let mut skip = |span: &Span| {
            let fits = span.block.len() <= most - skipped;
            skipped += if fits { span.block.len() } else { 0 };
            span.note_use();
            fits
        };
        if reverse {
            for _ in 0..MOST_SKIPPED_SPANS {
                let last = spans.last_before(tree, range.end.as_ref());
                let Some((start, _)) =
                    last.filter(|(start, span)| span.end == range.end && *start >= range.start && skip(span))
                else {
                    break;
                };
                range.end = Some(start.clone());
            }
        } else {
            let mut next = &range.start;
            for (start, span) in spans.spans(tree).above(&range.start, true).take(MOST_SKIPPED_SPANS) {
                let is_within = |end: &&Key| start == next && range.end.as_ref().is_none_or(|own| *end <= own);
                let Some(end) = span.end.as_ref().filter(is_within).filter(|_| skip(span)) else { break };
                next = end;
            }
            range.start = next.clone();
        }
        skipped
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
