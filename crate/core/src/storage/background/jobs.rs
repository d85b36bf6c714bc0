//! Jobs that need sled to stand still at a whole commit: checking, backing up and compacting.
//! Reads and writes go on meanwhile; the writes stay pending until the job ends.

use std::path::PathBuf;
use std::sync::Arc;

use super::applier::Checkpoint;
use crate::error::IoContext;
use crate::storage::disk::copy::{self, OnDamage};
use crate::storage::disk::meta::Meta;
use crate::storage::folder::{files, place};
use crate::storage::log::state_file::{Phase, State, StateFile};
use crate::storage::{Committed, Storage};
use crate::{Progress, Result};

/// Pending bytes past which writers wait for a job to end.
const MOST_PENDING: usize = 512 << 20;

impl Storage {
    fn run_job<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let storage = self.clone();
        self.watchdog().run(move || {
            let mut applier = storage.applier.lock();
            storage.check_folder()?;
            storage.apply(&mut applier, Checkpoint::Now)?;
            storage.holding_writes(MOST_PENDING, || job(&storage))
        })
    }

    /// Runs `inspect` on what is on the disk, past the cache.
    pub fn inspect<T: Send + 'static>(
        self: &Arc<Self>,
        inspect: impl FnOnce(&mut Committed) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run_job(|storage| {
            let tallies = Meta::read(&storage.disk)?.tallies;
            inspect(&mut Committed::new(storage.disk.clone(), tallies, storage.options.row_cache_bytes() / 4))
        })
    }

    /// Writes a closed, compact database to `target`, which appears whole or not at all.
    pub fn backup(self: &Arc<Self>, target: PathBuf, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage| {
            let target = place::resolve_backup(storage.path(), &target)?;
            let parent = target.parent().unwrap_or(&target);
            let partial = tempfile::Builder::new().prefix("pulka.partial-").tempdir_in(parent);
            let partial = partial.doing("create a folder", parent)?;
            let mark = copy::copy_rows(&storage.disk, partial.path(), OnDamage::Fail, &progress)?.mark;
            let (checkpoint, history) = (storage.state.get().checkpoint, Some(files::random()));
            let closed = State { phase: Phase::Closed, checkpoint, synced: checkpoint, generation: 0, history, mark };
            // Windows does not rename a folder with open files, so this one is closed at once.
            StateFile::open(partial.path(), closed, false)?.update(|_| {})?;
            files::publish(partial.path(), &target)
        })
    }

    /// Gives space back by copying the rows to new files and swapping those in.
    pub fn compact(self: &Arc<Self>, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage| storage.rebuild(&progress))
    }
}
