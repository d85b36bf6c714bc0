//! Opening and closing. A process has one engine for each folder, which its last user closes.

mod pool;
mod queries;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use self::queries::PooledQueries;
use crate::backups::Schedule;
use crate::error::contain;
use crate::{Code, Engine, Options, Progress, Result, import, staging, storage};

/// A folder's engine and the number of its users. Its lock is held all through an open or a
/// close, so a reopen waits for the close before it.
type Slot = Arc<Mutex<Option<(Arc<Engine>, usize)>>>;

static SLOTS: Mutex<BTreeMap<PathBuf, Slot>> = Mutex::new(BTreeMap::new());

/// One `open` of an engine, which other opens of the folder share. Dropping it closes it.
pub struct Database {
    engine: Arc<Engine>,
    slot: Option<Slot>,
    was_recovered: bool,
    pub queries: PooledQueries,
    pub backups: Schedule,
}

fn start_engine(path: &Path, options: &Options) -> Result<Arc<Engine>> {
    let start = || {
        contain(|| {
            let engine = Engine::open(path, options)?;
            tidy_after_earlier_runs(&engine).inspect_err(|_| drop(engine.storage.close()))?;
            Ok(engine)
        })
    };
    start().or_else(|error| if error.code() == Code::Locked && release_lost() { start() } else { Err(error) })
}

fn tidy_after_earlier_runs(engine: &Engine) -> Result<()> {
    import::drop_spools(engine)?;
    staging::tidy(engine, &Progress::default())?;
    engine.catch_up_with_other_programs()
}

/// A folder that was moved stays locked by its engine until that notices the move. This has every engine look, and
/// returns whether any has lost its folder.
fn release_lost() -> bool {
    let slots: Vec<Slot> = SLOTS.lock().values().cloned().collect();
    let mut is_any_lost = false;
    for shared in slots.iter().filter_map(|slot| slot.try_lock()) {
        is_any_lost |= shared.as_ref().is_some_and(|(engine, _)| engine.storage.is_lost());
    }
    is_any_lost
}

impl Database {
    pub fn open(options: &Options) -> Result<Self> {
        let path = storage::resolve(options)?;
        let slot = {
            let mut slots = SLOTS.lock();
            slots.retain(|_, slot| Arc::strong_count(slot) > 1);
            slots.entry(path.clone()).or_default().clone()
        };
        let mut shared = slot.lock();
        // Its users keep an engine whose folder has gone, and get only errors from it.
        shared.take_if(|(engine, _)| engine.storage.is_lost());
        let (engine, users) = match &mut *shared {
            Some(shared) => shared.0.storage.check_key(options.encryption_key.as_ref()).map(|()| shared)?,
            empty => empty.insert((start_engine(&path, options)?, 0)),
        };
        *users += 1;
        if options.sync_each_commit {
            engine.storage.sync_each_commit();
        }
        let was_recovered = *users > 1 || engine.storage.arrival.existed;
        let (queries, backups) = (PooledQueries::default(), Schedule::of(engine));
        Ok(Self { engine: engine.clone(), slot: Some(slot.clone()), was_recovered, queries, backups })
    }

    pub fn engine(&self) -> &Arc<Engine> {
        &self.engine
    }

    /// Whether the database existed before this open.
    pub fn was_recovered(&self) -> bool {
        self.was_recovered
    }

    /// Every commit so far is durable once this returns, even if other opens keep the engine running.
    pub fn close(&mut self) -> Result<()> {
        self.backups.close();
        self.queries.close();
        let Some(slot) = self.slot.take() else { return Ok(()) };
        let mut shared = slot.lock();
        if shared.as_ref().is_none_or(|(engine, _)| !Arc::ptr_eq(engine, &self.engine)) {
            return self.engine.storage.close();
        }
        if let Some((_, users @ 2..)) = &mut *shared {
            *users -= 1;
            return self.engine.flush();
        }
        *shared = None;
        self.engine.storage.close()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // A drop cannot report an error. Nothing is lost by one: the journal has every write.
        let _ = contain(|| self.close());
    }
}
