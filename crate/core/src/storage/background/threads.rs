//! A database's two threads. One syncs the journal, and the other applies commits and gives space
//! back. Syncing has a thread of its own so that a long job never delays it. With nothing to do,
//! neither wakes.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use super::applier::Checkpoint;
use super::watchdog;
use crate::Result;
use crate::storage::stored::reclaim::Tolerance;
use crate::storage::{APPLY_AT, Storage};

/// How long a commit waits for others to be synced and applied with.
const GATHER: Duration = Duration::from_millis(250);
const FIRST_RETRY: Duration = Duration::from_millis(50);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);
/// Some failures leave memory behind. After this many, each one doubles the pause before the next try.
const FREE_LEAKS: u32 = 8;

/// The pause before the next try at a round that has failed.
#[derive(Default)]
struct Retry {
    pause: Option<Duration>,
    leaks: u32,
}

impl Retry {
    fn note_failure(&mut self, leaks: u32) {
        let pause = self.pause.map_or(FIRST_RETRY, |pause| (2 * pause).min(SLOWEST_RETRY));
        let doublings = if leaks > self.leaks { self.leaks.saturating_sub(FREE_LEAKS) } else { 0 };
        *self = Self { pause: Some(pause * (1 << doublings.min(10))), leaks };
    }
}

/// When to give space back.
struct ReclaimTimer {
    /// When to have a round for this alone, though nothing is written.
    look_at: Option<Instant>,
    not_before: Instant,
    /// It doubles with each failure.
    pause: Duration,
}

impl ReclaimTimer {
    fn new() -> Self {
        Self { look_at: Some(Instant::now()), not_before: Instant::now(), pause: SLOWEST_RETRY }
    }

    fn after_round(&mut self, is_busy: bool, reclaim: impl FnOnce() -> Result<()>) {
        if Instant::now() >= self.not_before {
            match reclaim() {
                Ok(()) => self.pause = SLOWEST_RETRY,
                Err(_) => (self.not_before, self.pause) = (Instant::now() + self.pause, 2 * self.pause),
            }
        }
        // A busy round is followed by a quiet one, even if no more is written.
        let failed = Some(self.not_before).filter(|at| *at > Instant::now());
        self.look_at = if is_busy { Some(Instant::now() + GATHER) } else { failed };
    }
}

impl Storage {
    pub(in crate::storage) fn start_threads(self: &Arc<Self>) -> Result<()> {
        let (syncer, applier) = (self.clone(), self.clone());
        let mut threads = self.threads.lock();
        threads.push(watchdog::spawn("pulka-sync", self.path(), move || syncer.keep_syncing())?);
        threads.push(watchdog::spawn("pulka-apply", self.path(), move || applier.keep_applying())?);
        Ok(())
    }

    /// Ends both threads.
    pub(super) fn begin_closing(&self) {
        // Each thread looks at the flag while it holds one of these.
        let locks = (self.journal.lock(), self.head.lock());
        self.closing.store(true, SeqCst);
        drop(locks);
        self.unsynced.notify_all();
        self.ending.notify_all();
        self.work.notify_all();
    }

    /// Until they have ended they keep the files open, and Windows does not let the folder be renamed.
    pub(super) fn join_threads(&self) {
        std::mem::take(&mut *self.threads.lock()).into_iter().for_each(|thread| drop(thread.join()));
    }

    fn is_closing(&self) -> bool {
        self.closing.load(SeqCst)
    }

    fn keep_syncing(&self) {
        while !self.is_closing() {
            let is_synced = |last| last <= self.synced.load(SeqCst) && !self.is_closing();
            let mut journal = self.journal.lock();
            self.unsynced.wait_while(&mut journal, |journal| is_synced(journal.last));
            self.ending.wait_while_for(&mut journal, |_| !self.is_closing(), GATHER);
            drop(journal);
            // A failure is met again on the next turn, and by the next `flush` of the user's.
            let _ = self.is_closing() || self.flush().is_ok();
        }
    }

    fn keep_applying(&self) {
        let (mut retry, mut reclaiming) = (Retry::default(), ReclaimTimer::new());
        loop {
            let is_busy = self.wait_for_work(reclaiming.look_at, retry.pause);
            let mut applier = self.applier.lock();
            if self.is_closing() && !self.options.temporary {
                // The close would do this too, and reports any failure. This thread has the memory for it at hand.
                let _ = self.apply(&mut applier, Checkpoint::Now);
            }
            if self.is_closing() || self.health.lock().check_fatal().is_err() {
                return;
            }
            let (checkpoint, tolerance) = if is_busy {
                (Checkpoint::IfDue, Tolerance::Busy)
            } else {
                (Checkpoint::IfWorthwhile, Tolerance::Quiet)
            };
            if self.apply(&mut applier, checkpoint).is_ok() {
                retry.pause = None;
                reclaiming.after_round(is_busy, || self.reclaim(tolerance));
            } else {
                retry.note_failure(self.stored.leaks());
            }
        }
    }

    /// Waits until there is a reason for a round, and returns whether writers have hurried it.
    fn wait_for_work(&self, look_at: Option<Instant>, retry: Option<Duration>) -> bool {
        let mut head = self.head.lock();
        let mut deadline = retry.map(|pause| Instant::now() + pause).or(look_at);
        while !self.is_closing() && (retry.is_some() || head.pending_bytes < APPLY_AT) {
            if retry.is_none() && head.has_pending() {
                let gathered = Instant::now() + GATHER;
                deadline = Some(deadline.map_or(gathered, |deadline| deadline.min(gathered)));
            }
            match deadline {
                Some(deadline) if self.work.wait_until(&mut head, deadline).timed_out() => return false,
                Some(_) => {}
                None => self.work.wait(&mut head),
            }
        }
        true
    }
}
