//! Writing one backup, and what can be told of one without opening it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::folder::{files, place};
use super::journal::lineage::Lineage;
use super::journal::state_file::{Phase, State, StateFile};
use super::packed::header;
use super::stored::copy::OnDamage;
use super::stored::file_names;
pub use super::stored::file_names::is_locked;
use super::{Committed, Storage, format};
use crate::error::IoContext;
use crate::{Conversion, Progress, Result};

/// How the name of a backup starts until it is whole.
pub const PARTIAL: &str = "pulka.partial-";

/// It changes when a program that has opened a backup in place writes to it or upgrades it.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub format: u32,
    /// The number of the last commit.
    commit: u64,
}

impl Stamp {
    /// `None` unless the folder has all the main files of a database.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let Some(State { checkpoint, synced, mark, is_format_2, .. }) = State::read(folder)? else { return Ok(None) };
        let has_blocks = mark.blocks != 0;
        let is_whole = file_names::locked_by_users(folder)?.is_some()
            && (!has_blocks || files::exists(&header::path_of(folder, mark.blocks))?);
        Ok(is_whole.then(|| Self { format: format::of(has_blocks, is_format_2), commit: checkpoint.max(synced) }))
    }
}

impl Storage {
    /// Writes a closed, compact database to `target`, which appears whole or not at all.
    pub fn backup(self: &Arc<Self>, target: PathBuf, conversion: Conversion, progress: Arc<Progress>) -> Result<()> {
        self.backup_with(target, PARTIAL.into(), conversion, progress, |_, _, _| Ok(()))
    }

    /// As `backup`, by way of a folder whose name starts with `prefix`. `finish` may add files to that folder before it
    /// is renamed, and can read exactly what was copied.
    pub fn backup_with(
        self: &Arc<Self>,
        target: PathBuf,
        prefix: String,
        conversion: Conversion,
        progress: Arc<Progress>,
        finish: impl FnOnce(&Self, &Committed, &Path) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        self.run_job(progress.clone(), move |storage| {
            let form = storage.form_after(&conversion)?;
            let target = place::resolve_backup(storage.path(), &target)?;
            let parent = target.parent().unwrap_or(&target);
            let partial = tempfile::Builder::new().prefix(&prefix).tempdir_in(parent);
            let partial = partial.doing("create a folder", parent)?;
            let lineage = storage.stored.lineage().map(|_| Lineage::random());
            let mark = storage.stored.copy(partial.path(), form, lineage, OnDamage::Fail, &progress)?.survey.mark;
            let (own, history) = (storage.state.get(), Some(files::random()));
            let closed = State { phase: Phase::Closed, synced: own.checkpoint, generation: 0, history, mark, ..own };
            // Windows does not rename a folder with open files, so this one is closed at once.
            StateFile::open(partial.path(), closed, false)?.update(|_| {})?;
            finish(storage, &storage.pin_stored()?, partial.path())?;
            progress.check()?;
            files::publish(partial.path(), &target)
        })
    }
}
