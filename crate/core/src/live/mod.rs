//! What snapshots and live results rest on. Each commit passes here just before it becomes visible.
//!
//! A [`Moment`] keeps what commits replace, so that it can be read as it was. A [`Follower`] knows what each of its
//! readers has read, and tells those whom a commit concerns. All of it is used under the lock of `Committed`.

mod follower;
mod moment;
mod spans;

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

pub use self::follower::Follower;
pub use self::moment::Moment;
pub(crate) use self::moment::{Keeping, Moments};
use crate::storage::{Committed, Draft};

#[derive(Default)]
pub(crate) struct Observers {
    pub moments: Moments,
    followers: Vec<Weak<Mutex<follower::Readers>>>,
    /// How many commits there have been since the folder was opened.
    pub commits: u64,
}

impl Observers {
    pub fn add(&mut self, follower: &Follower) {
        self.followers.push(Arc::downgrade(&follower.0));
    }

    pub fn observe(&mut self, commit: &Draft, committed: &Committed) {
        self.commits += 1;
        self.moments.keep(commit, committed);
        self.followers.retain(|one| one.upgrade().map(|readers| readers.lock().observe(commit, committed)).is_some());
    }
}
