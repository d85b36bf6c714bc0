//! The terms that a word stands for: itself in each spelling, its completions, the others of its stem, and its near
//! misses.

use std::collections::BTreeMap;

use crate::Result;
use crate::scanner::Scanner;
use crate::schema::Bytes;
use crate::search::SearchIndex;
use crate::search::rows::{self, BLOCKS, STEMS, SUMMARY};
use crate::search::terms::{Fit, Word};
use crate::search::typos::{Distance, Typos};
use crate::search::vocabulary::{self, SPELLED};
use crate::storage::KeyRange;

pub struct Lookup<'w> {
    word: &'w Word,
    /// The terms that are near misses of the word, or share a stem with it.
    variants: BTreeMap<Vec<u8>, Fit>,
}

impl<'w> Lookup<'w> {
    pub fn new(reader: &Scanner, index: &SearchIndex, word: &'w Word) -> Result<Self> {
        let mut variants = BTreeMap::new();
        if let Some(typos) = &word.typos {
            each_near(reader, index, typos, |term| variants.extend([(term.to_vec(), Fit::Typo)]))?;
        }
        for stem in &word.stems {
            if vocabulary::stems(index, stem).contains(stem) {
                variants.insert(stem.clone().into_bytes(), Fit::Stem);
            }
            let prefix = rows::under(STEMS, stem.as_bytes());
            reader.each(index.tree, &prefix, |row, _| {
                variants.insert(row[prefix.len()..].to_vec(), Fit::Stem);
                Ok(())
            })?;
        }
        Ok(Self { word, variants })
    }

    /// The ranges of rows that hold the blocks of those terms. They do not overlap.
    pub fn ranges(&self) -> impl Iterator<Item = KeyRange> {
        let own = self.word.term.as_bytes();
        let mut own_rows = KeyRange::prefix(&rows::row(BLOCKS, own));
        if !self.word.is_prefix {
            own_rows.end_past(&rows::row(BLOCKS, &[own, &[SPELLED]].concat()));
        }
        let others = self.variants.keys().filter(|term| !self.is_completion(term) && !self.is_spelling(term));
        std::iter::once(own_rows).chain(others.map(|term| KeyRange::prefix(&rows::under(BLOCKS, term))))
    }

    /// How well a term in those ranges fits the word.
    #[inline]
    pub fn fit(&self, term: &[u8]) -> Fit {
        if self.is_spelling(term) {
            return Fit::Exact;
        }
        let least = if self.is_completion(term) { self.word.completion() } else { Fit::None };
        self.variants.get(term).map_or(least, |fit| least.max(*fit))
    }

    #[inline]
    fn is_spelling(&self, term: &[u8]) -> bool {
        term.strip_prefix(self.word.term.as_bytes()).is_some_and(|rest| matches!(rest, [] | [SPELLED, ..]))
    }

    #[inline]
    fn is_completion(&self, term: &[u8]) -> bool {
        self.word.is_prefix && term.starts_with(self.word.term.as_bytes())
    }
}

/// Walks the terms in order, and leaps over all that begin hopelessly.
fn each_near(reader: &Scanner, index: &SearchIndex, typos: &Typos, mut visit: impl FnMut(&[u8])) -> Result<()> {
    const STEPS_BEFORE_LEAP: usize = 8;
    let mut rest = KeyRange::prefix(&[BLOCKS]);
    loop {
        let (mut passed, mut steps) = (Bytes::from_slice(SUMMARY), 0);
        let has_ended = reader.scan(index.tree, rest.clone(), false, |row, _| {
            if row.starts_with(&passed) {
                steps += 1;
                return Ok(steps < STEPS_BEFORE_LEAP);
            }
            let term = rows::split_block_row(row)?.0;
            let distance = typos.measure(vocabulary::folded(str::from_utf8(term).map_err(|_| rows::malformed())?));
            if distance == Distance::Near {
                visit(term);
            }
            let length = if let Distance::Hopeless(length) = distance { length } else { term.len() + 1 };
            (passed, steps) = (Bytes::from_slice(&row[..=length]), 0);
            Ok(true)
        })?;
        if has_ended {
            return Ok(());
        }
        rest.start_past(&passed);
    }
}
