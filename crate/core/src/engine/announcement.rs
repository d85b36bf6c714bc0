//! Telling moments, followers and watchers of a commit, just before it becomes visible.
//!
//! Other threads need the same locks to take a snapshot, to run a live result and to fetch events. So whatever grows with
//! the size of the commit is prepared with no lock held, and only handed over under the locks.

use parking_lot::MutexGuard;

use super::{Engine, Volume};
use crate::changes::watch::StagedEvents;
use crate::live::Preparation;
use crate::storage::{Committed, Draft};

/// Readers and watchers that begin during one round of preparing need another. After this many, such a reader is told to
/// read again, and such a watcher gets its events under the lock. So they cannot hold up the commit for ever.
const MOST_ROUNDS: usize = 4;

impl Engine {
    /// `before` does not have the commit yet. Keep the result until it is visible.
    #[inline]
    pub(super) fn announce(&self, volume: Volume, commit: &Draft, before: &Committed) -> impl Sized + use<'_> {
        let (mut preparation, mut events) = (Preparation::default(), StagedEvents::default());
        let mut observers = self.observers.lock();
        for round in 0.. {
            let mut has_work = preparation.add_moments(&mut observers);
            if commit.is_large() && round < MOST_ROUNDS {
                has_work |= preparation.add_readers(&observers, commit, before);
                has_work |= volume == Volume::Announced && events.add_watchers(&self.watchers, commit);
            }
            if !has_work {
                break;
            }
            MutexGuard::unlocked_fair(&mut observers, || {
                preparation.run(commit, before);
                events.stage(commit, before);
            });
        }
        observers.tell_followers(&mut preparation, commit, before);
        let watchers = (volume == Volume::Announced).then(|| self.watchers.announce(&mut events, commit, before));
        // The locks go first, since freeing the rest can take long.
        (observers, watchers, preparation, events)
    }
}
