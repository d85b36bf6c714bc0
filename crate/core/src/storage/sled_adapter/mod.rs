//! sled, and all that works around it. No other module names it.
//!
//! The rest of the engine sees ordered trees that it can read, write and `settle`. What a settle
//! covered survives any crash. A crash or a failure takes sled back to a settle, or to some later
//! moment between two writes. Atomicity comes from the journal: pending writes hide sled's rows
//! until they are all in, and replay is idempotent.
//!
//! Locks are taken in this order: `control`, and then `sled`.

mod apply;
mod file_format;
pub mod foreign;
pub mod meta;
mod rewriting;
mod running;
mod space;
#[cfg(test)]
mod tests;
mod trees;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, RwLock, RwLockWriteGuard};

pub use self::apply::apply;
pub use self::file_format::sled_files;
pub use self::file_format::survey::{Mark, Site, Survey};
pub use self::rewriting::dense_load::DenseLoad;
pub use self::rewriting::rescue::NodeStarts;
use self::running::instance::Instance;
pub use self::running::instance::is_locked;
use self::running::keeper::Visit;
pub use self::running::keeper::on_rest;
use self::running::refresh::Intake;
use self::running::tracker::Tracker;
pub use self::running::tracker::{Ledger, Usage};
use self::running::{instance, keeper};
pub use self::trees::{SledTree, Writer};
use crate::error::contain_damage;
use crate::storage::background::watchdog::Pulse;
use crate::{Code, Error, Result};

pub const DEFAULT_TREE: &str = "__sled__default";

/// How long a read takes a failed restart's word for it that sled is down.
const RESTART_EVERY: Duration = Duration::from_millis(100);

/// A folder's sled. One that fails is stopped, and the next call starts another from the last mark.
pub struct SledStore {
    path: PathBuf,
    segment_size: u64,
    /// About the most that sled may hold of large rows.
    cache_bytes: usize,
    intake: Intake,
    pulse: Arc<Pulse>,
    ledger: Option<Arc<dyn Ledger>>,
    control: Mutex<Control>,
    /// The running sled, or why there is none. A write that could wedge it has it to itself.
    sled: RwLock<Result<Instance>>,
    /// Counts the stops, each of which may have undone writes.
    stops: AtomicU64,
    may_write_blobs: AtomicBool,
    id_step: AtomicU64,
}

#[derive(Default)]
struct Control {
    /// There is one while sled runs.
    tracker: Option<Tracker>,
    is_closed: bool,
    failed_restart: Option<Instant>,
    wedges: u32,
}

impl SledStore {
    /// Starts sled on what a survey found. With a ledger, the survey's files must be durable.
    pub fn open(
        survey: Survey,
        cache_bytes: usize,
        pulse: &Arc<Pulse>,
        ledger: Option<Arc<dyn Ledger>>,
    ) -> Result<Arc<Self>> {
        let store = Arc::new(Self {
            path: survey.folder.clone(),
            segment_size: survey.segment_size,
            may_write_blobs: AtomicBool::new(survey.segment_size < sled_files::DEFAULT_SEGMENT),
            cache_bytes,
            intake: Intake::default(),
            pulse: pulse.clone(),
            ledger,
            control: Mutex::default(),
            sled: RwLock::new(Err(Error::closed())),
            stops: AtomicU64::new(0),
            id_step: AtomicU64::new(instance::ID_STEP),
        });
        keeper::look_after(Arc::downgrade(&store), &store.path)?;
        pulse.long_step(|| store.start(&mut store.control.lock(), survey))?;
        Ok(store)
    }

    fn start(&self, control: &mut Control, mut survey: Survey) -> Result<()> {
        self.seal(&mut survey)?;
        let (sled, tracker) = self.launch(survey)?;
        (*self.sled.write(), control.tracker) = (Ok(sled), Some(tracker));
        Ok(())
    }

    fn seal(&self, survey: &mut Survey) -> Result<()> {
        self.seal_keeping_blobs(survey).and_then(|()| survey.remove_other_blobs())
    }

