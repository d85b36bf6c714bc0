//! Users' trees. `Session` documents each request and reply. `now` is the caller's clock.

use napi::Result;
use napi_derive::napi;

use crate::handles::{from_json, reply_from_session, request, with_session};
use crate::scratch::Scratch;

/// `expiry` is JSON, and may be `null`.
#[napi]
pub fn open_tree(db: u32, name: String, expiry: String) -> Result<u32> {
    with_session(db, |session| session.open_tree(&name, from_json(&expiry)?))
}

#[napi(namespace = "writes")]
pub fn drop_tree(db: u32, name: String) -> Result<bool> {
    with_session(db, |session| session.drop_tree(&name))
}

#[napi]
pub fn tree_names(db: u32) -> Result<Vec<String>> {
    with_session(db, |session| session.tree_names())
}

#[napi]
pub fn tree_get(db: u32, tree: u32, mut buffer: Scratch, length: u32, now: f64, fetch: bool) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, key, reply| {
        session.tree_get(tree, key, now as i64, fetch, reply)
    })
}

#[napi(namespace = "writes")]
pub fn tree_set(db: u32, tree: u32, mut buffer: Scratch, length: u32, now: f64) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, writes, reply| {
        session.tree_set(tree, writes, now as i64, reply)
    })
}

#[napi]
pub fn tree_page(
    db: u32,
    tree: u32,
    mut buffer: Scratch,
    length: u32,
    now: f64,
    reverse: bool,
    limit: f64,
) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, bounds, reply| {
        session.tree_page(tree, bounds, reverse, limit as u64, now as i64, reply)
    })
}

#[napi(namespace = "writes")]
pub fn tree_pop(db: u32, tree: u32, mut buffer: Scratch, now: f64, reverse: bool) -> Result<f64> {
    reply_from_session(db, &mut buffer, 0, |session, _, reply| session.tree_pop(tree, reverse, now as i64, reply))
}

#[napi]
pub fn tree_count(db: u32, tree: u32, now: f64) -> Result<f64> {
    with_session(db, |session| Ok(session.tree_count(tree, now as i64)? as f64))
}

#[napi(namespace = "writes")]
pub fn tree_clear(db: u32, tree: u32) -> Result<()> {
    with_session(db, |session| session.tree_clear(tree))
}

#[napi]
pub fn tree_deadline(db: u32, tree: u32, buffer: Scratch, length: u32) -> Result<Option<i64>> {
    with_session(db, |session| session.tree_deadline(tree, request(&buffer, length)?))
}

#[napi]
pub fn tree_expired(db: u32, tree: u32, mut buffer: Scratch, now: f64) -> Result<f64> {
    reply_from_session(db, &mut buffer, 0, |session, _, reply| session.tree_expired(tree, now as i64, reply))
}

#[napi(namespace = "writes")]
pub fn tree_sweep(db: u32, tree: u32, now: f64) -> Result<f64> {
    with_session(db, |session| Ok(session.tree_sweep(tree, now as i64)? as f64))
}
