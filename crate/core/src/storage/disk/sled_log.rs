//! The layout of sled's log, as far as it takes to find a hole in it and to cut it.
//!
//! The file is a row of equal segments in any order. Each has a header and then checksummed messages.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::Result;
use crate::error::IoContext;
use crate::storage::disk::sled_files::{LOG, segment_size, snapshot_position};
use crate::storage::folder::files;
use crate::wire::Input;

pub const SEGMENT_HEADER: usize = 20;
/// No message starts in a segment's last bytes.
const MARGIN: usize = 32;
/// The kind of the message that pads a segment to its end.
const CAP: u8 = 2;

/// A segment's header is a checksum and then its log position, with the low 63 bits flipped.
pub fn position_in(header: &[u8]) -> Option<u64> {
    header.get(4..)?.first_chunk().map(|bytes| u64::from_le_bytes(*bytes) ^ (u64::MAX >> 1))
}

/// The part of the log that sled's recovery reads: the segments from that of the snapshot on.
pub struct RecentLog {
    /// The log position and the file offset of each, in the order of writing.
    segments: Vec<(u64, u64)>,
    size: usize,
}

impl RecentLog {
    pub fn read(folder: &Path) -> Result<Self> {
        let (path, size) = (folder.join(LOG), segment_size(folder));
        let start = snapshot_position(folder)? / size as u64 * size as u64;
        let mut segments = if path.exists() { headers(&path, size).doing("read the file", &path)? } else { Vec::new() };
        segments.retain(|(position, _)| *position >= start && position % size as u64 == 0);
        segments.sort_unstable();
        Ok(Self { segments, size })
    }

    /// The positions at which the log can be cut, in order.
    pub fn cuts(&self) -> Vec<u64> {
        self.segments.iter().skip(1).map(|(position, _)| *position).collect()
    }

    /// The cut that makes the first unreadable message the end of the log, unless it already is.
    pub fn cut_after_hole(&self, folder: &Path) -> Result<Option<u64>> {
        let (path, mut bytes) = (folder.join(LOG), Vec::new());
        for pair in self.segments.windows(2) {
            let [(position, offset), (next, _)] = [pair[0], pair[1]];
            bytes.clear();
            let read = File::open(&path).and_then(|mut log| {
                log.seek(SeekFrom::Start(offset))?;
                log.take(self.size as u64).read_to_end(&mut bytes)
            });
            read.doing("read the file", &path)?;
            bytes.resize(self.size, 0);
            if !is_whole(&bytes, position / self.size as u64).unwrap_or(false) {
                return Ok(Some(next));
            }
        }
        Ok(None)
    }

    /// Blanks the segments from log position `from` on.
    pub fn cut(&self, folder: &Path, from: u64) -> Result<()> {
        let path = folder.join(LOG);
        let mut log = files::open_or_create(&path)?;
        // Whole, or their messages could pass for new ones when sled comes to these positions again.
        let blank = vec![0; self.size];
        // The newest first, so that a crash on the way leaves a shorter log and not a new hole.
        for (_, offset) in self.segments.iter().rev().take_while(|(position, _)| *position >= from) {
            log.seek(SeekFrom::Start(*offset)).and_then(|_| log.write_all(&blank)).doing("write the file", &path)?;
        }
        log.sync_all().doing("sync the file", &path)
    }
}

fn headers(path: &Path, size: usize) -> io::Result<Vec<(u64, u64)>> {
    let (mut log, mut found, mut header) = (File::open(path)?, Vec::new(), [0; SEGMENT_HEADER]);
    for offset in (0..log.metadata()?.len().saturating_sub(SEGMENT_HEADER as u64)).step_by(size) {
        log.seek(SeekFrom::Start(offset))?;
        log.read_exact(&mut header)?;
        found.extend(position_in(&header).map(|position| (position, offset)));
    }
    Ok(found)
}

/// Whether sound messages fill the segment with this number.
fn is_whole(segment: &[u8], number: u64) -> Result<bool> {
    let mut input = Input(&segment[SEGMENT_HEADER..]);
    while input.0.len() >= MARGIN {
        let (stored, start) = (input.u32()?, input.0);
        let (kind, length, home, _page) = (input.u8()?, varint(&mut input)?, varint(&mut input)?, varint(&mut input)?);
        let header = &start[..start.len() - input.0.len()];
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(input.take(usize::try_from(length).unwrap_or(usize::MAX))?);
        checksum.update(header);
        if kind == 0 || !checksum.finalize() != stored || home != number {
            return Ok(false);
        }
        if kind == CAP {
            break;
        }
    }
    Ok(true)
}

fn varint(input: &mut Input) -> Result<u64> {
    let little_endian = |bytes: &[u8]| bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte));
    Ok(match u64::from(input.u8()?) {
        first @ ..=240 => first,
        first @ 241..=248 => 240 + 256 * (first - 241) + u64::from(input.u8()?),
        249 => 2288 + u64::from(u16::from_be_bytes(input.array()?)),
        first => little_endian(input.take(first as usize - 247)?),
    })
}
