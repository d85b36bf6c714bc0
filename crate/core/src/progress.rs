use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Code, Error, Result};

/// How far a long job has come, in rows, and whether it is to stop. The job advances it, and any thread may read it or
/// stop it.
#[derive(Default)]
pub struct Progress {
    done: AtomicU64,
    total: AtomicU64,
    is_stopped: Arc<AtomicBool>,
    must_finish: AtomicBool,
}

impl Progress {
    pub(crate) fn expect(&self, rows: u64) {
        self.total.fetch_add(rows, Relaxed);
    }

    /// Fails if the job is to stop.
    pub(crate) fn advance(&self, rows: u64) -> Result<()> {
        self.done.fetch_add(rows, Relaxed);
        self.check()
    }

    /// Fails if the job is to stop.
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_stopped.load(Relaxed) && !self.must_finish.load(Relaxed) {
            return Err(Error::new(Code::Closed, "The job was stopped").with("stopped", true));
        }
        Ok(())
    }

    /// For a part of the job whose rows do not count. It stops with the job.
    pub(crate) fn uncounted(&self) -> Self {
        let (is_stopped, must_finish) = (self.is_stopped.clone(), self.must_finish.load(Relaxed).into());
        Self { is_stopped, must_finish, ..Self::default() }
    }

    /// From now on the job cannot be stopped.
    pub(crate) fn see_through(&self) {
        self.must_finish.store(true, Relaxed);
    }

    /// Has the job fail soon with nothing changed, unless it is too late for that.
    pub fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    /// Rows done, and rows in all.
    pub fn read(&self) -> (u64, u64) {
        let total = self.total.load(Relaxed);
        (self.done.load(Relaxed).min(total), total)
    }
}
