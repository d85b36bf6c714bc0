//! Opening, closing and transactions.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Once};

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, Result, Task};
use napi_derive::napi;
use pulka_core::{Database, Error, Layout, Session, contain};

use crate::handles::{HANDLES, Handle, Handles, deliver, from_json, to_js, with_handle, with_handles, with_session};
use crate::memory;
use crate::scratch::Scratch;

/// Called once for each JavaScript environment that loads the addon.
#[napi]
pub fn initialize(env: Env) -> Result<()> {
    // Panics reach the user as errors. The hook belongs to this library's own copy of `std`.
    static SILENCE: Once = Once::new();
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        SILENCE.call_once(|| std::panic::set_hook(Box::new(|_| {})));
    }
    pulka_core::on_rest(memory::give_back);
    // Node unloads an addon with the last worker that uses it, and some of the storage's threads never end.
    napi::bindgen_prelude::retain_current_module_for_unload_safety();
    // When the thread ends or is terminated, its transactions roll back and its databases close.
    env.add_env_cleanup_hook((), |()| close_all()).map(drop)
}

/// Closes this thread's databases.
#[napi]
pub fn close_all() {
    HANDLES.try_with(|handles| handles.borrow_mut().open.clear()).unwrap_or_default();
}

/// `process.exit()` skips the clean-up hook, so the databases close here, with the thread's locals.
impl Drop for Handles {
    fn drop(&mut self) {
        // Windows has ended all other threads by now, and a close would wait for them. There,
        // JavaScript calls `close_all` beforehand.
        if cfg!(windows) {
            std::mem::forget(std::mem::take(&mut self.open));
        }
    }
}

fn open_database(options: &str) -> Result<Database> {
    contain(|| Database::open(&from_json(options)?)).map_err(to_js)
}

fn register(database: Database) -> Result<u32> {
    with_handles(|handles| {
        let mut others = handles.open.values();
        let session = match others.find(|other| Arc::ptr_eq(other.database.engine(), database.engine())) {
            Some(other) => other.session.clone(),
            None => Rc::new(RefCell::new(Session::new(database.engine().clone())?)),
        };
        let (watches, followers, moments, batches, progress) = Default::default();
        handles.last += 1;
        handles.open.insert(
            handles.last,
            Handle { watches, followers, moments, batches, progress, upgrade: None, session, database },
        );
        Ok(handles.last)
    })
}

pub struct Opening(String);

#[napi]
impl Task for Opening {
    type Output = Database;
    type JsValue = u32;

    fn compute(&mut self) -> Result<Database> {
        open_database(&self.0)
    }

    fn resolve(&mut self, _: Env, database: Database) -> Result<u32> {
        register(database)
    }
}

#[napi]
pub fn open(options: String) -> AsyncTask<Opening> {
    AsyncTask::new(Opening(options))
}

#[napi]
pub fn open_sync(options: String) -> Result<u32> {
    register(open_database(&options)?)
}

fn release(db: u32) -> Result<Database> {
    with_handles(|handles| handles.open.remove(&db).map(|handle| handle.database).ok_or_else(Error::closed))
}

pub struct Closing(Option<Database>);

#[napi]
impl Task for Closing {
    type Output = ();
    type JsValue = ();

    fn compute(&mut self) -> Result<()> {
        self.0.take().map_or(Ok(()), close_database)
    }

    fn resolve(&mut self, _: Env, (): ()) -> Result<()> {
        Ok(())
    }
}

fn close_database(mut database: Database) -> Result<()> {
    contain(move || database.close()).map_err(to_js)
}

#[napi]
pub fn close(db: u32) -> Result<AsyncTask<Closing>> {
    Ok(AsyncTask::new(Closing(Some(release(db)?))))
}

#[napi]
pub fn close_sync(db: u32) -> Result<()> {
    close_database(release(db)?)
}

/// The folder, as the system names it.
#[napi]
pub fn folder(db: u32) -> Result<String> {
    with_handle(db, |handle| Ok(handle.database.engine().path().to_string_lossy().into_owned()))
}

/// The format that the folder has now.
#[napi]
pub fn format(db: u32) -> Result<u32> {
    with_handle(db, |handle| Ok(handle.database.engine().format()))
}

/// A database of format 1 has none.
#[napi(ts_return_type = "'plain' | 'packed' | null")]
pub fn layout(db: u32) -> Result<Option<&'static str>> {
    let name = |layout| if layout == Layout::Packed { "packed" } else { "plain" };
    with_handle(db, |handle| Ok(handle.database.engine().layout().map(name)))
}

#[napi]
pub fn is_encrypted(db: u32) -> Result<bool> {
    with_handle(db, |handle| Ok(handle.database.engine().is_encrypted()))
}

#[napi]
pub fn was_recovered(db: u32) -> Result<bool> {
    with_handle(db, |handle| Ok(handle.database.was_recovered()))
}

#[napi]
pub fn size_on_disk(db: u32) -> Result<f64> {
    with_handle(db, |handle| Ok(handle.database.engine().size_on_disk() as f64))
}

#[napi]
pub fn generate_id(db: u32) -> Result<napi::bindgen_prelude::BigInt> {
    with_handle(db, |handle| handle.database.engine().generate_id().map(Into::into))
}

#[napi]
pub fn begin(db: u32) -> Result<()> {
    with_session(db, Session::begin)
}

/// Begins a transaction only if it need not wait, and returns whether it has.
#[napi]
pub fn try_begin(db: u32, beside_import: bool) -> Result<bool> {
    with_session(db, |session| session.try_begin(beside_import))
}

#[napi]
pub fn changed_stores(db: u32) -> Result<Vec<String>> {
    with_session(db, |session| Ok(session.changed_stores()))
}

#[napi(namespace = "writes")]
pub fn commit(db: u32) -> Result<()> {
    with_session(db, Session::commit)
}

#[napi(namespace = "writes")]
pub fn roll_back(db: u32) -> Result<()> {
    with_session(db, |session| {
        session.roll_back();
        Ok(())
    })
}

/// Fetches the last reply, which did not fit the buffer of its call.
#[napi]
pub fn take_reply(mut buffer: Scratch) -> Result<f64> {
    with_handles(|handles| Ok(deliver(&mut handles.reply, &mut buffer)))
}
