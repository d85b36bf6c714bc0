//! Values can be equal and yet differ in their bytes, as 0 and -0 do, or two strings under a collation. Of the rows that
//! share a group, or the least or the greatest value, the first gives the spelling.

use crate::Result;
use crate::wire::{Input, push_frame};

/// What a row does to a total.
#[derive(Clone, Copy)]
pub enum Step<'k> {
    /// It comes next in the order of the result, and will never be taken out.
    Next,
    /// As `Enter`, for a row that will never be taken out.
    Anywhere(&'k [u8]),
    /// It has this key. Rows come in any order, and the one with the lowest key is the first.
    Enter(&'k [u8]),
    Leave(&'k [u8]),
}

impl Step<'_> {
    #[inline]
    pub fn sign(self) -> i64 {
        if matches!(self, Self::Leave(_)) { -1 } else { 1 }
    }
}

#[derive(Default)]
pub struct Spelling {
    /// Bincode.
    pub bytes: Vec<u8>,
    /// With `Step::Next` it stays at 1.
    pub rows: i64,
    /// At least this many of the rows have these bytes.
    alike: i64,
    /// No row has a lower key.
    first_key: Vec<u8>,
    /// Whether the row with that key is still there.
    has_first: bool,
}

impl Spelling {
    /// Whether the step can change it. If not, the row's bytes need not be found.
    #[inline]
    pub fn heeds(&self, step: Step) -> bool {
        match step {
            Step::Next => self.rows == 0,
            Step::Anywhere(key) => self.rows == 0 || *key < *self.first_key,
            Step::Enter(_) | Step::Leave(_) => true,
        }
    }

    pub fn add(&mut self, bytes: &[u8], step: Step) {
        let is_alike = self.bytes == bytes;
        match step {
            Step::Next if self.rows > 0 => return,
            Step::Next => (self.bytes, self.has_first) = (bytes.to_vec(), true),
            Step::Enter(key) | Step::Anywhere(key) if self.rows == 0 || *key <= *self.first_key => {
                key.clone_into(&mut self.first_key);
                bytes.clone_into(&mut self.bytes);
                (self.alike, self.has_first) = (if is_alike { self.alike + 1 } else { 1 }, true);
            }
            Step::Enter(_) | Step::Anywhere(_) => self.alike += i64::from(is_alike),
            Step::Leave(key) => {
                self.alike = (self.alike - i64::from(is_alike)).max(0);
                self.has_first &= self.first_key != key;
            }
        }
        self.rows += step.sign();
    }

    /// False if there is no row, or if the first has left and the others may be spelled in more than one way.
    pub fn is_known(&self) -> bool {
        self.rows > 0 && (self.has_first || self.alike == self.rows)
    }

    pub fn save(&self, out: &mut Vec<u8>) {
        push_frame(out, &self.bytes);
        out.extend([self.rows, self.alike].map(i64::to_le_bytes).as_flattened());
        push_frame(out, &self.first_key);
        out.push(self.has_first.into());
    }

    pub fn load(input: &mut Input) -> Result<Self> {
        Ok(Self {
            bytes: input.frame()?.to_vec(),
            rows: input.u64()? as i64,
            alike: input.u64()? as i64,
            first_key: input.frame()?.to_vec(),
            has_first: input.flag()?,
        })
    }
}
