//! The entities that a search finds, with their BM25 scores.
//!
//! A word stands for several terms: itself in each spelling, its completions, the others of its stem, and its near
//! misses. They count as one term, and an entity's score for it is scaled by the best that it has.

mod ranking;

use std::collections::BTreeMap;

use super::document::Document;
use super::rows::{self, BLOCKS, NUMBERS, STEMS, SUMMARY, Summary, varint};
use super::terms::{Fit, Terms, Word};
use super::typos::{Distance, Typos};
use super::vocabulary::{self, SPELLED};
use crate::Result;
use crate::scanner::{Held, Scanner};
use crate::schema::{Bytes, Row, Schema};
use crate::storage::KeyRange;
use crate::wire::Input;

const K1: f32 = 1.2;
const B: f32 = 0.75;
/// Frequencies are whole numbers of this fraction, so that their sum does not depend on its order.
const UNIT: f32 = 1024.0;

pub struct Matches<'a> {
    reader: &'a Scanner<'a>,
    pub terms: Terms<'a>,
    summary: Summary,
    weights: Vec<u64>,
    /// The inverse document frequency of each distinct word.
    rarities: Vec<f32>,
    /// Numbers and scores, by number.
    found: Vec<(u64, f32)>,
    _held: Held<'a>,
}

/// What one entity has of one word.
#[derive(Clone, Copy, Default)]
struct Presence {
    frequency: u32,
    length: u16,
    fit: Fit,
}

impl Presence {
    #[inline]
    fn add(&mut self, other: Self) {
        *self =
            Self { frequency: self.frequency.saturating_add(other.frequency), fit: self.fit.max(other.fit), ..other };
    }
}

/// The entities that have a word. It is a list until a table with a place for each number is the quicker.
struct Holders {
    list: Vec<(u64, Presence)>,
    table: Vec<Presence>,
    numbers: usize,
}

impl Holders {
    #[inline]
    fn add(&mut self, number: u64, presence: Presence) {
        match self.table.get_mut(number as usize) {
            Some(place) => place.add(presence),
            None => self.list.push((number, presence)),
        }
    }

    fn before_another_term(&mut self) {
        if self.table.is_empty() && self.list.len() > self.numbers / 32 {
            self.table = vec![Presence::default(); self.numbers];
            std::mem::take(&mut self.list).into_iter().for_each(|(number, presence)| self.add(number, presence));
        }
    }

    fn into_sorted(mut self) -> Vec<(u64, Presence)> {
        self.list.extend((0..).zip(self.table).filter(|(_, presence)| presence.fit != Fit::None));
        self.list.sort_by_key(|holder| holder.0);
        self.list.dedup_by(|later, earlier| (later.0 == earlier.0).then(|| earlier.1.add(later.1)).is_some());
        self.list
    }
}

impl<'a> Matches<'a> {
    pub fn new(reader: &'a Scanner<'a>, terms: Terms<'a>) -> Result<Self> {
        let summary = Summary::decode(reader.get(terms.index.tree, SUMMARY)?.as_deref())?;
        let weights = terms.index.weights.iter().map(|weight| ((weight * UNIT) as u64).max(1)).collect();
        let this =
            Self { reader, terms, summary, weights, rarities: Vec::new(), found: Vec::new(), _held: reader.hold() };
        let (mut found, mut rarities) = (Vec::new(), Vec::new());
        for word in this.terms.distinct() {
            let holders = this.holders_of(word)?;
            let (all, some) = (this.summary.entities as f32, holders.len() as f32);
            let rarity = (((all - some).max(0.0) + 0.5) / (some + 0.5)).ln_1p();
            let needs_both = this.terms.needs_all && !rarities.is_empty();
            found = combine(found, holders, needs_both, this.scorer(rarity));
            rarities.push(rarity);
            if this.terms.needs_all && found.is_empty() {
                break;
            }
        }
        this._held.add(found.capacity() * size_of::<(u64, f32)>() + this.terms.bytes())?;
        Ok(Self { found, rarities, ..this })
    }

    fn scorer(&self, rarity: f32) -> impl Fn(Presence) -> f32 + use<> {
        let per_word = K1 * B * self.summary.entities as f32 / self.summary.words.max(1) as f32;
        move |Presence { frequency, length, fit }| {
            let frequency = frequency as f32 / UNIT;
            let scale = [0.0, 0.3, 0.7, 0.9, 1.0][fit as usize];
            rarity * scale * frequency * (K1 + 1.0) / (frequency + K1 * (1.0 - B) + per_word * rows::length_of(length))
        }
    }

    #[inline]
    fn read_presence(&self, posting: &mut Input, fit: Fit) -> Result<Presence> {
        let mut frequency = 0u64;
        let length = rows::read_posting(posting, self.weights.len(), |field, count| {
            frequency = frequency.saturating_add(self.weights[field].saturating_mul(count));
        })?;
        Ok(Presence { frequency: frequency.try_into().unwrap_or(u32::MAX), length, fit })
    }

