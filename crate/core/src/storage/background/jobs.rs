//! Jobs that need sled to stand still at a whole commit: checking, backing up and compacting.
//! Reads and writes go on meanwhile; the writes stay pending until the job ends.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use crate::error::{IoContext, contain};
use crate::storage::background::applier::Applier;
use crate::storage::disk::Disk;
use crate::storage::disk::dense_load::DenseLoad;
use crate::storage::disk::meta::{self, Meta, SpaceGuard};
use crate::storage::disk::sled_files;
use crate::storage::folder;
use crate::storage::folder::files;
use crate::storage::log::state_file::{Phase, State, StateFile};
use crate::storage::{Committed, Storage, Tally};
use crate::{Code, Error, Progress, Result};

impl Storage {
    fn run_job<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self, &mut Applier) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let storage = self.clone();
        self.watchdog().run(move || {
            let mut applier = storage.applier.lock();
            storage.apply(&mut applier, true)?;
            storage.in_a_job.store(true, SeqCst);
            let outcome = contain(|| job(&storage, &mut applier));
            storage.in_a_job.store(false, SeqCst);
            outcome
        })
    }

    /// Runs `inspect` on what is on the disk, past the cache.
    pub fn inspect<T: Send + 'static>(
        self: &Arc<Self>,
        inspect: impl FnOnce(&mut Committed) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run_job(|storage, _| {
            let disk = storage.lock().disk.clone()?;
            let tallies = Meta::read(&disk)?.tallies;
            let mut snapshot = Committed::new(disk, tallies, storage.options.row_cache_bytes() / 4);
            inspect(&mut snapshot)
        })
    }

    /// Writes a closed, compact database to `target`, which appears whole or not at all.
    pub fn backup(self: &Arc<Self>, target: PathBuf, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage, _| {
            let (parent, target) = storage.check_target(&target)?;
            let partial = tempfile::Builder::new().prefix("pulka.partial-").tempdir_in(&parent);
            let partial = partial.doing("create a folder", &parent)?;
            let commit = storage.copy_rows(partial.path(), &progress)?;
            let closed = State {
                phase: Phase::Closed,
                checkpoint: commit,
                synced: commit,
                snapshot: sled_files::snapshot_position(partial.path())?,
                fingerprint: sled_files::fingerprint(partial.path())?,
                generation: 0,
            };
            StateFile::open(partial.path(), closed)?.update(|_| {})?;
            files::sync_folder(partial.path())?;
            // Fails unless the folder is still empty. Windows cannot rename onto a folder.
            let _ = std::fs::remove_dir(&target);
            files::rename(partial.path(), &target)?;
            files::sync_folder(&parent)
        })
    }

    /// The folder that will hold a backup, and the backup's path in it.
    fn check_target(&self, target: &Path) -> Result<(PathBuf, PathBuf)> {
        let refuse = |why: &str| Err(Error::at(Code::Io, target, why));
        if target.exists() && !(target.is_dir() && files::entries(target)?.is_empty()) {
            return refuse("this already exists, and a backup goes to a new or empty folder");
        }
        let mut real = target.ancestors().filter_map(|ancestor| dunce::canonicalize(ancestor).ok());
        if real.next().is_some_and(|real| real.starts_with(self.path())) {
            return refuse("a backup cannot go inside the database's own folder");
        }
        let target = dunce::canonicalize(target).unwrap_or_else(|_| target.into());
        let Some(parent) = target.parent() else { return refuse("a backup cannot be a root folder") };
        folder::create_durably(parent)?;
        Ok((parent.into(), target))
    }

    /// Gives space back by copying the rows to new files and swapping those in.
    pub fn compact(self: &Arc<Self>, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage, applier| {
            let scratch = storage.folder.scratch()?;
            if let Err(error) = storage.copy_rows(&scratch, &progress) {
                return storage.folder.discard_scratch().and(Err(error));
            }
            // Readers wait from here on: for a close, a few renames and an open.
            let mut committed = storage.lock();
            let unfinished = Error::at(Code::Io, storage.path(), "a compaction failed at its last step");
            let swapped = storage.pulse.long_step(|| {
                committed.take_disk(unfinished).map_or(Ok(()), Disk::close)?;
                storage.folder.swap_in_scratch()?;
                committed.disk = Ok(Arc::new(storage.reopen(storage.path())?));
                applier.unsynced_blobs = sled_files::snapshot_position(storage.path())?;
                storage.state.lock().update(|state| state.snapshot = applier.unsynced_blobs)
            });
            swapped.inspect_err(|error| storage.health.lock().fail(error))
        })
    }

    /// Copies every tree to a new sled in `folder`, closed and synced, and returns the last commit.
    fn copy_rows(&self, folder: &Path, progress: &Progress) -> Result<u64> {
        let source = self.lock().disk.clone()?;
        let meta = Meta::read(&source)?;
        progress.expect(meta.tallies.values().map(|tally| tally.count).sum());
        let copy = Disk::open(folder, self.options.sled_cache_bytes(), &self.pulse)?;
        let mut space = SpaceGuard::new(&copy);
        let mut admit = |bytes| {
            self.pulse.beat();
            space.admit(bytes)
        };
        let mut names = source.tree_names();
        names.extend(meta.tallies.keys().filter(|name| !source.has_tree(name)).cloned());
        for name in names {
            let (mut tree, mut found) = (DenseLoad::new(copy.writer(&name)?), Tally::default());
            source.tree(&name).for_each(|key, value| {
                found.add(key, value);
                progress.advance(1);
                tree.push(key, value, &mut admit)
            })?;
            tree.finish(&mut admit)?;
            if *name != *meta::TREE && !found.same_rows(&meta.tallies.get(&name).copied().unwrap_or_default()) {
                let name = String::from_utf8_lossy(&name);
                return Err(Error::corrupt(format!("the rows of {name:?} are not those that were committed")));
            }
        }
        copy.flush()?;
        copy.close()?;
        // An open writes a snapshot, which makes the next one quick.
        self.reopen(folder)?.close()?;
        self.pulse.long_step(|| sled_files::sync(folder, 0))?;
        Ok(meta.done)
    }

    fn reopen(&self, folder: &Path) -> Result<Disk> {
        let disk = Disk::open(folder, self.options.sled_cache_bytes(), &self.pulse)?;
        meta::touch(&disk).map(|()| disk)
    }
}
