//! What all threads that have one folder open share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::{ArcMutexGuard, Mutex, RawMutex};

use crate::changes::watch::Watchers;
use crate::ids::Ids;
use crate::inspection::space;
use crate::inspection::verify::{self, Report};
use crate::live::Observers;
use crate::storage::{Draft, Edit, ForeignTree, Layout, Storage};
use crate::tree::{Time, Tree};
use crate::{Code, Conversion, Error, Options, Progress, Result};

/// How long a write waits for another thread's transaction.
const WRITER_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Engine {
    pub(crate) storage: Arc<Storage>,
    pub(crate) watchers: Arc<Watchers>,
    /// While it is locked, no commit that concerns it becomes visible.
    pub(crate) observers: Mutex<Observers>,
    writer: Arc<Mutex<()>>,
    holder: Arc<Mutex<Holder>>,
    pub(crate) ids: Mutex<Ids>,
}

/// What kind of work holds the writer lock. It decides how long other writers wait.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holder {
    Transaction,
    /// Work that runs no user code, and so is sure to end. Others wait as long as it takes.
    Job,
    /// A migration that the given thread's event loop drives. A write from that thread fails at once,
    /// since waiting would block the migration too.
    Migration(ThreadId),
}

/// Whether watchers are told of a commit. Snapshots and live results always are.
#[derive(Clone, Copy, PartialEq)]
enum Volume {
    Announced,
    /// One step of a long job, which tells the watchers itself when it ends.
    Quiet,
}

/// The right to write. An engine has only one, which makes transactions serializable.
pub(crate) struct WriterLock {
    /// The engine's `holder`, if this lock has changed it and must set it back.
    holder: Option<Arc<Mutex<Holder>>>,
    _guard: ArcMutexGuard<RawMutex, ()>,
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        if let Some(holder) = &self.holder {
            *holder.lock() = Holder::Transaction;
        }
    }
}

