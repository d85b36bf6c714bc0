//! The two ways in which a database ends: a close, and the loss of its folder.

use std::sync::Arc;

use super::applier::Checkpoint;
use crate::error::contain_damage;
use crate::storage::Storage;
use crate::storage::folder::{files, held_file};
use crate::storage::journal;
use crate::storage::journal::state_file::Phase;
use crate::storage::stored::reclaim::Tolerance;
use crate::{Code, Error, Result};

impl Storage {
    /// Fails if the folder has been deleted, moved or replaced.
    pub fn check_folder(&self) -> Result<()> {
        self.health.lock().check_loss()?;
        self.state.check().inspect_err(|error| self.let_go_if_lost(error))
    }

    pub fn is_lost(&self) -> bool {
        self.check_folder().is_err_and(|error| held_file::is_lost(&error))
    }

    /// Another database may be at the path by now, so nothing more is done there. The caller holds no lock
    /// but the applier's.
    pub(in crate::storage) fn let_go_if_lost(&self, error: &Error) {
        if held_file::is_lost(error) {
            self.health.lock().note_apply(&Err(error.clone()));
            self.begin_closing();
            self.stored.abandon(error.clone());
            self.folder.unlock();
        }
    }

    /// Stores every commit, and lets go of the folder. After a failure the journal stays,
    /// and the next open replays it.
    pub fn close(self: &Arc<Self>) -> Result<()> {
        self.begin_closing();
        let storage = self.clone();
        let outcome = self.watchdog().run(move || {
            let outcome = contain_damage(|| storage.shut_down());
            // On this thread, so that work which the watchdog gave up on never meets a later open.
            storage.stored.abandon(Error::closed());
            storage.folder.unlock();
            outcome
        });
        match outcome {
            _ if self.options.temporary && self.is_lost() => Ok(()),
            _ if self.options.temporary => files::remove(self.path()),
            Err(error) if error.code() == Code::Io && !held_file::is_lost(&error) => {
                Err(error.adding("The journal keeps every write for the next open"))
            }
            other => other,
        }
    }

    fn shut_down(&self) -> Result<()> {
        // First, in case the stored trees never answer. The apply meets a failure again.
        let _ = self.pulse.long_step(|| self.flush());
        self.join_threads();
        let mut applier = self.applier.lock();
        if self.options.temporary {
            return Ok(());
        }
        // Any other failure to look is met again in the apply.
        self.check_folder().or_else(|error| if held_file::is_lost(&error) { Err(error) } else { Ok(()) })?;
        self.apply(&mut applier, Checkpoint::Now)?;
        // Every write is safe either way.
        let _ = self.reclaim(Tolerance::Waiting);
        self.stored.close()?;
        self.pulse.long_step(|| self.state.update(|state| state.phase = Phase::Closed))?;
        // They are empty, and the next open ignores them.
        journal::FILES.iter().for_each(|name| drop(files::remove(&self.path().join(name))));
        Ok(())
    }
}
