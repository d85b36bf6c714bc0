//! Changed postings, collected in the order that they come and given back by term.
//!
//! A bulk write notes millions. So each costs one look into a small table and one step along a list.

use foldhash::HashMap;

use super::rows::{push_varint, varint};
use crate::Result;
use crate::wire::Input;

const TERM_OVERHEAD: usize = 96;

#[derive(Default)]
pub struct Log {
    /// The position in `terms` of each term of up to eight bytes, by its `head`, and of each longer one.
    short: HashMap<u64, u32>,
    long: HashMap<Box<str>, u32>,
    terms: Vec<Box<str>>,
    /// For each change: its term's position in `terms`, and its offset in `changes`.
    notes: Vec<(u32, u32)>,
    /// For each change: an entity's number, the length of its posting, and that posting.
    changes: Vec<u8>,
}

/// The first eight bytes of a term, as a number that sorts. No term has a zero byte, so it identifies a short one.
#[inline]
pub fn head(term: &str) -> u64 {
    let bytes = &term.as_bytes()[..term.len().min(8)];
    bytes.iter().fold(0u64, |head, &byte| head << 8 | u64::from(byte)).unbounded_shl(64 - 8 * bytes.len() as u32)
}

impl Log {
    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.terms.len() * TERM_OVERHEAD + self.notes.len() * 12 + self.changes.len()
    }

    /// An empty posting is a removal.
    #[inline]
    pub fn note(&mut self, term: &str, number: u64, posting: &[u8]) {
        let next = self.terms.len() as u32;
        let id = match term.len() {
            ..=8 => *self.short.entry(head(term)).or_insert(next),
            _ => self.long.get(term).copied().unwrap_or_else(|| *self.long.entry(term.into()).or_insert(next)),
        };
        if id == next {
            self.terms.push(term.into());
        }
        self.notes.push((id, self.changes.len() as u32));
        push_varint(&mut self.changes, number);
        push_varint(&mut self.changes, posting.len() as u64);
        posting.iter().for_each(|&byte| self.changes.push(byte));
    }

    /// Visits the terms in order, each with its numbers and postings in the order that they were noted.
    pub fn each_term(&self, mut visit: impl FnMut(&str, &mut [(u64, &[u8])]) -> Result<()>) -> Result<()> {
        let (by_term, starts) = self.sort_by_term();
        let mut terms: Vec<_> = self.terms.iter().zip(0usize..).map(|(term, id)| (head(term), term, id)).collect();
        terms.sort_unstable();
        let mut changes = Vec::new();
        for (_, term, id) in terms {
            changes.clear();
            for &start in &by_term[starts[id] as usize..starts[id + 1] as usize] {
                let mut change = Input(&self.changes[start as usize..]);
                let (number, length) = (varint(&mut change)?, varint(&mut change)?);
                changes.push((number, change.take(length as usize)?));
            }
            visit(term, &mut changes)?;
        }
        Ok(())
    }

    /// A counting sort of the changes' offsets. Those of term `id` end up from `starts[id]` to `starts[id + 1]`.
    fn sort_by_term(&self) -> (Vec<u32>, Vec<u32>) {
        let mut counts = vec![0u32; self.terms.len()];
        for &(id, _) in &self.notes {
            counts[id as usize] += 1;
        }
        let mut starts = vec![0u32; counts.len() + 1];
        for (id, count) in counts.into_iter().enumerate() {
            starts[id + 1] = starts[id] + count;
        }
        let (mut by_term, mut next_free) = (vec![0; self.notes.len()], starts.clone());
        for &(id, offset) in &self.notes {
            by_term[next_free[id as usize] as usize] = offset;
            next_free[id as usize] += 1;
        }
        (by_term, starts)
    }
}
