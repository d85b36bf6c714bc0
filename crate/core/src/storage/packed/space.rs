//! Which bytes of the block file are free. This is never stored: it follows from the trees.

use std::ops::Range;

use super::header::FIRST_BLOCK;
use crate::{Error, Result};

/// Sizes within an eighth of each other share a class.
const CLASSES: usize = 8 * 33;

#[derive(Clone)]
pub struct Space {
    /// In order.
    holes: Vec<Range<u64>>,
    /// For each class of sizes, the first hole that no search has passed over.
    cursors: [u32; CLASSES],
    /// No block lies past this.
    pub end: u64,
    /// The blocks of earlier roots. A crash may return to one of those, until a later one is durable.
    retired: Vec<Range<u64>>,
}

fn class_of(length: u32) -> usize {
    let bits = length.max(8).ilog2();
    (8 * bits + (length >> (bits - 3) & 7)) as usize
}

impl Space {
    /// With everything before `end` taken.
    pub fn after(end: u64) -> Self {
        Self { holes: Vec::new(), cursors: [0; CLASSES], end: end.max(FIRST_BLOCK), retired: Vec::new() }
    }

    pub fn around(mut blocks: Vec<Range<u64>>) -> Result<Self> {
        blocks.sort_unstable_by_key(|block| block.start);
        let mut space = Self::after(FIRST_BLOCK);
        for block in blocks {
            if block.start < space.end {
                return Err(Error::corrupt("two blocks lie in one place"));
            }
            space.holes.extend((block.start > space.end).then_some(space.end..block.start));
            space.end = block.end;
        }
        Ok(space)
    }

    /// The first hole that fits, which keeps the end of the file free, if it begins before `limit`.
    pub fn take_hole(&mut self, length: u32, limit: u64) -> Option<u64> {
        let cursor = &mut self.cursors[class_of(length)];
        *cursor +=
            self.holes[*cursor as usize..].iter().take_while(|it| it.end - it.start < length.into()).count() as u32;
        let hole = self.holes.get_mut(*cursor as usize).filter(|hole| hole.start < limit)?;
        hole.start += u64::from(length);
        Some(hole.start - u64::from(length))
    }

    pub fn take(&mut self, length: u32) -> u64 {
        self.take_hole(length, u64::MAX).unwrap_or_else(|| {
            self.end += u64::from(length);
            self.end - u64::from(length)
        })
    }

    pub fn retire(&mut self, block: Range<u64>) {
        match self.retired.last_mut() {
            Some(last) if last.end == block.start => last.end = block.end,
            _ => self.retired.push(block),
        }
    }

    #[cfg(test)]
    pub fn free_bytes(&self) -> u64 {
        self.holes.iter().map(|hole| hole.end - hole.start).sum()
    }

    /// For when the latest root is durable.
    pub fn free_retired(&mut self) {
        self.holes.append(&mut self.retired);
        self.holes.retain(|hole| !hole.is_empty());
        self.holes.sort_by_key(|hole| hole.start);
        self.holes.dedup_by(|next, hole| {
            let is_joined = hole.end == next.start;
            hole.end = if is_joined { next.end } else { hole.end };
            is_joined
        });
        if let Some(tail) = self.holes.pop_if(|hole| hole.end == self.end) {
            self.end = tail.start;
        }
        self.cursors = [0; CLASSES];
    }
}
