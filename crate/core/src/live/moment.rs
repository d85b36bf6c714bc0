//! The database as of one commit.
//!
//! A large import writes its trees in many commits, and may yet take them all back. So a moment reads their stand-ins
//! meanwhile, as everyone does. It keeps only what differs once the import has ended, which after a failure is nothing.

use std::sync::{Arc, Weak};

use parking_lot::{Mutex, MutexGuard};
use smallvec::SmallVec;

use crate::catalog::{CATALOG_TREE, Model, RESERVED};
use crate::storage::{Committed, Draft, Past, Storage, TreeId, TreeKind, View};
use crate::tree::DEADLINE_TREES;
use crate::{Code, Error, Result, limits};

/// The most rows of a tree that are kept while the moment's readers wait.
const ROWS_PER_STEP: usize = 256;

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
    /// The count of commits that it is as of.
    commits: u64,
    pasts: Mutex<Result<Pasts>>,
    /// Held for the whole of a change, so that `pasts` need not be.
    changing: Mutex<()>,
}

/// A past may hold rows of a commit that a reader's version lacks, since the old rows are the same there. But one that
/// reads from a stand-in, or no longer does, fits only the versions from some commit on.
#[derive(Default)]
struct Pasts {
    latest: Arc<Past>,
    /// The count of commits from which on `latest` fits.
    fits_from: u64,
    /// What fits the version just before that, while that may still be the newest.
    previous: Option<Arc<Past>>,
}

/// The moments that one commit is being kept for.
#[derive(Default)]
pub(super) struct CommitKeeping {
    /// In the order in which they get their share of the room for all snapshots.
    moments: Vec<Arc<Kept>>,
    done: usize,
    used: usize,
}

/// The open moments, oldest first.
#[derive(Default)]
pub(crate) struct Moments(Vec<Weak<Kept>>);

impl Moment {
    pub(crate) fn model(&self) -> &Arc<Model> {
        &self.0.model
    }

    /// The latest version, and the past that makes it this moment. It fails if the moment could not be kept.
    pub(crate) fn pin(&self, storage: &Storage) -> Result<(Committed, Arc<Past>)> {
        loop {
            // The version first, so that the past has all that its commits replaced.
            let (committed, pasts) = (storage.pin(), self.0.pasts.lock());
            let Pasts { latest, fits_from, previous } = pasts.as_ref().map_err(Error::clone)?;
            match (fits_from.saturating_sub(committed.commits()), previous) {
                (0, _) => return Ok((committed, latest.clone())),
                (1, Some(previous)) => return Ok((committed, previous.clone())),
                // There is a later version already.
                _ => {}
            }
        }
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
    pub fn open(&mut self, model: &Arc<Model>, keeping: Keeping, now: &Committed) -> Moment {
        self.0.retain(|kept| kept.strong_count() > 0);
        let commits = now.commits();
        let mut of_now = self.0.iter().rev().filter_map(Weak::upgrade).take_while(|kept| kept.commits == commits);
        let is_same = |kept: &Arc<Kept>| kept.keeping == keeping && Arc::ptr_eq(&kept.model, model);
        Moment(of_now.find(|kept| is_same(kept) && kept.latest().is_some()).unwrap_or_else(|| {
            let (pasts, changing) = (Mutex::new(Ok(Pasts::default())), Mutex::default());
            let kept = Arc::new(Kept { model: model.clone(), keeping, commits, pasts, changing });
            self.0.push(Arc::downgrade(&kept));
            kept
        }))
    }

    /// A large import is about to write `tree`, of which `stand_in` is a copy.
    pub fn use_stand_in(&self, tree: TreeId, stand_in: TreeId, now: &Committed) {
        let view = now.view();
        for kept in self.0.iter().filter_map(Weak::upgrade) {
            let _turn = kept.changing.lock();
            if let Some(own) = kept.latest().and_then(|past| kept.tree_in(&past, tree, view)) {
                kept.change_copy(Some(now.commits()), |past| past.redirect(own, stand_in, view, view, None));
            }
        }
    }
}

impl CommitKeeping {
    /// Adds the open moments that it lacks, newest first, and returns whether there were any.
    #[inline]
    pub fn add_new(&mut self, open: &mut Moments) -> bool {
        if open.0.is_empty() {
            return false;
        }
        open.0.retain(|kept| kept.upgrade().is_some_and(|kept| kept.pasts.lock().is_ok()));
        // New ones come last, and those that it has stay alive.
        let known = self.moments.iter().map(Arc::as_ptr).collect::<foldhash::HashSet<_>>();
        let new = open.0.iter().rev().take_while(|kept| !known.contains(&kept.as_ptr()));
        self.moments.extend(new.filter_map(Weak::upgrade));
        self.done < self.moments.len()
    }

