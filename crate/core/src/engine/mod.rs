//! What all threads that have one folder open share.

mod announcement;
mod claim;
mod writer_lock;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

pub(crate) use self::claim::Claim;
use self::writer_lock::Writer;
pub(crate) use self::writer_lock::{Holder, WriterLock};
use crate::changes::watch::Watchers;
use crate::ids::Ids;
use crate::inspection::space;
use crate::inspection::verify::{self, Report};
use crate::live::Observers;
use crate::storage::{Draft, Edit, ForeignTree, Layout, Storage};
use crate::tree::{Time, Tree};
use crate::{Conversion, Options, Progress, Result};

pub struct Engine {
    pub(crate) storage: Arc<Storage>,
    pub(crate) watchers: Arc<Watchers>,
    /// While it is locked, no commit that concerns it becomes visible.
    pub(crate) observers: Mutex<Observers>,
    pub(crate) writer: Writer,
    pub(crate) ids: Mutex<Ids>,
}

/// Whether watchers are told of a commit. Snapshots and live results always are.
#[derive(Clone, Copy, PartialEq)]
enum Volume {
    Announced,
    /// One step of a long job, which tells the watchers itself when it ends.
    Quiet,
}

impl Engine {
    /// `Database::open` must still tidy up after earlier runs before anyone uses it.
    pub(crate) fn open(path: &Path, options: &Options) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            storage: Storage::open(path, options)?,
            watchers: Arc::default(),
            observers: Mutex::default(),
            writer: Writer::default(),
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

    /// For a transaction. The caller holds the writer lock.
    pub(crate) fn commit(&self, draft: Draft) -> Result<()> {
        self.storage.commit(draft, |draft, committed| self.announce(Volume::Announced, draft, committed))
    }

    /// For a job, which leaves room for transactions. The caller holds the writer lock, or a claim on what it writes.
    pub(crate) fn commit_bulk(&self, draft: Draft) -> Result<()> {
        self.commit_at(Volume::Announced, draft)
    }

    /// As `commit_bulk`, without telling watchers.
    pub(crate) fn commit_quietly(&self, draft: Draft) -> Result<()> {
        self.commit_at(Volume::Quiet, draft)
    }

    /// Drafts, and commits as `commit_bulk` does.
    pub(crate) fn write<T>(&self, change: impl FnOnce(&mut Edit) -> Result<T>) -> Result<T> {
        self.write_at(Volume::Announced, change)
    }

    /// As `write`, for one step of a long job. Watchers are not told.
    pub(crate) fn write_quietly<T>(&self, change: impl FnOnce(&mut Edit) -> Result<T>) -> Result<T> {
        self.write_at(Volume::Quiet, change)
    }

    fn commit_at(&self, volume: Volume, draft: Draft) -> Result<()> {
        self.storage.commit_bulk(draft, |draft, committed| self.announce(volume, draft, committed))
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

    /// Whether a batch can take another chunk without waiting for the disk.
    pub fn has_room_for_batch(&self) -> bool {
        self.storage.has_room(true)
    }

    pub fn flush(&self) -> Result<()> {
        self.storage.flush()
    }

    pub fn size_on_disk(&self) -> u64 {
        self.storage.size_on_disk()
    }

    pub fn verify(&self, progress: Arc<Progress>) -> Result<Report> {
        self.storage.inspect(progress.clone(), move |snapshot| verify::run(snapshot, &progress))
    }

    pub fn space_used(&self, progress: Arc<Progress>) -> Result<Vec<space::Part>> {
        self.storage.inspect(progress.clone(), move |snapshot| space::measure(snapshot, &progress))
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
