//! This thread's open databases, by the number that JavaScript knows each by, and the helpers that
//! every call goes through.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use pulka_core::{Batch, Code, Database, Error, Follower, Moment, Progress, Result, Session, Upgrade, Watch, contain};

/// A reply buffer that grew past this many bytes is freed after use.
const KEPT_REPLY: usize = 256 << 10;

/// One `open`. The fields are dropped in this order: the database closes last.
pub struct Handle {
    pub watches: BTreeMap<u32, Watch>,
    pub followers: BTreeMap<u32, Follower>,
    pub moments: BTreeMap<u32, Moment>,
    pub batches: BTreeMap<u32, Batch>,
    pub progress: BTreeMap<u32, Arc<Progress>>,
    pub upgrade: Option<Upgrade>,
    /// Shared by the opens of one folder on this thread, so that they join each other's transactions.
    pub session: Rc<RefCell<Session>>,
    pub database: Database,
}

#[derive(Default)]
pub struct Handles {
    pub open: BTreeMap<u32, Handle>,
    /// The number of the latest `open`.
    pub last: u32,
    /// The last reply. It stays here if the caller's buffer was too small.
    pub reply: Vec<u8>,
}

thread_local! {
    pub static HANDLES: RefCell<Handles> = RefCell::default();
}

/// An error crosses as JSON in the message of a JavaScript error.
#[cold]
pub fn to_js(error: Error) -> napi::Error {
    napi::Error::from_reason(serde_json::to_string(&error).unwrap_or_else(|_| error.to_string()))
}

pub fn from_json<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| Error::new(Code::InvalidValue, error.to_string()))
}

/// No call runs JavaScript while it has this borrow, so nothing can re-enter and borrow again.
#[inline]
pub fn with_handles<T>(call: impl FnOnce(&mut Handles) -> Result<T>) -> napi::Result<T> {
    contain(|| HANDLES.with_borrow_mut(call)).map_err(to_js)
}

#[inline]
pub fn with_handle<T>(db: u32, call: impl FnOnce(&mut Handle) -> Result<T>) -> napi::Result<T> {
    with_handles(|handles| call(handles.open.get_mut(&db).ok_or_else(Error::closed)?))
}

#[inline]
pub fn with_session<T>(db: u32, call: impl FnOnce(&mut Session) -> Result<T>) -> napi::Result<T> {
    with_handle(db, |handle| call(&mut handle.session.borrow_mut()))
}

/// The part of the buffer that the caller has filled.
#[inline]
pub fn request(buffer: &[u8], length: u32) -> Result<&[u8]> {
    buffer.get(..length as usize).ok_or_else(|| Error::new(Code::InvalidValue, "A request is longer than its buffer"))
}

/// Whether a call has anything to reply with.
pub trait Found {
    fn found(self) -> bool;
}

impl Found for bool {
    fn found(self) -> bool {
        self
    }
}

impl Found for () {
    fn found(self) -> bool {
        true
    }
}

/// Runs a call that replies with bytes, and returns their length, or -1 for no reply.
#[inline]
pub fn reply_from_handle<F: Found>(
    db: u32,
    buffer: &mut [u8],
    length: u32,
    call: impl FnOnce(&mut Handle, &[u8], &mut Vec<u8>) -> Result<F>,
) -> napi::Result<f64> {
    with_handles(|Handles { open, reply, .. }| {
        reply.clear();
        if !call(open.get_mut(&db).ok_or_else(Error::closed)?, request(buffer, length)?, reply)?.found() {
            return Ok(-1.0);
        }
        Ok(deliver(reply, buffer))
    })
}

/// `reply_from_handle` for a call of the session.
#[inline]
pub fn reply_from_session<F: Found>(
    db: u32,
    buffer: &mut [u8],
    length: u32,
    call: impl FnOnce(&mut Session, &[u8], &mut Vec<u8>) -> Result<F>,
) -> napi::Result<f64> {
    reply_from_handle(db, buffer, length, |handle, request, reply| {
        call(&mut handle.session.borrow_mut(), request, reply)
    })
}

/// Copies a reply into the caller's buffer if it fits, and returns its length either way. JavaScript fetches one that
/// did not fit with `take_reply`.
#[inline]
pub fn deliver(reply: &mut Vec<u8>, buffer: &mut [u8]) -> f64 {
    let length = reply.len();
    if let Some(target) = buffer.get_mut(..length) {
        target.copy_from_slice(reply);
        if reply.capacity() > KEPT_REPLY {
            *reply = Vec::new();
        }
    }
    length as f64
}
