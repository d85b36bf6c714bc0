//! What to read from the disk, and to keep, when no span holds a key.

use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Cache;
use super::block::{Block, Row};
use super::spans::{BLOCK_BYTES, Span, Spans};
use crate::storage::packed::{Leaf, is_large};
use crate::storage::stored::{Found, StoredTree};
use crate::storage::{Key, KeyRange, TreeId, schedule};
use crate::{Error, Result};

/// More would make the first reads after an open quicker in all, and the slowest of them slower.
const AHEAD_ROWS: usize = 28;
const LARGE_MISSES: usize = 4096;
/// A block with this many rows has small ones.
const SMALL_ROWS: usize = 8;
/// The most misses between two extensions.
const LONGEST_PAUSE: usize = 32;

#[derive(Default)]
pub struct Misses {
    /// Hashes of the large packed rows that were last read. Such a row is cached only when it is read again.
    large: Vec<u32>,
    since_extension: usize,
    between_extensions: usize,
}

impl Misses {
    /// Whether it is time to try an extension again. While gaps are wide, few tries are made.
    fn may_extend(&mut self) -> bool {
        self.since_extension += 1;
        self.since_extension >= self.between_extensions
    }

    fn note_extension(&mut self, has_reached: bool) {
        let pause = self.between_extensions;
        self.between_extensions = if has_reached { pause / 4 } else { (pause + 1).min(LONGEST_PAUSE) };
        self.since_extension = 0;
    }

    /// Returns whether the key has missed before.
    fn note_large(&mut self, tree: TreeId, key: &Key) -> bool {
        let hash = xxh3_64_with_seed(key, tree.0.into());
        self.large.resize(LARGE_MISSES, 0);
        std::mem::replace(&mut self.large[(hash >> 32) as usize % LARGE_MISSES], hash as u32) == hash as u32
    }
}

impl Cache {
    /// A span that holds the place of `key`.
    #[cold]
    pub(super) fn load_row(&self, tree: TreeId, key: &Key, source: StoredTree) -> Result<Span> {
        // Reading ahead pays only while it pushes nothing out.
        if self.spans.read().bytes >= self.budget.load(Relaxed) / 8 * 7 {
            return self.load(tree, key, 1, source);
        }
        let Some(start) = self.extension_start(tree, key, source) else {
            return self.load(tree, key, AHEAD_ROWS, source);
        };
        // A failure is that of other rows. If it concerns this one too, the read that follows meets it.
        let span = self.load(tree, &start, AHEAD_ROWS, source).ok().filter(|span| span.reaches(key));
        self.misses.lock().note_extension(span.is_some());
        // The caller has waited for one whole read already.
        span.map_or_else(|| self.load(tree, key, SMALL_ROWS, source), Ok)
    }

    /// The end of the span before `key`, if it is worth trying to reach the key from there. A plain tree is read only
    /// forwards, so a gap that is read from wherever a key falls takes several reads to close.
    fn extension_start(&self, tree: TreeId, key: &Key, source: StoredTree) -> Option<Key> {
        if source.is_packed() || !self.misses.lock().may_extend() {
            return None;
        }
        let spans = self.spans.read();
        let (_, before) = spans.spans(tree).below(key, false).filter(|(_, span)| span.block.len() >= SMALL_ROWS)?;
        // Another thread may have loaded past the key meanwhile.
        before.end.clone().filter(|end| end <= key)
    }

    /// Reads about `rows` rows from `start` on, and keeps them if they are still true and still missing.
    #[cold]
    pub(super) fn load(&self, tree: TreeId, start: &Key, rows: usize, source: StoredTree) -> Result<Span> {
        let gap_and_epoch = |spans: &Spans| (spans.next_start(tree, start).cloned(), spans.epoch);
        let (gap_end, epoch) = gap_and_epoch(&self.spans.read());
        let found = source.read(&KeyRange { start: start.clone(), end: gap_end }, rows, BLOCK_BYTES)?;
        schedule::point();
        let may_file = |spans: &Spans| spans.epoch == epoch && spans.at(tree, start).is_none();
        let span = match found {
            Found::Ahead(block, end) => {
                let span = Span::new(block, end);
                self.step(|spans| may_file(spans).then(|| spans.file_ahead(tree, start, span.copy())));
                span
            }
            Found::Around(Leaf { range, rows }) => {
                let rows: Vec<Row> = rows.iter().collect();
                let is_one_large = matches!(rows[..], [(_, value)] if is_large(value));
                let is_wanted = !is_one_large || self.misses.lock().note_large(tree, start);
                let file =
                    |spans: &mut Spans| may_file(spans).then(|| spans.file_around(tree, start, &range, &rows))?;
                let filed = is_wanted.then(|| self.step(file)).flatten();
                filed.unwrap_or_else(|| Span::new(Block::new(&rows), range.end))
            }
        };
        Some(span).filter(|span| span.reaches(start)).ok_or_else(|| Error::corrupt("a tree's keys are out of order"))
    }
}

impl Spans {
    /// No span holds `start`. Nothing is filed if another thread has filed some of these rows.
    fn file_ahead(&mut self, tree: TreeId, start: &Key, span: Span) {
        let end = span.end.clone();
        if self.next_start(tree, start).is_none_or(|next| end.as_ref().is_some_and(|end| end <= next)) {
            self.insert(tree, start.clone(), span);
            end.iter().chain([start]).for_each(|seam| self.join_at(tree, seam));
        }
    }

    /// Files as much of a leaf as lies in the gap that `key` is in, and returns the span of `key`.
    fn file_around(&mut self, tree: TreeId, key: &Key, leaf: &KeyRange, rows: &[Row]) -> Option<Span> {
        let mut range = leaf.clone();
        range.start_at(self.spans(tree).below(key, true).and_then(|(_, span)| span.end.clone()).unwrap_or_default());
        self.next_start(tree, key).into_iter().for_each(|end| range.end_before(end.clone()));
        let rows = &rows[..rows.partition_point(|row| range.end.as_ref().is_none_or(|end| row.0 < &end[..]))];
        let rows = &rows[rows.partition_point(|row| row.0 < &range.start[..])..];
        self.replace(tree, range.start.clone(), rows, range.end.clone());
        let span = self.at(tree, key).map(|(_, span)| span.copy());
        range.end.iter().chain([&range.start]).for_each(|seam| self.join_at(tree, seam));
        span
    }
}
