//! Watchers. JavaScript numbers each, is woken when one has something, and comes to fetch it.

use std::sync::Arc;

use napi::Result;
use napi::bindgen_prelude::Function;
use napi::threadsafe_function::ThreadsafeFunctionCallMode::NonBlocking;
use napi_derive::napi;
use pulka_core::{Error, Session, Wake, Wanted, Watch};

use crate::handles::{reply_from_handle, with_handle};
use crate::scratch::Scratch;

pub fn to_wake(wake: Function<(), ()>) -> Result<Wake> {
    // Weak, so that a watcher does not keep the process alive.
    let wake = wake.build_threadsafe_function::<()>().weak::<true>().build()?;
    Ok(Arc::new(move || {
        // It fails only when the thread is ending.
        let _ = wake.call((), NonBlocking);
    }))
}

fn add(
    db: u32,
    id: u32,
    wake: Function<(), ()>,
    start: impl FnOnce(&mut Session, Wake) -> pulka_core::Result<Watch>,
) -> Result<()> {
    let wake = to_wake(wake)?;
    with_handle(db, |handle| {
        let watch = start(&mut handle.session.borrow_mut(), wake)?;
        handle.watches.insert(id, watch);
        Ok(())
    })
}

#[napi]
pub fn watch_store(
    db: u32,
    id: u32,
    wake: Function<(), ()>,
    store: u32,
    prefix: Scratch,
    capacity: u32,
    previous: bool,
) -> Result<()> {
    let wanted = Wanted { prefix: prefix.to_vec(), capacity: capacity as usize, previous };
    add(db, id, wake, |session, wake| session.watch_store(store, wanted, wake))
}

#[napi]
pub fn watch_tree(
    db: u32,
    id: u32,
    wake: Function<(), ()>,
    tree: u32,
    prefix: Scratch,
    capacity: u32,
    previous: bool,
) -> Result<()> {
    let wanted = Wanted { prefix: prefix.to_vec(), capacity: capacity as usize, previous };
    add(db, id, wake, |session, wake| session.watch_tree(tree, wanted, wake))
}

#[napi]
pub fn watch_changes(db: u32, id: u32, wake: Function<(), ()>, stores: Vec<u32>, links: bool) -> Result<()> {
    add(db, id, wake, |session, wake| session.watch_changes(&stores, links, wake))
}

#[napi]
pub fn watch_take(db: u32, id: u32, mut buffer: Scratch) -> Result<f64> {
    reply_from_handle(db, &mut buffer, 0, |handle, _, reply| {
        handle.watches.get(&id).ok_or_else(Error::closed)?.take(reply)
    })
}

#[napi]
pub fn watch_stop(db: u32, id: u32) -> Result<()> {
    with_handle(db, |handle| {
        handle.watches.remove(&id);
        handle.followers.remove(&id);
        Ok(())
    })
}