    fn seal_keeping_blobs(&self, survey: &mut Survey) -> Result<()> {
        survey.seal()?;
        if let Some(ledger) = self.ledger.as_ref().filter(|ledger| ledger.mark() != survey.mark) {
            ledger.record(survey.mark)?;
        }
        sled_files::keep_only_snapshot(&self.path, survey.mark.snapshot)
    }

    fn launch(&self, survey: Survey) -> Result<(Instance, Tracker)> {
        let _visit = Visit::begin();
        let has_blobs = !survey.blob_sizes.is_empty();
        let sled = Instance::start(&survey, self.id_step.load(SeqCst))?;
        self.may_write_blobs.fetch_or(has_blobs || trees::are_many(&sled), SeqCst);
        match Tracker::new(survey, &sled, self.ledger.clone()) {
            Ok(tracker) => Ok((sled, tracker)),
            Err(error) => sled.stop().and(Err(error)),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs a call on sled as it is. An I/O error that sled cannot get over stops it, and so does any
    /// failure of a write, which may have been left half done.
    fn call<T>(&self, is_write: bool, call: impl FnOnce(&Instance, &mut Visit) -> sled::Result<T>) -> Result<T> {
        self.pulse.beat();
        self.refresh_if_due();
        let mut visit = Visit::begin();
        let attempt = |sled: &Result<Instance>| {
            let sled = sled.as_ref().map_err(Error::clone)?;
            sled.failure.get().cloned().map_or(Ok(()), Err)?;
            let mut is_io = false;
            let outcome = contain_damage(|| {
                let outcome = call(sled, &mut visit).inspect_err(|error| is_io = matches!(error, sled::Error::Io(_)));
                outcome.map_err(|error| instance::convert(error, &self.path))
            });
            outcome.map_err(|error| {
                let is_stopping = (is_io && !sled.is_usable()) || is_write;
                // A blob that cannot be made is no damage, even if the system says that a file is missing.
                let is_mistaken = sled.is_wedged() && error.code() == Code::Corrupt;
                let error = if is_mistaken {
                    Error::at(Code::Io, &self.path, "cannot write to the folder blobs")
                } else {
                    error
                };
                if is_stopping {
                    sled.failure.get_or_init(|| error.clone());
                }
                error
            })
        };
        let is_alone = is_write && self.may_write_blobs.load(SeqCst);
        let outcome = if is_alone {
            let sled = self.sled.write();
            let outcome = attempt(&sled);
            // Reads that have waited come before the next write.
            RwLockWriteGuard::unlock_fair(sled);
            outcome
        } else {
            attempt(&self.sled.read())
        };
        outcome.inspect_err(|_| self.stop_if_failed())
    }

    #[cold]
    fn stop_if_failed(&self) {
        let failure = || self.sled.read().as_ref().ok().and_then(|sled| sled.failure.get().cloned());
        if failure().is_some() {
            let mut control = self.control.lock();
            failure().into_iter().for_each(|error| drop(self.stop(&mut control, error)));
        }
    }

    /// Calls give `reason` from now on. The keeper cannot move on meanwhile, since it needs `control`.
    fn stop(&self, control: &mut Control, reason: Error) -> Result<()> {
        let _visit = Visit::begin();
        let sled = std::mem::replace(&mut *self.sled.write(), Err(reason));
        self.stops.fetch_add(1, SeqCst);
        control.tracker = None;
        let Ok(sled) = sled else { return Ok(()) };
        control.wedges += u32::from(sled.is_wedged());
        self.pulse.long_step(|| sled.stop())
    }

    /// Starts sled again if a failure has stopped it.
    fn restart(&self, is_urgent: bool) -> Result<()> {
        if self.sled.read().as_ref().is_ok_and(|sled| sled.failure.get().is_none()) {
            return Ok(());
        }
        self.stop_if_failed();
        let mut control = self.control.lock();
        let Some(reason) = self.sled.read().as_ref().err().cloned() else { return Ok(()) };
        let is_too_soon = !is_urgent && control.failed_restart.is_some_and(|at| at.elapsed() < RESTART_EVERY);
        let Some(ledger) = self.ledger.as_ref().filter(|_| !control.is_closed && !is_too_soon) else {
            return Err(reason);
        };
        let restarted = self.pulse.long_step(|| {
            // A record that failed may have reached the disk all the same.
            let mark = ledger.mark();
            ledger.record(mark)?;
            sled_files::restore_log(&self.path, mark.log_id)?;
            let survey = Site::new(&self.path, self.segment_size)?.at(mark)?;
            self.start(&mut control, survey)
        });
        restarted.inspect_err(|error| {
            (control.failed_restart, *self.sled.write()) = (Some(Instant::now()), Err(error.clone()))
        })
    }

    /// Runs a step of the tracker's, and stops sled if it fails.
    fn track<T>(&self, control: &mut Control, step: impl FnOnce(&mut Tracker) -> Result<T>) -> Result<T> {
        let Some(tracker) = &mut control.tracker else {
            return Err(self.sled.read().as_ref().err().cloned().unwrap_or_else(Error::closed));
        };
        self.pulse.long_step(|| step(tracker)).inspect_err(|error| drop(self.stop(control, error.clone())))
    }

    /// For the keeper. Once this returns, sled may free what it has replaced so far.
    fn catch_up(&self) {
        let mut control = self.control.lock();
        if control.tracker.as_ref().is_some_and(Tracker::has_work) {
            // The next call hears of a failure.
            let _ = self.track(&mut control, Tracker::advance);
        }
    }

    /// Records, durably, that this sled now goes with a block file.
    pub fn pair_with(&self, blocks: u64) -> Result<()> {
        self.restart(true)?;
        self.track(&mut self.control.lock(), |tracker| {
            tracker.survey.mark.blocks = blocks;
            self.ledger.iter().try_for_each(|ledger| ledger.record(tracker.survey.mark))
        })
    }

    /// How often sled has been wedged. Each time leaves its memory behind.
    pub fn wedges(&self) -> u32 {
        self.control.lock().wedges
    }

    pub fn usage(&self) -> Result<Usage> {
        self.restart(true)?;
        self.control.lock().tracker.as_ref().ok_or_else(|| self.interrupted())?.usage()
    }

    fn interrupted(&self) -> Error {
        Error::at(Code::Io, &self.path, "the storage engine had to start again after a failure")
    }

    /// Settles, stops sled and seals its files. Returns what they hold.
    pub fn close(&self) -> Result<Survey> {
        let running = self.restart(true);
        let mut control = self.control.lock();
        control.is_closed = true;
        // Reads can make sled write, so from here on they are turned away.
        let turn_away = |sled: &Instance| sled.failure.set(Error::closed()).map_err(|_| self.interrupted());
        let running = running.and_then(|()| self.sled.write().iter().try_for_each(turn_away));
        let settled = running.and_then(|()| self.track(&mut control, Tracker::finish));
        let survey = control.tracker.take().map(|tracker| tracker.survey);
        let stopped = self.stop(&mut control, Error::closed());
        let mut survey = settled.and(stopped).and(survey.ok_or_else(Error::closed))?;
        self.pulse.long_step(|| self.seal(&mut survey))?;
        if self.ledger.is_some() {
            self.pulse.long_step(|| self.fill_holes(&mut survey))?;
        }
        Ok(survey)
    }

    /// Stops sled for good, and leaves its files as a crash would. Calls give `reason` from now on.
    pub fn abandon(&self, reason: Error) {
        let mut control = self.control.lock();
        control.is_closed = true;
        let _ = self.stop(&mut control, reason);
    }
}

impl Drop for SledStore {
    fn drop(&mut self) {
        if self.sled.get_mut().is_ok() {
            self.abandon(Error::closed());
        }
    }
}
