//! One entity's text, as the postings that the index holds for it.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::SearchIndex;
use super::blocks::{length_code, push_entry};
use super::changed_postings::head;
use super::labels::{Difference, Labels};
use super::rows::{Short, push_varint};
use super::vocabulary;
use crate::Result;
use crate::schema::{Row, Schema};
use crate::text::each_token;

/// It is read again for each entity, so that its memory is too.
#[derive(Default)]
pub struct Document {
    /// For each position, its term and a zero byte. The position between two strings has no term.
    text: String,
    positions: u32,
    /// Sorted by term and position.
    words: Vec<Word>,
    fields: usize,
}

struct Word {
    head: u64,
    start: u32,
    end: u32,
    field: u32,
    position: u32,
}

impl Word {
    #[inline]
    fn term<'t>(&self, text: &'t str) -> &'t str {
        &text[self.start as usize..self.end as usize]
    }

    #[inline]
    fn compare_term(&self, other: &Self, text: &str) -> Ordering {
        let is_all_in_head = self.end - self.start < 8;
        match self.head.cmp(&other.head) {
            Ordering::Equal if !is_all_in_head => self.term(text).cmp(other.term(text)),
            order => order,
        }
    }
}

impl Document {
    /// Without a row, it has no words.
    pub fn read(&mut self, index: &SearchIndex, schema: &Schema, row: Option<Row>) -> Result<()> {
        let Self { text, positions, words, fields } = self;
        text.clear();
        words.clear();
        (*positions, *fields) = (0, index.parts.len());
        let Some(row) = row else { return Ok(()) };
        index.each_text(schema, row, &mut |field, string| {
            // So that no phrase reaches from one string into the next.
            if *positions > 0 {
                text.push('\0');
                *positions += 1;
            }
            each_token(string, |token| {
                let start = text.len() as u32;
                vocabulary::push(text, index, string, &token);
                let (head, end) = (head(&text[start as usize..]), text.len() as u32);
                words.push(Word { head, start, end, field: field as u32, position: *positions });
                text.push('\0');
                *positions += 1;
            });
        })?;
        words.sort_unstable_by(|a, b| a.compare_term(b, text).then(a.position.cmp(&b.position)));
        Ok(())
    }

    pub fn words(&self) -> u64 {
        self.words.len() as u64
    }

    pub fn positions(&self) -> u32 {
        self.positions
    }

    pub fn difference_from(&self, old: &Self) -> Difference {
        fn ends_in_common(pairs: impl Iterator<Item = (u8, u8)>) -> u32 {
            pairs.take_while(|(old, new)| old == new).filter(|pair| pair.0 == 0).count() as u32
        }
        let same_at_start = ends_in_common(old.text.bytes().zip(self.text.bytes()));
        // From the back, a term is whole only once the end of the one before it has been met.
        let same_at_end = ends_in_common(old.text.bytes().rev().zip(self.text.bytes().rev())).saturating_sub(1);
        let same_at_end = same_at_end.min(old.positions.min(self.positions) - same_at_start);
        Difference { old_count: old.positions, new_count: self.positions, same_at_start, same_at_end }
    }

    /// Each term, in order, with the bytes that `Posting::split` takes.
    pub fn postings(&self, labels: &Labels) -> impl Iterator<Item = (&str, Short)> {
        let length = length_code(self.words());
        self.words.chunk_by(|a, b| a.compare_term(b, &self.text).is_eq()).map(move |same| {
            let (mut posting, mut left) = (Short::new(), same.len());
            push_varint(&mut posting, length.into());
            for run in same.chunk_by(|a, b| a.field == b.field) {
                left -= run.len();
                push_entry(&mut posting, run[0].field as usize, self.fields, run.len(), left == 0);
            }
            if labels.are_positions() {
                push_labels(&mut posting, same.iter().map(|word| word.position));
            } else {
                let mut own: SmallVec<[u32; 16]> = same.iter().map(|word| labels.label_at(word.position)).collect();
                own.sort_unstable();
                push_labels(&mut posting, own);
            }
            (same[0].term(&self.text), posting)
        })
    }
}

#[inline]
fn push_labels(posting: &mut Short, ascending: impl IntoIterator<Item = u32>) {
    let mut before = 0;
    for label in ascending {
        push_varint(posting, (label - before).into());
        before = label;
    }
}
