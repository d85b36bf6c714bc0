//! What ties the journal of an encrypted database to the stored trees that it continues.
//!
//! Copies of a database share a key and count their commits alike, so a record of one would decrypt in another.
//! Each open therefore derives a new lineage from the root that it found. Its records are encrypted with that, and
//! the roots that it writes hold it. Roots are authenticated, so recovery can tell whose records it has been given.

use blake2::{Blake2s256, Digest};

use crate::storage::folder::files;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lineage(pub [u8; 16]);

impl Lineage {
    /// For a backup, which shares no journal with its source.
    pub fn random() -> Self {
        Self((u128::from(files::random()) << 64 | u128::from(files::random())).to_le_bytes())
    }

    /// That of a journal with this `stamp`, which starts on a root of this lineage that holds `done` commits.
    pub fn next(self, done: u64, stamp: u64) -> Self {
        let hash = Blake2s256::digest([&self.0[..], &done.to_le_bytes(), &stamp.to_le_bytes()].concat());
        Self(std::array::from_fn(|at| hash[at]))
    }
}
