//! The background work: syncing the journal, moving commits into sled, checkpoints, and closing.

use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;

use crate::error::contain;
use crate::storage::background::watchdog;
use crate::storage::disk::meta::{self, SpaceGuard};
use crate::storage::disk::sled_files;
use crate::storage::disk::{BLOB_PRONE, Disk};
use crate::storage::folder::files;
use crate::storage::log::journal::{self, JournalFile};
use crate::storage::log::state_file::Phase;
use crate::storage::overlay::layer::Layer;
use crate::storage::{APPLY_AT, Storage, TreeId};
use crate::{Code, Error, Result};

const TICK: Duration = Duration::from_millis(250);
const CHECKPOINT_EVERY: Duration = Duration::from_secs(10);
const CHECKPOINT_AT_BYTES: u64 = 64 << 20;

pub struct Applier {
    /// The commits that are on their way into sled. They stay here while the disk is full.
    round: Option<Round>,
    last_checkpoint: Instant,
    /// The first blob that may be unsynced.
    pub(in crate::storage) unsynced_blobs: u64,
}

struct Round {
    layer: Arc<Layer>,
    last: u64,
    /// The journal file that ends with these commits, if they end in a checkpoint.
    retired: Option<Arc<JournalFile>>,
}

impl Applier {
    pub fn new(unsynced_blobs: u64) -> Self {
        Self { round: None, last_checkpoint: Instant::now(), unsynced_blobs }
    }
}

/// Why commits are refused, if they are.
#[derive(Default)]
pub struct Health {
    /// Lasts until the database is reopened.
    failure: Option<Error>,
    /// After a failed sync the system may have dropped the data, and a second sync proves nothing.
    failed_sync: Option<Error>,
    /// The free space that the applier is waiting for.
    wanted_space: Option<u64>,
}

impl Health {
    pub fn fail(&mut self, cause: &Error) {
        let message = format!("{cause}. Writes that have returned are kept. Reopen the database to write again");
        self.failure.get_or_insert_with(|| Error::new(cause.code(), message));
    }

    pub fn fail_sync(&mut self, cause: &Error) {
        self.fail(cause);
        self.failed_sync = Some(cause.clone());
    }

    pub fn check(&self, folder: &Path) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.wanted_space.map_or(Ok(()), |bytes| files::require_space(folder, bytes))
    }

    pub fn check_syncs(&self) -> Result<()> {
        self.failed_sync.clone().map_or(Ok(()), Err)
    }
}

impl Storage {
    pub(in crate::storage) fn start_threads(self: &Arc<Self>) -> Result<()> {
        let running = |storage: &Weak<Self>| storage.upgrade().filter(|storage| !storage.closing.load(SeqCst));
        // Failures reach the user through `health`. Syncing has a thread of its own so that a long
        // apply or a backup never delays it.
        let storage = Arc::downgrade(self);
        watchdog::spawn("pulka-sync", self.path(), move || {
            while running(&storage).map(|storage| storage.flush()).is_some() {
                std::thread::sleep(TICK);
            }
        })?;
        let storage = Arc::downgrade(self);
        watchdog::spawn("pulka-apply", self.path(), move || {
            while let Some(storage) = running(&storage) {
                if storage.tick().is_err() {
                    std::thread::sleep(TICK);
                }
            }
        })
    }

    fn tick(&self) -> Result<()> {
        let mut committed = self.lock();
        if committed.pending.bytes < APPLY_AT {
            self.work.wait_for(&mut committed, TICK);
        }
        drop(committed);
        let mut applier = self.applier.lock();
        if self.closing.load(SeqCst) { Ok(()) } else { self.apply(&mut applier, false) }
    }

    /// Moves every commit so far into sled, and makes a checkpoint if one is asked for or due.
    pub(in crate::storage) fn apply(&self, applier: &mut Applier, checkpoint: bool) -> Result<()> {
        self.health.lock().failure.clone().map_or(Ok(()), Err)?;
        self.finish_round(applier)?;
        let checkpointed = self.state.lock().checkpoint();
        let mut journal = self.journal.lock();
        let is_due = journal.length >= CHECKPOINT_AT_BYTES || applier.last_checkpoint.elapsed() >= CHECKPOINT_EVERY;
        let checkpoint = (checkpoint || is_due) && journal.last > checkpointed;
        let mut committed = self.lock();
        if committed.pending.is_empty() && !checkpoint {
            return Ok(());
        }
        let layer = Arc::new(std::mem::take(&mut committed.pending));
        committed.applying = Some(layer.clone());
        applier.round = Some(Round { layer, last: journal.last, retired: checkpoint.then(|| journal.rotate()) });
        self.room.notify_all();
        drop((committed, journal));
        self.finish_round(applier)
    }

