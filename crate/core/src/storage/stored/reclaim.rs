//! Deciding when to give space back, and how.
//!
//! Blobs go as soon as they are replaced. Two kinds of waste remain. Dead space in sled's log is
//! left out by *repacking*, which copies the live pages as they are. Overwritten rows that live pages
//! still carry, and leaves that removals have thinned, take *rebuilding*, which copies row by row.
//!
//! The block file fills its own holes. Where they pile up, *sliding* moves its last blocks into them.

use std::sync::atomic::Ordering::SeqCst;

use crate::storage::Storage;
use crate::storage::sled_adapter::{Usage, meta};
use crate::storage::stored::is_packed;
use crate::{Progress, Result};

const MIB: u64 = 1 << 20;
/// The least that sled's files take for a row beside its key and value, and for a tree.
const ROW_BYTES: u64 = 32;
const TREE_BYTES: u64 = 300;

/// How much waste is put up with.
#[derive(Clone, Copy, PartialEq)]
pub enum Tolerance {
    Quiet,
    /// A caller would have to wait for the work, in an open or a close.
    Waiting,
    /// Writers are going at full speed, and would soon have to wait.
    Busy,
}

#[derive(Debug, PartialEq)]
pub enum Cure {
    Repack,
    Rebuild,
}

/// `rows` is about the least that the rows could take. Each cure leaves at most twice that.
pub fn cure_for(usage: Usage, rows: u64, tolerance: Tolerance) -> Option<Cure> {
    let (size, live) = (usage.log + usage.blobs, usage.pages + usage.blobs);
    let (tenths, spare) = match tolerance {
        Tolerance::Quiet => (25, 10 * MIB),
        Tolerance::Waiting => (28, 14 * MIB),
        Tolerance::Busy => (50, 64 * MIB),
    };
    let slows_opening = tolerance != Tolerance::Busy && usage.free_slots > (usage.log / 4).max(32 * MIB);
    let is_due = size > rows.min(live) * tenths / 10 + spare || slows_opening;
    let is_thin = live > rows * 3 / 2 + 4 * MIB || usage.has_hollow_table;
    is_due.then_some(if is_thin { Cure::Rebuild } else { Cure::Repack })
}

/// Whether a block file of `length` bytes, with `live` of them in use, is worth sliding together.
pub fn is_loose(length: u64, live: u64, tolerance: Tolerance) -> bool {
    let allowed = match tolerance {
        Tolerance::Quiet => live / 2 + 2 * MIB,
        // Sliding takes about as long as copying the waste. A little of that is worth a tidy file.
        Tolerance::Waiting if length < live + 256 * MIB => live / 4 + MIB,
        Tolerance::Waiting => live + 2 * MIB,
        Tolerance::Busy => 3 * live + 64 * MIB,
    };
    length > live + allowed
}

impl Storage {
    /// The caller holds the applier's lock, with no round under way.
    pub(in crate::storage) fn reclaim(&self, tolerance: Tolerance) -> Result<()> {
        let cure = cure_for(self.stored.sled.usage()?, self.least_size()?, tolerance);
        let (length, live) = self.block_usage()?;
        let slides = is_loose(length, live, tolerance) && length - live > 2 * self.stuck_waste.load(SeqCst);
        if cure.is_none() && !slides {
            return Ok(());
        }
        self.state.check().inspect_err(|error| self.let_go_if_lost(error))?;
        self.holding_writes(4 * self.options.pending_bytes(), || {
            if cure == Some(Cure::Rebuild) || (slides && !self.slide()?) {
                return self.rebuild(self.stored.form(), &Progress::default());
            }
            cure.map_or(Ok(()), |_| self.folder.with_scratch(|scratch| self.stored.repack(scratch)))
        })
    }

    fn block_usage(&self) -> Result<(u64, u64)> {
        self.stored.packed().map_or(Ok((0, 0)), |packed| packed.usage())
    }

    /// Returns whether that was enough. It is not where the holes are all too small.
    fn slide(&self) -> Result<bool> {
        self.stored.slide()?;
        // The first pass frees the places of the inner nodes that it rewrote.
        if self.block_usage().map(|(length, live)| is_loose(length, live, Tolerance::Waiting))? {
            self.stored.slide()?;
        }
        let (length, live) = self.block_usage()?;
        self.stuck_waste.store(length.saturating_sub(live).min(live / 2 + 2 * MIB), SeqCst);
        Ok(length <= 2 * live + 4 * MIB)
    }

    /// A program that is always killed within a second would never finish a reclaim in the background.
    pub(in crate::storage) fn reclaim_on_opening(&self) {
        let size = self.least_size().and_then(|size| Ok(size + self.block_usage()?.1));
        let is_quick = size.is_ok_and(|size| size < 16 * MIB);
        if self.folder.had_scratch || is_quick {
            // The background has another go.
            let _ = self.reclaim(Tolerance::Waiting);
        }
    }

    /// Of sled's files.
    fn least_size(&self) -> Result<u64> {
        let overhead = {
            let committed = self.pin();
            let view = committed.view();
            let layout = self.layout();
            let in_sled = view.trees().filter(|&tree| !is_packed(layout, view.name(tree)));
            in_sled.map(|tree| TREE_BYTES + ROW_BYTES * view.tally(tree).count).sum::<u64>()
        };
        Ok(meta::row_bytes(&self.stored.sled)? + overhead)
    }

    /// Runs work that keeps the applier from its rounds, and lets `bytes` of writes gather meanwhile.
    pub(in crate::storage) fn holding_writes<T>(&self, bytes: usize, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.most_pending.store(bytes, SeqCst);
        self.room.notify_all();
        let outcome = crate::error::contain_damage(work);
        self.most_pending.store(self.options.pending_bytes(), SeqCst);
        outcome
    }
}
