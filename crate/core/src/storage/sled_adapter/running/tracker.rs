//! Follows the log of a running sled, and makes what it has written durable.

use std::collections::HashSet;
use std::sync::Arc;

use super::instance::{Frontier, Instance};
use crate::storage::folder::files;
use crate::storage::folder::held_file::HeldFile;
use crate::storage::sled_adapter::file_format::sled_files::{self, BLOBS, blob_path};
use crate::storage::sled_adapter::file_format::sled_log::{Log, Segment};
use crate::storage::sled_adapter::file_format::snapshot;
use crate::storage::sled_adapter::file_format::survey::{Mark, Survey};
use crate::{Code, Error, Result};

/// Recovery reads the log since the last snapshot, so a new one is written after about this much.
const SNAPSHOT_EVERY: u64 = 64 << 20;
/// The same for each page, so that in a large database the snapshots stay a small part of the writing.
const SNAPSHOT_EVERY_PER_PAGE: u64 = 500;
/// Those of about 75,000 rows.
const MANY_PAGES: usize = 8192;

/// Keeps the mark that recovery returns to.
pub trait Ledger: Send + Sync {
    fn mark(&self) -> Mark;
    /// The mark is durable once this succeeds.
    fn record(&self, mark: Mark) -> Result<()>;
}

/// How sled's files use their space, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub log: u64,
    /// The log's slots that hold no page. Each open has to blank them.
    pub free_slots: u64,
    /// The part of the log that pages take.
    pub pages: u64,
    pub blobs: u64,
    /// Whether sled's table of pages is long, and mostly lists free ones. They cost memory and slow each open.
    pub has_hollow_table: bool,
}

pub struct Tracker {
    /// What the files hold, up to the end of its mark.
    pub survey: Survey,
    pub log: Arc<Log>,
    pub file: Arc<HeldFile>,
    /// Without one nothing is synced: the files are a copy that counts for nothing yet.
    ledger: Option<Arc<dyn Ledger>>,
    frontier: Frontier,
    /// The segment that the mark is in or just past.
    segment: Option<Segment>,
    /// Whether a failed replacement has left the log under its old name.
    pub is_displaced: bool,
    /// The blobs that are durably replaced, and still have their files.
    pub dead_blobs: Vec<u64>,
}

impl Tracker {
    pub fn new(survey: Survey, sled: &Instance, ledger: Option<Arc<dyn Ledger>>) -> Result<Self> {
        let (log, file) = (Arc::new(sled.log(survey.segment_size)?), sled.file.clone());
        Ok(Self {
            survey,
            log,
            file,
            ledger,
            frontier: sled.frontier(),
            segment: None,
            is_displaced: false,
            dead_blobs: Vec::new(),
        })
    }

    /// Whether sled has left the segment that the mark is in. It frees only earlier ones than its own.
    pub fn is_behind(&self) -> bool {
        self.log.start_of(self.frontier.get()) > self.survey.mark.end
    }

    pub fn has_work(&self) -> bool {
        self.is_behind() || !self.dead_blobs.is_empty()
    }

    /// Moves the mark to the end of what sled has written, and removes the blobs that it has replaced.
    pub fn advance(&mut self) -> Result<()> {
        self.move_mark()?;
        for blob in self.dead_blobs.drain(..) {
            // sled forgets many of these. One that stays now goes at the next open.
            let _ = files::remove(&blob_path(&self.survey.folder, blob));
        }
        Ok(())
    }

    /// After a failure the tracker is useless: a second sync would prove nothing.
    pub fn move_mark(&mut self) -> Result<()> {
        let end = self.frontier.get();
        if end <= self.survey.mark.end {
            return Ok(());
        }
        let (new_blobs, dead_blobs) = self.follow(end)?;
        let Survey { folder, blob_sizes, table, mark, limit, .. } = &mut self.survey;
        for &blob in &new_blobs {
            let path = blob_path(folder, blob);
            let size = if self.ledger.is_some() { files::sync_ahead(&path)? } else { files::size(&path) };
            blob_sizes.insert(blob, size);
        }
        (mark.end, mark.digest, *limit) = (end, table.digest, end);
        if let Some(ledger) = &self.ledger {
            if !new_blobs.is_empty() {
                files::sync_folder(&folder.join(BLOBS))?;
            }
            self.file.sync()?;
            if !self.is_displaced {
                self.file.check()?;
            }
            ledger.record(*mark)?;
        }
        for blob in dead_blobs {
            blob_sizes.remove(&blob);
            self.dead_blobs.push(blob);
        }
        Ok(())
    }

