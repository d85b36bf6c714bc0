//! Checking a search index against its entities, in constant memory: both must give the same sum of postings.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::SearchIndex;
use super::blocks::{Block, Posting};
use super::document::Document;
use super::labels::Labels;
use super::rows::{self, BLOCKS, KEYS, LABEL_RANGES, LABELS, NUMBERS, STEMS, SUMMARY, Summary, TAIL, varint};
use super::vocabulary;
use crate::Result;
use crate::error::ensure;
use crate::index::{Audit, Index, IndexedEntity, Owner};
use crate::schema::Row;
use crate::storage::View;
use crate::wire::Input;

pub struct PostingsAudit<'a> {
    view: View<'a>,
    index: &'a SearchIndex,
    document: Document,
    entities: u64,
    words: u64,
    /// How many of the entities have a row for their labels.
    relabelled: u64,
    digest: u64,
}

fn hash(term: &[u8], number: u64, Posting { length, entries, labels }: Posting) -> u64 {
    [term, length, entries, labels].iter().fold(number, |seed, part| xxh3_64_with_seed(part, seed))
}

impl<'a> PostingsAudit<'a> {
    pub fn new(view: View<'a>, index: &'a SearchIndex) -> Self {
        Self { view, index, document: Document::default(), entities: 0, words: 0, relabelled: 0, digest: 0 }
    }
}

impl Audit for PostingsAudit<'_> {
    fn add(&mut self, entity: IndexedEntity, value: &[u8]) -> Result<()> {
        let (view, tree) = (self.view, self.index.tree);
        self.document.read(self.index, entity.owner.schema, Some(Row::Whole(value)))?;
        (self.entities, self.words) = (self.entities + 1, self.words + self.document.words());
        let stored = view.get(tree, &rows::row(NUMBERS, entity.key))?;
        let number = stored.map_or(Ok(TAIL), |number| varint(&mut Input(&number)))?;
        ensure(view.get(tree, &rows::key_row(number))?.as_deref() == Some(entity.key), || {
            format!("it is missing from the search index {:?}", self.index.name())
        })?;
        let ranges = view.get(tree, &rows::numbered_row(LABEL_RANGES, number))?;
        let labels = Labels::decode(ranges.as_deref())?;
        self.relabelled += u64::from(ranges.is_some());
        ensure(ranges.is_none() || labels.suits(self.document.positions()), || {
            format!("the search index {:?} has its words out of order", self.index.name())
        })?;
        for (term, posting) in self.document.postings(&labels) {
            self.digest = self.digest.wrapping_add(hash(term.as_bytes(), number, Posting::split(&posting)?));
        }
        Ok(())
    }

    fn finish(self: Box<Self>, Owner { name: store, .. }: Owner) -> Result<()> {
        let Self { view, index, .. } = *self;
        let summary = Summary::decode(view.get(index.tree, SUMMARY)?.as_deref())?;
        let mut counts = [0; LABEL_RANGES as usize + 1];
        let (mut stems, mut label_rows, mut digest, mut is_sound) = (0, 0, 0u64, true);
        // The term whose blocks are being read, and the least number that may come next in it.
        let (mut open_term, mut least, mut last_key) = (Vec::new(), 0, None);
        view.each(index.tree, &[], |row, value| {
            let kind = row.first().copied().filter(|kind| *kind <= LABEL_RANGES).ok_or_else(rows::malformed)?;
            if kind == KEYS && *row < *rows::key_row(summary.sorted) {
                is_sound &= last_key.replace(value.to_vec()).is_none_or(|last| *last < *value);
            }
            if kind != BLOCKS {
                is_sound &= kind != KEYS || *row < *rows::key_row(summary.next);
                counts[usize::from(kind)] += 1;
                return Ok(());
            }
            let ((term, bound), block) = (rows::split_block_row(row)?, Block::new(value)?);
            is_sound &= (open_term.is_empty() || open_term == term) && (bound == TAIL || block.labels.is_empty());
            let labels = if bound == TAIL { None } else { view.get(index.tree, &rows::labels_row(term, bound))? };
            label_rows += u64::from(labels.is_some());
            for (number, posting) in block.with_labels(labels.as_deref()).postings(index.parts.len())? {
                is_sound &= (least..=bound).contains(&number);
                (least, digest) = (number.saturating_add(1), digest.wrapping_add(hash(term, number, posting)));
            }
            (open_term, least) = if bound == TAIL { (Vec::new(), 0) } else { (term.to_vec(), bound + 1) };
            if bound == TAIL {
                let term = String::from_utf8_lossy(term);
                for stem in vocabulary::listed_stems(index, &term) {
                    stems += 1;
                    is_sound &= view.has(index.tree, &rows::stem_row(&stem, &term))?;
                }
            }
            Ok(())
        })?;
        let counted = [counts[NUMBERS as usize], counts[KEYS as usize], summary.entities];
        is_sound &= open_term.is_empty() && counted == [self.entities; 3];
        is_sound &=
            [STEMS, LABELS, LABEL_RANGES].map(|kind| counts[kind as usize]) == [stems, label_rows, self.relabelled];
        ensure(is_sound && (digest, summary.words) == (self.digest, self.words), || {
            format!("The search index {:?} of {store:?} does not hold the words of its entities", index.name())
        })
    }
}
