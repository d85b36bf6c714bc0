//! Transactions that begin only if they need not wait, and calls that meet the claim of an import.

use std::sync::Arc;

use super::{Session, Transaction, refresh};
use crate::catalog::Model;
use crate::engine::{Claim, Holder};
use crate::error::contain;
use crate::storage::{Edit, View};
use crate::{Code, Error, Progress, Result};

impl Session {
    /// Starts a transaction that will not wait, and returns whether it could. `beside_import` lets it start while an
    /// import commits. A call that meets that import then fails with the fact `refused`.
    pub fn try_begin(&mut self, beside_import: bool) -> Result<bool> {
        self.check_may_write()?;
        if self.transaction.is_some() || !self.engine.storage.has_room(false) {
            return Ok(false);
        }
        let writer = self.engine.writer.try_lock().filter(|writer| beside_import || writer.claim().is_none());
        self.transaction = writer.map(|writer| Transaction::new(writer, false));
        Ok(self.transaction.is_some())
    }

    /// The claim that the open transaction must mind.
    #[inline]
    pub(super) fn claim(&self) -> Option<Arc<Claim>> {
        self.transaction.as_ref()?.writer.claim().cloned()
    }

    /// As `read`, in a transaction.
    #[cold]
    pub(super) fn read_beside<T>(&mut self, claim: &Claim, read: impl FnOnce(View, &Model) -> Result<T>) -> Result<T> {
        if self.moment().is_some() {
            return self.read_in_scope(read);
        }
        // A scope needs the trail for itself.
        if self.scopes.is_empty() {
            let committed = self.engine.storage.pin();
            refresh(&mut self.model, &committed)?;
            committed.begin_trail();
            let outcome = read(self.view(&committed), &self.model);
            if !claim.meets_reads(&self.model, committed.end_trail()) {
                return outcome;
            }
        }
        self.give_way(claim)
    }

    /// As `write`, after its `begin`.
    #[cold]
    pub(super) fn write_beside<T>(
        &mut self,
        claim: &Claim,
        change: impl FnOnce(&mut Edit, &Model) -> Result<T>,
    ) -> Result<T> {
        let unless_met = contain(|| {
            let committed = self.engine.storage.pin();
            refresh(&mut self.model, &committed)?;
            let Transaction { draft, savepoints, .. } = self.transaction.as_mut().ok_or_else(Error::closed)?;
            committed.begin_trail();
            let outcome = change(&mut draft.edit(&committed), &self.model);
            let changes = draft.changes_since(savepoints.last()).take_while(|_| outcome.is_ok());
            if claim.meets_writes(&self.model, changes, committed.end_trail()) { Ok(None) } else { outcome.map(Some) }
        });
        if let Ok(Some(outcome)) = unless_met {
            return self.commit().map(|()| outcome);
        }
        self.roll_back();
        unless_met.and_then(|_| self.give_way(claim))
    }

    /// Waits for the import, and then fails with the fact `again`: the caller is to repeat its call.
    fn give_way<T>(&self, claim: &Claim) -> Result<T> {
        let error = Error::new(Code::Locked, "An import is committing to what this call needs");
        if self.transaction.as_ref().is_some_and(|open| !open.may_wait) {
            return Err(error.with("refused", true));
        }
        let _sure_to_end = self.transaction.as_ref().map(|_| self.engine.writer.label(Holder::Job));
        claim.wait(&Progress::default())?;
        Err(error.with("again", true))
    }
}