    /// The last move of the mark, once sled takes no more calls. Reads may be waiting, so it removes no blob: a large
    /// one takes milliseconds.
    pub fn finish(&mut self) -> Result<()> {
        self.frontier.flush(&self.survey.folder)?;
        self.move_mark()?;
        self.restore_log()
    }

    /// Reads the log up to `end`. Returns the blobs that have come, and those that are no longer needed.
    fn follow(&mut self, end: u64) -> Result<(HashSet<u64>, Vec<u64>)> {
        let (mut new_blobs, mut dead_blobs, mut position) = (HashSet::new(), Vec::new(), self.survey.mark.end);
        while position < end {
            let segment = self.segment_at(self.log.start_of(position))?;
            let (table, known) = (&mut self.survey.table, &self.survey.blob_sizes);
            position = self.log.scan(segment, position, end, |at, message| {
                table.follow(at, segment.slot, message, |blob| dead_blobs.push(blob))?;
                new_blobs.extend(message.blob().filter(|blob| !known.contains_key(blob)));
                Ok(())
            })?;
            if position < end.min(segment.position + self.log.segment_size) {
                return Err(self.misread());
            }
        }
        for blob in &dead_blobs {
            new_blobs.remove(blob);
        }
        Ok((new_blobs, dead_blobs))
    }

    fn segment_at(&mut self, position: u64) -> Result<Segment> {
        let is_it = |segment: &Segment| segment.position == position;
        if let Some(segment) = self.segment.filter(is_it) {
            return Ok(segment);
        }
        for slot in (0..self.log.slots()?).filter(|&slot| !self.survey.table.uses_slot(slot)) {
            if let Some(segment) = self.log.segment_in(slot)?.filter(is_it) {
                return Ok(*self.segment.insert(segment));
            }
        }
        Err(self.misread())
    }

    fn misread(&self) -> Error {
        Error::at(Code::Io, self.file.path(), "this does not hold what was just written to it")
    }

    /// Bounds the log that a recovery would have to read.
    pub fn snapshot_if_due(&mut self) -> Result<()> {
        let Survey { folder, table, mark, segment_size, .. } = &mut self.survey;
        let is_due =
            mark.end - mark.snapshot > SNAPSHOT_EVERY.max(SNAPSHOT_EVERY_PER_PAGE * table.pages().len() as u64);
        let Some(ledger) = self.ledger.as_ref().filter(|_| is_due) else { return Ok(()) };
        let open_slot = self.segment.filter(|_| mark.end % *segment_size != 0).map(|segment| segment.slot);
        // Without it, a recovery only takes longer.
        if snapshot::write(folder, table, mark.end, open_slot, *segment_size).is_ok() {
            mark.snapshot = mark.end;
            ledger.record(*mark)?;
            let _ = sled_files::keep_only_snapshot(folder, mark.snapshot);
        }
        Ok(())
    }

    /// Gives a displaced log its name back.
    pub fn restore_log(&mut self) -> Result<()> {
        if self.is_displaced {
            sled_files::restore_log(&self.survey.folder, self.survey.mark.log_id)?;
            self.is_displaced = false;
        }
        Ok(())
    }

    pub fn usage(&self) -> Result<Usage> {
        let Survey { table, blob_sizes, segment_size, .. } = &self.survey;
        let free_slots = (0..self.log.slots()?).filter(|&slot| !table.uses_slot(slot)).count() as u64 * segment_size;
        let has_hollow_table = table.free_pages > MANY_PAGES.max(table.pages().len() / 4 * 3);
        let (log, blobs) = (self.log.length()?, blob_sizes.values().sum());
        Ok(Usage { log, free_slots, pages: table.bytes, blobs, has_hollow_table })
    }
}
