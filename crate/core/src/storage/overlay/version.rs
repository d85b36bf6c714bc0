//! Versions of all that is committed. A reader pins one, and from then on needs no lock to see whole commits.
//!
//! A version is the tallies, and the layers that lie over the stored trees. While anyone has it pinned, neither it nor
//! its layers change: a commit makes a new version beside it. With no reader about, a commit changes it in place.
//!
//! The stored trees and the cache are shared by all versions. So a round may change a stored row only once every
//! pinned version hides that row under a layer, which is why it waits for [`Head::has_readers_before`].

use std::collections::HashMap;
use std::sync::atomic::{Ordering, fence};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use smallvec::SmallVec;

use crate::storage::cache::Cache;
use crate::storage::overlay::layer::{Layer, Table, TreeName};
use crate::storage::overlay::view::Committed;
use crate::storage::stored::Stored;
use crate::storage::{Tally, TreeId};

/// The most rows that are moved while readers cannot pin. That takes well under a millisecond.
const ROWS_PER_STEP: usize = if cfg!(test) { 8 } else { 1024 };
/// With more pending layers than this, those that readers have pinned are joined by copying them.
const FEW_LAYERS: usize = 4;
/// With more than this, they are joined whatever that costs the commit that does it.
const MOST_LAYERS: usize = 16;
/// About what the rows of a step take, and how many times its own size a commit spends on merging.
const BYTES_PER_STEP: usize = 128 << 10;
const MERGING_PER_BYTE: usize = 4;
/// A load holds the round being stored and the next, and leaves about as much unused between its allocations.
const ROUNDS_IN_MEMORY: usize = 4;

/// What all versions share.
pub struct Base {
    pub stored: Arc<Stored>,
    pub cache: Cache,
    ids: Mutex<HashMap<TreeName, TreeId>>,
    /// By id. Names are only ever added.
    pub names: boxcar::Vec<TreeName>,
}

#[derive(Clone)]
pub struct Version {
    pub base: Arc<Base>,
    /// By id. A tree past its end does not exist.
    pub tallies: Vec<Tally>,
    /// The commits that are not stored yet, oldest first.
    pub layers: SmallVec<[Arc<Layer>; 4]>,
    /// How many commits there have been since the folder was opened.
    pub commits: u64,
}

/// The latest version. Its mutex is only ever held for a step of bounded length.
pub struct Head {
    version: Arc<Version>,
    /// How many of its layers a round has taken. The rest are *pending*.
    taken: usize,
    taken_bytes: usize,
    pub pending_bytes: usize,
    /// Earlier versions that were pinned when they were replaced, each with its count of commits.
    replaced: Vec<(u64, Weak<Version>)>,
}

/// One step towards a single pending layer.
enum Merging {
    Done,
    /// With a table that has been replaced, which may take long to free.
    Moved(Option<Table>),
    /// The last two are pinned.
    Copy([Arc<Layer>; 2]),
}

impl Base {
    /// The id for a name. It creates nothing: a tree exists once its tally says so.
    pub fn tree(&self, name: &[u8]) -> TreeId {
        let mut ids = self.ids.lock();
        ids.get(name).copied().unwrap_or_else(|| {
            let name = TreeName::from(name);
            let id = TreeId(self.names.push(name.clone()) as u32);
            ids.insert(name, id);
            id
        })
    }
}

impl Version {
    fn set_tally(&mut self, tree: TreeId, tally: Tally) {
        let at = tree.0 as usize;
        if at >= self.tallies.len() {
            self.tallies.resize(at + 1, Tally::default());
        }
        self.tallies[at] = tally;
    }
}

impl Head {
    pub fn new(stored: Arc<Stored>, tallies: impl IntoIterator<Item = (TreeName, Tally)>, cache_bytes: usize) -> Self {
        let base = Base { stored, cache: Cache::new(cache_bytes), ids: Mutex::default(), names: boxcar::Vec::new() };
        let mut version = Version { base: base.into(), tallies: Vec::new(), layers: SmallVec::new(), commits: 0 };
        for (name, tally) in tallies {
            version.set_tally(version.base.tree(&name), tally);
        }
        let head = Self { version: version.into(), taken: 0, taken_bytes: 0, pending_bytes: 0, replaced: Vec::new() };
        head.fit_cache();
        head
    }

    pub fn base(&self) -> &Arc<Base> {
        &self.version.base
    }

    #[inline]
    pub fn pin(&self) -> Committed {
        Committed::new(self.version.clone())
    }

