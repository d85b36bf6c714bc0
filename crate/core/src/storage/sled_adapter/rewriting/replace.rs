//! Giving space back: writing a smaller log, and putting it in the place of the one in use.
//!
//! Reads go on throughout. The new log begins at a higher position than the old one has reached, so
//! their snapshots and blobs have different names, and both sleds can run in one folder for a moment.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use crate::error::IoContext;
use crate::storage::background::watchdog::Pulse;
use crate::storage::folder::files;
use crate::storage::sled_adapter::file_format::page_table::{Fragment, PageTable};
use crate::storage::sled_adapter::file_format::sled_files::{self, BLOBS, LOG, blob_path};
use crate::storage::sled_adapter::file_format::sled_log::{Log, MARGIN, Message, SEGMENT_HEADER, Segment};
use crate::storage::sled_adapter::file_format::survey::{Mark, Survey};
use crate::storage::sled_adapter::running::instance::ID_STEP;
use crate::storage::sled_adapter::running::keeper::Visit;
use crate::storage::sled_adapter::running::tracker::Tracker;
use crate::storage::sled_adapter::{Control, Instance, SledStore};
use crate::{Code, Error, Result};

/// Far more than reads make sled write during a job, as they merge the leaves that removals emptied.
const HEAD_START: u64 = 1 << 34;

/// Copies the live messages of a log to a new file, which is not synced. Blobs stay where they are.
fn copy_pages(log: &Log, survey: &mut Survey, path: &Path, pulse: &Pulse) -> Result<()> {
    let size = log.segment_size;
    let mut fragments: Vec<Fragment> = survey.table.pages().iter().flat_map(|page| &page.fragments).copied().collect();
    // In the order of the log, which reads each segment once and keeps each page's changes in order.
    fragments.sort_unstable_by_key(|fragment| fragment.position);
    files::require_space(path.parent().unwrap_or(path), survey.table.bytes / 3 * 4 + (4 << 20))?;
    survey.table = PageTable::default();

    let mut file = File::create(path).doing("create the file", path)?;
    let (mut start, mut slot) = (survey.limit.next_multiple_of(size) + size, 0);
    let (mut source, mut segment) = (Vec::new(), Segment::header(start));
    for run in fragments.chunk_by(|a, b| log.start_of(a.position) == log.start_of(b.position)) {
        pulse.beat();
        log.read(run[0].slot, 0, size, &mut source)?;
        for fragment in run {
            let bytes = source.get((fragment.position % size) as usize..).unwrap_or_default();
            let message = Message::parse(bytes, fragment.position / size);
            let message = message.ok_or_else(|| Error::corrupt("a page in sled's log fails its checksum"))?;
            // A header can grow by a few bytes with its new segment number.
            if segment.len() as u64 + message.size + MARGIN > size && segment.len() as u64 > SEGMENT_HEADER {
                segment.resize(size as usize, 0);
                file.write_all(&segment).doing("write the file", path)?;
                (start, slot, segment) = (start + size, slot + 1, Segment::header(start + size));
            }
            let position = start + segment.len() as u64;
            let moved = Fragment { position, slot, size: message.write(start / size, &mut segment) as u32 };
            survey.table.apply(message.page, message.effect(), moved, message.blob(), drop)?;
        }
    }
    survey.limit = start + size;
    survey.mark = Mark { log_id: files::random(), blocks: survey.mark.blocks, ..Mark::default() };
    file.write_all(&segment).doing("write the file", path)
}

/// Leaves out the dead space of a closed sled that is nobody's database yet, if there is much. Seals it.
fn shrink(survey: &mut Survey, pulse: &Pulse) -> Result<()> {
    let (path, smaller) = (survey.folder.join(LOG), survey.folder.join("pulka.smaller"));
    let log = Log::new(File::open(&path).doing("open the file", &path)?, &path, survey.segment_size);
    if log.length()? > survey.table.bytes / 4 * 5 + survey.segment_size {
        copy_pages(&log, survey, &smaller, pulse)?;
        drop(log);
        files::rename(&smaller, &path)?;
    }
    survey.seal()?;
    survey.tidy()
}

impl SledStore {
    /// Starts a sled in another folder, which may come to replace this one. It goes with the block file `blocks`.
    pub fn successor(&self, folder: &Path, blocks: u64) -> Result<Arc<Self>> {
        self.restart(true)?;
        let reached = self.track(&mut self.control.lock(), |tracker| Ok(tracker.survey.limit))?;
        let mut survey = Survey::empty(folder, self.segment_size, reached + HEAD_START);
        survey.mark.blocks = blocks;
        let successor = Self::open(survey, self.cache_bytes, &self.pulse, None)?;
        // A Rust program's `generate_id` must never repeat itself. A salvage does without.
        let next_id =
            self.writer()?.next_id().or_else(|error| if error.code() == Code::Corrupt { Ok(0) } else { Err(error) })?;
        // sled panics at a stored id that is no multiple of its step.
        successor.id_step.store((next_id / 2 + 1).next_multiple_of(ID_STEP), SeqCst);
        successor.refresh(&mut successor.control.lock())?;
        successor.writer()?.next_id().map(|_| successor)
    }

