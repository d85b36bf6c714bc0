//! Ordered trees of bytes with atomic, durable commits. Nothing here knows about entities.
//!
//! A [`Draft`] collects writes. [`Storage::commit`] appends them to the journal and lays them over
//! the stored trees as pending. Background threads sync the journal, apply what is pending, and checkpoint.
//!
//! Locks are taken in this order: `applier`, `journal`, those that `announce` takes, `head`, those of `stored`, and
//! then any one other. A reader takes `head` only to pin a version: see `overlay/version.rs`.

mod background;
pub mod backup;
mod cache;
mod cipher;
mod folder;
mod format;
mod journal;
mod key;
mod overlay;
mod packed;
mod schedule;
mod sled_adapter;
mod stored;
mod tally;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::thread::JoinHandle;

use parking_lot::{Condvar, Mutex};

use self::background::applier::Applier;
use self::background::health::Health;
use self::background::watchdog::{self, Pulse, Watchdog};
pub use self::cipher::{Cipher, Secret};
use self::folder::Folder;
pub use self::folder::files;
pub use self::folder::place::resolve;
pub use self::folder::private::write_private;
use self::journal::state_file::StateFile;
use self::journal::{Journal, JournalFile};
pub use self::key::{Key, KeyRange, Value};
pub use self::overlay::draft::{Before, Change, Draft, Edit, Savepoint};
use self::overlay::layer::Layer;
pub use self::overlay::layer::{TreeId, Write};
pub use self::overlay::past::Past;
pub use self::overlay::trail::{MOST_RANGES, Trail};
use self::overlay::version::{self, Base, Head};
pub use self::overlay::view::{Committed, View};
pub use self::packed::Layout;
use self::stored::Stored;
pub use self::stored::recovery::Arrival;
pub use self::stored::recovery::blocks::sharing_key_of;
pub use self::stored::recovery::restore::restore;
pub use self::stored::{DEFAULT_TREE, FOREIGN_PREFIXES, Foreign, ForeignTree, on_rest};
pub use self::tally::{Tally, TreeKind};
use crate::{Error, Options, Result};

/// Pending bytes at which the applier starts without waiting for more.
const APPLY_AT: usize = 4 << 20;

pub struct Storage {
    folder: Folder,
    options: Options,
    pub arrival: Arrival,
    stored: Arc<Stored>,
    /// Held by whichever thread is writing the stored trees, or needs them to stand still.
    applier: Mutex<Applier>,
    journal: Mutex<Journal>,
    head: Mutex<Head>,
    base: Arc<Base>,
    state: Arc<StateFile>,
    health: Mutex<Health>,
    /// The last commit that is durable.
    synced: AtomicU64,
    sync_each_commit: AtomicBool,
    /// Pending bytes past which writers wait.
    most_pending: AtomicUsize,
    /// The pending bytes that jobs have committed. They do not make a transaction wait. Goes with `head`.
    bulk_pending: AtomicUsize,
    is_writer_waiting: AtomicBool,
    /// The bytes that the block file still wasted after it was last slid together.
    stuck_waste: AtomicU64,
    closing: AtomicBool,
    /// Wakes the thread that syncs. Goes with `journal`.
    unsynced: Condvar,
    /// Cuts that thread's pause short. Goes with `journal`.
    ending: Condvar,
    /// Wakes the thread that applies. Goes with `head`.
    work: Condvar,
    /// Wakes writers that wait for room. Goes with `head`.
    room: Condvar,
    threads: Mutex<Vec<JoinHandle<()>>>,
    pulse: Arc<Pulse>,
}

impl Storage {
    /// `path` comes from [`resolve`].
    pub fn open(path: &Path, options: &Options) -> Result<Arc<Self>> {
        let storage = Self::open_without_threads(path, options)?;
        storage.start_threads().inspect_err(|_| drop(storage.close()))?;
        Ok(storage)
    }

    fn open_without_threads(path: &Path, options: &Options) -> Result<Arc<Self>> {
        let (folder, options, pulse) = (Folder::lock(path)?, options.clone(), Arc::<Pulse>::default());
        Watchdog::new(&pulse.clone(), path).run(move || {
            let recovered = stored::recovery::recover(&folder, &options, &pulse)?;
            let storage = Arc::new(Self {
                stored: recovered.head.base().stored.clone(),
                base: recovered.head.base().clone(),
                applier: Mutex::new(Applier::new()),
                synced: AtomicU64::new(recovered.journal.last),
                journal: Mutex::new(recovered.journal),
                head: Mutex::new(recovered.head),
                state: recovered.state,
                arrival: recovered.arrival,
                health: Mutex::default(),
                sync_each_commit: AtomicBool::new(false),
                most_pending: AtomicUsize::new(options.pending_bytes()),
                bulk_pending: AtomicUsize::new(0),
                is_writer_waiting: AtomicBool::new(false),
                stuck_waste: AtomicU64::new(0),
                closing: AtomicBool::new(false),
                unsynced: Condvar::new(),
                ending: Condvar::new(),
                threads: Mutex::default(),
                work: Condvar::new(),
                room: Condvar::new(),
                pulse,
                folder,
                options,
            });
            storage.reclaim_on_opening();
            Ok(storage)
        })
    }

    pub fn path(&self) -> &Path {
        &self.folder.path
    }

    pub fn layout(&self) -> Option<Layout> {
        self.stored.layout()
    }

    pub fn format(&self) -> u32 {
        self.stored.format()
    }

    pub fn is_encrypted(&self) -> bool {
        self.stored.form().is_some_and(|form| form.cipher.is_some())
    }

    pub fn sharing_key(&self) -> Option<String> {
        self.cipher().map(|cipher| cipher.sharing_key())
    }

