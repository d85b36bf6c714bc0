//! The calls that read as of a moment, and that follow what is read.

use super::{Session, refresh};
use crate::catalog::CATALOG_TREE;
use crate::live::{Follower, Keeping, Moment};
use crate::query::{Criteria, Purpose, Query, Reader};
use crate::storage::{Committed, Past};
use crate::wire::Input;
use crate::{Error, Result, Wake};

/// While a session is in one, it reads as of its moment, does not see its own transaction, and cannot write.
pub(super) struct Scope {
    pub moment: Moment,
    /// Who follows what is read, and the number of the reader.
    reader: Option<(Follower, u32)>,
}

impl Scope {
    pub fn begin_read(&self, committed: &Committed) {
        if self.reader.is_some() {
            committed.begin_trail();
        }
    }

    pub fn end_read(&self, committed: &Committed, since: &Past) {
        if let Some(((follower, reader), trail)) = self.reader.as_ref().zip(committed.end_trail()) {
            follower.extend(*reader, trail, since, committed.view());
        }
    }
}

impl Session {
    /// A moment that fails once it holds too much. With a `store`, it keeps only that and the links, without a limit.
    pub fn open_moment(&mut self, store: Option<u32>) -> Result<Moment> {
        let mut committed = self.engine.storage.lock();
        refresh(&mut self.model, &mut committed)?;
        let keeping = match store {
            Some(store) => Keeping::Only([self.model.store(store)?.tree, self.model.links]),
            None => Keeping::WithinLimits,
        };
        Ok(self.engine.observers.lock().moments.open(&self.model, keeping))
    }

    pub fn follow(&mut self, wake: Wake) -> Follower {
        let follower = Follower::new(self.engine.storage.lock().tree(CATALOG_TREE), wake);
        self.engine.observers.lock().add(&follower);
        follower
    }

    /// Replies with the follower's news, and returns the moment up to which they go.
    pub fn take_news(&mut self, follower: &Follower, reply: &mut Vec<u8>) -> Result<Moment> {
        let mut committed = self.engine.storage.lock();
        refresh(&mut self.model, &mut committed)?;
        follower.take(committed.view(), reply);
        Ok(self.engine.observers.lock().moments.open(&self.model, Keeping::Everything))
    }

    /// Until `leave`, reads are as of `moment`, and `reader` follows them.
    pub fn enter(&mut self, moment: Moment, reader: Option<(Follower, u32)>) {
        self.scopes.push(Scope { moment, reader });
    }

    /// Takes a query. The reader that has been entered is to be given the changed rows that may be in its result.
    pub fn set_criteria(&mut self, store: u32, request: &[u8]) -> Result<()> {
        let Some(Scope { moment, reader: Some((follower, reader)) }) = self.scopes.last() else {
            return Err(Error::closed());
        };
        let (model, follower, reader) = (moment.model().clone(), follower.clone(), *reader);
        self.read(|view, _| {
            let source = Reader::new(view, &model);
            let query = Query::read(&source, model.store(store)?, Input(request), Purpose::Count)?;
            follower.set_criteria(reader, Criteria::of(query, model.clone()));
            Ok(())
        })
    }

    pub fn leave(&mut self) {
        self.scopes.pop();
    }

    /// It changes with each commit, on any thread.
    pub fn commit_count(&self) -> u64 {
        self.engine.observers.lock().commits
    }
}
