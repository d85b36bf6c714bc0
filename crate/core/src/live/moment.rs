//! The database as of one commit.
//!
//! A large import writes its trees in many commits, and may yet take them all back. So a moment reads their stand-ins
//! meanwhile, as everyone does. It keeps only what differs once the import has ended, which after a failure is nothing.

use std::sync::{Arc, Weak};

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use crate::catalog::{CATALOG_TREE, Model, RESERVED};
use crate::storage::{Committed, Draft, Past, TreeId, TreeKind, View};
use crate::tree::DEADLINE_TREES;
use crate::{Code, Error, Result, limits};

/// It costs nothing until there is a commit. Dropping the last clone frees all that it holds.
#[derive(Clone)]
pub struct Moment(Arc<Kept>);

/// What a moment keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keeping {
    /// Every tree that can be read, up to the limits of a snapshot. A user may forget to close one.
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

    /// A large import is about to write `tree`, of which `stand_in` is a copy.
    pub fn use_stand_in(&self, tree: TreeId, stand_in: TreeId, now: View) {
        for kept in self.0.iter().filter_map(Weak::upgrade) {
            kept.change(|past| match kept.tree_in(past, tree, now) {
                Some(own) => past.redirect(own, stand_in, now, now, None),
                None => Ok(()),
            });
        }
    }
}

impl Kept {
    /// Returns whether the moment lives on.
    fn change(&self, change: impl FnOnce(&mut Past) -> Result<()>) -> bool {
        let mut state = self.past.lock();
        if let Ok(past) = &mut *state
            && let Err(error) = change(past)
        {
            *state = Err(error);
        }
        state.is_ok()
    }

    /// The tree of this moment whose unchanged rows are in `source`, if it has one.
    fn tree_in(&self, past: &Past, source: TreeId, view: View) -> Option<TreeId> {
        past.tree_in(source).filter(|&tree| match self.keeping {
            Keeping::Only(trees) => trees.contains(&tree),
            _ => self.can_read(tree, view),
        })
    }

    /// No read reaches the trees in which an import or a migration does its work.
    fn can_read(&self, tree: TreeId, view: View) -> bool {
        let Model { stores, links, stand_ins, .. } = &*self.model;
        let is_under = |prefix: &str| view.name(tree).starts_with(prefix.as_bytes());
        if !is_under(RESERVED) {
            return stand_ins.of(tree).is_none();
        }
        [CATALOG_TREE, DEADLINE_TREES].into_iter().any(is_under)
            || tree == *links
            || stores.iter().any(|store| store.tree == tree || store.index_trees().any(|index| index == tree))
    }

    /// An index whose rows hold many entities counts towards no limit, since even a new entity replaces rows of it.
    fn limit_of(&self, tree: TreeId, room: usize) -> Option<usize> {
        let mut indexes = self.model.stores.iter().flat_map(|store| &store.indexes);
        let is_limited =
            self.keeping == Keeping::WithinLimits && !indexes.any(|index| index.tree() == tree && index.shares_rows());
        is_limited.then_some(limits::SNAPSHOT_BYTES.min(room))
    }

    /// Returns whether the moment lives on.
    fn keep(&self, commit: &Draft, committed: &Committed, room: &mut usize) -> bool {
        let (before, after) = (committed.view(), commit.view(committed));
        self.change(|past| {
            let mut dismissed = Vec::new();
            for source in commit.trees() {
                let Some(tree) = self.tree_in(past, source, before) else { continue };
                let home = self.model.stand_ins.original(tree);
                if source != home && after.tally(source).kind == TreeKind::Absent {
                    dismissed.push((tree, home));
                } else {
                    past.keep(tree, commit, before, self.limit_of(tree, *room))?;
                }
            }
            // Last, so that the import's final writes to `home` are not taken for changes to what this moment reads.
            for (tree, home) in dismissed {
                past.redirect(tree, home, before, after, self.limit_of(tree, *room))?;
            }
            if past.bytes() > limits::SNAPSHOT_BYTES.min(*room) {
                return Err(outgrown());
            }
            *room -= past.bytes();
            Ok(())
        })
    }
}
