//! The calls that read as of a moment, and that follow what is read.

use std::sync::Arc;

use super::{Session, refresh};
use crate::catalog::{CATALOG_TREE, Model};
use crate::live::{Answered, DetachedQuery, Follower, Following, Keeping, Moment};
use crate::query::{Answer, Criteria, Reader};
use crate::storage::{Committed, Past, Trail, View};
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

impl Session {
    /// The moment that the session reads as of, if it is not the present.
    #[inline]
    pub(super) fn moment(&self) -> Option<&Moment> {
        self.scopes.last()?.moment.as_ref()
    }

    /// Who is to follow what is read now, if anyone.
    fn following(&mut self) -> Result<Option<Following>> {
        let Some((follower, reader)) = self.scopes.last().and_then(|scope| scope.reader.clone()) else {
            return Ok(None);
        };
        // A reader must hear of the commits that are made while it reads, so it needs a moment in any case.
        let since = match self.moment() {
            Some(own) => own.clone(),
            None => self.moment_now(|_| Ok(Keeping::Everything))?,
        };
        Ok(Some(Following { follower, reader, since }))
    }

    /// The latest version and, within a moment, the past that makes it that moment.
    fn pin_in_scope(&mut self) -> Result<(Committed, Option<Arc<Past>>)> {
        let (committed, past) = match self.moment() {
            Some(moment) => moment.pin(&self.engine.storage).map(|(committed, past)| (committed, Some(past)))?,
            None => (self.engine.storage.pin(), None),
        };
        refresh(&mut self.model, &committed)?;
        Ok((committed, past))
    }

    fn follow_reads(&self, Following { follower, reader, since }: Following, trail: Trail) -> Result<()> {
        let _no_commit = self.engine.observers.lock();
        let (now, past) = since.pin(&self.engine.storage)?;
        follower.extend(reader, trail, &past, now.view());
        Ok(())
    }

    /// As `read`, within the innermost scope.
    pub(super) fn read_in_scope<T>(&mut self, read: impl FnOnce(View, &Model) -> Result<T>) -> Result<T> {
        let following = self.following()?;
        let (committed, past) = self.pin_in_scope()?;
        if following.is_some() {
            committed.begin_trail();
        }
        let outcome = match past.as_ref().zip(self.moment()) {
            Some((past, moment)) => read(past.view(&committed), moment.model()),
            None => read(self.view(&committed), &self.model),
        };
        if let Some((following, trail)) = following.zip(committed.end_trail()) {
            drop((committed, past));
            self.follow_reads(following, trail)?;
        }
        outcome
    }

    /// Takes what `answer` takes, for another thread to run. It reads what this session reads now, but not its
    /// transaction. Later commits are not stored until it has run or is dropped.
    pub fn detach(&mut self, store: u32, request: &[u8]) -> Result<DetachedQuery> {
        let following = self.following()?;
        let (committed, past) = self.pin_in_scope()?;
        let model = self.moment().map_or(&self.model, Moment::model).clone();
        following.iter().for_each(|following| following.follower.admit(following.reader));
        let (request, wants_reply, wants_explanation) = (request.into(), true, false);
        Ok(DetachedQuery { committed, past, model, following, store, request, wants_reply, wants_explanation })
    }

    /// Has the reader that was entered at `detach` follow what the query has read, unless it has been forgotten since.
    pub fn follow_answer(&self, answered: &mut Answered) -> Result<()> {
        match answered.reads.take() {
            Some((following, trail)) if following.follower.knows(following.reader) => {
                self.follow_reads(following, trail)
            }
            _ => Ok(()),
        }
    }

    fn moment_now(&mut self, keeping: impl FnOnce(&Model) -> Result<Keeping>) -> Result<Moment> {
        let (mut observers, committed) = (self.engine.observers.lock(), self.engine.storage.pin());
        refresh(&mut self.model, &committed)?;
        Ok(observers.moments.open(&self.model, keeping(&self.model)?, &committed))
    }

    /// A moment that fails once it holds too much. With a `store`, it keeps only that and the links, without a limit.
    /// Within a moment, it is that one.
    pub fn open_moment(&mut self, store: Option<u32>) -> Result<Moment> {
        if let Some(moment) = self.moment() {
            return Ok(moment.clone());
        }
        self.moment_now(|model| match store {
            Some(store) => Ok(Keeping::Only([model.store(store)?.tree, model.links])),
            None => Ok(Keeping::WithinLimits),
        })
    }

    pub fn follow(&mut self, wake: Wake) -> Follower {
        let follower = Follower::new(self.engine.storage.pin().tree(CATALOG_TREE), wake);
        self.engine.observers.lock().add(&follower);
        follower
    }

    /// Replies with the follower's news, and returns the moment up to which they go.
    pub fn take_news(&mut self, follower: &Follower, reply: &mut Vec<u8>) -> Result<Moment> {
        let (mut observers, committed) = (self.engine.observers.lock(), self.engine.storage.pin());
        refresh(&mut self.model, &committed)?;
        let (news, moment) = (follower.take(), observers.moments.open(&self.model, Keeping::Everything, &committed));
        drop(observers);
        news.write(committed.view(), reply);
        Ok(moment)
    }

    /// Until `leave`, reads are as of `moment`, and `reader` follows them. Without a moment they see what they do now.
    pub fn enter(&mut self, moment: Option<Moment>, reader: Option<(Follower, u32)>) {
        let moment = moment.or_else(|| self.moment().cloned());
        self.scopes.push(Scope { moment, reader, has_written: false });
    }

    /// Takes what `answer` takes. The reader that has been entered is to be given the changed rows that may alter that.
    pub fn set_criteria(&mut self, store: u32, request: &[u8]) -> Result<()> {
        let Some(Scope { moment: Some(moment), reader: Some((follower, reader)), .. }) = self.scopes.last() else {
            return Err(Error::closed());
        };
        let (model, follower, reader) = (moment.model().clone(), follower.clone(), *reader);
        self.read(|view, _| {
            let source = Reader::new(view, &model);
            let answer = Answer::read(&source, model.store(store)?, &mut Input(request), 0)?;
            follower.set_criteria(reader, Criteria::of(answer, model.clone()));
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
        self.engine.storage.pin().commits()
    }
}
