//! The catalog and its changes. Declarations and the catalog cross as JSON.

use napi::Result;
use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;
use pulka_core::{Error, Progress, Upgrade};

use crate::handles::{Handle, from_json, reply_from_handle, request, with_handle, with_session};
use crate::jobs::{Job, track};
use crate::scratch::Scratch;

fn current(handle: &mut Handle) -> pulka_core::Result<&mut Upgrade> {
    handle.upgrade.as_mut().ok_or_else(Error::closed)
}

#[napi]
pub fn catalog(db: u32) -> Result<String> {
    with_session(db, |session| session.catalog())
}

#[napi]
pub fn is_declared(db: u32, declaration: String) -> Result<bool> {
    with_session(db, |session| session.is_declared(&from_json(&declaration)?))
}

#[napi]
pub fn upgrade_begin(db: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.upgrade = Some(handle.session.borrow().begin_upgrade()?);
        Ok(())
    })
}

#[napi]
pub fn upgrade_declare(db: u32, declaration: String) -> Result<()> {
    with_handle(db, |handle| current(handle)?.declare(&from_json(&declaration)?))
}

#[napi]
pub fn upgrade_read(db: u32, store: String, mut buffer: Scratch) -> Result<f64> {
    reply_from_handle(db, &mut buffer, 0, |handle, _, reply| current(handle)?.read(&store, reply))
}

#[napi]
pub fn upgrade_write(db: u32, store: String, buffer: Scratch, length: u32) -> Result<()> {
    with_handle(db, |handle| current(handle)?.write(&store, request(&buffer, length)?))
}

#[napi]
pub fn upgrade_finish(db: u32, job: u32) -> Result<AsyncTask<Job>> {
    with_handle(db, |handle| {
        let (upgrade, (_, progress)) = (handle.upgrade.take().ok_or_else(Error::closed)?, track(handle, job));
        Ok(Job::start(move || upgrade.finish(&progress)))
    })
}

#[napi]
pub fn upgrade_finish_sync(db: u32) -> Result<()> {
    with_handle(db, |handle| handle.upgrade.take().ok_or_else(Error::closed)?.finish(&Progress::default()))
}

#[napi]
pub fn upgrade_abort(db: u32) -> Result<()> {
    with_handle(db, |handle| handle.upgrade.take().map_or(Ok(()), Upgrade::abort))
}
