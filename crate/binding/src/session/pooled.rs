//! Queries on the pool. JavaScript numbers each, is woken when it has ended, copies its reply, and drops it.

use napi::Result;
use napi::bindgen_prelude::Function;
use napi_derive::napi;
use pulka_core::Error;

use super::watch::to_wake;
use crate::handles::{Handle, reply_from_handle, reply_from_session, with_handle};
use crate::scratch::Scratch;

/// `request` is what `answer` takes, or with a `store` of 0 what `list_within` takes.
#[napi]
#[allow(clippy::too_many_arguments)]
pub fn pooled_start(
    db: u32,
    query: u32,
    store: u32,
    request: Scratch,
    lane: u32,
    wants_reply: bool,
    wants_explanation: bool,
    wake: Function<(), ()>,
) -> Result<()> {
    let wake = to_wake(wake)?;
    with_handle(db, |Handle { session, database, .. }| {
        let mut detached = session.borrow_mut().detach(store, &request)?;
        (detached.wants_reply, detached.wants_explanation) = (wants_reply, wants_explanation);
        database.queries.start(query, lane, detached, wake)
    })
}

/// The length of the reply, the milliseconds that the query ran, and its explanation. It throws what the query met.
#[napi]
pub fn pooled_finish(db: u32, query: u32) -> Result<(f64, f64, Option<String>)> {
    with_handle(db, |Handle { session, database, .. }| {
        database.queries.read(query, |answered| {
            session.borrow().follow_answer(answered)?;
            let length = answered.reply.as_ref().map_err(Error::clone)?.len();
            Ok((length as f64, answered.time.as_secs_f64() * 1e3, answered.explanation.take()))
        })
    })
}

/// Fills the buffer with the reply's bytes from `start` on.
#[napi]
pub fn pooled_copy(db: u32, query: u32, mut buffer: Scratch, start: f64) -> Result<()> {
    with_handle(db, |handle| {
        handle.database.queries.read(query, |answered| {
            let rest = answered.reply.as_ref().map_err(Error::clone)?.get(start as usize..).unwrap_or_default();
            let length = rest.len().min(buffer.len());
            buffer[..length].copy_from_slice(&rest[..length]);
            Ok(())
        })
    })
}

/// Stops the query, if it has not ended. A closed database has dropped it already.
#[napi]
pub fn pooled_drop(db: u32, query: u32) {
    let _ = with_handle(db, |handle| {
        handle.database.queries.drop_one(query);
        Ok(())
    });
}

#[napi]
pub fn list_within(db: u32, mut buffer: Scratch, length: u32, rows: f64) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, request, reply| {
        session.list_within(request, rows as u64, reply)
    })
}

/// A `store` of 0 stands for the links.
#[napi]
pub fn written_since(db: u32, moment: u32, store: u32, most: u32, mut buffer: Scratch) -> Result<f64> {
    reply_from_handle(db, &mut buffer, 0, |Handle { session, moments, .. }, _, reply| {
        let moment = moments.get(&moment).ok_or_else(Error::closed)?;
        session.borrow_mut().written_since(moment, (store != 0).then_some(store), most as usize, reply)
    })
}
