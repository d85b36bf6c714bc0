//! Plain sled folders that pulka does not own, for conversions from and to reindeer.

use std::sync::Arc;

use napi::Result;
use napi::bindgen_prelude::{AsyncTask, External};
use napi_derive::napi;
use pulka_core::Foreign;

use crate::handles::{deliver, request, to_js, with_handle, with_handles};
use crate::jobs::Job;
use crate::scratch::Scratch;

#[napi]
pub fn foreign_copy_files(from: String, to: String) -> AsyncTask<Job> {
    Job::start(move || Foreign::copy_files(from.as_ref(), to.as_ref()))
}

#[napi]
pub fn foreign_publish(from: String, to: String) -> AsyncTask<Job> {
    Job::start(move || Foreign::publish(from.as_ref(), to.as_ref()))
}

#[napi]
pub fn foreign_new(path: String) -> External<Arc<Foreign>> {
    External::new(Arc::new(Foreign::new(path.into())))
}

#[napi]
pub fn foreign_open(folder: &External<Arc<Foreign>>) -> AsyncTask<Job> {
    let folder = Arc::clone(folder);
    Job::start(move || folder.open())
}

/// The same list as `foreign_open` gives, for a database of pulka's.
#[napi]
pub fn trees_with_rows(db: u32) -> Result<String> {
    with_handle(db, |handle| Ok(serde_json::json!(handle.database.engine().trees_with_rows()).to_string()))
}

#[napi]
pub fn foreign_page(
    folder: &External<Arc<Foreign>>,
    tree: String,
    mut buffer: Scratch,
    length: u32,
    rows: u32,
) -> Result<f64> {
    with_handles(|handles| {
        handles.reply.clear();
        folder.page(&tree, request(&buffer, length)?, rows as usize, &mut handles.reply)?;
        Ok(deliver(&mut handles.reply, &mut buffer))
    })
}

#[napi]
pub fn foreign_write(
    folder: &External<Arc<Foreign>>,
    tree: String,
    buffer: Scratch,
    length: u32,
) -> Result<AsyncTask<Job>> {
    let (folder, rows) = (Arc::clone(folder), request(&buffer, length).map_err(to_js)?.to_vec());
    Ok(Job::start(move || folder.write(&tree, &rows)))
}

/// Makes `db` generate only ids above those that sled has generated in this folder.
#[napi]
pub fn foreign_pass_ids(folder: &External<Arc<Foreign>>, db: u32) -> Result<AsyncTask<Job>> {
    let (folder, engine) = (Arc::clone(folder), with_handle(db, |handle| Ok(handle.database.engine().clone()))?);
    Ok(Job::start(move || folder.pass_ids(&engine)))
}

#[napi]
pub fn foreign_close(folder: &External<Arc<Foreign>>, keep: bool) -> AsyncTask<Job> {
    let folder = Arc::clone(folder);
    Job::start(move || folder.close(keep))
}
