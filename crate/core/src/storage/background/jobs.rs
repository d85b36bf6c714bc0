//! Jobs that need the stored trees to stand still at a whole commit: checking, backing up and compacting.
//! Reads and writes go on meanwhile; the writes stay pending until the job ends.

use std::sync::Arc;

use super::applier::Checkpoint;
use super::watchdog::POLL;
use crate::error::contain;
use crate::storage::format;
use crate::storage::overlay::version::Head;
use crate::storage::packed::Form;
use crate::storage::{Committed, Storage};
use crate::{Conversion, Progress, Result};

/// Pending bytes past which writers wait for a job to end.
pub(super) const MOST_PENDING: usize = 512 << 20;

impl Storage {
    pub(in crate::storage) fn run_job<T: Send + 'static>(
        self: &Arc<Self>,
        progress: Arc<Progress>,
        job: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let storage = self.clone();
        self.watchdog().run(move || {
            let mut applier = loop {
                progress.check()?;
                if let Some(applier) = storage.applier.try_lock_for(POLL) {
                    break applier;
                }
            };
            storage.check_folder()?;
            storage.apply(&mut applier, Checkpoint::Now)?;
            storage.holding_writes(MOST_PENDING, || job(&storage))
        })
    }

    /// Runs `inspect` on what is on the disk, past the cache.
    pub fn inspect<T: Send + 'static>(
        self: &Arc<Self>,
        progress: Arc<Progress>,
        inspect: impl FnOnce(&Committed) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run_job(progress, |storage| {
            storage.stored.packed().iter().for_each(|packed| packed.forget_nodes());
            let committed = storage.pin_stored()?;
            // The caller's code is no part of the storage, so its panic is no sign of damage.
            contain(|| inspect(&committed))
        })
    }

    /// What the stored trees hold, for a job.
    pub(in crate::storage) fn pin_stored(&self) -> Result<Committed> {
        Ok(Head::new(self.stored.clone(), self.stored.meta()?.tallies, self.options.row_cache_bytes() / 4).pin())
    }

    /// The form of a copy. That of a database of format 1 has format 1 too, unless it is converted.
    pub(in crate::storage) fn form_after(&self, conversion: &Conversion) -> Result<Option<Form>> {
        let is_converted = conversion.layout.is_some() || conversion.encryption_key.is_some();
        let form = self.stored.form().or_else(|| is_converted.then(Form::default));
        form.map(|form| self.pulse.long_step(|| form.converted(conversion))).transpose()
    }

    /// Gives space back by copying the rows to new files and swapping those in.
    pub fn compact(self: &Arc<Self>, conversion: Conversion, progress: Arc<Progress>) -> Result<()> {
        self.run_job(progress.clone(), move |storage| storage.rebuild(storage.form_after(&conversion)?, &progress))
    }

    /// Brings the database to the newest format, wholly or not at all.
    pub fn upgrade_format(self: &Arc<Self>, progress: Arc<Progress>) -> Result<()> {
        loop {
            let progress = progress.clone();
            self.run_job(progress.clone(), move |storage| match (storage.format(), Form::default()) {
                (1, form) if storage.stored.can_attach(&form)? => storage.stored.attach(form),
                (1, form) => storage.rebuild(Some(form), &progress),
                (2, _) => storage.leave_format_2(),
                _ => Ok(()),
            })?;
            if self.format() == format::NEWEST {
                return Ok(());
            }
        }
    }

    /// No row changes. It does nothing if a commit has come in since the job's checkpoint, as the journal must be empty.
    fn leave_format_2(&self) -> Result<()> {
        let mut journal = self.journal.lock();
        let done = journal.last;
        if done > self.state.get().checkpoint {
            return Ok(());
        }
        self.pulse.long_step(|| self.state.update(|state| state.is_format_2 = false))?;
        let lineage = self.stored.next_lineage(journal.stamp());
        self.stored.set_lineage(Some(lineage));
        journal.bind(lineage);
        drop(journal);
        self.stored.leave_format_2(done)
    }
}
