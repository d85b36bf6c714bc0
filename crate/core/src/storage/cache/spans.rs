//! The cache's content. A span holds *every* stored row in its range, so it answers misses and scans as well as
//! hits. Spans of one tree never overlap.

use std::collections::btree_map;
use std::iter::Peekable;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::block::{Block, Row};
use super::sorted_map::SortedMap;
use crate::storage::overlay::layer::Write;
use crate::storage::packed::is_large;
use crate::storage::{Key, TreeId};

pub const BLOCK_ROWS: usize = 64;
pub const BLOCK_BYTES: usize = 6 << 10;
const SPAN_OVERHEAD: usize = 224;
/// The most spans that one step evicts.
const MOST_EVICTIONS: usize = 512;

/// The rows from the key that it is filed under up to `end`.
pub struct Span {
    pub block: Block,
    pub end: Option<Key>,
    used: AtomicBool,
}

impl Span {
    pub fn new(block: Block, end: Option<Key>) -> Self {
        Self { block, end, used: false.into() }
    }

    pub fn copy(&self) -> Self {
        Self::new(self.block.clone(), self.end.clone())
    }

    #[inline]
    pub fn reaches(&self, key: &Key) -> bool {
        self.end.as_ref().is_none_or(|end| key < end)
    }

    /// Whether it goes on at least as far as `end`.
    pub fn runs_to(&self, end: Option<&Key>) -> bool {
        self.end.as_ref().is_none_or(|own| end.is_some_and(|end| end <= own))
    }

    /// It writes only if it must, so that threads which read the same span do not fight over its memory.
    #[inline]
    pub fn note_use(&self) {
        if !self.used.load(Relaxed) {
            self.used.store(true, Relaxed);
        }
    }

    fn cost(&self) -> usize {
        self.block.bytes() + SPAN_OVERHEAD
    }
}

/// One tree's spans, and what they cost.
#[derive(Default)]
pub struct TreeSpans {
    spans: SortedMap<Span>,
    bytes: usize,
}

#[derive(Default)]
pub struct Spans {
    /// By id. A tree past its end has none.
    trees: Vec<TreeSpans>,
    none: SortedMap<Span>,
    pub bytes: usize,
    /// Rises when a round has changed stored rows.
    pub epoch: u64,
    /// Where eviction, by the clock algorithm, goes on.
    hand: (usize, Key),
}

impl Spans {
    #[inline]
    pub fn spans(&self, tree: TreeId) -> &SortedMap<Span> {
        self.trees.get(tree.0 as usize).map_or(&self.none, |own| &own.spans)
    }

    fn of_tree(&mut self, tree: TreeId) -> &mut TreeSpans {
        let at = tree.0 as usize;
        if at >= self.trees.len() {
            self.trees.resize_with(at + 1, TreeSpans::default);
        }
        &mut self.trees[at]
    }

    /// The span that holds the place of `key`, with its start.
    #[inline]
    pub fn at(&self, tree: TreeId, key: &Key) -> Option<&(Key, Span)> {
        self.spans(tree).below(key, true).filter(|(_, span)| span.reaches(key))
    }

    /// As `at`, and it counts as a use.
    #[inline]
    pub fn find(&self, tree: TreeId, key: &Key) -> Option<&(Key, Span)> {
        self.at(tree, key).inspect(|(_, span)| span.note_use())
    }

    /// As `find`, for a read of one row.
    #[inline]
    pub fn block_for(&self, tree: TreeId, key: &Key) -> Option<&Block> {
        let (start, Span { block, end, .. }) = self.find(tree, key)?;
        end.iter().for_each(|end| block.expect(key, start, end));
        Some(block)
    }

    pub fn last_before(&self, tree: TreeId, end: Option<&Key>) -> Option<&(Key, Span)> {
        end.map_or(self.spans(tree).last(), |end| self.spans(tree).below(end, false))
    }

    pub fn next_start(&self, tree: TreeId, key: &Key) -> Option<&Key> {
        self.spans(tree).above(key, false).next().map(|(start, _)| start)
    }

    /// Joins the two spans that meet at `seam`, if they are small.
    pub fn join_at(&mut self, tree: TreeId, seam: &Key) {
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

    /// Returns the tree's spans, for the caller to free.
    pub fn forget(&mut self, tree: TreeId) -> TreeSpans {
        let old = std::mem::take(self.of_tree(tree));
        self.bytes -= old.bytes;
        old
    }

    /// As `forget`, and records that no row of `tree` is stored.
    pub fn set_empty(&mut self, tree: TreeId) -> TreeSpans {
        let old = self.forget(tree);
        self.insert(tree, Key::default(), Span::new(Block::default(), None));
        old
    }

    /// Brings one span in line with the next of `writes`, which are stored now, or skips the
    /// writes that no span covers. In a packed tree, a span that gets a large row is dropped.
    pub fn patch(&mut self, tree: TreeId, is_packed: bool, writes: &mut Peekable<btree_map::Iter<Key, Write>>) {
        const MOST: usize = 512;
        let Some(&(first, _)) = writes.peek() else { return };
        let Some((start, span)) = self.find(tree, first).map(|(start, span)| (start.clone(), span.copy())) else {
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
    }

    /// Files `rows` as the range from `start` to `end`, in blocks of about equal size.
    pub fn replace(&mut self, tree: TreeId, mut start: Key, mut rows: &[Row], end: Option<Key>) {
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

    pub fn insert(&mut self, tree: TreeId, start: Key, span: Span) {
        let added = span.cost();
        let replaced = self.of_tree(tree).spans.insert(start, span);
        self.count(tree, added, replaced);
    }

    fn remove(&mut self, tree: TreeId, start: &Key) {
        let removed = self.of_tree(tree).spans.remove(start);
        self.count(tree, 0, removed);
    }

    fn count(&mut self, tree: TreeId, added: usize, gone: Option<Span>) {
        let freed = gone.map_or(0, |span| span.cost());
        for bytes in [&mut self.trees[tree.0 as usize].bytes, &mut self.bytes] {
            *bytes = *bytes + added - freed;
        }
    }

    /// Takes one step towards fitting `budget`.
    pub fn evict(&mut self, budget: usize) {
        let mut evicted = 0;
        while self.bytes > budget && evicted < MOST_EVICTIONS {
            let (tree, from) = &self.hand;
            let unused = self.trees[*tree].spans.above(from, true).find(|(_, span)| !span.used.swap(false, Relaxed));
            match unused.map(|(start, _)| start.clone()) {
                Some(start) => {
                    self.remove(TreeId(*tree as u32), &start);
                    (self.hand.1, evicted) = (start, evicted + 1);
                }
                None => {
                    self.hand = ((tree + 1) % self.trees.len(), Key::default());
                }
            }
        }
    }
}