    fn finish_round(&self, applier: &mut Applier) -> Result<()> {
        let Some(round) = applier.round.take() else { return Ok(()) };
        let disk = self.lock().disk.clone()?;
        let mut space = SpaceGuard::new(&disk);
        let outcome = contain(|| self.run_round(&round, applier, &disk, &mut space));
        let mut health = self.health.lock();
        health.wanted_space = space.wanted;
        if let Err(error) = &outcome {
            applier.round = Some(round);
            if space.wanted.is_none() {
                health.fail(error);
            }
        }
        // Before the layer, which takes a while to free: commits need this lock.
        drop(health);
        outcome
    }

    fn run_round(&self, round: &Round, applier: &mut Applier, disk: &Disk, space: &mut SpaceGuard) -> Result<()> {
        // sled must never hold a commit that a power cut could take from the journal.
        self.pulse.long_step(|| self.flush())?;
        let tables = round.layer.tables.iter();
        let emptied: Vec<TreeId> =
            tables.filter(|(_, table)| table.cleared || !disk.has_tree(&table.name)).map(|(id, _)| *id).collect();
        let mut largest = 0;
        meta::apply(disk, &round.layer, round.last, |bytes| {
            largest = largest.max(bytes);
            space.admit(bytes)
        })?;
        self.update_cache(&round.layer, &emptied);
        if round.retired.is_some() || largest >= BLOB_PRONE {
            disk.flush()?;
        }
        self.pulse.long_step(|| {
            // After every round, since sled reuses old segments as if the new ones were durable.
            applier.unsynced_blobs = sled_files::sync(self.path(), applier.unsynced_blobs)?;
            let Some(retired) = &round.retired else { return Ok(()) };
            self.state.lock().update(|state| state.checkpoint = round.last)?;
            applier.last_checkpoint = Instant::now();
            retired.cut(0)?;
            retired.sync()
        })
    }

    /// Works in short steps, so that no reader waits long. The layer hides each row until the end.
    fn update_cache(&self, layer: &Layer, emptied: &[TreeId]) {
        self.lock().fit_cache();
        emptied.iter().for_each(|&tree| self.lock().cache.get_mut().set_empty(tree));
        for (&tree, table) in &layer.tables {
            let mut writes = table.rows.iter().peekable();
            while writes.peek().is_some() {
                let mut committed = self.lock();
                (0..4).for_each(|_| committed.cache.get_mut().patch(tree, &mut writes));
                MutexGuard::unlock_fair(committed);
            }
        }
        let mut committed = self.lock();
        committed.applying = None;
        committed.fit_cache();
    }

    /// Leaves a plain sled database and lets go of the folder. After a failure the journal stays,
    /// and the next open replays it.
    pub fn close(self: &Arc<Self>) -> Result<()> {
        self.closing.store(true, SeqCst);
        self.work.notify_all();
        let storage = self.clone();
        let outcome = self.watchdog().run(move || {
            let outcome = contain(|| storage.shut_down());
            // On this thread, so that work which the watchdog gave up on never meets a later open.
            storage.folder.unlock();
            outcome
        });
        if self.options.temporary { files::remove(self.path()) } else { outcome }
    }

    fn shut_down(&self) -> Result<()> {
        let synced = self.pulse.long_step(|| self.flush());
        let mut applier = self.applier.lock();
        let applied = if self.options.temporary { Ok(()) } else { self.apply(&mut applier, true) };
        let disk = self.lock().take_disk(Error::closed());
        let closed = disk.map_or(Ok(()), Disk::close);
        synced?;
        applied.and(closed).map_err(|cause| match cause.code() {
            Code::Io => Error::new(Code::Io, format!("{cause}. The journal keeps every write for the next open")),
            _ => cause,
        })?;
        if self.options.temporary {
            return Ok(());
        }
        self.pulse.long_step(|| {
            sled_files::sync(self.path(), applier.unsynced_blobs)?;
            let fingerprint = sled_files::fingerprint(self.path())?;
            self.state.lock().update(|state| (state.phase, state.fingerprint) = (Phase::Closed, fingerprint))?;
            journal::FILES.iter().try_for_each(|name| files::remove(&self.path().join(name)))
        })
    }
}
