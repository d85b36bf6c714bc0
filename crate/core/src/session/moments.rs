//! The calls that read as of a moment, and that follow what is read.

use super::{Session, refresh};
use crate::catalog::CATALOG_TREE;
use crate::live::{Follower, Keeping, Moment};
use crate::query::{Criteria, Purpose, Query, Reader};
use crate::storage::{Committed, Past};
use crate::wire::Input;
use crate::{Error, Result, Wake};

/// How a session reads, from `enter` until `leave`.
pub(super) struct Scope {
    /// With one, the session reads as of it, does not see its own transaction, and cannot write.
    pub moment: Option<Moment>,
    /// Who follows what is read, and the number of the reader.
    reader: Option<(Follower, u32)>,
    pub has_written: bool,
}

impl Scope {
    pub fn begin_read(&self, committed: &Committed) {
        if self.reader.is_some() {
            committed.begin_trail();
        }
    }

    pub fn end_read(&self, committed: &Committed, since: Option<&Past>) {
        if let Some(((follower, reader), trail)) = self.reader.as_ref().zip(committed.end_trail()) {
            follower.extend(*reader, trail, since.unwrap_or(&Past::default()), committed.view());
        }
    }
}

impl Session {
    /// The moment that the session reads as of, if it is not the present.
    #[inline]
    pub(super) fn moment(&self) -> Option<&Moment> {
        self.scopes.last()?.moment.as_ref()
    }

    /// A moment that fails once it holds too much. With a `store`, it keeps only that and the links, without a limit.
    /// Within a moment, it is that one.
    pub fn open_moment(&mut self, store: Option<u32>) -> Result<Moment> {
        if let Some(moment) = self.moment() {
            return Ok(moment.clone());
        }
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

    /// Until `leave`, reads are as of `moment`, and `reader` follows them. Without a moment they see what they do now.
    pub fn enter(&mut self, moment: Option<Moment>, reader: Option<(Follower, u32)>) {
        let moment = moment.or_else(|| self.moment().cloned());
        self.scopes.push(Scope { moment, reader, has_written: false });
    }

    /// Takes a query. The reader that has been entered is to be given the changed rows that may be in its result.
    pub fn set_criteria(&mut self, store: u32, request: &[u8]) -> Result<()> {
        let Some(Scope { moment: Some(moment), reader: Some((follower, reader)), .. }) = self.scopes.last() else {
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

    /// A reader that has written gets no news of that. One that changes what it reads would otherwise run without end.
    pub fn leave(&mut self) {
        if let Some(Scope { reader: Some((follower, reader)), has_written: true, .. }) = self.scopes.pop() {
            follower.drop_news(reader);
        }
    }

    /// It changes with each commit, on any thread.
    pub fn commit_count(&self) -> u64 {
        self.engine.observers.lock().commits
    }
}
