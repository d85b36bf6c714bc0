//! Entities and relations. `Session` documents each request and reply.

use napi::Result;
use napi_derive::napi;

use crate::handles::{reply_from_session, request, with_session};
use crate::scratch::Scratch;

#[napi]
pub fn get(db: u32, store: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, key, reply| session.get(store, key, reply))
}

#[napi]
pub fn get_many(db: u32, store: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, keys, reply| session.get_many(store, keys, reply))
}

#[napi]
pub fn has(db: u32, store: u32, buffer: Scratch, length: u32) -> Result<bool> {
    with_session(db, |session| session.has(store, request(&buffer, length)?))
}

#[napi(namespace = "writes")]
pub fn save(db: u32, store: u32, buffer: Scratch, length: u32, mode: u32) -> Result<()> {
    with_session(db, |session| session.save(store, mode, request(&buffer, length)?))
}

#[napi(namespace = "writes")]
pub fn save_next(db: u32, store: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, value, reply| session.save_next(store, value, reply))
}

#[napi(namespace = "writes")]
pub fn remove(db: u32, buffer: Scratch, length: u32) -> Result<f64> {
    with_session(db, |session| Ok(session.remove(request(&buffer, length)?)? as f64))
}

#[napi(namespace = "writes")]
pub fn remove_unblocked(db: u32, store: u32, buffer: Scratch, length: u32) -> Result<f64> {
    with_session(db, |session| Ok(session.remove_unblocked(store, request(&buffer, length)?)? as f64))
}

#[napi(namespace = "writes")]
pub fn rekey(db: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, pair, reply| session.rekey(pair, reply))
}

#[napi]
pub fn plan_removal(db: u32, buffer: Scratch, length: u32) -> Result<String> {
    with_session(db, |session| session.plan_removal(request(&buffer, length)?))
}

#[napi(namespace = "writes")]
pub fn adopt(db: u32, mut buffer: Scratch, length: u32, keep_index: bool) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, pair, reply| session.adopt(pair, keep_index, reply))
}

#[napi(namespace = "writes")]
pub fn link(db: u32, buffer: Scratch, length: u32) -> Result<()> {
    with_session(db, |session| session.link(request(&buffer, length)?))
}

#[napi(namespace = "writes")]
pub fn unlink(db: u32, buffer: Scratch, length: u32) -> Result<f64> {
    with_session(db, |session| Ok(session.unlink(request(&buffer, length)?)? as f64))
}

#[napi]
pub fn is_linked(db: u32, buffer: Scratch, length: u32) -> Result<bool> {
    with_session(db, |session| session.is_linked(request(&buffer, length)?))
}

#[napi]
pub fn links(db: u32, buffer: Scratch, length: u32) -> Result<String> {
    with_session(db, |session| session.links(request(&buffer, length)?))
}
