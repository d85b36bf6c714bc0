//! Sorting positions, while keeping little more than as many as are wanted.

use std::cmp::Ordering;

use crate::Result;
use crate::query::source::join::KEY_OVERHEAD;
use crate::query::{Held, Reader};
use crate::scanner::Scanner;
use crate::storage::Key;

/// Sorting this many takes a few milliseconds.
const ROWS_PER_STEP: usize = 1 << 14;

pub struct Sorter<'a> {
    reader: &'a Scanner<'a>,
    /// Each position, with the length of the key that ends it.
    rows: Vec<(Key, usize)>,
    wanted: usize,
    reverse: bool,
    /// The last of the wanted positions, as of the last `settle`.
    cutoff: Option<Key>,
    held: Held<'a>,
}

impl<'a> Sorter<'a> {
    pub fn new(reader: &'a Reader, wanted: u64, reverse: bool) -> Self {
        let wanted = wanted.try_into().unwrap_or(usize::MAX);
        Self { reader, rows: Vec::new(), wanted, reverse, cutoff: None, held: reader.hold() }
    }

    /// No position past this one is wanted.
    pub fn cutoff(&self) -> Option<&Key> {
        self.cutoff.as_ref()
    }

    #[inline]
    pub fn is_past_cutoff(&self, position: &[u8]) -> bool {
        self.cutoff
            .as_ref()
            .is_some_and(|cutoff| if self.reverse { *position < **cutoff } else { *position > **cutoff })
    }

    /// It returns whether the cutoff may have moved.
    #[inline]
    pub fn push(&mut self, position: &[u8], key_length: usize) -> Result<bool> {
        if self.is_past_cutoff(position) {
            return Ok(false);
        }
        self.held.add(position.len() + KEY_OVERHEAD)?;
        self.rows.push((Key::new(position), key_length));
        if self.rows.len() > self.wanted.saturating_mul(2).saturating_add(8) {
            self.settle()?;
            self.cutoff = self.rows.last().filter(|_| self.rows.len() == self.wanted).map(|row| row.0.clone());
            self.held.release();
            self.held.add(self.rows.iter().map(|row| row.0.len() + KEY_OVERHEAD).sum())?;
            return Ok(true);
        }
        Ok(false)
    }

    fn settle(&mut self) -> Result<()> {
        let compare = |a: &(Key, usize), b: &(Key, usize)| if self.reverse { b.0.cmp(&a.0) } else { a.0.cmp(&b.0) };
        if self.reader.can_be_cancelled() {
            sort_in_steps(self.reader, &mut self.rows, compare)?;
        } else {
            self.rows.sort_unstable_by(compare);
        }
        self.rows.dedup_by(|a, b| a.0 == b.0);
        self.rows.truncate(self.wanted);
        Ok(())
    }

    /// The keys in order, each once.
    pub fn keys(&mut self) -> Result<impl Iterator<Item = &[u8]>> {
        self.settle()?;
        Ok(self.rows.iter().map(|(position, length)| &position[position.len() - length..]))
    }
}

/// Splits the rows at their median until the parts are small, so that a cancelled query stops between two parts.
fn sort_in_steps<T>(reader: &Scanner, rows: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Copy) -> Result<()> {
    reader.count_work(rows.len())?;
    if rows.len() <= ROWS_PER_STEP {
        rows.sort_unstable_by(compare);
        return Ok(());
    }
    let (lower, _, higher) = rows.select_nth_unstable_by(rows.len() / 2, compare);
    sort_in_steps(reader, lower, compare)?;
    sort_in_steps(reader, higher, compare)
}
