//! Jobs that need the stored trees to stand still at a whole commit: checking, backing up and compacting.
//! Reads and writes go on meanwhile; the writes stay pending until the job ends.

use std::path::PathBuf;
use std::sync::Arc;

use super::applier::Checkpoint;
use crate::error::{IoContext, contain};
use crate::storage::folder::{files, place};
use crate::storage::log::state_file::{Phase, State, StateFile};
use crate::storage::packed::Form;
use crate::storage::stored::copy::OnDamage;
use crate::storage::{Committed, Storage};
use crate::{Conversion, Progress, Result};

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
            storage.stored.packed().iter().for_each(|packed| packed.forget_nodes());
            let tallies = storage.stored.meta()?.tallies;
            let mut committed = Committed::new(storage.stored.clone(), tallies, storage.options.row_cache_bytes() / 4);
            // The caller's code is no part of the storage, so its panic is no sign of damage.
            contain(|| inspect(&mut committed))
        })
    }

    /// The form of a copy. That of a database of format 1 has format 1 too, unless it is converted.
    fn form_after(&self, conversion: &Conversion) -> Result<Option<Form>> {
        let is_converted = conversion.layout.is_some() || conversion.encryption_key.is_some();
        let form = self.stored.form().or_else(|| is_converted.then(Form::default));
        form.map(|form| self.pulse.long_step(|| form.converted(conversion))).transpose()
    }

    /// Writes a closed, compact database to `target`, which appears whole or not at all.
    pub fn backup(self: &Arc<Self>, target: PathBuf, conversion: Conversion, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage| {
            let form = storage.form_after(&conversion)?;
            let target = place::resolve_backup(storage.path(), &target)?;
            let parent = target.parent().unwrap_or(&target);
            let partial = tempfile::Builder::new().prefix("pulka.partial-").tempdir_in(parent);
            let partial = partial.doing("create a folder", parent)?;
            let mark = storage.stored.copy(partial.path(), form, OnDamage::Fail, &progress)?.survey.mark;
            let (checkpoint, history) = (storage.state.get().checkpoint, Some(files::random()));
            let closed = State { phase: Phase::Closed, checkpoint, synced: checkpoint, generation: 0, history, mark };
            // Windows does not rename a folder with open files, so this one is closed at once.
            StateFile::open(partial.path(), closed, false)?.update(|_| {})?;
            files::publish(partial.path(), &target)
        })
    }

    /// Gives space back by copying the rows to new files and swapping those in.
    pub fn compact(self: &Arc<Self>, conversion: Conversion, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage| storage.rebuild(storage.form_after(&conversion)?, &progress))
    }

    pub fn upgrade_format(self: &Arc<Self>, progress: Arc<Progress>) -> Result<()> {
        self.run_job(move |storage| match Form::default() {
            _ if storage.layout().is_some() => Ok(()),
            form if storage.stored.can_attach(&form)? => storage.stored.attach(form),
            form => storage.rebuild(Some(form), &progress),
        })
    }
}
