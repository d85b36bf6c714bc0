//! The right to write. An engine has only one, which makes transactions serializable. An import that is committing
//! does without it: see [`Claim`].

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::{ArcMutexGuard, Condvar, Mutex, RawMutex};

use super::Claim;
use crate::{Code, Error, Progress, Result};

/// How long a write waits for another thread's transaction.
const WRITER_TIMEOUT: Duration = Duration::from_secs(10);
/// How often a job that waits looks whether it is to stop.
const POLL: Duration = Duration::from_millis(20);
/// How long a writer stands back for a thread that has tried in vain, and will try again.
const COURTESY: Duration = Duration::from_millis(10);

/// With the claim of the latest import, which may be over.
type Guard = ArcMutexGuard<RawMutex, Option<Arc<Claim>>>;

/// What kind of work holds the writer lock. It decides how long other writers wait.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Holder {
    #[default]
    Transaction,
    /// Work that runs no user code, and so is sure to end. Others wait as long as it takes.
    Job,
    /// A migration that the given thread's event loop drives. A write from that thread fails at once,
    /// since waiting would block the migration too.
    Migration(ThreadId),
}

#[derive(Default)]
pub(crate) struct Writer {
    lock: Arc<Mutex<Option<Arc<Claim>>>>,
    holder: Arc<Mutex<Holder>>,
    /// A thread that does not block has found the lock taken. It would starve beside a loop of transactions.
    wanted_by: Mutex<Option<ThreadId>>,
    is_wanted: AtomicBool,
    served: Condvar,
}

pub(crate) struct WriterLock {
    _label: Option<Label>,
    guard: Guard,
}

/// While it lives, the holder counts as something other than a transaction.
pub(crate) struct Label(Arc<Mutex<Holder>>);

impl Drop for Label {
    fn drop(&mut self) {
        *self.0.lock() = Holder::Transaction;
    }
}

impl WriterLock {
    /// The claim of the import that is committing, if one is. None can be made while this is held.
    #[inline]
    pub fn claim(&self) -> Option<&Arc<Claim>> {
        self.guard.as_ref().filter(|claim| !claim.is_over())
    }

    pub fn leave_claim(mut self, claim: Arc<Claim>) {
        *self.guard = Some(claim);
    }
}

impl Writer {
    /// For a transaction, which must mind the claim.
    #[inline]
    pub fn lock(&self) -> Result<WriterLock> {
        if self.is_wanted.load(Relaxed) {
            self.stand_back();
        }
        let guard = self.lock.try_lock_arc().map_or_else(|| self.wait(&Progress::default()), Ok)?;
        Ok(WriterLock { _label: None, guard })
    }

    /// As `lock`, if that needs no wait. The caller is expected to try again within milliseconds.
    pub fn try_lock(&self) -> Option<WriterLock> {
        let guard = self.lock.try_lock_arc();
        if guard.is_none() || self.is_wanted.load(Relaxed) {
            let (mut wanted_by, own) = (self.wanted_by.lock(), thread::current().id());
            if guard.is_none() {
                wanted_by.get_or_insert(own);
            } else if wanted_by.take_if(|by| *by == own).is_some() {
                self.served.notify_all();
            }
            self.is_wanted.store(wanted_by.is_some(), Relaxed);
        }
        guard.map(|guard| WriterLock { _label: None, guard })
    }

    /// Also waits until no import is committing. Other writes go on during that wait.
    pub fn lock_alone(&self, holder: Holder, progress: &Progress) -> Result<WriterLock> {
        loop {
            let lock = WriterLock { _label: None, guard: self.wait(progress)? };
            let Some(claim) = lock.claim().cloned() else {
                return Ok(WriterLock { _label: Some(self.label(holder)), ..lock });
            };
            drop(lock);
            claim.wait(progress)?;
        }
    }

    /// The caller holds the lock.
    pub fn label(&self, holder: Holder) -> Label {
        *self.holder.lock() = holder;
        Label(self.holder.clone())
    }

    #[cold]
    fn stand_back(&self) {
        let mut wanted_by = self.wanted_by.lock();
        if wanted_by.is_some_and(|by| by != thread::current().id()) {
            self.served.wait_for(&mut wanted_by, COURTESY);
        }
        *wanted_by = None;
        self.is_wanted.store(false, Relaxed);
    }

    #[cold]
    fn wait(&self, progress: &Progress) -> Result<Guard> {
        if *self.holder.lock() == Holder::Migration(thread::current().id()) {
            return Err(Error::new(Code::Locked, "Another `open` is migrating this database. Await it before writing"));
        }
        let mut waited = Duration::ZERO;
        while waited < WRITER_TIMEOUT {
            progress.check()?;
            if let Some(guard) = self.lock.try_lock_arc_for(POLL) {
                return Ok(guard);
            }
            waited = if *self.holder.lock() == Holder::Job { Duration::ZERO } else { waited + POLL };
        }
        Err(Error::new(Code::Locked, format!("Another thread has kept a transaction open for {WRITER_TIMEOUT:?}")))
    }
}
