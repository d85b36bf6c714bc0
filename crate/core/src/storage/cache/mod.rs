//! The read cache: copies of key ranges of the stored trees.
//!
//! A span holds *every* stored row in its range, so it answers misses and scans as well as
//! hits. Spans of one tree never overlap.

pub mod bisection;
pub mod block;
mod misses;
pub mod sorted_map;

use std::cell::Cell;
use std::collections::btree_map;
use std::iter::Peekable;

use crate::Result;
use crate::storage::cache::bisection::Bisection;
use crate::storage::cache::block::{Block, Row};
use crate::storage::cache::misses::Misses;
use crate::storage::cache::sorted_map::SortedMap;
use crate::storage::overlay::layer::Write;
use crate::storage::packed::is_large;
use crate::storage::stored::StoredTree;
use crate::storage::{Key, KeyRange, TreeId, Value};

const BLOCK_ROWS: usize = 64;
const BLOCK_BYTES: usize = 6 << 10;
const SPAN_OVERHEAD: usize = 224;

/// The rows from the key that it is filed under up to `end`.
#[derive(Clone)]
struct Span {
    block: Block,
    end: Option<Key>,
    used: Cell<bool>,
}

impl Span {
    fn new(block: Block, end: Option<Key>) -> Self {
        Self { block, end, used: Cell::new(false) }
    }

    #[inline]
    fn reaches(&self, key: &Key) -> bool {
        self.end.as_ref().is_none_or(|end| key < end)
    }

    /// Whether it goes on at least as far as `end`.
    fn runs_to(&self, end: Option<&Key>) -> bool {
        self.end.as_ref().is_none_or(|own| end.is_some_and(|end| end <= own))
    }

    fn cost(&self) -> usize {
        self.block.bytes() + SPAN_OVERHEAD
    }
}

