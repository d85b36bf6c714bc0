//! The option `backups`. Requests and lists cross as JSON.

use std::sync::Arc;

use napi::Result;
use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;
use pulka_core::{backups, contain};
use serde_json::json;

use crate::handles::{from_json, to_js, with_handle};
use crate::jobs::{Job, track};

#[napi]
pub fn list_backups(folder: String) -> AsyncTask<Job> {
    Job::start(move || backups::list(folder.as_ref()))
}

/// That of the database in `folder`, which need not be open.
#[napi]
pub fn newest_backup(folder: String, to: Option<String>) -> Result<String> {
    contain(|| Ok(json!(backups::newest(folder.as_ref(), to.map(Into::into))?).to_string())).map_err(to_js)
}

#[napi]
pub fn backups_with_catalogs(db: u32, to: Option<String>) -> Result<String> {
    with_handle(db, |handle| {
        Ok(json!(backups::with_catalogs(handle.database.engine(), to.map(Into::into))?).to_string())
    })
}

#[napi]
pub fn backup_before_migration(db: u32, job: u32, request: String) -> Result<AsyncTask<Job>> {
    let (engine, progress) = with_handle(db, |handle| Ok(track(handle, job)))?;
    Ok(Job::start(move || backups::before_migration(&engine, &from_json(&request)?, &progress)))
}

#[napi]
pub fn backup_before_migration_sync(db: u32, request: String) -> Result<()> {
    with_handle(db, |handle| {
        backups::before_migration(handle.database.engine(), &from_json(&request)?, &Arc::default())
    })
}

/// Returns whether a scheduled backup is now under way.
#[napi]
pub fn start_backup_if_due(db: u32, request: String) -> Result<bool> {
    with_handle(db, |handle| handle.database.backups.start_if_due(from_json(&request)?))
}

/// Throws the error of a scheduled backup that has failed.
#[napi]
pub fn is_backup_running(db: u32) -> Result<bool> {
    with_handle(db, |handle| handle.database.backups.is_running())
}

#[napi]
pub fn stop_backups(db: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.database.backups.stop();
        Ok(())
    })
}
