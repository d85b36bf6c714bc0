//! A sorted run of rows in one allocation: the unit of the read cache.

use std::cmp::Ordering;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Arc;

use super::prefetch::{likely_place, touch};
use crate::storage::{Key, Value};

/// The bytes are: the prefix that all keys share; each key's next four bytes as a `u32`; the
/// offsets of each key and value, and of the end; and the rows. A search counts through the short
/// second part, whose memory the processor fetches all at once, and then mostly touches one row.
#[derive(Clone, Default)]
pub struct Block {
    data: Arc<[u8]>,
    len: u32,
    shared: u32,
}

pub type Row<'a> = (&'a [u8], &'a [u8]);

#[inline]
fn head(tail: &[u8]) -> u32 {
    match *tail {
        [] => 0,
        [a] => u32::from_be_bytes([a, 0, 0, 0]),
        [a, b] => u32::from_be_bytes([a, b, 0, 0]),
        [a, b, c] => u32::from_be_bytes([a, b, c, 0]),
        [a, b, c, d, ..] => u32::from_be_bytes([a, b, c, d]),
    }
}

impl Block {
    pub fn new(rows: &[Row]) -> Self {
        let (first, last) = rows.first().zip(rows.last()).map(|(a, b)| (a.0, b.0)).unwrap_or_default();
        let shared = first.iter().zip(last).take_while(|(a, b)| a == b).count();
        let parts = || rows.iter().flat_map(|row| [row.0, row.1]);
        let mut offset = shared + (3 * rows.len() + 1) * 4;
        let mut data = Arc::<[u8]>::new_uninit_slice(offset + parts().map(<[u8]>::len).sum::<usize>());
        let mut rest = Arc::get_mut(&mut data).unwrap_or_default();
        let mut put = |bytes: &[u8]| {
            let place;
            (place, rest) = std::mem::take(&mut rest).split_at_mut(bytes.len());
            place.iter_mut().zip(bytes).for_each(|(place, &byte)| *place = MaybeUninit::new(byte));
        };
        put(&first[..shared]);
        // `get` because stored keys need not be in order once the files are damaged.
        rows.iter().for_each(|row| put(&head(row.0.get(shared..).unwrap_or_default()).to_le_bytes()));
        put(&(offset as u32).to_le_bytes());
        for part in parts() {
            offset += part.len();
            put(&(offset as u32).to_le_bytes());
        }
        parts().for_each(&mut put);
        assert!(rest.is_empty());
        // SAFETY: `put` has written every byte, as the line above shows.
        Self { data: unsafe { data.assume_init() }, len: rows.len() as u32, shared: shared as u32 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    pub fn bytes(&self) -> usize {
        self.data.len()
    }

    /// Where a row's key and its value lie.
    #[inline]
    fn spans(&self, row: usize) -> (Range<usize>, Range<usize>) {
        let table = self.shared as usize + 4 * self.len() + 8 * row;
        let (offsets, _) = self.data[table..table + 12].as_chunks();
        let [start, middle, end] = [0, 1, 2].map(|at| u32::from_le_bytes(offsets[at]) as usize);
        (start..middle, middle..end)
    }

    #[inline]
    pub fn key(&self, row: usize) -> &[u8] {
        &self.data[self.spans(row).0]
    }

    #[inline]
    pub fn row(&self, row: usize) -> Row<'_> {
        let (key, value) = self.spans(row);
        (&self.data[key], &self.data[value])
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|row| self.row(row))
    }

    /// Has the rows around the likely place of `key` fetched together with the heads. It holds those from `start` to `end`.
    #[inline]
    pub fn expect(&self, key: &Key, start: &Key, end: &Key) {
        let table = self.shared as usize + 12 * self.len();
        let rows = &self.data[table..];
        let from = likely_place(key, start.head(), end.head(), rows.len()).saturating_sub(128);
        touch([0, 64, 128, 192, 256, 320].into_iter().filter_map(|step| rows.get(from.wrapping_add(step)).copied()));
    }

    /// The row that has `key`, or else the first one above it.
    #[inline]
    fn search(&self, key: &[u8]) -> Result<usize, usize> {
        let (prefix, rest) = self.data.split_at(self.shared as usize);
        // Touching the offsets now has their memory arrive together with that of the heads.
        touch(rest[4 * self.len()..12 * self.len()].iter().step_by(64).copied());
        let common = prefix.iter().zip(key).take_while(|(a, b)| a == b).count();
        if common < prefix.len() {
            return Err(if key.get(common) < Some(&prefix[common]) { 0 } else { self.len() });
        }
        let wanted = head(&key[common..]);
        let (mut low, mut high) = (0u32, 0u32);
        for head in rest[..4 * self.len()].as_chunks().0.iter().map(|bytes| u32::from_le_bytes(*bytes)) {
            low += u32::from(head < wanted);
            high += u32::from(head <= wanted);
        }
        let (mut low, mut high) = (low as usize, high as usize);
        while low < high {
            let middle = (low + high) / 2;
            let (own, value) = self.row(middle);
            // Likewise, the value's start arrives together with the key.
            std::hint::black_box([63, 127, 191].map(|at| value.get(at).or(value.last()).copied()));
            match own.cmp(key) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Ok(middle),
                Ordering::Greater => high = middle,
            }
        }
        Err(low)
    }

    /// The position of the first row whose key is not below `key`.
    #[inline]
    pub fn seek(&self, key: &[u8]) -> usize {
        self.search(key).unwrap_or_else(|above| above)
    }

    #[inline]
    pub fn get(&self, key: &[u8]) -> Option<Value> {
        self.search(key).ok().map(|row| Value::within(&self.data, self.spans(row).1))
    }
}