    /// Closes a successor, and leaves its files small and durable.
    pub fn close_dense(&self) -> Result<Survey> {
        let mut survey = self.close()?;
        self.pulse.long_step(|| shrink(&mut survey, &self.pulse).and_then(|()| survey.sync()))?;
        Ok(survey)
    }

    /// Removes the logs and blobs of the sleds before this one, or says why it cannot.
    pub fn remove_leftovers(&self) -> Result<()> {
        let needed = self.track(&mut self.control.lock(), |tracker| Ok(tracker.survey.blob_sizes.clone()))?;
        let logs = files::entries(&self.path)?.into_iter().filter(|name| sled_files::is_old_log(name));
        let blobs = sled_files::blobs(&self.path)?.into_iter().filter(|blob| !needed.contains_key(blob));
        let mut paths = logs.map(|name| self.path.join(name)).chain(blobs.map(|blob| blob_path(&self.path, blob)));
        paths.try_for_each(|path| files::remove(&path))
    }

    /// Leaves out the log's dead space, working in the empty folder `scratch`. Nothing may be written meanwhile.
    pub fn repack(&self, scratch: &Path) -> Result<()> {
        let _veto = self.intake.veto.lock();
        self.writer()?.settle()?;
        let (log, mut survey) =
            self.track(&mut self.control.lock(), |tracker| Ok((tracker.log.clone(), tracker.survey.clone())))?;
        let (copied, path) = (survey.mark, scratch.join(LOG));
        let outcome = copy_pages(&log, &mut survey, &path, &self.pulse);
        drop(log);
        let outcome = outcome.and_then(|()| self.pulse.long_step(|| files::sync(&path)));

        let mut control = self.control.lock();
        // Reads can make sled write, and if they filled a segment it may have freed what was copied.
        if self.track(&mut control, |tracker| Ok(tracker.is_behind() || tracker.survey.mark != copied))? {
            return Err(Error::at(Code::Io, &self.path, "the log changed while it was copied"));
        }
        outcome?;
        self.pulse.long_step(|| self.swap(&mut control, survey, &path, || {}))
    }

    /// Takes over the files of a closed `successor` that has the same rows. They must be durable.
    /// `on_switch` runs between the last call into the old sled and the first into the new.
    pub fn adopt(&self, mut survey: Survey, on_switch: impl FnOnce()) -> Result<()> {
        self.restart(true)?;
        let mut control = self.control.lock();
        self.track(&mut control, Tracker::advance)?;
        let source = std::mem::replace(&mut survey.folder, self.path.clone());
        survey.mark.snapshot = 0;
        self.pulse.long_step(|| {
            let blobs: Vec<u64> = survey.blob_sizes.keys().copied().collect();
            let moved =
                blobs.iter().try_for_each(|&it| files::rename(&blob_path(&source, it), &blob_path(&self.path, it)));
            let outcome = moved.and_then(|()| files::sync_folder(&self.path.join(BLOBS)));
            let outcome = outcome.and_then(|()| self.swap(&mut control, survey, &source.join(LOG), on_switch));
            // If sled was stopped instead, its next start removes the blobs that it does not need.
            if outcome.is_err() && control.tracker.is_some() {
                blobs.iter().for_each(|&blob| drop(files::remove(&blob_path(&self.path, blob))));
            }
            outcome
        })
    }

    /// The new log counts from the moment that its mark is recorded. Before that, recovery gives the
    /// old one its name back.
    fn swap(&self, control: &mut Control, mut survey: Survey, new_log: &Path, on_switch: impl FnOnce()) -> Result<()> {
        let (Some(tracker), Some(ledger)) = (&mut control.tracker, &self.ledger) else {
            return Err(self.interrupted());
        };
        tracker.restore_log()?;
        tracker.file.check()?;
        let (old, log) = (tracker.survey.mark, self.path.join(LOG));
        let old_log = sled_files::old_log_path(&self.path, old.log_id);
        // Windows renames a file that is open, but not onto one.
        files::rename(&log, &old_log)?;
        tracker.is_displaced = true;
        let launched = files::sync_folder(&self.path)
            .and_then(|()| files::rename(new_log, &log))
            .and_then(|()| survey.seal())
            .and_then(|()| sled_files::hide_false_snapshots(&self.path))
            .and_then(|()| self.launch(survey));
        let (sled, next): (Instance, Tracker) = launched.inspect_err(|_| {
            // The old sled goes on through its handle, whatever its file is called.
            let _ = tracker.restore_log().and(sled_files::keep_only_snapshot(&self.path, old.snapshot));
        })?;
        let _visit = Visit::begin();
        if let Err(error) = ledger.record(next.survey.mark) {
            // Either mark may be on the disk now. The next start settles it.
            drop(next);
            let _ = (self.stop(control, error.clone()), sled.stop());
            return Err(error);
        }
        let mut running = self.sled.write();
        let retired = std::mem::replace(&mut *running, Ok(sled));
        on_switch();
        drop(running);
        let survey = &control.tracker.insert(next).survey;
        // What is left only takes space, and the next open tries again.
        let _ = (retired.map(Instance::stop), files::remove(&old_log), survey.tidy());
        Ok(())
    }
}