    /// A moment that cannot be kept fails, the oldest first. The commit never does.
    pub fn keep(&mut self, commit: &Draft, before: &Committed) {
        for kept in &self.moments[self.done..] {
            self.used += kept.keep(commit, before, limits::ALL_SNAPSHOTS_BYTES - self.used);
        }
        self.done = self.moments.len();
    }
}

impl Kept {
    fn latest(&self) -> Option<Arc<Past>> {
        self.pasts.lock().as_ref().ok().map(|pasts| pasts.latest.clone())
    }

    /// Changes the past while its readers wait, unless one is reading it. Returns whether it did.
    fn change_in_place(&self, change: impl FnOnce(&mut Past) -> Result<()>) -> bool {
        let mut state = self.pasts.lock();
        let Ok(Pasts { latest, previous, .. }) = &mut *state else { return false };
        let Some(past) = Arc::get_mut(latest) else { return false };
        *previous = None;
        if let Err(error) = change(past) {
            *state = Err(error);
        }
        MutexGuard::unlock_fair(state);
        true
    }

    /// Replaces the past by a changed copy. With `fits_from`, that fits only the versions that have as many commits.
    fn change_copy(&self, fits_from: Option<u64>, change: impl FnOnce(&mut Past) -> Result<()>) {
        let Ok((old, old_start)) = self.pasts.lock().as_ref().map(|it| (it.latest.clone(), it.fits_from)).map_err(drop)
        else {
            return;
        };
        let mut past = Past::clone(&old);
        let changed = change(&mut past).map(|()| {
            let previous = fits_from.filter(|&from| old_start < from).map(|_| old.clone());
            Pasts { latest: past.into(), fits_from: fits_from.unwrap_or(old_start), previous }
        });
        *self.pasts.lock() = changed;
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

    /// Returns how much of `room` the moment then takes.
    fn keep(&self, commit: &Draft, committed: &Committed, room: usize) -> usize {
        let (before, after) = (committed.view(), commit.view(committed));
        let _turn = self.changing.lock();
        let Some(past) = self.latest() else { return 0 };
        let (mut written, mut cleared, mut dismissed) = (SmallVec::<[_; 4]>::new(), Vec::new(), Vec::new());
        for source in commit.trees() {
            let Some(tree) = self.tree_in(&past, source, before) else { continue };
            let home = self.model.stand_ins.original(tree);
            match commit.written_keys(source) {
                _ if source != home && after.tally(source).kind == TreeKind::Absent => dismissed.push((tree, home)),
                Some(keys) => written.push((tree, keys)),
                None => cleared.push(tree),
            }
        }
        drop(past);
        while let Some((tree, keys)) = written.last_mut() {
            let (tree, part) = (*tree, keys.by_ref().take(ROWS_PER_STEP));
            if !self.change_in_place(|past| past.keep(tree, Some(part), before, self.limit_of(tree, room))) {
                break;
            }
            if keys.len() == 0 {
                written.pop();
            }
        }
        if !(written.is_empty() && cleared.is_empty() && dismissed.is_empty()) {
            let rest = written.into_iter().map(|(tree, keys)| (tree, Some(keys)));
            self.change_copy((!dismissed.is_empty()).then_some(committed.commits() + 1), |past| {
                for (tree, keys) in rest.chain(cleared.into_iter().map(|tree| (tree, None))) {
                    past.keep(tree, keys, before, self.limit_of(tree, room))?;
                }
                // Last, so that the import's final writes to `home` are not taken for changes to what this moment reads.
                let mut homes = dismissed.into_iter();
                homes.try_for_each(|(tree, home)| past.redirect(tree, home, before, after, self.limit_of(tree, room)))
            });
        }
        let bytes = self.latest().map_or(0, |past| past.bytes());
        if bytes > limits::SNAPSHOT_BYTES.min(room) {
            *self.pasts.lock() = Err(outgrown());
            return 0;
        }
        bytes
    }
}
