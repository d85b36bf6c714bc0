//! The entities that a search finds, with their BM25 scores.
//!
//! A word stands for several terms, which `lookup` finds. They count as one term, and an entity's score for the word is
//! scaled by the best that it has.

mod lookup;
mod numbered;
mod phrase;
mod ranking;

use std::cell::OnceCell;

use self::lookup::Lookup;
use super::blocks::{Block, Posting, length_of, read_entries};
use super::document::Document;
use super::labels::Labels;
use super::rows::{self, NUMBERS, SUMMARY, Summary, varint};
use super::terms::{Fit, Terms, Word};
use super::vocabulary;
use crate::Result;
use crate::scanner::{Held, Scanner};
use crate::schema::{Row, Schema};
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
    /// The numbers of the entities that match, ascending.
    numbers: Vec<u64>,
    /// A phrase finds its entities without scores, so a count of them computes none.
    scores: OnceCell<Scores>,
    held: Held<'a>,
}

struct Scores {
    /// One for each of the matches' `numbers`.
    of_matches: Vec<f32>,
    /// The inverse document frequency of each distinct word.
    rarities: Vec<f32>,
}

/// Ascending numbers, and a score for each.
#[derive(Default)]
struct Scored {
    numbers: Vec<u64>,
    scores: Vec<f32>,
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
        let mut this =
            Self { reader, terms, summary, weights, numbers: Vec::new(), scores: OnceCell::new(), held: reader.hold() };
        this.numbers = match this.with_phrases()? {
            Some(numbers) if numbers.is_empty() || !this.terms.has_lone_words() => numbers,
            among => {
                let (Scored { numbers, scores }, rarities) = this.score_words(among.as_deref())?;
                this.scores = Scores { of_matches: scores, rarities }.into();
                numbers
            }
        };
        this.held.add(this.numbers.capacity() * size_of::<(u64, f32)>() + this.terms.bytes())?;
        Ok(this)
    }

    /// The entities that have every phrase, if the input has any.
    fn with_phrases(&self) -> Result<Option<Vec<u64>>> {
        let mut found = None::<Vec<u64>>;
        for words in self.terms.phrases() {
            let mut numbers = phrase::find(self.reader, self.terms.index, words)?;
            if let Some(earlier) = &found {
                numbers.retain(|number| earlier.binary_search(number).is_ok());
            }
            if found.insert(numbers).is_empty() {
                break;
            }
        }
        Ok(found)
    }

    /// The entities that have the words in whatever order, or those of them that are `among` some ascending numbers.
    /// The rarity of each word comes with them.
    fn score_words(&self, among: Option<&[u64]>) -> Result<(Scored, Vec<f32>)> {
        let unscored = |numbers: &[u64]| Scored { numbers: numbers.to_vec(), scores: vec![0.0; numbers.len()] };
        let (mut found, mut rarities) = (among.map(unscored).unwrap_or_default(), Vec::new());
        for word in self.terms.distinct() {
            let holders = self.holders_of(word)?;
            let (all, some) = (self.summary.entities as f32, holders.len() as f32);
            let rarity = (((all - some).max(0.0) + 0.5) / (some + 0.5)).ln_1p();
            let needs_both = self.terms.needs_all && (among.is_some() || !rarities.is_empty());
            found = combine(found, holders, needs_both, self.scorer(rarity));
            rarities.push(rarity);
            if self.terms.needs_all && found.numbers.is_empty() {
                break;
            }
        }
        Ok((found, rarities))
    }

    fn scores(&self) -> Result<&Scores> {
        if let Some(scores) = self.scores.get() {
            return Ok(scores);
        }
        let (Scored { scores, .. }, rarities) = match self.numbers.is_empty() {
            true => Default::default(),
            false => self.score_words(Some(&self.numbers))?,
        };
        if scores.len() != self.numbers.len() {
            return Err(rows::malformed());
        }
        Ok(self.scores.get_or_init(|| Scores { of_matches: scores, rarities }))
    }

    fn scorer(&self, rarity: f32) -> impl Fn(Presence) -> f32 + use<> {
        let per_word = K1 * B * self.summary.entities as f32 / self.summary.words.max(1) as f32;
        move |Presence { frequency, length, fit }| {
            let frequency = frequency as f32 / UNIT;
            let scale = [0.0, 0.3, 0.7, 0.9, 1.0][fit as usize];
            rarity * scale * frequency * (K1 + 1.0) / (frequency + K1 * (1.0 - B) + per_word * length_of(length))
        }
    }

    #[inline]
    fn read_presence(&self, length: &mut Input, entries: &mut Input, fit: Fit) -> Result<Presence> {
        let mut frequency = 0u64;
        read_entries(entries, self.weights.len(), |field, count| {
            frequency = frequency.saturating_add(self.weights[field].saturating_mul(count));
        })?;
        Ok(Presence { frequency: frequency.try_into().unwrap_or(u32::MAX), length: varint(length)? as u16, fit })
    }

    fn holders_of(&self, word: &Word) -> Result<Vec<(u64, Presence)>> {
        let mut holders = Holders { list: Vec::new(), table: Vec::new(), numbers: self.summary.next as usize };
        let (lookup, mut starts_term) = (Lookup::new(self.reader, self.terms.index, word)?, true);
        for range in lookup.ranges() {
            self.reader.scan(self.terms.index.tree, range, false, |row, value| {
                let (term, bound) = rows::split_block_row(row)?;
                if std::mem::replace(&mut starts_term, bound == rows::TAIL) {
                    holders.before_another_term();
                }
                let (fit, mut block) = (lookup.fit(term), Block::new(value)?);
                while let Some(number) = block.next_number()? {
                    holders.add(number, self.read_presence(&mut block.lengths, &mut block.entries, fit)?);
                }
                Ok(true)
            })?;
        }
        Ok(holders.into_sorted())
    }

    /// How many entities match.
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// Where an entity is in `numbers`, if it matches.
    fn place_of(&self, key: &[u8]) -> Result<Option<usize>> {
        let Some(number) = self.reader.get(self.terms.index.tree, &rows::row(NUMBERS, key))? else { return Ok(None) };
        Ok(self.numbers.binary_search(&varint(&mut Input(&number))?).ok())
    }

    pub fn contains(&self, key: &[u8]) -> Result<bool> {
        Ok(self.place_of(key)?.is_some())
    }

    pub fn score_of(&self, key: &[u8]) -> Result<Option<f32>> {
        self.place_of(key)?.map(|at| Ok(self.scores()?.of_matches[at])).transpose()
    }

    /// The score that a row has, or would have if it were stored.
    pub fn score_row(&self, schema: &Schema, row: Row) -> Result<f32> {
        let mut document = Document::default();
        document.read(self.terms.index, schema, Some(row))?;
        let labels = Labels::default();
        let postings: Vec<_> = document
            .postings(&labels)
            .map(|(term, bytes)| (vocabulary::folded(term), vocabulary::stems(self.terms.index, term), bytes))
            .collect();
        let mut score = 0.0;
        for (word, &rarity) in self.terms.distinct().into_iter().zip(&self.scores()?.rarities) {
            let mut presence = Presence::default();
            for (term, stems, posting) in &postings {
                let fit = word.fit(term, stems);
                if fit != Fit::None {
                    let Posting { length, entries, .. } = Posting::split(posting)?;
                    presence.add(self.read_presence(&mut Input(length), &mut Input(entries), fit)?);
                }
            }
            score += self.scorer(rarity)(presence);
        }
        Ok(score)
    }
}

/// Adds one word's scores to those so far.
fn combine(found: Scored, holders: Vec<(u64, Presence)>, needs_both: bool, score: impl Fn(Presence) -> f32) -> Scored {
    let room = if needs_both { 0 } else { holders.len().max(found.numbers.len()) };
    let mut both = Scored { numbers: Vec::with_capacity(room), scores: Vec::with_capacity(room) };
    let mut push = |(number, score): (u64, f32)| {
        both.numbers.push(number);
        both.scores.push(score);
    };
    let mut found = found.numbers.into_iter().zip(found.scores).peekable();
    for (number, presence) in holders {
        while let Some(lone) = found.next_if(|other| other.0 < number) {
            if !needs_both {
                push(lone);
            }
        }
        match found.next_if(|other| other.0 == number) {
            Some((_, earlier)) => push((number, earlier + score(presence))),
            None if needs_both => {}
            None => push((number, score(presence))),
        }
    }
    if !needs_both {
        found.for_each(push);
    }
    both
}
