//! Queries and searches. `Session` documents each request and reply.

use napi::Result;
use napi_derive::napi;
use pulka_core::{Session, Steering};

use crate::handles::{reply_from_session, request, with_session};
use crate::scratch::Scratch;

#[napi]
pub fn page(db: u32, store: u32, mut buffer: Scratch, length: u32, skip: f64, limit: f64, bytes: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, query, reply| {
        session.page(store, query, skip as u64, limit as u64, bytes as usize, reply)
    })
}

#[napi]
pub fn count(db: u32, store: u32, buffer: Scratch, length: u32, most: f64) -> Result<f64> {
    with_session(db, |session| Ok(session.count(store, request(&buffer, length)?, most as u64)? as f64))
}

#[napi]
pub fn answer(db: u32, store: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, request, reply| session.answer(store, request, reply))
}

#[napi]
pub fn answer_within(db: u32, store: u32, mut buffer: Scratch, length: u32, rows: f64) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, request, reply| {
        session.answer_within(store, request, rows as u64, reply)
    })
}

#[napi]
pub fn admits(db: u32, store: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, request, reply| session.admits(store, request, reply))
}

#[napi]
pub fn highlight(db: u32, store: u32, mut buffer: Scratch, length: u32) -> Result<f64> {
    reply_from_session(db, &mut buffer, length, |session, request, reply| session.highlight(store, request, reply))
}

/// For tests. It takes a leader, a rival and a budget, or nothing to end the steering: see `pulka_core::steer`.
#[napi]
pub fn steer(choices: Vec<u32>) -> Vec<u32> {
    let steering = choices.first_chunk().map(|choices: &[u32; 3]| choices.map(|choice| choice as usize));
    let most = pulka_core::steer(steering.map(|[leader, rival, budget]| Steering { leader, rival, budget }));
    most.map(|choices| choices as u32).into()
}

#[napi]
pub fn explain(db: u32, store: u32, buffer: Scratch, length: u32) -> Result<()> {
    with_session(db, |session| session.explain(store, request(&buffer, length)?))
}

#[napi]
pub fn begin_explaining() {
    Session::begin_explaining();
}

#[napi]
pub fn end_explaining(is_wanted: bool) -> Option<String> {
    Session::end_explaining(is_wanted)
}
