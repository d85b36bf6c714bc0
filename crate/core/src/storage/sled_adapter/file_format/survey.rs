//! Finding out what a closed sled's files hold, without sled and without changing them.
//!
//! sled's own recovery takes any failed read for the end of its log, and destroys the rest. So it
//! is never given anything to recover: a survey reads the log, and `seal` saves the result as a
//! snapshot that lies past every segment.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::page_table::PageTable;
use super::sled_files::{self, BLOBS, CONFIG, LOG, blob_path};
use super::sled_log::{Log, Segment};
use super::snapshot;
use crate::error::IoContext;
use crate::storage::folder::files;
use crate::{Error, Result};

/// Names one durable state of sled's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    /// A random number that changes when the log is replaced by a smaller file.
    pub log_id: u64,
    /// The position of the snapshot that recovery starts from.
    pub snapshot: u64,
    /// The position up to which the log counts. Whatever follows may be torn.
    pub end: u64,
    /// That of the page table at `end`.
    pub digest: u64,
    /// The id of the block file whose root sled holds. It is 0 in format 1.
    pub blocks: u64,
}

/// The pages of a closed sled.
#[derive(Clone)]
pub struct Survey {
    pub folder: PathBuf,
    pub segment_size: u64,
    pub table: PageTable,
    /// Only for the blobs that the table names.
    pub blob_sizes: HashMap<u64, u64>,
    pub mark: Mark,
    /// No segment and no blob in the folder lies past this position.
    pub limit: u64,
}

/// A closed sled's log and snapshots, before they are read.
pub struct Site {
    folder: PathBuf,
    log: Log,
    /// By slot. While holes are being filled, a segment can be in two.
    slots: Vec<Option<Segment>>,
    /// By position.
    segments: BTreeMap<u64, Segment>,
    pub snapshots: Vec<u64>,
}

impl Site {
    pub fn new(folder: &Path, segment_size: u64) -> Result<Self> {
        let path = folder.join(LOG);
        let file = match files::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Err(Error::corrupt("the file db is missing")),
            other => other.doing("open the file", &path)?,
        };
        let log = Log::new(file, &path, segment_size);
        let slots: Vec<_> = (0..log.slots()?).map(|slot| log.segment_in(slot)).collect::<Result<_>>()?;
        let segments = slots.iter().flatten().map(|segment| (segment.position, *segment)).collect();
        Ok(Self { folder: folder.into(), slots, segments, snapshots: sled_files::snapshots(folder)?, log })
    }

    pub fn newest_snapshot(&self) -> u64 {
        self.snapshots.last().copied().unwrap_or(0)
    }

    pub fn has_snapshot(&self, position: u64) -> bool {
        position == 0 || self.snapshots.contains(&position)
    }

    fn segments_from(&self, position: u64) -> impl Iterator<Item = Segment> {
        self.segments.range(self.log.start_of(position)..).map(|(_, segment)| *segment)
    }

    /// Whether anything has been written at or after `position`.
    pub fn goes_past(&self, position: u64) -> Result<bool> {
        let Some(next) = self.segments_from(position).next() else { return Ok(false) };
        Ok(next.position >= position || self.log.scan(next, position, u64::MAX, |_, _| Ok(()))? > position)
    }

    /// The state that `mark` names, exactly.
    pub fn at(&self, mark: Mark) -> Result<Survey> {
        if !self.has_snapshot(mark.snapshot) {
            return Err(Error::corrupt(format!("the file {} is missing", sled_files::snapshot_name(mark.snapshot))));
        }
        let survey = self.between(mark.snapshot, mark.end)?;
        if survey.mark.digest != mark.digest {
            return Err(Error::corrupt("a part of sled's log that was synced is missing or changed"));
        }
        Ok(Survey { mark, ..survey })
    }

    /// Where the log ends, for when nothing says so: at its first hole that sled would not pass over.
    pub fn natural_end(&self, snapshot: u64) -> Result<u64> {
        // Before the last position that a header vouches for, a hole is a segment that was used again.
        let vouched = self.segments_from(snapshot).map(|segment| segment.written).fold(snapshot, u64::max);
        let (mut end, mut batches) = (self.log.start_of(vouched).max(snapshot), Vec::new());
        while let Some(&segment) = self.segments.get(&self.log.start_of(end)) {
            end = self.log.scan(segment, end, u64::MAX, |position, message| {
                batches.extend(message.batch_end().map(|last| (position, last)));
                Ok(())
            })?;
            if end < segment.position + self.log.segment_size {
                break;
            }
        }
        Ok(batches.into_iter().find(|&(_, last)| last >= end).map_or(end, |(start, _)| start))
    }

    /// The positions after a snapshot at which a damaged log may be worth cutting, in order, and
    /// the first hole that has more segments after it.
    pub fn cuts(&self, snapshot: u64) -> Result<(Vec<u64>, Option<u64>)> {
        let (mut cuts, mut holes) = (Vec::new(), Vec::new());
        for segment in self.segments_from(snapshot) {
            let reached = self.log.scan(segment, snapshot, u64::MAX, |position, message| {
                cuts.extend(message.blob().map(|_| position));
                Ok(())
            })?;
            cuts.push(reached);
            holes.push((reached < segment.position + self.log.segment_size).then_some(reached));
        }
        holes.pop();
        Ok((cuts, holes.into_iter().flatten().next()))
    }

    /// The snapshot at one position, with the messages from there up to another.
    pub fn between(&self, snapshot: u64, end: u64) -> Result<Survey> {
        let segment_size = self.log.segment_size;
        let mut table = snapshot::read(&self.folder, snapshot, segment_size)?;
        for segment in self.segments_from(snapshot).take_while(|segment| segment.position < end) {
            self.log.scan(segment, snapshot, end, |at, message| table.follow(at, segment.slot, message, drop))?;
        }
        self.check_fragments(&table)?;
        let mut blob_sizes = HashMap::new();
        for blob in table.blobs() {
            let size = files::length(&blob_path(&self.folder, blob))?;
            blob_sizes.insert(blob, size.ok_or_else(|| Error::corrupt(format!("the file blobs/{blob} is missing")))?);
        }
        let starts = self.segments.keys().copied().chain(sled_files::blobs(&self.folder)?);
        let limit = starts.map(|start| start + 1).fold(end, u64::max);
        let mark = Mark { log_id: files::random(), snapshot, end, digest: table.digest, blocks: 0 };
        Ok(Survey { folder: self.folder.clone(), segment_size, table, blob_sizes, mark, limit })
    }

    /// sled blanks every slot that the table does not name, so the table must belong to this file.
    fn check_fragments(&self, table: &PageTable) -> Result<()> {
        let (length, size) = (self.log.length()?, self.log.segment_size);
        let is_sound = table.pages().iter().all(|page| {
            (1..=usize::from(u8::MAX)).contains(&page.fragments.len())
                && page.fragments.iter().all(|fragment| {
                    let (start, offset) = (self.log.start_of(fragment.position), fragment.position % size);
                    // A snapshot does not give the size of a free page's message.
                    let needed = if page.is_free { 1 } else { fragment.size.into() };
                    matches!(self.slots.get(fragment.slot as usize), Some(Some(held)) if held.position == start)
                        && u64::from(fragment.slot) * size + offset + needed <= length
                })
        });
        if is_sound { Ok(()) } else { Err(Error::corrupt("the file db lacks pages that it held, or is another's")) }
    }
}