impl Engine {
    /// `Database::open` must still tidy up after earlier runs before anyone uses it.
    pub(crate) fn open(path: &Path, options: &Options) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            storage: Storage::open(path, options)?,
            watchers: Arc::default(),
            observers: Mutex::default(),
            writer: Arc::default(),
            holder: Arc::new(Mutex::new(Holder::Transaction)),
            ids: Mutex::default(),
        }))
    }

    /// If a program other than pulka has used the folder, skips the ids that it generated and drops the
    /// deadlines of the entries that it removed.
    pub(crate) fn catch_up_with_other_programs(&self) -> Result<()> {
        if !self.storage.arrival.visited {
            return Ok(());
        }
        self.ids.lock().lease(&self.storage, self.storage.next_foreign_id()?)?;
        let trees = Tree::all_expiring(&self.storage.pin());
        self.write(|edit| {
            trees.iter().try_for_each(|tree| {
                let strays = tree.stray_deadlines(edit.view())?;
                strays.iter().try_for_each(|key| tree.set(edit, key, None, Time::MAX).map(drop))
            })
        })
    }

    pub(crate) fn lock_writer(&self, holder: Holder) -> Result<WriterLock> {
        let guard = self.writer.try_lock_arc().map_or_else(|| self.wait_for_writer(), Ok)?;
        let holder = (holder != Holder::Transaction).then(|| {
            *self.holder.lock() = holder;
            self.holder.clone()
        });
        Ok(WriterLock { holder, _guard: guard })
    }

    #[cold]
    fn wait_for_writer(&self) -> Result<ArcMutexGuard<RawMutex, ()>> {
        if *self.holder.lock() == Holder::Migration(thread::current().id()) {
            return Err(Error::new(Code::Locked, "Another `open` is migrating this database. Await it before writing"));
        }
        loop {
            if let Some(guard) = self.writer.try_lock_arc_for(WRITER_TIMEOUT) {
                return Ok(guard);
            }
            if *self.holder.lock() != Holder::Job {
                let message = format!("Another thread has kept a transaction open for {WRITER_TIMEOUT:?}");
                return Err(Error::new(Code::Locked, message));
            }
        }
    }

    /// The caller holds the writer lock.
    pub(crate) fn commit(&self, draft: Draft) -> Result<()> {
        self.commit_at(Volume::Announced, draft)
    }

    /// As `commit`, without telling watchers.
    pub(crate) fn commit_quietly(&self, draft: Draft) -> Result<()> {
        self.commit_at(Volume::Quiet, draft)
    }

    /// Drafts and commits. The caller holds the writer lock, or is alone with the engine.
    pub(crate) fn write<T>(&self, change: impl FnOnce(&mut Edit) -> Result<T>) -> Result<T> {
        self.write_at(Volume::Announced, change)
    }

    /// As `write`, for one step of a long job. Watchers are not told.
    pub(crate) fn write_quietly<T>(&self, change: impl FnOnce(&mut Edit) -> Result<T>) -> Result<T> {
        self.write_at(Volume::Quiet, change)
    }

    fn commit_at(&self, volume: Volume, draft: Draft) -> Result<()> {
        self.storage.commit(draft, |draft, committed| {
            let observers = Observers::observe(&self.observers, draft, committed);
            (observers, (volume == Volume::Announced).then(|| self.watchers.announce(draft, committed)))
        })
    }

    fn write_at<T>(&self, volume: Volume, change: impl FnOnce(&mut Edit) -> Result<T>) -> Result<T> {
        let mut draft = Draft::default();
        let outcome = change(&mut draft.edit(&self.storage.pin()))?;
        self.commit_at(volume, draft).map(|()| outcome)
    }

    pub fn path(&self) -> &Path {
        self.storage.path()
    }

    pub fn generate_id(&self) -> Result<u64> {
        self.ids.lock().generate(&self.storage)
    }

    pub fn flush(&self) -> Result<()> {
        self.storage.flush()
    }

    pub fn size_on_disk(&self) -> u64 {
        self.storage.size_on_disk()
    }

    pub fn verify(&self, progress: Arc<Progress>) -> Result<Report> {
        self.storage.inspect(move |snapshot| verify::run(snapshot, &progress))
    }

    pub fn space_used(&self, progress: Arc<Progress>) -> Result<Vec<space::Part>> {
        self.storage.inspect(move |snapshot| space::measure(snapshot, &progress))
    }

    pub fn backup(&self, target: PathBuf, conversion: Conversion, progress: Arc<Progress>) -> Result<()> {
        self.storage.backup(target, conversion, progress)
    }

    pub fn compact(&self, conversion: Conversion, progress: Arc<Progress>) -> Result<()> {
        self.storage.compact(conversion, progress)
    }

    pub fn format(&self) -> u32 {
        self.storage.format()
    }

    /// `None` for a database of format 1, which is older than layouts.
    pub fn layout(&self) -> Option<Layout> {
        self.storage.layout()
    }

    pub fn is_encrypted(&self) -> bool {
        self.storage.is_encrypted()
    }

    /// The secret that a process must know to attach. `None` unless the database is encrypted.
    pub fn sharing_key(&self) -> Option<String> {
        self.storage.sharing_key()
    }

    /// Every tree that has rows, as `Foreign` lists them: the reserved ones too, and those that no call can name.
    pub fn trees_with_rows(&self) -> Vec<ForeignTree> {
        let committed = self.storage.pin();
        let view = committed.view();
        let mut names: Vec<_> =
            view.trees().filter(|&tree| view.tally(tree).count > 0).map(|tree| view.name(tree)).collect();
        names.sort();
        names.into_iter().map(|name| ForeignTree::new(name)).collect()
    }

    /// Brings the database to the newest format, wholly or not at all.
    pub fn upgrade_format(&self, progress: Arc<Progress>) -> Result<()> {
        self.storage.upgrade_format(progress)
    }
}