    fn holders_of(&self, word: &Word) -> Result<Vec<(u64, Presence)>> {
        let mut holders = Holders { list: Vec::new(), table: Vec::new(), numbers: self.summary.next as usize };
        let (own, others) = (word.term.as_bytes(), self.variants_of(word)?);
        let is_own = |term: &[u8]| term.strip_prefix(own).is_some_and(|rest| matches!(rest, [] | [SPELLED, ..]));
        let mut gather = |range: KeyRange| {
            let mut starts_term = true;
            self.reader.scan(self.terms.index.tree, range, false, |row, block| {
                let (term, bound) = rows::split_block_row(row)?;
                if std::mem::replace(&mut starts_term, bound == rows::TAIL) {
                    holders.before_another_term();
                }
                let least = if word.is_prefix && term.starts_with(own) { word.completion() } else { Fit::None };
                let fit = if is_own(term) { Fit::Exact } else { others.get(term).map_or(least, |fit| least.max(*fit)) };
                let (mut block, mut number) = (Input(block), 0u64);
                while !block.is_empty() {
                    number = number.wrapping_add(varint(&mut block)?);
                    holders.add(number, self.read_presence(&mut block, fit)?);
                }
                Ok(true)
            })
        };
        let mut own_rows = KeyRange::prefix(&rows::row(BLOCKS, own));
        if !word.is_prefix {
            own_rows.end_past(&rows::row(BLOCKS, &[own, &[SPELLED]].concat()));
        }
        gather(own_rows)?;
        let is_gathered = |term: &[u8]| if word.is_prefix { term.starts_with(own) } else { is_own(term) };
        for term in others.keys().filter(|term| !is_gathered(term)) {
            gather(KeyRange::prefix(&rows::under(BLOCKS, term)))?;
        }
        Ok(holders.into_sorted())
    }

    /// The terms that are near misses of a word, or share a stem with it.
    fn variants_of(&self, word: &Word) -> Result<BTreeMap<Vec<u8>, Fit>> {
        let (index, mut variants) = (self.terms.index, BTreeMap::new());
        if let Some(typos) = &word.typos {
            self.each_near(typos, |term| variants.extend([(term.to_vec(), Fit::Typo)]))?;
        }
        for stem in &word.stems {
            if vocabulary::stems(index, stem).contains(stem) {
                variants.insert(stem.clone().into_bytes(), Fit::Stem);
            }
            let prefix = rows::under(STEMS, stem.as_bytes());
            self.reader.each(index.tree, &prefix, |row, _| {
                variants.insert(row[prefix.len()..].to_vec(), Fit::Stem);
                Ok(())
            })?;
        }
        Ok(variants)
    }

    /// Walks the terms in order, and leaps over all that begin hopelessly.
    fn each_near(&self, typos: &Typos, mut visit: impl FnMut(&[u8])) -> Result<()> {
        const STEPS_BEFORE_LEAP: usize = 8;
        let mut rest = KeyRange::prefix(&[BLOCKS]);
        loop {
            let (mut passed, mut steps) = (Bytes::from_slice(SUMMARY), 0);
            let has_ended = self.reader.scan(self.terms.index.tree, rest.clone(), false, |row, _| {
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

    /// How many entities have the words, in whatever order.
    pub fn len(&self) -> usize {
        self.found.len()
    }

    pub fn score_of(&self, key: &[u8]) -> Result<Option<f32>> {
        let Some(number) = self.reader.get(self.terms.index.tree, &rows::row(NUMBERS, key))? else { return Ok(None) };
        let number = varint(&mut Input(&number))?;
        Ok(self.found.binary_search_by_key(&number, |found| found.0).ok().map(|at| self.found[at].1))
    }

    /// The score that a row has, or would have if it were stored.
    pub fn score_row(&self, schema: &Schema, row: Row) -> Result<f32> {
        let mut document = Document::default();
        document.read(self.terms.index, schema, Some(row))?;
        let postings: Vec<_> = document
            .postings()
            .map(|(term, bytes)| (vocabulary::folded(term), vocabulary::stems(self.terms.index, term), bytes))
            .collect();
        let mut score = 0.0;
        for (word, &rarity) in self.terms.distinct().into_iter().zip(&self.rarities) {
            let mut presence = Presence::default();
            for (term, stems, posting) in &postings {
                let fit = word.fit(term, stems);
                if fit != Fit::None {
                    presence.add(self.read_presence(&mut Input(posting), fit)?);
                }
            }
            score += self.scorer(rarity)(presence);
        }
        Ok(score)
    }
}

/// Adds one word's scores to those so far.
fn combine(
    found: Vec<(u64, f32)>,
    holders: Vec<(u64, Presence)>,
    needs_both: bool,
    score: impl Fn(Presence) -> f32,
) -> Vec<(u64, f32)> {
    let mut both = Vec::with_capacity(if needs_both { 0 } else { holders.len().max(found.len()) });
    let mut found = found.into_iter().peekable();
    for (number, presence) in holders {
        while let Some(lone) = found.next_if(|other| other.0 < number) {
            both.extend((!needs_both).then_some(lone));
        }
        match found.next_if(|other| other.0 == number) {
            Some((_, earlier)) => both.push((number, earlier + score(presence))),
            None if needs_both => {}
            None => both.push((number, score(presence))),
        }
    }
    both.extend(found.filter(|_| !needs_both));
    both
}