    /// Counts the upkeep of the stored trees, and the commits that are not stored yet, against the cache.
    pub fn fit_cache(&self) {
        let Version { base, tallies, .. } = &*self.version;
        let rows = tallies.iter().enumerate().map(|(at, tally)| (&base.names[at][..], tally.count));
        let upkeep = base.stored.upkeep_bytes(rows, base.cache.capacity);
        base.cache.make_way_for(upkeep.saturating_add(ROUNDS_IN_MEMORY * self.taken_bytes.max(self.pending_bytes)));
    }

    /// The latest version, which is first replaced by a copy if a reader has it.
    #[inline]
    fn edit(&mut self) -> &mut Version {
        // Nobody can pin it meanwhile, so the count can only fall.
        if Arc::strong_count(&self.version) > 1 {
            self.replaced.retain(|(_, version)| version.strong_count() > 0);
            self.replaced.push((self.version.commits, Arc::downgrade(&self.version)));
        }
        Arc::make_mut(&mut self.version)
    }

    /// Makes a commit visible. If it returns true, the commit is a layer of its own, for [`merge_pending`] to join.
    #[inline]
    pub fn publish(&mut self, commit: Layer) -> bool {
        self.pending_bytes += commit.bytes;
        let (taken, version) = (self.taken, self.edit());
        version.commits += 1;
        commit.tables.iter().for_each(|(&tree, table)| version.set_tally(tree, table.tally));
        match version.layers[taken..].last_mut().and_then(Arc::get_mut) {
            Some(last) if last.cost_of_absorbing(&commit) <= ROWS_PER_STEP => last.absorb(commit),
            _ => version.layers.push(commit.into()),
        }
        version.layers.len() > taken + 1
    }

    pub fn has_pending(&self) -> bool {
        self.version.layers.len() > self.taken
    }

    /// `budget` is in bytes of rows.
    fn merge_step(&mut self, budget: &mut usize) -> Merging {
        let pending = self.version.layers.len() - self.taken;
        let mut spend = |bytes| {
            let left = budget.checked_sub(bytes);
            *budget = left.unwrap_or(0);
            left.is_some() || pending > MOST_LAYERS
        };
        if let Some(version) = Arc::get_mut(&mut self.version)
            && let [.., earlier, later] = &mut version.layers[self.taken..]
            && let (Some(earlier), Some(later)) = (Arc::get_mut(earlier), Arc::get_mut(later))
            && spend(BYTES_PER_STEP.min(earlier.bytes))
        {
            let replaced = earlier.absorb_part(later, ROWS_PER_STEP);
            if later.is_empty() {
                version.layers.pop();
            }
            return Merging::Moved(replaced);
        }
        match &self.version.layers[..] {
            // Only layers of like size, so that each row is copied a logarithmic number of times.
            [.., earlier, later]
                if pending > FEW_LAYERS && earlier.bytes <= 2 * later.bytes && spend(earlier.bytes + later.bytes) =>
            {
                Merging::Copy([earlier.clone(), later.clone()])
            }
            _ => Merging::Done,
        }
    }

    /// Hands the pending layers to a round, with the count of commits that they end at. They stay in sight.
    pub fn take_pending(&mut self) -> (Vec<Arc<Layer>>, u64) {
        let layers = self.version.layers[self.taken..].to_vec();
        (self.taken, self.taken_bytes) = (self.version.layers.len(), std::mem::take(&mut self.pending_bytes));
        (layers, self.version.commits)
    }

    /// Whether anyone still reads a version that has fewer commits.
    pub fn has_readers_before(&self, commits: u64) -> bool {
        let has_any = self.replaced.iter().any(|(own, version)| *own < commits && version.strong_count() > 0);
        fence(Ordering::Acquire);
        has_any
    }

    /// Drops the layers that were taken. Their rows must be stored, and the cache must agree.
    pub fn forget_taken(&mut self) {
        let taken = std::mem::take(&mut self.taken);
        self.edit().layers.drain(..taken);
        self.taken_bytes = 0;
    }
}

/// Joins the pending layers as far as readers allow, a step at a time. No step changes what they give together.
/// The work is in proportion to `commit_bytes`, so that a small commit does not pay for large ones. The caller keeps
/// commits and the start of a round away.
#[cold]
pub fn merge_pending(head: &Mutex<Head>, commit_bytes: usize) {
    let mut budget = MERGING_PER_BYTE * (BYTES_PER_STEP + commit_bytes);
    loop {
        let mut guard = head.lock();
        let step = guard.merge_step(&mut budget);
        parking_lot::MutexGuard::unlock_fair(guard);
        crate::storage::schedule::point();
        match step {
            Merging::Done => return,
            Merging::Moved(replaced) => drop(replaced),
            Merging::Copy(pair) => {
                let (joined, mut guard) = (Layer::joined(&pair), head.lock());
                let layers = &mut guard.edit().layers;
                layers.truncate(layers.len() - pair.len());
                layers.push(joined);
            }
        }
    }
}
