//! What to read from the disk, and to keep, when no span holds a key.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::block::{Block, Row};
use super::{BLOCK_BYTES, Cache, Span};
use crate::storage::packed::{Leaf, is_large};
use crate::storage::stored::{Found, StoredTree};
use crate::storage::{Key, KeyRange, TreeId};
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

impl Cache {
    /// A span that holds the place of `key`.
    #[cold]
    pub(super) fn load_row(&mut self, tree: TreeId, key: &Key, source: StoredTree) -> Result<Span> {
        // Reading ahead pays only while it pushes nothing out.
        if self.bytes >= self.budget / 8 * 7 {
            return self.load(tree, key, 1, source);
        }
        let Some(start) = self.extension_start(tree, key, source) else {
            return self.load(tree, key, AHEAD_ROWS, source);
        };
        // A failure is that of other rows. If it concerns this one too, the read that follows meets it.
        let span = self.load(tree, &start, AHEAD_ROWS, source).ok().filter(|span| span.reaches(key));
        let pause = self.misses.between_extensions;
        self.misses.between_extensions = if span.is_some() { pause / 4 } else { (pause + 1).min(LONGEST_PAUSE) };
        self.misses.since_extension = 0;
        // The caller has waited for one whole read already.
        span.map_or_else(|| self.load(tree, key, SMALL_ROWS, source), Ok)
    }

    /// The end of the span before `key`, if it is worth trying to reach the key from there. A plain tree is read only forwards, so
    /// a gap that is read from wherever a key falls takes several reads to close. While gaps are wide, few tries are made.
    fn extension_start(&mut self, tree: TreeId, key: &Key, source: StoredTree) -> Option<Key> {
        self.misses.since_extension += 1;
        if self.misses.since_extension < self.misses.between_extensions || source.is_packed() {
            return None;
        }
        self.spans(tree).below(key, false).filter(|(_, span)| span.block.len() >= SMALL_ROWS)?.1.end.clone()
    }

    #[cold]
    pub(super) fn load(&mut self, tree: TreeId, start: &Key, rows: usize, source: StoredTree) -> Result<Span> {
        let gap = KeyRange { start: start.clone(), end: self.next_start(tree, start).cloned() };
        let (first, end) = match source.read(&gap, rows, BLOCK_BYTES)? {
            Found::Ahead(block, end) => {
                self.insert(tree, start.clone(), Span::new(block, end.clone()));
                (start.clone(), end)
            }
            Found::Around(Leaf { mut range, rows }) => {
                let before = self.spans(tree).below(start, true).and_then(|(_, span)| span.end.clone());
                range.start_at(before.unwrap_or_default());
                gap.end.into_iter().for_each(|end| range.end_before(end));
                let mut rows: Vec<Row> = rows.iter().collect();
                if matches!(rows[..], [(_, value)] if is_large(value)) && !self.note_miss(tree, start) {
                    return Ok(Span::new(Block::new(&rows), range.end));
                }
                rows.truncate(rows.partition_point(|row| range.end.as_ref().is_none_or(|end| row.0 < &end[..])));
                let rows = &rows[rows.partition_point(|row| row.0 < &range.start[..])..];
                self.replace(tree, range.start.clone(), rows, range.end.clone());
                (range.start, range.end)
            }
        };
        let span = self.spans(tree).below(start, true).map(|(_, span)| span.clone()).filter(|span| span.reaches(start));
        end.iter().chain([&first]).for_each(|seam| self.join_at(tree, seam));
        self.evict();
        span.ok_or_else(|| Error::corrupt("a tree's keys are out of order"))
    }

    /// Returns whether the key has missed before.
    fn note_miss(&mut self, tree: TreeId, key: &Key) -> bool {
        let hash = xxh3_64_with_seed(key, tree.0.into());
        self.misses.large.resize(LARGE_MISSES, 0);
        std::mem::replace(&mut self.misses.large[(hash >> 32) as usize % LARGE_MISSES], hash as u32) == hash as u32
    }
}