    /// `None` unless the database is encrypted.
    pub fn cipher(&self) -> Option<Cipher> {
        self.stored.form()?.cipher
    }

    /// Fails unless an open with this key would succeed.
    pub fn check_key(&self, secret: Option<&Secret>) -> Result<()> {
        let cipher = self.cipher();
        let unlocked = cipher::unlock(cipher.as_ref().map(|cipher| &cipher.envelope), secret);
        unlocked.map(drop).map_err(|error| error.with("path", self.path().to_string_lossy()))
    }

    #[inline]
    pub fn pin(&self) -> Committed {
        self.head.lock().pin()
    }

    /// From now on a commit returns only once it is on the disk.
    pub fn sync_each_commit(&self) {
        self.sync_each_commit.store(true, SeqCst);
    }

    /// Makes the draft's writes durable and visible, all or none. Commits that write the same
    /// tree must not be drafted at the same time. `announce` runs just before they become visible, and what it
    /// returns is dropped just after.
    pub fn commit<G>(&self, draft: Draft, announce: impl FnOnce(&Draft, &Committed) -> G) -> Result<()> {
        self.commit_as(false, draft, announce)
    }

    /// As `commit`, for a job. However much it writes, it leaves room for other commits.
    pub fn commit_bulk<G>(&self, draft: Draft, announce: impl FnOnce(&Draft, &Committed) -> G) -> Result<()> {
        self.commit_as(true, draft, announce)
    }

    #[inline]
    fn commit_as<G>(&self, is_bulk: bool, draft: Draft, announce: impl FnOnce(&Draft, &Committed) -> G) -> Result<()> {
        if draft.layer.is_empty() {
            return Ok(());
        }
        self.wait_for_room(is_bulk)?;
        let mut journal = schedule::lock(&self.journal);
        if let Err(error) = self.append(&mut journal, &draft.layer) {
            drop(journal);
            self.let_go_if_lost(&error);
            return Err(error);
        }
        let announced = announce(&draft, &self.pin());
        schedule::point();
        let mut head = self.head.lock();
        let (was_idle, bytes) = (!head.has_pending(), draft.layer.bytes);
        if is_bulk {
            self.bulk_pending.fetch_add(bytes, SeqCst);
        }
        let needs_merging = head.publish(draft.layer);
        if was_idle || head.pending_bytes >= APPLY_AT {
            self.work.notify_one();
        }
        drop((head, announced));
        self.unsynced.notify_one();
        if needs_merging {
            version::merge_pending(&self.head, bytes);
        }
        Ok(())
    }

    fn append(&self, journal: &mut Journal, commit: &Layer) -> Result<()> {
        if self.closing.load(SeqCst) {
            return self.health.lock().check_loss().and(Err(Error::closed()));
        }
        self.end_doubt(journal)?;
        let (last, length, synced) = (journal.last, journal.length, self.synced.load(SeqCst));
        let is_synced_now = self.sync_each_commit.load(SeqCst);
        // Each sync looks at the folder. The first commit after one may come much later.
        if last == synced && !is_synced_now {
            journal.check().and_then(|()| self.state.glance())?;
        }
        let mut written = journal.append(commit);
        if written.is_ok() && is_synced_now {
            written = self.sync_files(journal.files_after(synced));
        }
        written.inspect_err(|_| journal.take_back(last, length))
    }

    #[inline]
    fn is_full(&self, head: &Head, is_bulk: bool) -> bool {
        let ignored = if is_bulk { 0 } else { self.bulk_pending.load(SeqCst) };
        head.pending_bytes >= self.most_pending.load(SeqCst) + ignored
    }

    /// Whether a commit would go ahead, or fail, without waiting for room. If not, the applier hurries.
    pub fn has_room(&self, is_bulk: bool) -> bool {
        let head = self.head.lock();
        if !self.is_full(&head, is_bulk) {
            return true;
        }
        self.is_writer_waiting.store(true, SeqCst);
        let health = self.health.lock();
        health.check(self.path()).and_then(|()| health.check_progress()).is_err()
    }

    fn wait_for_room(&self, is_bulk: bool) -> Result<()> {
        let mut watchdog = None;
        let mut head = self.head.lock();
        loop {
            self.health.lock().check(self.path())?;
            if !self.is_full(&head, is_bulk) {
                return Ok(());
            }
            self.health.lock().check_progress()?;
            watchdog.get_or_insert_with(|| self.watchdog()).check()?;
            self.is_writer_waiting.store(true, SeqCst);
            self.room.wait_for(&mut head, watchdog::POLL);
        }
    }

    fn watchdog(&self) -> Watchdog<'_> {
        Watchdog::new(&self.pulse, self.path())
    }

    /// Makes every commit so far survive a power cut. It waits for the journal only, never for a round.
    pub fn flush(&self) -> Result<()> {
        self.health.lock().check_loss()?;
        let files = schedule::lock(&self.journal).files_after(self.synced.load(SeqCst));
        self.sync_files(files).inspect_err(|error| self.let_go_if_lost(error))
    }

    /// With no files it still makes sure that the commits synced before have not gone with their folder.
    fn sync_files(&self, files: Vec<(Arc<JournalFile>, u64)>) -> Result<()> {
        let Some(&(_, last)) = files.last() else { return self.state.check() };
        files.iter().try_for_each(|(file, last)| file.sync(*last))?;
        self.state.note_synced(last)?;
        self.synced.fetch_max(last, SeqCst);
        Ok(())
    }

    pub fn size_on_disk(&self) -> u64 {
        files::size(self.path())
    }

    /// A number above every id that another program has generated in this folder.
    pub fn next_foreign_id(&self) -> Result<u64> {
        self.stored.next_foreign_id()
    }
}
