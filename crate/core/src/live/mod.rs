//! What snapshots and live results rest on. Each commit passes here just before it becomes visible.
//!
//! A [`Moment`] keeps what commits replace, so that it can be read as it was. A [`Follower`] knows what each of its
//! readers has read, and tells those whom a commit concerns.
//!
//! A commit holds the lock of [`Observers`] from the last of that work until it is visible. So whoever has that lock and
//! then pins the storage gets a version that every moment and follower has heard of.

mod detached;
mod digest;
mod follower;
mod moment;
mod spans;

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

pub(crate) use self::detached::Following;
pub use self::detached::{Answered, DetachedQuery};
use self::digest::Digests;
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
    pub fn tell_followers(
        &mut self,
        Preparation { digests, .. }: &mut Preparation,
        commit: &Draft,
        before: &Committed,
    ) {
        self.followers.retain(|one| one.upgrade().map(|all| all.lock().observe(commit, before, digests)).is_some());
    }
}

/// The work for one commit that is done while [`Observers`] is not locked.
#[derive(Default)]
pub(crate) struct Preparation {
    keeping: CommitKeeping,
    digests: Digests,
}

impl Preparation {
    /// Adds the moments that it lacks, and returns whether there were any. Every moment must be kept for.
    #[inline]
    pub fn add_moments(&mut self, observers: &mut Observers) -> bool {
        self.keeping.add_new(&mut observers.moments)
    }

    /// The same for the readers that a large commit has rows for.
    pub fn add_readers(&mut self, observers: &Observers, commit: &Draft, before: &Committed) -> bool {
        for readers in observers.followers.iter().filter_map(Weak::upgrade) {
            readers.lock().want_digests(commit, before, &mut self.digests);
        }
        self.digests.are_wanted()
    }

    pub fn run(&mut self, commit: &Draft, before: &Committed) {
        self.keeping.keep(commit, before);
        self.digests.prepare(commit, before);
    }
}
