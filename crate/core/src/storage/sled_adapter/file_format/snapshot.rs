//! sled's snapshot files: its page table as of one position of the log.
//!
//! sled writes one only when it opens a log that has grown. pulka writes them itself, so that sled
//! never finds anything to recover.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use super::page_table::{Fragment, PageTable};
use super::sled_files::{self, snapshot_name};
use super::sled_log::{MARGIN, read_number, write_number};
use crate::error::IoContext;
use crate::storage::folder::files;
use crate::wire::Input;
use crate::{Error, Result};

/// The length of the content, and its checksum.
const TRAILER: usize = 12;
/// It is written in pieces of about this size, since that of a large database takes many megabytes.
const PIECE: usize = 128 << 10;
/// More than any disk has. It keeps a damaged offset from sizing an allocation.
const MOST_SLOTS: u64 = 1 << 28;

/// The table at `position`. At position 0 the log is empty, and there is no file.
pub fn read(folder: &Path, position: u64, segment_size: u64) -> Result<PageTable> {
    if position == 0 {
        return Ok(PageTable::default());
    }
    let path = folder.join(snapshot_name(position));
    let mut bytes = Vec::new();
    files::open(&path).and_then(|mut file| file.read_to_end(&mut bytes)).doing("read the file", &path)?;
    let (content, trailer) = bytes.split_at(bytes.len().saturating_sub(TRAILER));
    if content.is_empty() || !trailer.ends_with(&crc32fast::hash(content).to_le_bytes()) {
        return Err(Error::corrupt(format!("the file {} fails its checksum", snapshot_name(position))));
    }
    let mut input = Input(content);
    let (_position, _open_segment) = (input.u64()?, read_number(&mut input)?);
    let (mut table, mut fragments) = (PageTable::default(), Vec::new());
    while !input.is_empty() {
        let count = input.u8()?;
        fragments.clear();
        for _ in 0..count.max(1) {
            let (position, has_blob, offset) = (input.u64()?, input.flag()?, read_number(&mut input)?);
            let blob = if has_blob { Some(input.u64()?) } else { None };
            let size = if count == 0 { MARGIN } else { read_number(&mut input)? };
            if offset / segment_size > MOST_SLOTS || offset % segment_size != position % segment_size {
                return Err(Error::corrupt("sled's snapshot does not fit its configuration"));
            }
            fragments.push((Fragment { position, slot: (offset / segment_size) as u32, size: size as u32 }, blob));
        }
        table.push(&fragments, count == 0);
    }
    Ok(table)
}

/// Writes the table durably. `open_slot` holds the segment that `position` is in the middle of, if any.
pub fn write(folder: &Path, table: &PageTable, position: u64, open_slot: Option<u32>, segment_size: u64) -> Result<()> {
    let draft = folder.join(sled_files::SNAPSHOT_DRAFT);
    let written = File::create(&draft).and_then(|mut file| {
        encode(&mut file, table, position, open_slot, segment_size).and_then(|()| file.sync_all())
    });
    written.doing("write the file", &draft).inspect_err(|_| drop(files::remove(&draft)))?;
    files::rename(&draft, &folder.join(snapshot_name(position)))?;
    files::sync_folder(folder)
}

fn encode(
    file: &mut File,
    table: &PageTable,
    position: u64,
    open_slot: Option<u32>,
    segment_size: u64,
) -> io::Result<()> {
    let (mut checksum, mut length) = (crc32fast::Hasher::new(), 0);
    // Both numbers are optional, and are stored one higher so that 0 can stand for none.
    let mut bytes = (position + 1).to_le_bytes().to_vec();
    write_number(open_slot.map_or(0, |slot| u64::from(slot) * segment_size + 1), &mut bytes);
    for page in table.pages() {
        if bytes.len() >= PIECE {
            checksum.update(&bytes);
            file.write_all(&bytes)?;
            length += bytes.len();
            bytes.clear();
        }
        bytes.push(if page.is_free { 0 } else { page.fragments.len() as u8 });
        for fragment in &page.fragments {
            let blob = table.blob_of(fragment);
            bytes.extend_from_slice(&fragment.position.to_le_bytes());
            bytes.push(blob.is_some().into());
            write_number(u64::from(fragment.slot) * segment_size + fragment.position % segment_size, &mut bytes);
            bytes.extend(blob.into_iter().flat_map(u64::to_le_bytes));
            if !page.is_free {
                write_number(fragment.size.into(), &mut bytes);
            }
        }
    }
    checksum.update(&bytes);
    bytes.extend(((length + bytes.len()) as u64).to_le_bytes());
    bytes.extend(checksum.finalize().to_le_bytes());
    file.write_all(&bytes)
}
