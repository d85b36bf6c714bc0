//! Undo and redo. `Session` documents each request and reply.

use napi::Result;
use napi_derive::napi;

use crate::handles::{reply_from_session, request, with_session};
use crate::scratch::Scratch;

#[napi]
pub fn begin_record(db: u32) -> Result<f64> {
    with_session(db, |session| Ok(session.begin_record()? as f64))
}

#[napi]
pub fn take_record(db: u32, mark: f64, mut buffer: Scratch) -> Result<f64> {
    reply_from_session(db, &mut buffer, 0, |session, _, reply| session.take_record(mark as usize, reply))
}

#[napi(namespace = "writes")]
pub fn replay(db: u32, record: Scratch, length: u32, forward: bool) -> Result<()> {
    with_session(db, |session| session.replay(request(&record, length)?, forward))
}

#[napi(namespace = "writes")]
pub fn replay_merging(db: u32, mut buffer: Scratch, length: u32, forward: bool) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, request, reply| {
        session.replay_merging(request, forward, reply)
    })
}
