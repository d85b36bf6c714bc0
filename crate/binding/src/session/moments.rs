//! Snapshots and live results. JavaScript numbers each moment, follower and reader, and 0 stands for none.

use std::collections::BTreeMap;

use napi::Result;
use napi::bindgen_prelude::Function;
use napi_derive::napi;
use pulka_core::Error;

use super::watch::to_wake;
use crate::handles::{reply_from_handle, request, with_handle, with_session};
use crate::scratch::Scratch;

fn unless_zero(number: u32) -> Option<u32> {
    (number != 0).then_some(number)
}

fn find<T: Clone>(all: &BTreeMap<u32, T>, number: u32) -> pulka_core::Result<T> {
    all.get(&number).cloned().ok_or_else(Error::closed)
}

#[napi]
pub fn moment_open(db: u32, moment: u32, store: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.moments.insert(moment, handle.session.borrow_mut().open_moment(unless_zero(store))?);
        Ok(())
    })
}

#[napi]
pub fn moment_close(db: u32, moment: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.moments.remove(&moment);
        Ok(())
    })
}

#[napi]
pub fn moment_enter(db: u32, moment: u32, follower: u32, reader: u32) -> Result<()> {
    with_handle(db, |handle| {
        let follower = unless_zero(reader).map(|_| find(&handle.followers, follower)).transpose()?;
        let moment = unless_zero(moment).map(|moment| find(&handle.moments, moment)).transpose()?;
        handle.session.borrow_mut().enter(moment, follower.map(|follower| (follower, reader)));
        Ok(())
    })
}

#[napi]
pub fn set_criteria(db: u32, store: u32, buffer: Scratch, length: u32) -> Result<()> {
    with_session(db, |session| session.set_criteria(store, request(&buffer, length)?))
}

#[napi]
pub fn moment_leave(db: u32) -> Result<()> {
    with_session(db, |session| {
        session.leave();
        Ok(())
    })
}

/// `watch_stop` ends it.
#[napi]
pub fn follow(db: u32, follower: u32, wake: Function<(), ()>) -> Result<()> {
    let wake = to_wake(wake)?;
    with_handle(db, |handle| {
        handle.followers.insert(follower, handle.session.borrow_mut().follow(wake));
        Ok(())
    })
}

#[napi]
pub fn follower_has_news(db: u32, follower: u32) -> Result<bool> {
    with_handle(db, |handle| Ok(find(&handle.followers, follower)?.has_news()))
}

/// Replies with the news, and opens `moment` as of them.
#[napi]
pub fn follower_take(db: u32, follower: u32, moment: u32, mut buffer: Scratch) -> Result<f64> {
    reply_from_handle(db, &mut buffer, 0, |handle, _, reply| {
        let now = handle.session.borrow_mut().take_news(&find(&handle.followers, follower)?, reply)?;
        handle.moments.insert(moment, now);
        Ok(())
    })
}

#[napi]
pub fn follower_forget(db: u32, follower: u32, reader: u32) -> Result<()> {
    with_handle(db, |handle| find(&handle.followers, follower).map(|follower| follower.forget(reader)))
}

#[napi]
pub fn commit_count(db: u32) -> Result<f64> {
    with_session(db, |session| Ok(session.commit_count() as f64))
}
