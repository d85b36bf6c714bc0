//! An ordered map for the cache's spans, built for one question: which entry is at or below a key?
//!
//! It is a list of short sorted chunks, with the keys' first eight bytes in dense arrays of their
//! own. A search reads a few lines of memory where `BTreeMap` read dozens, on the path of every get.

use std::cmp::Ordering;

use super::prefetch::{likely_place, touch};
use crate::storage::Key;

const CHUNK: usize = 128;

pub struct SortedMap<V> {
    /// The head of each chunk's first key. No chunk is empty.
    firsts: Vec<u64>,
    chunks: Vec<Chunk<V>>,
}

struct Chunk<V> {
    heads: Vec<u64>,
    entries: Vec<(Key, V)>,
}

impl<V> Default for SortedMap<V> {
    fn default() -> Self {
        Self { firsts: Vec::new(), chunks: Vec::new() }
    }
}

/// How many of some sorted keys are below `key`, or with `or_equal` not above it.
#[inline]
fn rank<'a>(heads: &[u64], key: &Key, or_equal: bool, key_at: impl Fn(usize) -> &'a Key) -> usize {
    let mut high = heads.partition_point(|&head| head <= key.head());
    if high == 0 || heads[high - 1] != key.head() {
        return high;
    }
    let mut low = heads[..high].partition_point(|&head| head < key.head());
    while low < high {
        let middle = (low + high) / 2;
        match key_at(middle).cmp(key) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return middle + usize::from(or_equal),
            Ordering::Greater => high = middle,
        }
    }
    low
}

impl<V> SortedMap<V> {
    /// A chunk, and how many of its entries `rank` counts. That is 0 only if no entry at all counts.
    #[inline]
    fn locate(&self, key: &Key, or_equal: bool) -> (usize, usize) {
        let chunks = rank(&self.firsts, key, or_equal, |at| &self.chunks[at].entries[0].0);
        let Some(at) = chunks.checked_sub(1) else { return (0, 0) };
        let chunk = &self.chunks[at];
        if let Some(&next) = self.firsts.get(at + 1) {
            // Touching the likely entry now has its memory arrive together with that of the heads.
            let likely = likely_place(key, self.firsts[at], next, chunk.heads.len());
            touch(chunk.heads.get(likely..).unwrap_or_default().iter().take(1).map(|&head| head as u8));
            touch(chunk.entries.get(likely..).unwrap_or_default().iter().take(2).map(|entry| entry.0.head() as u8));
        }
        (at, rank(&chunk.heads, key, or_equal, |at| &chunk.entries[at].0))
    }

    /// The last entry below `key`, or with `or_equal` not above it.
    #[inline]
    pub fn below(&self, key: &Key, or_equal: bool) -> Option<&(Key, V)> {
        let (chunk, count) = self.locate(key, or_equal);
        count.checked_sub(1).map(|at| &self.chunks[chunk].entries[at])
    }

    pub fn last(&self) -> Option<&(Key, V)> {
        self.chunks.last()?.entries.last()
    }

    /// The entries above `key`, or with `or_equal` not below it, in order.
    pub fn above(&self, key: &Key, or_equal: bool) -> impl Iterator<Item = &(Key, V)> + use<'_, V> {
        let (chunk, count) = self.locate(key, !or_equal);
        self.chunks[chunk..].iter().flat_map(|chunk| &chunk.entries).skip(count)
    }

    /// Returns the value that the key had.
    pub fn insert(&mut self, key: Key, value: V) -> Option<V> {
        let (at, count) = self.locate(&key, true);
        if self.chunks.is_empty() {
            self.firsts.push(0);
            self.chunks.push(Chunk { heads: Vec::new(), entries: Vec::new() });
        }
        let chunk = &mut self.chunks[at];
        if count > 0 && chunk.entries[count - 1].0 == key {
            return Some(std::mem::replace(&mut chunk.entries[count - 1].1, value));
        }
        chunk.heads.insert(count, key.head());
        chunk.entries.insert(count, (key, value));
        self.firsts[at] = chunk.heads[0];
        if chunk.heads.len() == CHUNK {
            let upper = Chunk { heads: chunk.heads.split_off(CHUNK / 2), entries: chunk.entries.split_off(CHUNK / 2) };
            self.firsts.insert(at + 1, upper.heads[0]);
            self.chunks.insert(at + 1, upper);
        }
        None
    }

    pub fn remove(&mut self, key: &Key) -> Option<V> {
        let (at, count) = self.locate(key, true);
        let position = count.checked_sub(1).filter(|&position| self.chunks[at].entries[position].0 == *key)?;
        let chunk = &mut self.chunks[at];
        chunk.heads.remove(position);
        let (_, value) = chunk.entries.remove(position);
        chunk.entries.shrink_to((4 * chunk.entries.len()).next_power_of_two());
        if let Some(&first) = chunk.heads.first() {
            self.firsts[at] = first;
        } else {
            self.firsts.remove(at);
            self.chunks.remove(at);
        }
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Half of the keys share their first eight bytes.
    fn key() -> impl Strategy<Value = Key> {
        (any::<bool>(), proptest::collection::vec(0u8..6, 0..5))
            .prop_map(|(long, tail)| Key::new(&[if long { &[3u8; 8][..] } else { &[] }, &tail].concat()))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn it_answers_as_a_sorted_map_does(steps in proptest::collection::vec((key(), key(), 0..3u8), 1500..3000)) {
            let (mut directory, mut model) = (SortedMap::default(), BTreeMap::new());
            for (step, (key, probe, action)) in steps.into_iter().enumerate() {
                match action {
                    0 => prop_assert_eq!(directory.remove(&key), model.remove(&key)),
                    _ => prop_assert_eq!(directory.insert(key.clone(), step), model.insert(key, step)),
                }
                let value = |entry: Option<&(Key, usize)>| entry.map(|entry| entry.1);
                let expected = |entry: Option<(&Key, &usize)>| entry.map(|entry| *entry.1);
                prop_assert_eq!(value(directory.below(&probe, true)), expected(model.range(..=&probe).next_back()));
                prop_assert_eq!(value(directory.below(&probe, false)), expected(model.range(..&probe).next_back()));
                prop_assert_eq!(value(directory.above(&probe, true).next()), expected(model.range(&probe..).next()));
                prop_assert_eq!(value(directory.above(&probe, false).next()), expected(model.range(Key::after(&probe)..).next()));
                prop_assert_eq!(value(directory.last()), expected(model.last_key_value()));
            }
            for key in model.keys() {
                prop_assert_eq!(directory.remove(key), model.get(key).copied());
            }
            prop_assert!(directory.last().is_none());
        }
    }
}
