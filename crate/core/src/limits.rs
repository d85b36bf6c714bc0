//! The limits on keys, values, transactions and queries that the manual states.

use crate::{Code, Error, Result};

pub struct Limit {
    what: &'static str,
    pub bytes: usize,
}

pub const KEY: Limit = Limit { what: "A key", bytes: 4 << 10 };
pub const INDEXED_VALUE: Limit = Limit { what: "An indexed value", bytes: 4 << 10 };
pub const LINK_NAME: Limit = Limit { what: "A link's name", bytes: 4 << 10 };
pub const TREE_NAME: Limit = Limit { what: "A tree's name", bytes: 255 };
pub const VALUE: Limit = Limit { what: "A value", bytes: 64 << 20 };
pub const TRANSACTION: Limit = Limit { what: "A transaction", bytes: 1 << 30 };
/// What a query holds while it runs: rows that it sorts, groups, and the matches of its searches.
pub const QUERY_MEMORY: Limit = Limit { what: "The working memory of a query", bytes: 512 << 20 };
/// A result that is read in one piece, as one with `include`, `select` or groups is.
pub const ANSWER: Limit = Limit { what: "The result of a query", bytes: 256 << 20 };
/// The replaced rows that a snapshot may keep, and that all of a database's may.
pub const SNAPSHOT_BYTES: usize = 64 << 20;
pub const ALL_SNAPSHOTS_BYTES: usize = 256 << 20;
pub const SEARCH_WORDS: usize = 1000;
/// A row counts as at least this much toward a transaction's limit: its bookkeeping takes that memory.
pub const LEAST_ROW_BYTES: usize = 128;

impl Limit {
    #[inline]
    pub fn check(&self, size: usize) -> Result<()> {
        if size <= self.bytes { Ok(()) } else { Err(self.exceeded(size)) }
    }

    #[cold]
    fn exceeded(&self, size: usize) -> Error {
        let Self { what, bytes } = self;
        Error::new(Code::LimitExceeded, format!("{what} may take {bytes} bytes; this one takes {size}"))
            .with("limit", bytes)
            .with("size", size)
    }
}
