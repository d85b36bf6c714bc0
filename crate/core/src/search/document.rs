//! One entity's text, as the postings that the index holds for it.

use super::rows::{length_code, push_occurrences, push_varint};
use crate::Result;
use crate::catalog::SearchIndex;
use crate::schema::{Bytes, Row, Schema};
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
    start: u32,
    end: u32,
    field: u32,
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
                text.push_str(token.term);
                words.push(Word { start, end: text.len() as u32, field: field as u32 });
            });
        })?;
        let text = text.as_bytes();
        let order =
            |word: &Word| (text[word.start as usize], &text[word.start as usize..word.end as usize], word.field);
        words.sort_unstable_by(|a, b| order(a).cmp(&order(b)));
        Ok(())
    }

    pub fn words(&self) -> u64 {
        self.words.len() as u64
    }

    /// Each term with its posting, in the order of the terms.
    pub fn postings(&self) -> impl Iterator<Item = (&str, Bytes)> {
        let term = |word: &Word| &self.text[word.start as usize..word.end as usize];
        let length = length_code(self.words());
        self.words.chunk_by(move |a, b| term(a) == term(b)).map(move |same| {
            let (mut posting, mut left) = (Bytes::new(), same.len());
            push_varint(&mut posting, length.into());
            for run in same.chunk_by(|a, b| a.field == b.field) {
                left -= run.len();
                push_occurrences(&mut posting, run[0].field as usize, self.fields, run.len(), left == 0);
            }
            (term(&same[0]), posting)
        })
    }
}
