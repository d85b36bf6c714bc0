//! Sorting positions, while keeping little more than as many as are wanted.

use crate::Result;
use crate::query::source::join::KEY_OVERHEAD;
use crate::query::{Held, Reader};
use crate::storage::Key;

pub struct Sorter<'a> {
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
        Self { rows: Vec::new(), wanted, reverse, cutoff: None, held: reader.hold() }
    }

    /// No position past this one is wanted.
    pub fn cutoff(&self) -> Option<&Key> {
        self.cutoff.as_ref()
    }

    /// It returns whether the cutoff may have moved.
    #[inline]
    pub fn push(&mut self, position: &[u8], key_length: usize) -> Result<bool> {
        if self.cutoff.as_ref().is_some_and(|cutoff| (*position > **cutoff) != self.reverse) {
            return Ok(false);
        }
        self.held.add(position.len() + KEY_OVERHEAD)?;
        self.rows.push((Key::new(position), key_length));
        if self.rows.len() > self.wanted.saturating_mul(2).saturating_add(8) {
            self.settle();
            self.cutoff = self.rows.last().filter(|_| self.rows.len() == self.wanted).map(|row| row.0.clone());
            self.held.release();
            self.held.add(self.rows.iter().map(|row| row.0.len() + KEY_OVERHEAD).sum())?;
            return Ok(true);
        }
        Ok(false)
    }

    fn settle(&mut self) {
        self.rows.sort_unstable_by(|a, b| if self.reverse { b.0.cmp(&a.0) } else { a.0.cmp(&b.0) });
        self.rows.dedup_by(|a, b| a.0 == b.0);
        self.rows.truncate(self.wanted);
    }

    /// The keys in order, each once.
    pub fn keys(&mut self) -> impl Iterator<Item = &[u8]> {
        self.settle();
        self.rows.iter().map(|(position, length)| &position[position.len() - length..])
    }
}
