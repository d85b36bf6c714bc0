//! Bounding sled's cache, by starting sled anew.
//!
//! sled evicts only after 64 accesses to one of its 256 shards, and always keeps a page in each.
//! With small rows that is some megabytes. With large ones it is the whole database.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

use super::instance::Instance;
use super::keeper::Visit;
use super::tracker::Tracker;
use crate::storage::sled_adapter::{Control, SledStore};
use crate::{Error, Result};

/// Smaller rows are not counted.
const LARGE_ROW: usize = 1 << 10;
/// The other rows that come into memory with one, in its leaf.
const NEIGHBOURS: usize = 8;
/// A start takes longer the more pages there are, so it is then left for longer.
const BYTES_PER_PAGE: usize = 2 << 10;

/// An estimate of the large rows that sled has taken into its cache.
#[derive(Default)]
pub struct Intake {
    bytes: AtomicUsize,
    /// The hash of the key at which the last read stopped. A read from there finds its leaf in memory.
    last_end: AtomicU64,
    /// Held by work that needs this very sled to go on.
    pub veto: Mutex<()>,
}

impl Intake {
    pub fn note_read(&self, start: &[u8], end: Option<&[u8]>, bytes: usize, largest_row: usize) {
        if largest_row >= LARGE_ROW {
            let goes_on = self.last_end.swap(end.map_or(0, xxh3_64), Relaxed) == xxh3_64(start);
            self.bytes.fetch_add(if goes_on { bytes } else { bytes + NEIGHBOURS * largest_row }, Relaxed);
        }
    }

    /// Runs work that leaves none of the rows which it touches in sled, and so is not counted.
    pub fn overlook<T>(&self, removal: impl FnOnce() -> T) -> T {
        let (_veto, before) = (self.veto.lock(), self.bytes.load(Relaxed));
        let outcome = removal();
        self.bytes.store(before, Relaxed);
        outcome
    }

    pub fn note_write(&self, old: usize, new: usize) {
        if old.max(new) >= LARGE_ROW {
            self.bytes.fetch_add(NEIGHBOURS / 2 * old + 2 * new, Relaxed);
        }
    }
}

impl SledStore {
    /// The caller holds no lock of this disk's.
    #[inline]
    pub(in crate::storage::sled_adapter) fn refresh_if_due(&self) {
        if self.intake.bytes.load(Relaxed) > self.cache_bytes {
            self.consider_refresh();
        }
    }

    #[cold]
    fn consider_refresh(&self) {
        let (Some(_turn), Some(mut control)) = (self.intake.veto.try_lock(), self.control.try_lock()) else { return };
        let Some(survey) = control.tracker.as_ref().map(|tracker| &tracker.survey) else { return };
        let allowed = self.cache_bytes + BYTES_PER_PAGE * survey.table.pages().len();
        if self.intake.bytes.load(Relaxed) <= allowed {
            return;
        }
        if survey.table.bytes + survey.blob_sizes.values().sum::<u64>() <= allowed as u64 {
            self.intake.bytes.store(0, Relaxed);
        } else if let Err(error) = self.pulse.long_step(|| self.refresh(&mut control)) {
            // The next call hears of it, and starts sled from the mark.
            let _ = self.stop(&mut control, error);
        }
    }

    /// Unlike a stop, it undoes no write. Calls wait while sled is down.
    pub(in crate::storage::sled_adapter) fn refresh(&self, control: &mut Control) -> Result<()> {
        let _visit = Visit::begin();
        self.intake.bytes.store(0, Relaxed);
        let check =
            |sled: &Result<Instance>| sled.as_ref().map_err(Error::clone)?.failure.get().cloned().map_or(Ok(()), Err);
        // Most of the syncing is done while calls still go on.
        check(&self.sled.read())?;
        control.tracker.iter_mut().try_for_each(Tracker::move_mark)?;
        let mut running = self.sled.write();
        check(&running)?;
        control.tracker.iter_mut().try_for_each(Tracker::finish)?;
        let (mut survey, dead_blobs) =
            control.tracker.take().map(|it| (it.survey, it.dead_blobs)).ok_or_else(Error::closed)?;
        std::mem::replace(&mut *running, Err(self.interrupted()))?.stop()?;
        self.seal_keeping_blobs(&mut survey)?;
        let (sled, mut tracker) = self.launch(survey)?;
        tracker.dead_blobs = dead_blobs;
        (*running, control.tracker) = (Ok(sled), Some(tracker));
        Ok(())
    }
}
