//! Bounds every wait for the stored trees, whose engine can loop for good on damaged files.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::error::{IoContext, contain_damage};
use crate::storage::folder::files;
use crate::{Code, Error, Result};

const PATIENCE_ON_A_FULL_DISK: Duration = Duration::from_secs(3);
const PATIENCE: Duration = Duration::from_secs(30);
const PATIENCE_WITH_A_LONG_STEP: Duration = Duration::from_secs(30 * 60);
pub const POLL: Duration = Duration::from_millis(100);

/// Shows that background work is getting somewhere.
#[derive(Default)]
pub struct Pulse {
    beats: AtomicU64,
    long_steps: AtomicU64,
}

impl Pulse {
    pub fn beat(&self) {
        self.beats.fetch_add(1, Relaxed);
    }

    /// Runs a step whose length grows with the database, and that cannot beat on its way.
    pub fn long_step<T>(&self, step: impl FnOnce() -> Result<T>) -> Result<T> {
        self.long_steps.fetch_add(1, Relaxed);
        let outcome = contain_damage(step);
        self.beat();
        self.long_steps.fetch_sub(1, Relaxed);
        outcome
    }
}

pub struct Watchdog<'a> {
    pulse: &'a Pulse,
    folder: PathBuf,
    seen: u64,
    last_check: Instant,
    stalled: Duration,
    patience: Duration,
}

impl<'a> Watchdog<'a> {
    pub fn new(pulse: &'a Pulse, folder: &Path) -> Self {
        let seen = pulse.beats.load(Relaxed);
        Self {
            pulse,
            folder: folder.into(),
            seen,
            last_check: Instant::now(),
            stalled: Duration::ZERO,
            patience: PATIENCE,
        }
    }

    #[cfg(test)]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Fails once the work has stood still for too long. It is called every `POLL`.
    pub fn check(&mut self) -> Result<()> {
        let is_long = self.pulse.long_steps.load(Relaxed) > 0;
        let beats = self.pulse.beats.load(Relaxed);
        // A longer gap means that the whole process slept, which is no fault of the work.
        let waited = std::mem::replace(&mut self.last_check, Instant::now()).elapsed().min(2 * POLL);
        self.stalled = if beats == self.seen { self.stalled + waited } else { Duration::ZERO };
        self.seen = beats;
        if self.stalled > PATIENCE_ON_A_FULL_DISK {
            files::require_space(&self.folder, 1 << 20)?;
        }
        if self.stalled > if is_long { PATIENCE_WITH_A_LONG_STEP } else { self.patience } {
            let what = "the storage engine has stopped answering. The disk is failing, or the files are damaged";
            return Err(Error::at(Code::Io, &self.folder, what));
        }
        Ok(())
    }

    /// Runs `work` on a thread of its own, which is abandoned if it stands still.
    pub fn run<T: Send + 'static>(mut self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (sender, receiver) = mpsc::channel();
        spawn("pulka-job", &self.folder, move || drop(sender.send(contain_damage(work))))?;
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Error::closed()),
            }
        }
    }
}

pub fn spawn(name: &str, folder: &Path, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    std::thread::Builder::new().name(name.into()).spawn(work).doing("start a thread", folder)
}
