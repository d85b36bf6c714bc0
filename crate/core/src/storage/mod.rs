//! Ordered trees of bytes with atomic, durable commits. Nothing here knows about entities.
//!
//! A [`Draft`] collects writes. [`Storage::commit`] appends them to the journal and lays them over
//! sled as pending. Background threads sync the journal, apply what is pending, and checkpoint.
//!
//! Locks are taken in this order: `applier`, `journal`, `committed`, and then any one other.

mod background;
mod cache;
mod disk;
mod folder;
mod key;
mod log;
mod overlay;
mod recovery;
mod tally;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use parking_lot::{Condvar, Mutex, MutexGuard};

use self::background::applier::{Applier, Health};
use self::background::watchdog;
use self::background::watchdog::{Pulse, Watchdog};
pub use self::disk::DEFAULT_TREE;
pub use self::disk::foreign::Foreign;
use self::disk::sled_files;
use self::folder::Folder;
use self::folder::files;
pub use self::folder::resolve;
pub use self::key::{Key, KeyRange, Value};
use self::log::journal::{Journal, JournalFile};
use self::log::state_file::StateFile;
pub use self::overlay::draft::{Change, Draft, Edit, Savepoint};
pub use self::overlay::layer::{TreeId, Write};
pub use self::overlay::view::{Committed, View};
pub use self::recovery::Arrival;
pub use self::tally::{Tally, TreeKind};
use crate::{Error, Options, Result};

/// Pending bytes at which the applier starts without waiting for its timer.
const APPLY_AT: usize = 4 << 20;
/// Pending bytes past which writers wait while a backup, a check or a compaction holds sled still.
const PENDING_BOUND_IN_A_JOB: usize = 512 << 20;

pub struct Storage {
    folder: Folder,
    options: Options,
    pub arrival: Arrival,
    /// Held by whichever thread is writing sled, or needs it to stand still.
    applier: Mutex<Applier>,
    journal: Mutex<Journal>,
    committed: Mutex<Committed>,
    state: Mutex<StateFile>,
    health: Mutex<Health>,
    /// The last commit that is durable.
    synced: AtomicU64,
    sync_each_commit: AtomicBool,
    in_a_job: AtomicBool,
    closing: AtomicBool,
    /// Wakes the applier. Goes with `committed`.
    work: Condvar,
    /// Wakes writers that wait for room. Goes with `committed`.
    room: Condvar,
    pulse: Arc<Pulse>,
}

impl Storage {
    /// `path` comes from [`resolve`].
    pub fn open(path: &Path, options: &Options) -> Result<Arc<Self>> {
        let (folder, pulse) = (Folder::lock(path)?, Arc::<Pulse>::default());
        let (options, beaten) = (options.clone(), pulse.clone());
        let (recovered, folder, options) = Watchdog::new(&pulse, path)
            .run(move || recovery::recover(&folder, &options, &beaten).map(|found| (found, folder, options)))?;
        let storage = Arc::new(Self {
            applier: Mutex::new(Applier::new(sled_files::snapshot_position(path)?)),
            synced: AtomicU64::new(recovered.journal.last),
            journal: Mutex::new(recovered.journal),
            committed: Mutex::new(recovered.committed),
            state: Mutex::new(recovered.state),
            arrival: recovered.arrival,
            health: Mutex::default(),
            sync_each_commit: AtomicBool::new(false),
            in_a_job: AtomicBool::new(false),
            closing: AtomicBool::new(false),
            work: Condvar::new(),
            room: Condvar::new(),
            pulse,
            folder,
            options,
        });
        storage.start_threads()?;
        Ok(storage)
    }

    pub fn path(&self) -> &Path {
        &self.folder.path
    }

    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, Committed> {
        self.committed.lock()
    }

    /// From now on a commit returns only once it is on the disk.
    pub fn sync_each_commit(&self) {
        self.sync_each_commit.store(true, SeqCst);
    }

    /// Makes the draft's writes durable and visible, all or none. Commits that write the same
    /// tree must not be drafted at the same time. `announce` runs as they become visible.
    pub fn commit(&self, mut draft: Draft, announce: impl FnOnce(&Draft, &Committed)) -> Result<()> {
        let commit = std::mem::take(&mut draft.layer);
        if commit.is_empty() {
            return Ok(());
        }
        self.wait_for_room()?;
        let mut journal = self.journal.lock();
        if self.closing.load(SeqCst) {
            return Err(Error::closed());
        }
        let (last, length) = (journal.last, journal.length);
        let mut written = journal.append(&commit);
        if written.is_ok() && self.sync_each_commit.load(SeqCst) {
            written = self.sync_files(journal.files_after(self.synced.load(SeqCst)), journal.last);
        }
        if let Err(error) = written {
            if let Err(stuck) = journal.cut_back(last, length) {
                self.health.lock().fail(&stuck);
            }
            return Err(error);
        }
        let mut committed = self.lock();
        committed.absorb(commit);
        announce(&draft, &committed);
        if committed.pending.bytes >= APPLY_AT {
            self.work.notify_one();
        }
        Ok(())
    }

    fn wait_for_room(&self) -> Result<()> {
        let mut watchdog = None;
        let mut committed = self.lock();
        loop {
            self.health.lock().check(self.path())?;
            let bound = if self.in_a_job.load(SeqCst) { PENDING_BOUND_IN_A_JOB } else { self.options.pending_bytes() };
            if committed.pending.bytes < bound {
                return Ok(());
            }
            watchdog.get_or_insert_with(|| self.watchdog()).check()?;
            self.room.wait_for(&mut committed, watchdog::POLL);
        }
    }

    fn watchdog(&self) -> Watchdog<'_> {
        Watchdog::new(&self.pulse, self.path())
    }

    /// Makes every commit so far survive a power cut. It waits for the journal only, never for sled.
    pub fn flush(&self) -> Result<()> {
        let journal = self.journal.lock();
        let (files, last) = (journal.files_after(self.synced.load(SeqCst)), journal.last);
        drop(journal);
        self.sync_files(files, last)
    }

    fn sync_files(&self, files: Vec<Arc<JournalFile>>, last: u64) -> Result<()> {
        if files.is_empty() {
            return Ok(());
        }
        self.health.lock().check_syncs()?;
        for file in files {
            file.sync().inspect_err(|error| self.health.lock().fail_sync(error))?;
        }
        // The commits are durable with or without the note.
        let _ = self.state.lock().note_synced(last);
        self.synced.fetch_max(last, SeqCst);
        Ok(())
    }

    pub fn size_on_disk(&self) -> u64 {
        files::size(self.path())
    }

    /// A number above every id that plain sled has generated in this folder.
    pub fn next_sled_id(&self) -> Result<u64> {
        let disk = self.lock().disk.clone()?;
        disk.next_id()
    }
}
