//! One entity's text, as the postings that the index holds for it.

use std::cmp::Ordering;

use super::SearchIndex;
use super::changed_postings::head;
use super::rows::{Short, length_code, push_occurrences, push_varint};
use super::vocabulary;
use crate::Result;
use crate::schema::{Row, Schema};
use crate::text::each_token;

/// It is read again for each entity, so that its memory is too.
#[derive(Default)]
pub struct Document {
    /// The terms, one after another.
    text: String,
    /// Sorted by term and field.
    words: Vec<Word>,
    fields: usize,
}

struct Word {
    head: u64,
    start: u32,
    end: u32,
    field: u32,
}

impl Word {
    #[inline]
    fn term<'t>(&self, text: &'t str) -> &'t str {
        &text[self.start as usize..self.end as usize]
    }

    #[inline]
    fn compare_term(&self, other: &Self, text: &str) -> Ordering {
        self.head.cmp(&other.head).then_with(|| self.term(text).cmp(other.term(text)))
    }
}

impl Document {
    /// Without a row, it has no words.
    pub fn read(&mut self, index: &SearchIndex, schema: &Schema, row: Option<Row>) -> Result<()> {
        let Self { text, words, fields } = self;
        text.clear();
        words.clear();
        *fields = index.parts.len();
        let Some(row) = row else { return Ok(()) };
        index.each_text(schema, row, &mut |field, string| {
            each_token(string, |token| {
                let start = text.len() as u32;
                vocabulary::push(text, index, string, &token);
                words.push(Word {
                    head: head(&text[start as usize..]),
                    start,
                    end: text.len() as u32,
                    field: field as u32,
                });
            });
        })?;
        words.sort_unstable_by(|a, b| a.compare_term(b, text).then(a.field.cmp(&b.field)));
        Ok(())
    }

    pub fn words(&self) -> u64 {
        self.words.len() as u64
    }

    /// Each term with its posting, in the order of the terms.
    pub fn postings(&self) -> impl Iterator<Item = (&str, Short)> {
        let length = length_code(self.words());
        self.words.chunk_by(|a, b| a.compare_term(b, &self.text).is_eq()).map(move |same| {
            let (mut posting, mut left) = (Short::new(), same.len());
            push_varint(&mut posting, length.into());
            for run in same.chunk_by(|a, b| a.field == b.field) {
                left -= run.len();
                push_occurrences(&mut posting, run[0].field as usize, self.fields, run.len(), left == 0);
            }
            (same[0].term(&self.text), posting)
        })
    }
}
