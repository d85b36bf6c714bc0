//! Where a word stands in its entity's text, in a form that most edits leave alone.
//!
//! A word's *position* counts the words before it, and one more for each string that has ended. An inserted word moves
//! all that follow it, and to store that would rewrite a block for nearly every term of the text. So postings hold a
//! *label* for each word, which it keeps when it moves. At first a label is the position. Once an edit has made them
//! differ, one row of the entity lists its labels in the order of the text, as ranges.
//!
//! For example, a word that is put before position 40 of 100 gives `0..40`, `100..101` and `40..100`.

use super::rows::{self, push_varint, varint};
use crate::Result;
use crate::wire::Input;

/// In a text with fewer positions than this, the labels are always the positions.
pub const LEAST_POSITIONS: u32 = 64;
/// Each range slows a phrase search a little. Past this many, the labels become the positions again.
const MOST_RANGES: usize = 64;

/// The labels of one entity. With no ranges, they are its positions.
#[derive(Default, PartialEq)]
pub struct Labels(Vec<Range>);

/// `count` words in a row, and the position and the label of the first.
#[derive(Clone, Copy, PartialEq)]
struct Range {
    position: u32,
    label: u32,
    count: u32,
}

/// How an edit changed a text, in positions.
pub struct Difference {
    pub old_count: u32,
    pub new_count: u32,
    /// How many are the same at the start, and how many others at the end.
    pub same_at_start: u32,
    pub same_at_end: u32,
}

impl Labels {
    pub fn decode(row: Option<&[u8]>) -> Result<Self> {
        let (mut input, mut ranges, mut position) = (Input(row.unwrap_or_default()), Vec::new(), 0u32);
        while !input.is_empty() {
            let (label, count) = (varint(&mut input)? as u32, varint(&mut input)? as u32);
            ranges.push(Range { position, label, count });
            position = label.checked_add(count).and(position.checked_add(count)).ok_or_else(rows::malformed)?;
        }
        Ok(Self(ranges))
    }

    /// Nothing if it needs no row.
    pub fn encode(&self) -> Option<Vec<u8>> {
        let mut row = Vec::new();
        for range in &self.0 {
            push_varint(&mut row, range.label.into());
            push_varint(&mut row, range.count.into());
        }
        (!row.is_empty()).then_some(row)
    }

    pub fn are_positions(&self) -> bool {
        self.0.is_empty()
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.0.capacity() * size_of::<Range>()
    }

    /// Whether a row may hold it for a text of so many positions: it must give each a label of its own.
    pub fn suits(&self, positions: u32) -> bool {
        let mut by_label = self.0.clone();
        by_label.sort_unstable_by_key(|range| range.label);
        positions >= LEAST_POSITIONS
            && self.0.last().is_some_and(|last| last.position + last.count == positions)
            && by_label.windows(2).all(|pair| pair[0].label + pair[0].count <= pair[1].label)
    }

    #[inline]
    pub fn label_at(&self, position: u32) -> u32 {
        let before = &self.0[..self.0.partition_point(|range| range.position <= position)];
        before.last().map_or(position, |range| range.label.wrapping_add(position - range.position))
    }

    /// Appends the positions that have some labels. Both ascend.
    pub fn push_positions(&self, labels: &[u32], positions: &mut Vec<u32>) {
        for range in &self.0 {
            let later = &labels[labels.partition_point(|&label| label < range.label)..];
            let offsets = later.iter().map(|label| label.wrapping_sub(range.label));
            positions.extend(offsets.take_while(|&offset| offset < range.count).map(|offset| range.position + offset));
        }
    }

    /// The labels after an edit. The words at both ends keep theirs, and those between take over the labels of the
    /// words that they replace. Any further words get unused ones.
    pub fn after(&self, difference: Difference) -> Self {
        let Difference { old_count, new_count, same_at_start, same_at_end } = difference;
        if new_count < LEAST_POSITIONS || same_at_start + same_at_end < new_count / 2 {
            return Self::default();
        }
        let unused = self.0.iter().map(|range| range.label + range.count).max().unwrap_or(old_count);
        let labels = (0..old_count.min(new_count) - same_at_end)
            .map(|position| self.label_at(position))
            .chain((unused..=u32::MAX).take(new_count.saturating_sub(old_count) as usize))
            .chain((old_count - same_at_end..old_count).map(|position| self.label_at(position)));
        let mut ranges = Vec::<Range>::new();
        for (label, position) in labels.zip(0..) {
            match ranges.last_mut() {
                Some(last) if last.label + last.count == label => last.count += 1,
                // High labels take more bytes.
                _ if label > 2 * new_count => return Self::default(),
                _ => ranges.push(Range { position, label, count: 1 }),
            }
        }
        let are_positions = matches!(ranges[..], [Range { label: 0, .. }]);
        if are_positions || ranges.len() > MOST_RANGES { Self::default() } else { Self(ranges) }
    }
}
