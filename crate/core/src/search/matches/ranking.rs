//! Going through the matches. Only the keys that are visited are looked up.

use std::collections::BinaryHeap;

use super::Matches;
use super::numbered::each_numbered;
use crate::Result;
use crate::search::rows::{self, KEYS};
use crate::storage::Key;

impl Matches<'_> {
    fn key_of(&self, number: u64) -> Result<Key> {
        Ok(Key::new(&self.reader.get(self.terms.index.tree, &rows::key_row(number))?.ok_or_else(rows::malformed)?))
    }

    /// Visits the keys in no order, until `visit` returns false. It returns whether it came to the end.
    pub fn each(&self, mut visit: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let mut visited = 0;
        let has_ended = each_numbered(self.reader, self.terms.index.tree, KEYS, &self.numbers, |_, key| {
            visited += 1;
            visit(key)
        })?;
        if has_ended && visited < self.len() { Err(rows::malformed()) } else { Ok(has_ended) }
    }

    /// Visits scores and keys, the best first and ties by key, or all that in reverse. It starts at the score `from`.
    pub fn each_ranked(
        &self,
        reverse: bool,
        from: Option<f32>,
        mut visit: impl FnMut(f32, &[u8]) -> Result<bool>,
    ) -> Result<()> {
        // The bits of a positive float sort as it does.
        let flip = if reverse { u32::MAX } else { 0 };
        let highest = from.map_or(u32::MAX, |score| score.to_bits() ^ flip);
        let ranks =
            self.scores()?.of_matches.iter().zip(0u32..).map(|(score, at)| (score.to_bits() ^ flip, !at ^ flip));
        let ranks = ranks.filter(|rank| rank.0 <= highest).map(|(rank, at)| u64::from(rank) << 32 | u64::from(at));
        let (mut heap, mut tied) = (ranks.collect::<BinaryHeap<_>>(), Vec::new());
        let precedes = |a: &Key, b: &Key| (a < b) != reverse;
        while let Some(&best) = heap.peek() {
            let mut unsorted = Vec::new();
            tied.clear();
            while let Some(rank) = heap.peek().copied().filter(|rank| rank >> 32 == best >> 32) {
                heap.pop();
                match self.numbers[(!(rank as u32) ^ flip) as usize] {
                    number if number < self.summary.sorted => tied.push(number),
                    number => unsorted.push(self.key_of(number)?),
                }
            }
            // `tied` is in key order already, so its keys are read only as they are needed.
            unsorted.sort_unstable_by(|a, b| if reverse { a.cmp(b) } else { b.cmp(a) });
            let score = f32::from_bits((best >> 32) as u32 ^ flip);
            for next in tied.iter().map(Some).chain([None]) {
                let key = next.map(|&number| self.key_of(number)).transpose()?;
                while let Some(other) = unsorted.pop_if(|other| key.as_ref().is_none_or(|key| precedes(other, key))) {
                    if !visit(score, &other)? {
                        return Ok(());
                    }
                }
                if let Some(key) = key
                    && !visit(score, &key)?
                {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
