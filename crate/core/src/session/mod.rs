//! One thread's use of an engine: its open transaction, and the calls that it can make.
//!
//! Calls take their byte arguments as a request in the framing of `wire`, and append what they
//! find to a reply.

mod clients;
mod entities;
mod moments;
mod queries;
mod trees;
mod undo;
mod waiting;

use std::sync::Arc;

use self::moments::Scope;
use crate::catalog::Model;
use crate::engine::WriterLock;
use crate::error::contain;
use crate::storage::{Committed, Draft, Edit, Savepoint, View};
use crate::tree::Tree;
use crate::{Code, Declaration, Engine, Error, Result, Upgrade};

/// A page ends before this many bytes, unless its first row is larger. It fits the caller's buffer.
const PAGE_BYTES: usize = 60 << 10;

pub struct Session {
    engine: Arc<Engine>,
    model: Arc<Model>,
    transaction: Option<Transaction>,
    /// What `enter` has begun and `leave` has not ended. The innermost is last.
    scopes: Vec<Scope>,
    /// The users' trees that it has opened. A handle is a position in this list.
    trees: Vec<Tree>,
}

/// Dropping it rolls it back.
struct Transaction {
    draft: Draft,
    savepoints: Vec<Savepoint>,
    /// While it is recorded for undo, how many savepoints were open when the recording began.
    recorded_from: Option<usize>,
    /// Whether a call that meets an import waits for it.
    may_wait: bool,
    writer: WriterLock,
}

impl Transaction {
    #[inline]
    fn new(writer: WriterLock, may_wait: bool) -> Self {
        Self { draft: Draft::default(), savepoints: Vec::new(), recorded_from: None, may_wait, writer }
    }

    /// Also ends a recording that began with that savepoint. `None` means that the transaction itself is ending.
    fn pop_savepoint(&mut self) -> Option<Savepoint> {
        if self.recorded_from.take_if(|from| *from == self.savepoints.len()).is_some() {
            self.draft.end_recording();
        }
        self.savepoints.pop()
    }
}

/// Loads the model again if the catalog has changed.
#[inline]
fn refresh(model: &mut Arc<Model>, committed: &Committed) -> Result<()> {
    if !model.is_current(committed) {
        *model = Model::load(committed)?.into();
    }
    Ok(())
}

impl Session {
    pub fn new(engine: Arc<Engine>) -> Result<Self> {
        let model = Model::load(&engine.storage.pin())?.into();
        Ok(Self { engine, model, transaction: None, scopes: Vec::new(), trees: Vec::new() })
    }

    pub fn engine(&self) -> &Arc<Engine> {
        &self.engine
    }

    #[inline]
    fn check_may_write(&self) -> Result<()> {
        match self.moment() {
            Some(_) => Err(Error::new(Code::Forbidden, "The function of a live result can only read")),
            None => Ok(()),
        }
    }

    /// Starts a transaction, or inside one a savepoint.
    pub fn begin(&mut self) -> Result<()> {
        self.check_may_write()?;
        match &mut self.transaction {
            Some(open) => open.savepoints.push(open.draft.savepoint()),
            None => self.transaction = Some(Transaction::new(self.engine.writer.lock()?, true)),
        }
        Ok(())
    }

    /// Commits the transaction or savepoint that the last `begin` started. It is over even if this fails.
    pub fn commit(&mut self) -> Result<()> {
        match self.transaction.take_if(|open| open.pop_savepoint().is_none()) {
            Some(Transaction { draft, writer: _writer, .. }) => {
                self.scopes.iter_mut().for_each(|scope| scope.has_written |= draft.trees().next().is_some());
                self.engine.commit(draft)
            }
            None => Ok(()),
        }
    }

    pub fn roll_back(&mut self) {
        let Some(open) = &mut self.transaction else { return };
        match open.pop_savepoint() {
            Some(savepoint) => open.draft.roll_back(savepoint),
            None => self.transaction = None,
        }
    }

    /// The stores whose entities the open transaction has changed.
    pub fn changed_stores(&self) -> Vec<String> {
        let is_changed = |tree| self.transaction.as_ref().is_some_and(|open| open.draft.touches(tree));
        self.model.stores.iter().filter(|store| is_changed(store.tree)).map(|store| store.name().into()).collect()
    }

    #[inline]
    fn read<T>(&mut self, read: impl FnOnce(View, &Model) -> Result<T>) -> Result<T> {
        if let Some(claim) = self.claim() {
            return self.read_beside(&claim, read);
        }
        if !self.scopes.is_empty() {
            return self.read_in_scope(read);
        }
        let committed = self.engine.storage.pin();
        refresh(&mut self.model, &committed)?;
        read(self.view(&committed), &self.model)
    }

    /// The latest commits, under the open transaction's writes.
    #[inline]
    fn view<'a>(&'a self, committed: &'a Committed) -> View<'a> {
        self.transaction.as_ref().map_or_else(|| committed.view(), |open| open.draft.view(committed))
    }

    /// Makes a change whole or not at all: as part of the open transaction, or as a commit.
    #[inline]
    fn write<T>(&mut self, change: impl FnOnce(&mut Edit, &Model) -> Result<T>) -> Result<T> {
        self.begin()?;
        if let Some(claim) = self.claim() {
            return self.write_beside(&claim, change);
        }
        let outcome = contain(|| {
            let committed = self.engine.storage.pin();
            refresh(&mut self.model, &committed)?;
            let open = self.transaction.as_mut().ok_or_else(Error::closed)?;
            change(&mut open.draft.edit(&committed), &self.model)
        });
        match outcome {
            Ok(_) => self.commit()?,
            Err(_) => self.roll_back(),
        }
        outcome
    }

    /// The stored catalog, as JSON.
    pub fn catalog(&mut self) -> Result<String> {
        self.read(|_, model| model.to_json())
    }

    /// Whether the catalog already says all that `declaration` does.
    pub fn is_declared(&mut self, declaration: &Declaration) -> Result<bool> {
        self.read(|_, model| declaration.is_met_by(&model.catalog))
    }

    pub fn begin_upgrade(&self) -> Result<Upgrade> {
        if self.transaction.is_some() {
            return Err(Error::new(Code::Locked, "The schema cannot change inside a transaction"));
        }
        Upgrade::begin(self.engine.clone())
    }
}
