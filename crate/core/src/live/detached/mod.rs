//! A query or a listing that has been taken out of its session, with all that it needs to run on another thread.

mod listings;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use self::listings::Listing;
use super::{Follower, Moment};
use crate::Result;
use crate::catalog::Model;
use crate::query::{Answer, Reader};
use crate::scanner::Scanner;
use crate::storage::{Committed, Past, Trail};
use crate::wire::Input;

pub struct DetachedQuery {
    pub(crate) committed: Committed,
    /// What makes `committed` an earlier moment.
    pub(crate) past: Option<Arc<Past>>,
    pub(crate) model: Arc<Model>,
    pub(crate) following: Option<Following>,
    pub(crate) store: u32,
    /// What is wanted, and the query.
    pub(crate) request: Vec<u8>,
    /// Without this, it only runs so as to be explained.
    pub wants_reply: bool,
    pub wants_explanation: bool,
}

/// The reader of a live result that is to follow some reads.
pub(crate) struct Following {
    pub follower: Follower,
    pub reader: u32,
    /// No later than what was read. The reader must hear of the commits after it.
    pub since: Moment,
}

pub struct Answered {
    /// A live result follows the reads of a query that failed too, since a commit may mend it.
    pub reply: Result<Vec<u8>>,
    /// How long the query ran, without its wait for a thread.
    pub time: Duration,
    /// As JSON, if it was asked for.
    pub explanation: Option<String>,
    /// What has been read, until `Session::follow_answer` tells the reader.
    pub(crate) reads: Option<(Following, Trail)>,
}

impl DetachedQuery {
    /// In place of a store's schema id, it says that the request is that of a listing.
    pub(crate) const LISTING: u32 = 0;

    /// It fails soon after `stop` is set.
    pub(crate) fn run(self, stop: Arc<AtomicBool>) -> Result<Answered> {
        self.run_limited(|scanner| scanner.stop_on(stop)).map(|(answered, _)| answered)
    }

    /// It gives up once it has read more than about `rows` rows.
    pub(crate) fn run_within(self, rows: u64) -> Result<Option<Answered>> {
        let (answered, has_stopped) = self.run_limited(|scanner| {
            scanner.stop_after(rows);
            Ok(())
        })?;
        Ok((!has_stopped).then_some(answered))
    }

    /// Also returns whether what `limit` has set up has stopped it.
    fn run_limited(self, limit: impl FnOnce(&Scanner) -> Result<()>) -> Result<(Answered, bool)> {
        let Self { committed, past, model, following, store, request, wants_reply, wants_explanation } = self;
        let (start, mut reply) = (Instant::now(), Vec::new());
        if following.is_some() {
            committed.begin_trail();
        }
        let view = past.as_ref().map_or_else(|| committed.view(), |past| past.view(&committed));
        let reader = Reader::new(view, &model).explaining(wants_explanation);
        limit(&reader)?;
        let outcome = if store == Self::LISTING {
            let listing = Listing { committed: &committed, view, model: &model, scanner: &reader, reply: &mut reply };
            listing.write(Input(&request))
        } else {
            model.store(store).and_then(|store| {
                let answer = Answer::read(&reader, store, &mut Input(&request), 0)?;
                if wants_reply { answer.write(None, &mut reply) } else { answer.run_for_explanation() }
            })
        };
        let explanation = reader.take_explanation().map(|explanation| explanation.to_json());
        let reads = following.zip(committed.end_trail());
        let answered = Answered { reply: outcome.map(|()| reply), time: start.elapsed(), explanation, reads };
        Ok((answered, reader.has_stopped()))
    }
}
