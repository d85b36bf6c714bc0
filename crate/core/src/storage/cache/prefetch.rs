//! A search of the cache reads a few lines of memory, each of which names the next. Guessing the later ones lets the
//! processor fetch them side by side. A wrong guess costs a few instructions, and changes no result.

use crate::storage::Key;

/// Reads bytes only so that their memory is fetched now.
#[inline]
pub fn touch(bytes: impl Iterator<Item = u8>) {
    std::hint::black_box(bytes.fold(0, |bits, byte| bits | byte));
}

/// Where `key` lies among `count` places, if keys are spread evenly between two heads, as serial and random ones are.
#[inline]
pub fn likely_place(key: &Key, low: u64, high: u64, count: usize) -> usize {
    // Halved, since only a signed number becomes a float in one instruction.
    let [own, all] = [key.head(), high].map(|head| (head.wrapping_sub(low) >> 1) as i64 as f32);
    (own / all * count as i32 as f32) as i32 as usize
}
