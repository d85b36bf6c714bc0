//! Putting sled's threads to sleep.
//!
//! sled starts seven threads or more that never end, and each wakes once a second to look for work.
//! A thread that waits for a lock does not. While one of sled's transactions runs, every flush in
//! the process waits for its lock. So each thread is handed a flush, inside a transaction that
//! lasts until sled is needed again.

use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use sled::transaction::abort;

use crate::error::contain_damage;

/// The most threads that sled starts.
const MOST_THREADS: usize = 128;
/// sled starts another thread when more tasks than this wait for threads that have yet to wake.
const TASKS_AT_ONCE: usize = 7;

#[derive(Default)]
pub struct Pool {
    /// An empty sled to flush, since a real one must be free to close. Its files are deleted at once.
    decoy: Option<sled::Db>,
}

impl Pool {
    /// Holds the threads until `woken_within`, which waits for a time or for ever, says yes.
    /// Without a temporary folder for the decoy it returns at once, and the threads keep waking.
    pub fn hold(&mut self, woken_within: impl Fn(Option<Duration>) -> bool) {
        if self.decoy.is_none() {
            self.decoy = contain_damage(|| Ok(open_decoy())).ok().flatten();
        }
        let Some(decoy) = &self.decoy else { return };
        let _ = decoy.transaction(|_| {
            for _ in 0..MOST_THREADS.div_ceil(TASKS_AT_ONCE) {
                for _ in 0..TASKS_AT_ONCE {
                    // The first poll queues the task, and nobody needs its result.
                    let _ = pin!(decoy.flush_async()).poll(&mut Context::from_waker(Waker::noop()));
                }
                if woken_within(Some(Duration::from_millis(2))) {
                    return abort::<(), _>(());
                }
            }
            woken_within(None);
            abort(())
        });
    }
}

fn open_decoy() -> Option<sled::Db> {
    let folder = tempfile::Builder::new().prefix("pulka.idle-").tempdir().ok()?;
    let config = sled::Config::new().path(folder.path()).temporary(true).flush_every_ms(None).segment_size(4096);
    let decoy = config.open().ok()?;
    decoy.flush().ok().map(|_| decoy)
}
