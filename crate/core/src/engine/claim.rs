//! What an import keeps to itself while it commits, so that other writes can go on beside it.
//!
//! An import holds the writer lock only to make its claim, and needs no lock of a writer's after that. So a transaction
//! may wait for it while holding the writer lock. A transaction that never meets the claim commutes with the import.
//! One that does meet it waits before it has seen or changed anything there, and so comes wholly after the import.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::catalog::{Model, Store};
use crate::storage::{Change, Trail, TreeId};
use crate::{Progress, Result};

/// How often a job that waits looks whether it is to stop.
const POLL: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(crate) struct Claim {
    /// The trees that the import may write.
    written: BTreeSet<TreeId>,
    /// The stores in which it looks for parents, targets of references and ends of links. They must lose no row.
    needed: BTreeSet<TreeId>,
    is_over: AtomicBool,
    waiting: Mutex<()>,
    ended: Condvar,
}

impl Claim {
    /// `model` has no stand-ins.
    pub fn new(model: &Model, stores: &[&Store], has_links: bool) -> Self {
        let mut this = Self::default();
        for store in stores {
            this.written.extend(store.index_trees().chain([store.tree]));
            let targets = store.references.iter().map(|reference| &reference.target);
            this.needed.extend(targets.chain(&store.required_parents).map(|&slot| model.stores[slot].tree));
        }
        if has_links {
            this.written.insert(model.links);
            this.needed.extend(model.stores.iter().map(|store| store.tree));
        }
        this
    }

    pub fn written(&self) -> impl Iterator<Item = TreeId> {
        self.written.iter().copied()
    }

    fn holds(&self, model: &Model, tree: TreeId) -> bool {
        self.written.contains(&model.stand_ins.original(tree))
    }

    /// Whether a call has read what the import may change. Without a trail, it may have.
    pub fn meets_reads(&self, model: &Model, trail: Option<Trail>) -> bool {
        trail.is_none_or(|trail| trail.ranges.keys().chain(&trail.counts).any(|&tree| self.holds(model, tree)))
    }

    /// Whether a call that has made these changes must wait. One that has failed has made none.
    pub fn meets_writes<'d>(
        &self,
        model: &Model,
        changes: impl Iterator<Item = Change<'d>>,
        trail: Option<Trail>,
    ) -> bool {
        let (mut adds, mut removes) = (false, false);
        for change in changes {
            let (tree, is_removal) = match change {
                Change::Row(tree, _, write, _) => (tree, write.is_none()),
                Change::Clear(tree) => (tree, true),
            };
            if self.holds(model, tree) || (is_removal && self.needed.contains(&tree)) {
                return true;
            }
            adds |= !is_removal;
            removes |= is_removal && (tree == model.links || model.stores.iter().any(|store| store.tree == tree));
        }
        // A call that only saves or links has only found that some entities exist, and an import removes none.
        (removes || !adds) && self.meets_reads(model, trail)
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(SeqCst)
    }

    /// The caller has no version pinned, since the import may need its commits to be stored.
    pub fn wait(&self, progress: &Progress) -> Result<()> {
        let mut waiting = self.waiting.lock();
        while !self.is_over() {
            progress.check()?;
            self.ended.wait_for(&mut waiting, POLL);
        }
        Ok(())
    }

    pub fn end(&self) {
        let _waiting = self.waiting.lock();
        self.is_over.store(true, SeqCst);
        self.ended.notify_all();
    }
}
