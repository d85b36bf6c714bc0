//! Telling whether a database holds the same as a backup, without reading a row of either.
//!
//! The count of commits would not do. A failed migration raises it and changes nothing, and after a restore the same
//! number can stand for other data.

use blake2::{Blake2s256, Digest};
use serde::{Deserialize, Serialize};

use crate::catalog::CATALOG_TREE;
use crate::storage::{Committed, Storage, TreeId};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Hash(#[serde(with = "hex")] [u8; 16]);

/// Hashes of the trees' tallies. With encryption they include a secret, so they cannot confirm a guess of the data.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    /// Of no tree, so it changes only with the key.
    key: Hash,
    catalog: Hash,
    all: Hash,
}

impl Fingerprint {
    pub fn of(storage: &Storage, committed: &Committed) -> Self {
        let (view, secret) = (committed.view(), storage.sharing_key().unwrap_or_default());
        let hash = |trees: &[TreeId]| {
            let mut hasher = Blake2s256::new().chain_update(b"pulka fingerprint").chain_update(&secret);
            for &tree in trees {
                let (name, tally) = (view.name(tree), view.tally(tree));
                hasher.update([name.len() as u64, tally.count, tally.digest].map(u64::to_le_bytes).concat());
                hasher.update(tally.highest.unwrap_or_default().to_le_bytes());
                hasher.update(&name[..]);
            }
            let bytes = hasher.finalize();
            Hash(std::array::from_fn(|at| bytes[at]))
        };
        let mut trees: Vec<_> = view.trees().collect();
        trees.sort_by_key(|&tree| view.name(tree));
        let catalog = trees.iter().copied().find(|&tree| view.name(tree)[..] == *CATALOG_TREE.as_bytes());
        Self { key: hash(&[]), catalog: hash(catalog.as_slice()), all: hash(&trees) }
    }

    pub fn has_key_of(&self, other: &Self) -> bool {
        self.key == other.key
    }

    pub fn has_catalog_of(&self, other: &Self) -> bool {
        self.catalog == other.catalog
    }
}
