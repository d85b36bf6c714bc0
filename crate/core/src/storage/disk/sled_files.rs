//! What has to be known about sled's files in order to sync, copy, replace and check them.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use crate::Result;
use crate::error::IoContext;
use crate::storage::disk::sled_log::{SEGMENT_HEADER, position_in};
use crate::storage::folder::files::{self, entries};

pub const LOG: &str = "db";
const CONFIG: &str = "conf";
const BLOBS: &str = "blobs";
const SNAPSHOT: &str = "snap.";
/// A plain `sled::open` refuses any other size, so this is not ours to tune.
const DEFAULT_SEGMENT: usize = 512 << 10;

pub fn is_sled_file(name: &str) -> bool {
    matches!(name, LOG | CONFIG | BLOBS) || name.starts_with(SNAPSHOT)
}

pub fn list(folder: &Path) -> Result<Vec<String>> {
    Ok(entries(folder)?.into_iter().filter(|name| is_sled_file(name)).collect())
}

/// The segment size that the folder's own configuration names, if it has one.
pub fn configured_segment_size(folder: &Path) -> Option<usize> {
    let mut config = Vec::new();
    File::open(folder.join(CONFIG)).ok()?.take(256).read_to_end(&mut config).ok()?;
    let config = String::from_utf8_lossy(&config);
    let size = config.lines().next()?.strip_prefix("segment_size: ")?.parse().ok();
    size.filter(|size: &usize| size.is_power_of_two() && (256..=1 << 24).contains(size))
}

/// Whether the folder has the files that every version of sled makes.
pub fn are_present(folder: &Path) -> bool {
    folder.join(CONFIG).is_file() && folder.join(LOG).is_file() && folder.join(BLOBS).is_dir()
}

pub fn segment_size(folder: &Path) -> usize {
    configured_segment_size(folder).unwrap_or(DEFAULT_SEGMENT)
}

/// A kill while sled writes a snapshot leaves a file that makes its next open fail.
pub fn remove_unfinished_snapshots(folder: &Path) -> Result<()> {
    let unfinished = list(folder)?.into_iter().filter(|name| name.ends_with(".generating"));
    unfinished.into_iter().try_for_each(|name| files::remove(&folder.join(name)))
}

/// The log position of the newest snapshot. sled writes one when it opens a log that has grown.
pub fn snapshot_position(folder: &Path) -> Result<u64> {
    let position = |name: String| u64::from_str_radix(name.strip_prefix(SNAPSHOT)?, 16).ok();
    Ok(list(folder)?.into_iter().filter_map(position).max().unwrap_or(0))
}

/// The log positions that name the files of values too large for a segment, in order.
fn blobs(folder: &Path) -> Result<Vec<u64>> {
    let path = folder.join(BLOBS);
    let names = if path.is_dir() { entries(&path)? } else { Vec::new() };
    let mut positions: Vec<u64> = names.iter().filter_map(|name| name.parse().ok()).collect();
    positions.sort_unstable();
    Ok(positions)
}

pub fn has_blobs(folder: &Path) -> bool {
    fs::read_dir(folder.join(BLOBS)).is_ok_and(|mut blobs| blobs.next().is_some())
}

/// Syncs the log, the blobs from position `from` on, and the folders; sled's own flush does none
/// of this. Returns the `from` for the next time.
pub fn sync(folder: &Path, from: u64) -> Result<u64> {
    let new: Vec<u64> = blobs(folder)?.into_iter().filter(|&blob| blob >= from).collect();
    for blob in &new {
        files::sync_if_present(&folder.join(BLOBS).join(blob.to_string()))?;
    }
    if !new.is_empty() {
        files::sync_folder(&folder.join(BLOBS))?;
    }
    files::sync_if_present(&folder.join(LOG))?;
    if from == 0 {
        files::sync_if_present(&folder.join(CONFIG))?;
        files::sync_folder(folder)?;
    }
    Ok(new.last().map_or(from.max(1), |last| last + 1))
}

pub fn copy(from: &Path, to: &Path) -> Result<()> {
    list(from)?.iter().try_for_each(|name| files::copy(&from.join(name), &to.join(name)))
}

pub fn remove(folder: &Path) -> Result<()> {
    list(folder)?.iter().try_for_each(|name| files::remove(&folder.join(name)))
}

/// Removes the files that sled can make again.
pub fn remove_derived(folder: &Path) -> Result<()> {
    let derived = list(folder)?.into_iter().filter(|name| name == CONFIG || name.starts_with(SNAPSHOT));
    derived.into_iter().try_for_each(|name| files::remove(&folder.join(name)))
}

/// A hash of all that sled's recovery reads: its configuration and snapshot, every segment's
/// header, and the segments and blobs since the snapshot. Damage there makes sled drop rows in
/// silence and overwrite the evidence. Damage elsewhere fails a checksum when the row is read.
pub fn fingerprint(folder: &Path) -> Result<u64> {
    let mut hash = Xxh3::new();
    let segment = segment_size(folder) as u64;
    let recent = snapshot_position(folder)? / segment * segment;
    for name in list(folder)? {
        let path = folder.join(&name);
        hash.update(name.as_bytes());
        match name.as_str() {
            BLOBS => {}
            LOG => hash_log(&path, segment, recent, &mut hash).doing("read the file", &path)?,
            _ => hash.update(&fs::read(&path).doing("read the file", &path)?),
        }
    }
    for blob in blobs(folder)? {
        let path = folder.join(BLOBS).join(blob.to_string());
        hash.update(&blob.to_le_bytes());
        hash.update(&fs::metadata(&path).doing("read the file", &path)?.len().to_le_bytes());
        if blob >= recent {
            hash.update(&fs::read(&path).doing("read the file", &path)?);
        }
    }
    Ok(hash.digest())
}

fn hash_log(path: &Path, segment: u64, recent: u64, hash: &mut Xxh3) -> std::io::Result<()> {
    let mut log = File::open(path)?;
    let length = log.metadata()?.len();
    hash.update(&length.to_le_bytes());
    let mut bytes = Vec::with_capacity(segment as usize);
    for offset in (0..length).step_by(segment as usize) {
        bytes.clear();
        log.seek(SeekFrom::Start(offset))?;
        (&log).take(SEGMENT_HEADER as u64).read_to_end(&mut bytes)?;
        if position_in(&bytes).is_none_or(|position| position >= recent) {
            (&log).take(segment - SEGMENT_HEADER as u64).read_to_end(&mut bytes)?;
        }
        hash.update(&bytes);
    }
    Ok(())
}