pub struct Cache {
    trees: Vec<SortedMap<Span>>,
    bytes: usize,
    pub capacity: usize,
    /// What `capacity` leaves for spans.
    budget: usize,
    /// Where eviction, by the clock algorithm, goes on.
    hand: (usize, Key),
    misses: Misses,
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        Self {
            trees: Vec::new(),
            bytes: 0,
            capacity,
            budget: capacity,
            hand: (0, Key::default()),
            misses: Misses::default(),
        }
    }

    /// Gives up to half of the capacity to other uses of memory.
    pub fn make_way_for(&mut self, bytes: usize) {
        self.budget = self.capacity - bytes.min(self.capacity / 2);
    }

    pub fn add_tree(&mut self) {
        self.trees.push(SortedMap::default());
    }

    #[inline]
    fn spans(&self, tree: TreeId) -> &SortedMap<Span> {
        &self.trees[tree.0 as usize]
    }

    #[inline]
    fn find(&self, tree: TreeId, key: &Key) -> Option<&(Key, Span)> {
        let found = self.spans(tree).below(key, true).filter(|(_, span)| span.reaches(key))?;
        found.1.used.set(true);
        Some(found)
    }

    fn next_start(&self, tree: TreeId, key: &Key) -> Option<&Key> {
        self.spans(tree).above(key, false).next().map(|(start, _)| start)
    }

    #[inline]
    pub fn get(&mut self, tree: TreeId, key: &Key, source: StoredTree) -> Result<Option<Value>> {
        if let Some((_, span)) = self.find(tree, key) {
            return Ok(span.block.get(key));
        }
        Ok(self.load_row(tree, key, source)?.block.get(key))
    }

    /// A block that holds the place of `key`, and the key at which it stops if that is before `end`.
    #[inline]
    pub fn block_at(
        &mut self,
        tree: TreeId,
        key: &Key,
        end: Option<&Key>,
        source: StoredTree,
    ) -> Result<(Block, Option<Key>)> {
        let take = |span: &Span| (span.block.clone(), span.end.as_ref().filter(|_| !span.runs_to(end)).cloned());
        match self.find(tree, key) {
            Some((_, span)) => Ok(take(span)),
            None => Ok(take(&self.load(tree, key, BLOCK_ROWS / 2, source)?)),
        }
    }

    /// The last rows of `range`, with the key from which on they are complete.
    ///
    /// A stored tree can only be read forwards. So this bisects the part of
    /// the range that is not cached with forward reads. Each read is cached and narrows the next
    /// search, so a long reverse scan still reads each row about once.
    pub fn span_before(&mut self, tree: TreeId, range: &KeyRange, source: StoredTree) -> Result<(Key, Block)> {
        let mut low = range.start.clone();
        let spans = self.spans(tree);
        if let Some((start, span)) = range.end.as_ref().map_or(spans.last(), |end| spans.below(end, false)) {
            if span.runs_to(range.end.as_ref()) {
                span.used.set(true);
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

    /// Joins the two spans that meet at `seam`, if they are small.
    fn join_at(&mut self, tree: TreeId, seam: &Key) {
        let near = [true, false].map(|or_equal| self.spans(tree).below(seam, or_equal));
        let [Some((second_start, second)), Some((start, first))] = near else {
            return;
        };
        if second_start != seam
            || first.end.as_ref() != Some(seam)
            || first.block.len() + second.block.len() > BLOCK_ROWS
            || first.block.bytes() + second.block.bytes() > BLOCK_BYTES
        {
            return;
        }
        let rows: Vec<Row> = first.block.rows().chain(second.block.rows()).collect();
        let (start, joined) = (start.clone(), Span::new(Block::new(&rows), second.end.clone()));
        self.remove(tree, seam);
        self.insert(tree, start, joined);
    }

    pub fn forget(&mut self, tree: TreeId) {
        let spans = std::mem::take(&mut self.trees[tree.0 as usize]);
        self.bytes -= spans.above(&Key::default(), true).map(|(_, span)| span.cost()).sum::<usize>();
    }

    /// Records that no row of `tree` is stored.
    pub fn set_empty(&mut self, tree: TreeId) {
        self.forget(tree);
        self.insert(tree, Key::default(), Span::new(Block::default(), None));
    }

    /// Brings one span in line with the next of `writes`, which are stored now, or skips the
    /// writes that no span covers. In a packed tree, a span that gets a large row is dropped.
    pub fn patch(&mut self, tree: TreeId, is_packed: bool, writes: &mut Peekable<btree_map::Iter<Key, Write>>) {
        const MOST: usize = 512;
        let Some(&(first, _)) = writes.peek() else { return };
        let Some((start, span)) = self.find(tree, first).map(|(start, span)| (start.clone(), span.clone())) else {
            let next = self.next_start(tree, first);
            let uncached = || writes.next_if(|(key, _)| next.is_none_or(|next| *key < next));
            return std::iter::from_fn(uncached).take(MOST).for_each(drop);
        };
        let mut old = span.block.rows().peekable();
        let mut rows = Vec::with_capacity(span.block.len() + 8);
        let mut taken = 0;
        while let Some((key, write)) = writes.next_if(|(key, _)| taken < MOST && span.reaches(key)) {
            rows.extend(std::iter::from_fn(|| old.next_if(|row| row.0 < &key[..])));
            old.next_if(|row| row.0 == &key[..]);
            rows.extend(write.as_deref().map(|value| (&key[..], value)));
            taken += 1 + write.as_ref().map_or(0, |value| value.len() >> 10);
        }
        if is_packed && rows.iter().any(|row| is_large(row.1)) {
            return self.remove(tree, &start);
        }
        rows.extend(old);
        self.replace(tree, start.clone(), &rows, span.end.clone());
        // Spans that removals have drained would otherwise slow every scan that crosses them.
        if rows.len() < span.block.len() {
            span.end.iter().chain([&start]).for_each(|seam| self.join_at(tree, seam));
        }
        self.evict();
    }

    /// Files `rows` as the range from `start` to `end`, in blocks of about equal size.
    fn replace(&mut self, tree: TreeId, mut start: Key, mut rows: &[Row], end: Option<Key>) {
        let size = |row: &Row| row.0.len() + row.1.len() + 12;
        let bytes: usize = rows.iter().map(size).sum();
        let pieces = bytes.div_ceil(BLOCK_BYTES).max(rows.len().div_ceil(BLOCK_ROWS)).max(1);
        let (most_rows, most_bytes) = (rows.len().div_ceil(pieces), bytes.div_ceil(pieces));
        loop {
            let (mut length, mut filled) = (0, 0);
            while length < rows.len().min(most_rows) && filled < most_bytes {
                filled += size(&rows[length]);
                length += 1;
            }
            let (piece, rest) = rows.split_at(length);
            let Some(next) = rest.first().map(|row| Key::new(row.0)) else {
                return self.insert(tree, start, Span::new(Block::new(piece), end));
            };
            self.insert(tree, start, Span::new(Block::new(piece), Some(next.clone())));
            (start, rows) = (next, rest);
        }
    }

    fn insert(&mut self, tree: TreeId, start: Key, span: Span) {
        self.bytes += span.cost();
        let replaced = self.trees[tree.0 as usize].insert(start, span);
        self.bytes -= replaced.map_or(0, |span| span.cost());
    }

    fn remove(&mut self, tree: TreeId, start: &Key) {
        self.bytes -= self.trees[tree.0 as usize].remove(start).map_or(0, |span| span.cost());
    }

    fn evict(&mut self) {
        while self.bytes > self.budget {
            let (tree, from) = &self.hand;
            let unused = self.trees[*tree].above(from, true).find(|(_, span)| !span.used.replace(false));
            match unused {
                Some((start, _)) => {
                    let (tree, start) = (*tree, start.clone());
                    self.remove(TreeId(tree as u32), &start);
                    self.hand.1 = start;
                }
                None => self.hand = ((tree + 1) % self.trees.len(), Key::default()),
            }
        }
    }
}
