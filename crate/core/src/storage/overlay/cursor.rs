//! A scan in either direction that merges the unapplied writes with the stored rows.

use std::collections::btree_map;
use std::ops::Range;

use smallvec::SmallVec;

use crate::Result;
use crate::storage::cache::BLOCK_ROWS;
use crate::storage::cache::block::{Block, Row};
use crate::storage::overlay::layer::{Table, Write};
use crate::storage::overlay::trail::Trace;
use crate::storage::overlay::view::{Committed, View};
use crate::storage::{Key, KeyRange, TreeId};

struct Merge<'a> {
    /// Newest first, so that the first of equal keys wins.
    layers: SmallVec<[Writes<'a>; 3]>,
    stored: Blocks<'a>,
    reverse: bool,
    lead: Option<Lead<'a>>,
}

/// Notes how far its rows have been read, if reads are being noted.
pub struct Cursor<'a> {
    rows: Merge<'a>,
    trace: Option<Box<Trace>>,
}

/// The removals that a scan meets before its first row.
struct Lead<'a> {
    /// The newest layer, which gets the gap.
    table: &'a Table,
    /// The range of the scan, widened by the gap that it began in.
    range: KeyRange,
    removals: usize,
    last: Option<&'a Key>,
}

impl<'a> Lead<'a> {
    /// Moves the beginning of `range` past the table's gap, if it lies within it.
    fn new(table: &'a Table, range: &mut KeyRange, reverse: bool) -> Self {
        let mut widened = range.clone();
        if let Some(gap) = table.gap.lock().as_deref() {
            let reaches_end = gap.end.as_ref().is_none_or(|own| range.end.as_ref().is_some_and(|end| end <= own));
            if reverse && reaches_end && range.end.as_ref().is_none_or(|end| *end > gap.start) {
                widened.end.clone_from(&gap.end);
                range.end_before(gap.start.clone());
            } else if !reverse && gap.contains(&range.start) {
                widened.start = gap.start.clone();
                match &gap.end {
                    Some(end) => range.start_at(end.clone()),
                    None => range.end_before(Key::default()),
                }
            }
        }
        Self { table, range: widened, removals: 0, last: None }
    }

    #[cold]
    fn finish(self, reverse: bool) {
        if let Some(last) = self.last.filter(|_| self.removals >= 8) {
            let KeyRange { start, end } = self.range;
            let gap = if reverse {
                KeyRange { start: last.clone(), end }
            } else {
                KeyRange { start, end: Some(Key::after(last)) }
            };
            *self.table.gap.lock() = Some(Box::new(gap));
        }
    }
}

/// The rest of one layer's writes. A layer that has run out is dropped.
struct Writes<'a> {
    head: (&'a Key, &'a Write),
    rest: btree_map::Range<'a, Key, Write>,
}

/// The stored rows, a cached block at a time.
struct Blocks<'a> {
    committed: &'a Committed,
    tree: TreeId,
    block: Option<Block>,
    window: Range<usize>,
    unread: Option<KeyRange>,
}

#[inline]
fn step<I: DoubleEndedIterator>(items: &mut I, reverse: bool) -> Option<I::Item> {
    if reverse { items.next_back() } else { items.next() }
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(in crate::storage) fn new(view: View<'a>, tree: TreeId, range: KeyRange, reverse: bool) -> Self {
        let begin = || view.committed.note(|trail| Box::new(trail.begin_scan(tree, range.clone())));
        let trace = view.committed.is_trailed.get().then(begin);
        Self { rows: Merge::new(view, tree, range, reverse), trace }
    }

    /// The next key and value. They are lent, which is why this is no `Iterator`.
    #[inline]
    pub fn next(&mut self) -> Result<Option<Row<'_>>> {
        let (committed, reverse) = (self.rows.stored.committed, self.rows.reverse);
        let row = self.rows.next()?;
        if let Some(trace) = &self.trace {
            committed.note(|trail| trail.note_step(trace, row.map(|row| row.0), reverse));
        }
        Ok(row)
    }

    /// Steps over up to `most` rows that need no reading: those in the cache that no pending write comes before. It
    /// returns how many. They count as read once `next` has been called again.
    #[inline]
    pub fn skip_cached(&mut self, most: usize) -> usize {
        let skipped = self.rows.skip_cached(most);
        if self.trace.is_some() {
            self.rows.stored.committed.note(|trail| trail.rows += skipped);
        }
        skipped
    }
}

