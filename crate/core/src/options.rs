use std::path::PathBuf;

use serde::Deserialize;

use crate::storage::{Layout, Secret};

const DEFAULT_CACHE_BYTES: usize = 256 << 20;

/// How to open a database. The cache size is that of the first open that shares an engine.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Options {
    /// An absolute path. Only a temporary database can do without one.
    pub path: Option<PathBuf>,
    pub temporary: bool,
    pub create_new: bool,
    pub must_exist: bool,
    pub sync_each_commit: bool,
    /// Accept a folder that has lost rows or commits.
    pub salvage: bool,
    pub cache_bytes: Option<usize>,
    /// Only for a new database.
    pub layout: Option<Layout>,
    pub encryption_key: Option<Secret>,
}

/// How a compacted database or a backup differs from its source.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Conversion {
    pub layout: Option<Layout>,
    pub encryption_key: Option<Secret>,
    pub decrypt: bool,
}

impl Options {
    pub(crate) fn budget(&self) -> usize {
        self.cache_bytes.unwrap_or(DEFAULT_CACHE_BYTES)
    }

    /// Past this many bytes of commits that are not stored yet, writers wait too.
    pub(crate) fn pending_bytes(&self) -> usize {
        (self.budget() / 8).clamp(8 << 20, 32 << 20)
    }

    pub(crate) fn row_cache_bytes(&self) -> usize {
        self.budget() / 64 * 60
    }

    /// For the inner nodes of packed trees.
    pub(crate) fn node_cache_bytes(&self) -> usize {
        (self.budget() / 32).max(2 << 20)
    }
}
