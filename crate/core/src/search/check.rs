//! Checking a search index against its entities, in constant memory: both must give the same sum of postings.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::SearchIndex;
use super::document::Document;
use super::rows::{self, BLOCKS, KEYS, NUMBERS, STEMS, SUMMARY, Summary, TAIL, varint};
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
    digest: u64,
}

fn hash(term: &[u8], number: u64, posting: &[u8]) -> u64 {
    xxh3_64_with_seed(posting, xxh3_64_with_seed(term, number))
}

impl<'a> PostingsAudit<'a> {
    pub fn new(view: View<'a>, index: &'a SearchIndex) -> Self {
        Self { view, index, document: Document::default(), entities: 0, words: 0, digest: 0 }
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
        for (term, posting) in self.document.postings() {
            self.digest = self.digest.wrapping_add(hash(term.as_bytes(), number, &posting));
        }
        Ok(())
    }

    fn finish(self: Box<Self>, Owner { name: store, .. }: Owner) -> Result<()> {
        let Self { view, index, .. } = *self;
        let summary = Summary::decode(view.get(index.tree, SUMMARY)?.as_deref())?;
        let (mut counts, mut stems, mut digest, mut is_sound) = ([0; BLOCKS as usize], 0, 0u64, true);
        // The term whose blocks are being read, and the least number that may come next in it.
        let (mut open_term, mut least, mut last_key) = (Vec::new(), 0, None);
        view.each(index.tree, &[], |row, value| {
            let kind = row.first().copied().filter(|kind| *kind <= BLOCKS).ok_or_else(rows::malformed)?;
            if kind == KEYS && *row < *rows::key_row(summary.sorted) {
                is_sound &= last_key.replace(value.to_vec()).is_none_or(|last| *last < *value);
            }
            if kind != BLOCKS {
                is_sound &= kind != KEYS || *row < *rows::key_row(summary.next);
                counts[usize::from(kind)] += 1;
                return Ok(());
            }
            let ((term, bound), mut postings) = (rows::split_block_row(row)?, Vec::new());
            is_sound &= open_term.is_empty() || open_term == term;
            rows::read_block(value, &mut postings)?;
            for (number, posting) in postings {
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
        is_sound &= open_term.is_empty() && counted == [self.entities; 3] && counts[STEMS as usize] == stems;
        ensure(is_sound && (digest, summary.words) == (self.digest, self.words), || {
            format!("The search index {:?} of {store:?} does not hold the words of its entities", index.name())
        })
    }
}