impl<'a> Merge<'a> {
    fn new(view: View<'a>, tree: TreeId, mut range: KeyRange, reverse: bool) -> Self {
        let lead = view.tables(tree).next().map(|table| Lead::new(table, &mut range, reverse));
        let mut layers = SmallVec::new();
        let mut open = !range.is_empty();
        for table in view.tables(tree) {
            if open {
                let mut rest = table.rows.range::<Key, _>(range.bounds());
                layers.extend(step(&mut rest, reverse).map(|head| Writes { head, rest }));
                open = !table.cleared;
            }
        }
        let unread = open.then_some(range);
        let stored = Blocks { committed: view.committed, tree: view.source(tree), block: None, window: 0..0, unread };
        Self { layers, stored, reverse, lead }
    }

    #[inline]
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        let reverse = self.reverse;
        loop {
            while self.stored.window.is_empty() && self.stored.unread.is_some() {
                self.stored.read_on(reverse)?;
            }
            let heads = self.layers.iter().map(|layer| layer.head);
            let precedes = |a: &Key, b: &Key| if reverse { a > b } else { a < b };
            let first = heads.reduce(|a, b| if precedes(b.0, a.0) { b } else { a });
            let Some((key, write)) = first else { break };
            if let Some(stored) = self.stored.peek(reverse) {
                let order = if reverse { key[..].cmp(stored) } else { stored.cmp(key) };
                if order.is_lt() {
                    break;
                }
                if order.is_eq() {
                    step(&mut self.stored.window, reverse);
                }
            }
            self.layers.retain(|layer| {
                layer.head.0 != key || step(&mut layer.rest, reverse).map(|head| layer.head = head).is_some()
            });
            if let Some(value) = write {
                self.end_lead();
                return Ok(Some((key, value)));
            }
            if let Some(lead) = &mut self.lead {
                (lead.removals, lead.last) = (lead.removals + 1, Some(key));
            }
        }
        self.end_lead();
        let row = step(&mut self.stored.window, reverse);
        Ok(row.zip(self.stored.block.as_ref()).map(|(row, block)| block.row(row)))
    }

    #[inline]
    fn skip_cached(&mut self, most: usize) -> usize {
        let Blocks { block: Some(block), window, .. } = &mut self.stored else { return 0 };
        let mut count = window.len().min(most);
        for layer in &self.layers {
            if count > 0 {
                let write = block.seek(layer.head.0);
                let before = if self.reverse {
                    window.end.saturating_sub(write + 1)
                } else {
                    write.saturating_sub(window.start)
                };
                count = count.min(before);
            }
        }
        if self.reverse {
            window.end -= count
        } else {
            window.start += count
        }
        let may_leap = self.stored.window.is_empty() && most - count > BLOCK_ROWS;
        count + if may_leap { self.skip_spans(most - count) } else { 0 }
    }

    /// Steps over whole cached spans after the block at hand, up to the next pending write.
    fn skip_spans(&mut self, most: usize) -> usize {
        let Blocks { committed, tree, unread: Some(unread), .. } = &mut self.stored else { return 0 };
        let mut free = unread.clone();
        for (write, _) in self.layers.iter().map(|layer| layer.head) {
            if self.reverse { free.start_at(Key::after(write)) } else { free.end_before(write.clone()) }
        }
        let skipped = committed.cache().skip_spans(*tree, &mut free, self.reverse, most);
        if self.reverse {
            unread.end = free.end
        } else {
            unread.start = free.start
        }
        self.stored.unread.take_if(|unread| unread.is_empty());
        skipped
    }

    #[inline]
    fn end_lead(&mut self) {
        if self.lead.is_some() {
            self.lead.take().into_iter().for_each(|lead| lead.finish(self.reverse));
        }
    }
}

impl Blocks<'_> {
    fn peek(&self, reverse: bool) -> Option<&[u8]> {
        Some(self.block.as_ref()?.key(step(&mut self.window.clone(), reverse)?))
    }

    fn read_on(&mut self, reverse: bool) -> Result<()> {
        let Some(range) = self.unread.take() else { return Ok(()) };
        let source = self.committed.stored_tree(self.tree);
        let cache = self.committed.cache();
        let block = if reverse {
            let (start, block) = cache.span_before(self.tree, &range, source)?;
            let end = range.end.as_ref().map_or(block.len(), |end| block.seek(end));
            self.window = block.seek((&start).max(&range.start))..end;
            self.unread = (start > range.start).then_some(KeyRange { start: range.start, end: Some(start) });
            block
        } else {
            let (block, next) = cache.block_at(self.tree, &range.start, range.end.as_ref(), source)?;
            let end = range.end.as_ref().filter(|_| next.is_none()).map_or(block.len(), |end| block.seek(end));
            self.window = block.seek(&range.start)..end;
            self.unread = next.map(|start| KeyRange { start, end: range.end });
            block
        };
        self.block = Some(block);
        Ok(())
    }
}
