//! What snapshots and live results rest on. Each commit passes here just before it becomes visible.
//!
//! A [`Moment`] keeps what commits replace, so that it can be read as it was. A [`Follower`] knows what each of its
//! readers has read, and tells those whom a commit concerns.
//!
//! A commit holds the lock of [`Observers`] from the last of that work until it is visible. So whoever has that lock and
//! then pins the storage gets a version that every moment and follower has heard of.

mod detached;
mod follower;
mod moment;
mod spans;

use std::sync::{Arc, Weak};

use parking_lot::{Mutex, MutexGuard};

pub(crate) use self::detached::Following;
pub use self::detached::{Answered, DetachedQuery};
pub use self::follower::Follower;
use self::moment::CommitKeeping;
pub use self::moment::Moment;
pub(crate) use self::moment::{Keeping, Moments};
use crate::storage::{Committed, Draft};

#[derive(Default)]
pub(crate) struct Observers {
    pub moments: Moments,
    followers: Vec<Weak<Mutex<follower::Readers>>>,
}

impl Observers {
    pub fn add(&mut self, follower: &Follower) {
        self.followers.push(Arc::downgrade(&follower.0));
    }

    /// `before` does not have the commit yet. Keep the lock until it is visible.
    #[inline]
    pub fn observe<'o>(this: &'o Mutex<Self>, commit: &Draft, before: &Committed) -> MutexGuard<'o, Self> {
        let (mut this, mut keeping) = (this.lock(), CommitKeeping::default());
        // Keeping a large commit takes long, so it is done unlocked. More moments may be opened meanwhile.
        while keeping.add_new(&mut this.moments) {
            MutexGuard::unlocked(&mut this, || keeping.keep(commit, before));
        }
        this.followers.retain(|one| one.upgrade().map(|readers| readers.lock().observe(commit, before)).is_some());
        this
    }
}
