//! The queries that one `open` has given to the pool, from their start until their replies have been fetched.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::thread;

use parking_lot::Mutex;

use super::pool::POOL;
use crate::error::contain;
use crate::live::{Answered, DetachedQuery};
use crate::{Error, Result, Wake};

#[derive(Default)]
pub struct PooledQueries {
    /// By the number that the caller has given each.
    wanted: BTreeMap<u32, Arc<Ticket>>,
    /// Those that were running when they were dropped, and may not have noticed yet.
    stopping: Vec<Weak<Ticket>>,
}

struct Ticket {
    stop: Arc<AtomicBool>,
    /// A thread of the pool holds this for as long as it runs the query.
    stage: Mutex<Stage>,
    wake: Wake,
}

enum Stage {
    Waiting(Box<DetachedQuery>),
    /// The query has let go of its version, so storing never waits for the caller's event loop.
    Ended(Result<Answered>),
    Dropped,
}

impl Ticket {
    fn run(&self) {
        let mut stage = self.stage.lock();
        let Stage::Waiting(query) = std::mem::replace(&mut *stage, Stage::Dropped) else { return };
        *stage = Stage::Ended(contain(|| query.run(self.stop.clone())));
        drop(stage);
        (self.wake)();
    }

    /// Frees all that the query holds, unless it is running. It returns whether it has.
    fn try_free(&self) -> bool {
        self.stage.try_lock().map(|mut stage| *stage = Stage::Dropped).is_some()
    }
}

impl PooledQueries {
    /// `wake` is called once the query has ended, or its database has closed.
    pub fn start(&mut self, number: u32, lane: u32, query: DetachedQuery, wake: Wake) -> Result<()> {
        let ticket = Arc::new(Ticket { stop: Arc::default(), stage: Mutex::new(Stage::Waiting(query.into())), wake });
        let own = ticket.clone();
        POOL.add((thread::current().id(), lane), Box::new(move || own.run()))?;
        self.wanted.insert(number, ticket);
        Ok(())
    }

    /// Gives `read` the answer of a query that has ended.
    pub fn read<T>(&self, number: u32, read: impl FnOnce(&mut Answered) -> Result<T>) -> Result<T> {
        match &mut *self.wanted.get(&number).ok_or_else(Error::closed)?.stage.lock() {
            Stage::Ended(outcome) => read(outcome.as_mut().map_err(|error| error.clone())?),
            Stage::Waiting(_) | Stage::Dropped => Err(Error::closed()),
        }
    }

    /// Forgets a query, and stops it if it has not ended. It does not wait for that.
    pub fn drop_one(&mut self, number: u32) {
        if let Some(ticket) = self.wanted.remove(&number) {
            ticket.stop.store(true, Relaxed);
            if !ticket.try_free() {
                self.stopping.retain(|earlier| earlier.strong_count() > 0);
                self.stopping.push(Arc::downgrade(&ticket));
            }
        }
    }

    /// Stops every query, and waits until none of them reads any more.
    pub(super) fn close(&mut self) {
        let wanted = std::mem::take(&mut self.wanted);
        wanted.values().for_each(|ticket| ticket.stop.store(true, Relaxed));
        for ticket in wanted.into_values().chain(self.stopping.drain(..).filter_map(|ticket| ticket.upgrade())) {
            *ticket.stage.lock() = Stage::Dropped;
            (ticket.wake)();
        }
    }
}
