//! Long work, on the thread pool. JavaScript numbers each job, and asks for its progress.

use std::sync::Arc;

use napi::bindgen_prelude::{AsyncTask, External};
use napi::{Env, Result, Task};
use napi_derive::napi;
use pulka_core::{Batch, Engine, Progress, contain};

use crate::handles::{Handle, from_json, request, to_js, with_handle};
use crate::scratch::Scratch;

type Work = Box<dyn FnOnce() -> pulka_core::Result<String> + Send>;

/// Resolves to its outcome as JSON.
pub struct Job(Option<Work>);

impl Job {
    pub fn start<T: serde::Serialize>(
        work: impl FnOnce() -> pulka_core::Result<T> + Send + 'static,
    ) -> AsyncTask<Self> {
        AsyncTask::new(Self(Some(Box::new(|| work().map(|outcome| serde_json::json!(outcome).to_string())))))
    }
}

#[napi]
impl Task for Job {
    type Output = String;
    type JsValue = String;

    fn compute(&mut self) -> Result<String> {
        self.0.take().map_or(Ok(String::new()), contain).map_err(to_js)
    }

    fn resolve(&mut self, _: Env, json: String) -> Result<String> {
        Ok(json)
    }
}

/// What a job needs: the engine, and the progress that JavaScript asks for under this number.
pub fn track(handle: &mut Handle, job: u32) -> (Arc<Engine>, Arc<Progress>) {
    (handle.database.engine().clone(), handle.progress.entry(job).or_default().clone())
}

/// A job's progress: the rows done, and the rows in all. With `last`, the job is then forgotten.
#[napi]
pub fn progress(db: u32, job: u32, last: bool) -> Result<Vec<f64>> {
    with_handle(db, |handle| {
        let progress = if last { handle.progress.remove(&job) } else { handle.progress.get(&job).cloned() };
        let (done, total) = progress.unwrap_or_default().read();
        Ok(vec![done as f64, total as f64])
    })
}

/// Has a job that has begun fail soon with nothing changed, unless it is too late for that.
#[napi]
pub fn stop_job(db: u32, job: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.progress.get(&job).inspect(|progress| progress.stop());
        Ok(())
    })
}

#[napi]
pub fn flush(db: u32) -> Result<AsyncTask<Job>> {
    let engine = with_handle(db, |handle| Ok(handle.database.engine().clone()))?;
    Ok(Job::start(move || engine.flush()))
}

#[napi]
pub fn verify(db: u32, job: u32) -> Result<AsyncTask<Job>> {
    let (engine, progress) = with_handle(db, |handle| Ok(track(handle, job)))?;
    Ok(Job::start(move || engine.verify(progress)))
}

/// The rows and bytes of each store, index and tree, and of the links.
#[napi]
pub fn space_used(db: u32, job: u32) -> Result<AsyncTask<Job>> {
    let (engine, progress) = with_handle(db, |handle| Ok(track(handle, job)))?;
    Ok(Job::start(move || engine.space_used(progress)))
}

#[napi]
pub fn backup(db: u32, job: u32, target: String, conversion: String) -> Result<AsyncTask<Job>> {
    let (engine, progress) = with_handle(db, |handle| Ok(track(handle, job)))?;
    Ok(Job::start(move || engine.backup(target.into(), from_json(&conversion)?, progress)))
}

#[napi]
pub fn compact(db: u32, job: u32, conversion: String) -> Result<AsyncTask<Job>> {
    let (engine, progress) = with_handle(db, |handle| Ok(track(handle, job)))?;
    Ok(Job::start(move || engine.compact(from_json(&conversion)?, progress)))
}

#[napi]
pub fn upgrade_format(db: u32, job: u32) -> Result<AsyncTask<Job>> {
    let (engine, progress) = with_handle(db, |handle| Ok(track(handle, job)))?;
    Ok(Job::start(move || engine.upgrade_format(progress)))
}

#[napi]
pub fn upgrade_format_sync(db: u32) -> Result<()> {
    with_handle(db, |handle| handle.database.engine().upgrade_format(Arc::default()))
}

/// What stops a `restore`, which has no database to know its job by.
#[napi(ts_return_type = "ExternalObject<unknown>")]
pub fn restore_new() -> External<Arc<Progress>> {
    External::new(Arc::default())
}

#[napi]
pub fn restore_stop(#[napi(ts_arg_type = "ExternalObject<unknown>")] progress: &External<Arc<Progress>>) {
    progress.stop();
}

/// `key` is JSON.
#[napi]
pub fn restore(
    #[napi(ts_arg_type = "ExternalObject<unknown>")] progress: &External<Arc<Progress>>,
    backup: String,
    path: String,
    key: String,
) -> AsyncTask<Job> {
    let progress = Arc::clone(progress);
    Job::start(move || pulka_core::backups::restore(backup.as_ref(), path.as_ref(), from_json(&key)?, &progress))
}

/// Whether `batch_push` would not wait for the disk.
#[napi]
pub fn batch_has_room(db: u32) -> Result<bool> {
    with_handle(db, |handle| Ok(handle.database.engine().has_room_for_batch()))
}

#[napi]
pub fn batch_push(db: u32, batch: u32, buffer: Scratch, length: u32, operations: u32) -> Result<()> {
    with_handle(db, |Handle { batches, database, .. }| {
        let batch = batches.entry(batch).or_insert_with(|| Batch::new(database.engine().clone()));
        batch.push(request(&buffer, length)?, operations)
    })
}

#[napi]
pub fn batch_discard(db: u32, batch: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.batches.remove(&batch);
        Ok(())
    })
}

#[napi]
pub fn batch_commit(db: u32, job: u32, batch: u32) -> Result<AsyncTask<Job>> {
    with_handle(db, |handle| {
        let (batch, (engine, progress)) = (handle.batches.remove(&batch), track(handle, job));
        Ok(Job::start(move || batch.unwrap_or_else(|| Batch::new(engine)).commit(&progress)))
    })
}