impl Survey {
    /// That of a folder with no sled in it yet, whose log is to begin at the position `start`.
    pub fn empty(folder: &Path, segment_size: u64, start: u64) -> Self {
        let mark = Mark { log_id: files::random(), ..Mark::default() };
        let (table, blob_sizes) = Default::default();
        Self { folder: folder.into(), segment_size, table, blob_sizes, mark, limit: start }
    }

    /// Saves the table as a snapshot past everything in the folder, unless that is how it was found.
    pub fn seal(&mut self) -> Result<()> {
        let position = self.limit.next_multiple_of(self.segment_size);
        if position != self.mark.snapshot {
            snapshot::write(&self.folder, &self.table, position, None, self.segment_size)?;
        }
        self.limit = position;
        self.mark = Mark { snapshot: position, end: position, digest: self.table.digest, ..self.mark };
        Ok(())
    }

    /// Removes what only other states need. This one must have been recorded.
    pub fn tidy(&self) -> Result<()> {
        sled_files::keep_only_snapshot(&self.folder, self.mark.snapshot)?;
        self.remove_other_blobs()
    }

    pub fn remove_other_blobs(&self) -> Result<()> {
        let found: HashSet<u64> = sled_files::blobs(&self.folder)?.into_iter().collect();
        for blob in found.into_iter().filter(|blob| !self.blob_sizes.contains_key(blob)) {
            // It only takes space, and the next open tries again.
            let _ = files::remove(&blob_path(&self.folder, blob));
        }
        Ok(())
    }

    /// Makes every file durable, for when they were written without syncs.
    pub fn sync(&self) -> Result<()> {
        self.blob_sizes.keys().try_for_each(|&blob| files::sync_ahead(&blob_path(&self.folder, blob)).map(drop))?;
        for name in sled_files::list(&self.folder)? {
            let path = self.folder.join(&name);
            match &*name {
                BLOBS => files::sync_folder(&path)?,
                CONFIG | LOG => drop(files::sync(&path)?),
                _ if name == sled_files::snapshot_name(self.mark.snapshot) => drop(files::sync(&path)?),
                _ => {}
            }
        }
        files::sync_folder(&self.folder)
    }
}
