//! Which readers have read each key of one tree.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use smallvec::SmallVec;

use crate::storage::{Key, KeyRange};

/// Sorted.
type Readers = SmallVec<[u32; 4]>;

/// Each entry holds from its key up to the next entry's.
#[derive(Default)]
pub struct Spans(BTreeMap<Key, Readers>);

impl Spans {
    #[inline]
    pub fn readers_of(&self, key: &Key) -> &[u32] {
        self.0.range(..=key).next_back().map_or(&[], |(_, readers)| readers)
    }

    /// The first key above `key` that has other readers.
    pub fn end_of(&self, key: &Key) -> Option<&Key> {
        self.0.range((Excluded(key), Unbounded)).next().map(|(start, _)| start)
    }

    pub fn all_readers(&self) -> impl Iterator<Item = u32> {
        self.0.values().flatten().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds `reader` to the readers of a range, or without `has_read` removes it. Equal neighbours are merged.
    pub fn set(&mut self, range: &KeyRange, reader: u32, has_read: bool) {
        if range.is_empty() {
            return;
        }
        for edge in [&range.start].into_iter().chain(&range.end) {
            self.0.insert(edge.clone(), self.readers_of(edge).into());
        }
        let mut before = self.0.range(..&range.start).next_back().map(|span| span.1.clone()).unwrap_or_default();
        let mut needless = SmallVec::<[Key; 2]>::new();
        for (key, readers) in self.0.range_mut((Included(&range.start), range.end.as_ref().map_or(Unbounded, Included)))
        {
            match readers.binary_search(&reader) {
                _ if range.end.as_ref() == Some(key) => {}
                Err(at) if has_read => readers.insert(at, reader),
                Ok(at) if !has_read => drop(readers.remove(at)),
                _ => {}
            }
            if *readers == before { needless.push(key.clone()) } else { before.clone_from(readers) }
        }
        for key in needless {
            self.0.remove(&key);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_table_of_every_key_and_ends_empty() {
        let (mut spans, mut model, mut seed) = (Spans::default(), [[false; 3]; 16], 7u32);
        let mut below = |most: u32| {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            ((seed >> 16) % most) as u8
        };
        for _ in 0..3000 {
            let (start, end, reader, has_read) = (below(16), below(17), below(3), below(2) == 0);
            let range = KeyRange { start: Key::new(&[start]), end: (end < 16).then(|| Key::new(&[end])) };
            spans.set(&range, reader.into(), has_read);
            (start..end).for_each(|key| model[usize::from(key)][usize::from(reader)] = has_read);
            for (key, readers) in model.iter().enumerate() {
                let expected: Vec<u32> = (0..3).filter(|&reader| readers[reader as usize]).collect();
                assert_eq!(spans.readers_of(&Key::new(&[key as u8])), expected);
            }
        }
        (0..3).for_each(|reader| spans.set(&KeyRange::default(), reader, false));
        assert!(spans.is_empty());
    }
}
