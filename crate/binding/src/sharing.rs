//! What it takes for other processes to prove that they may use a database.

use napi::Result;
use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;
use pulka_core::contain;

use crate::handles::{from_json, to_js, with_handle};
use crate::jobs::Job;

/// A secret, in hexadecimal, that only the holders of an encrypted database's key can work out.
#[napi]
pub fn sharing_key(db: u32) -> Result<Option<String>> {
    with_handle(db, |handle| Ok(handle.database.engine().sharing_key()))
}

/// The same for a folder that another process may have open. `key` is JSON.
#[napi]
pub fn sharing_key_of(path: String, key: String) -> AsyncTask<Job> {
    Job::start(move || pulka_core::sharing_key_of(path.as_ref(), from_json(&key)?))
}

/// Replaces a file by one that only this user can read. The draft is `path` with `.new` added.
#[napi]
pub fn write_private_file(path: String, text: String) -> Result<()> {
    contain(|| pulka_core::write_private(path.as_ref(), text.as_bytes())).map_err(to_js)
}
