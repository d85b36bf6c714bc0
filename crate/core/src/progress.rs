//! The progress of a long job.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How far a long job has come, in rows. The job writes it and any thread reads it.
#[derive(Default)]
pub struct Progress {
    done: AtomicU64,
    total: AtomicU64,
}

impl Progress {
    pub(crate) fn expect(&self, rows: u64) {
        self.total.fetch_add(rows, Relaxed);
    }

    pub(crate) fn advance(&self, rows: u64) {
        self.done.fetch_add(rows, Relaxed);
    }

    /// Rows done, and rows in all.
    pub fn read(&self) -> (u64, u64) {
        let total = self.total.load(Relaxed);
        (self.done.load(Relaxed).min(total), total)
    }
}
