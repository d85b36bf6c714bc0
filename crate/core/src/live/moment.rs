//! The database as of one commit.

use std::sync::{Arc, Weak};

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use crate::catalog::Model;
use crate::storage::{Committed, Draft, Past, TreeId};
use crate::{Code, Error, Result, limits};

/// It costs nothing until there is a commit. Dropping the last clone frees all that it holds.
#[derive(Clone)]
pub struct Moment(Arc<Kept>);

/// What a moment keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keeping {
    /// Every tree, up to the limits of a snapshot. A user may forget to close one.
    WithinLimits,
    Everything,
    Only([TreeId; 2]),
}

struct Kept {
    model: Arc<Model>,
    keeping: Keeping,
    past: Mutex<Result<Past>>,
}

/// The open moments, oldest first.
#[derive(Default)]
pub(crate) struct Moments(Vec<Weak<Kept>>);

impl Moment {
    pub(crate) fn model(&self) -> &Arc<Model> {
        &self.0.model
    }

    /// Fails if the moment could not be kept.
    pub(crate) fn past(&self) -> Result<MappedMutexGuard<'_, Past>> {
        MutexGuard::try_map_or_err(self.0.past.lock(), |past| past.as_mut().map_err(|error| error.clone()))
            .map_err(|(_, error)| error)
    }
}

fn outgrown() -> Error {
    let (own, all) = (limits::SNAPSHOT_BYTES, limits::ALL_SNAPSHOTS_BYTES);
    let message = format!(
        "The snapshot has ended, since too much was written while it was open. One may hold {own} bytes of replaced \
         rows, and all together {all}. Take a new one, and close it sooner"
    );
    Error::new(Code::LimitExceeded, message).with("limit", own).with("snapshot", true)
}

impl Moments {
    /// Those that are opened between the same two commits are one.
    pub fn open(&mut self, model: &Arc<Model>, keeping: Keeping) -> Moment {
        self.0.retain(|kept| kept.strong_count() > 0);
        let is_same = |kept: &Arc<Kept>| {
            kept.keeping == keeping
                && Arc::ptr_eq(&kept.model, model)
                && kept.past.lock().as_ref().is_ok_and(Past::is_empty)
        };
        Moment(self.0.last().and_then(Weak::upgrade).filter(is_same).unwrap_or_else(|| {
            let kept = Arc::new(Kept { model: model.clone(), keeping, past: Mutex::new(Ok(Past::default())) });
            self.0.push(Arc::downgrade(&kept));
            kept
        }))
    }

    /// A moment that cannot be kept fails, the oldest first. The commit never does.
    pub(super) fn keep(&mut self, commit: &Draft, committed: &Committed) {
        let mut room = limits::ALL_SNAPSHOTS_BYTES;
        for at in (0..self.0.len()).rev() {
            if !self.0[at].upgrade().is_some_and(|kept| kept.keep(commit, committed, &mut room)) {
                self.0.remove(at);
            }
        }
    }
}

impl Kept {
    /// Returns whether it lives on.
    fn keep(&self, commit: &Draft, committed: &Committed, room: &mut usize) -> bool {
        let mut state = self.past.lock();
        let Ok(past) = &mut *state else { return false };
        let is_limited = self.keeping == Keeping::WithinLimits;
        let most = if is_limited { limits::SNAPSHOT_BYTES.min(*room) } else { usize::MAX };
        let is_wanted = |tree: &TreeId| !matches!(self.keeping, Keeping::Only(trees) if !trees.contains(tree));
        let kept = commit.trees().filter(is_wanted).try_for_each(|tree| {
            past.keep(tree, commit, committed.view(), most)?;
            if past.bytes() > most { Err(outgrown()) } else { Ok(()) }
        });
        match kept {
            Ok(()) if is_limited => *room -= past.bytes(),
            Ok(()) => {}
            Err(error) => *state = Err(error),
        }
        state.is_ok()
    }
}
