//! The names of sled's files, and what it takes to list, copy and remove them.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::IoContext;
use crate::storage::folder::files::{self, entries};
use crate::{Code, Error, Result};

pub const LOG: &str = "db";
pub const CONFIG: &str = "conf";
pub const BLOBS: &str = "blobs";
/// sled takes every file whose name starts like this for a snapshot.
const SNAPSHOT: &str = "snap.";
pub const SNAPSHOT_DRAFT: &str = "pulka.snapshot";
/// A plain `sled::open` refuses any other size, so this is not ours to tune.
pub const DEFAULT_SEGMENT: u64 = 512 << 10;

pub fn snapshot_name(position: u64) -> String {
    format!("{SNAPSHOT}{position:016X}")
}

fn snapshot_position(name: &str) -> Option<u64> {
    let position = u64::from_str_radix(name.strip_prefix(SNAPSHOT)?, 16).ok();
    position.filter(|&position| snapshot_name(position) == name && i64::try_from(position).is_ok())
}

/// The positions of the snapshots, in order.
pub fn snapshots(folder: &Path) -> Result<Vec<u64>> {
    Ok(entries(folder)?.iter().filter_map(|name| snapshot_position(name)).collect())
}

pub fn list(folder: &Path) -> Result<Vec<String>> {
    let is_sled_file = |name: &String| [LOG, CONFIG, BLOBS].contains(&&**name) || snapshot_position(name).is_some();
    Ok(entries(folder)?.into_iter().filter(is_sled_file).collect())
}

/// Clears away the files that are named like snapshots and are none. One that sled did not make,
/// such as a sync client's copy, is only renamed.
pub fn hide_false_snapshots(folder: &Path) -> Result<()> {
    for name in entries(folder)?.iter().filter(|name| name.starts_with(SNAPSHOT) && snapshot_position(name).is_none()) {
        match name.strip_suffix(".generating").and_then(snapshot_position) {
            Some(_) => files::remove(&folder.join(name))?,
            None => files::rename(&folder.join(name), &folder.join(format!("ignored {name}")))?,
        }
    }
    Ok(())
}

/// Makes the snapshot at `position` the one that sled would open, which is the last by name.
pub fn keep_only_snapshot(folder: &Path, position: u64) -> Result<()> {
    for other in snapshots(folder)?.into_iter().filter(|&other| other != position) {
        let removed = files::remove(&folder.join(snapshot_name(other)));
        if other > position {
            removed.and_then(|()| files::sync_folder(folder))?;
        }
    }
    hide_false_snapshots(folder)
}

fn read_config(folder: &Path) -> Result<String> {
    let (path, mut bytes) = (folder.join(CONFIG), [0; 256]);
    let length = match files::open(&path).and_then(|file| files::read_at(&file, 0, &mut bytes)) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::IsADirectory) => 0,
        other => other.doing("read the file", &path)?,
    };
    Ok(String::from_utf8_lossy(&bytes[..length.saturating_sub(4)]).into())
}

pub fn has_config(folder: &Path) -> Result<bool> {
    Ok(read_config(folder)?.starts_with("segment_size: "))
}

/// The folder's segment size. It fails if the sled in pulka cannot open a folder so configured.
pub fn segment_size(folder: &Path) -> Result<u64> {
    let config = read_config(folder)?;
    // sled writes a missing or empty configuration anew.
    if config.len() <= 4 {
        return Ok(DEFAULT_SEGMENT);
    }
    let size = config.strip_prefix("segment_size: ").and_then(|rest| {
        let size: u64 = rest.strip_suffix("\nuse_compression: false\nversion: 0.34\n")?.parse().ok()?;
        (size.is_power_of_two() && (256..=1 << 24).contains(&size)).then_some(size)
    });
    size.ok_or_else(|| {
        let what = "this is not an uncompressed database of sled 0.34. Convert it with sled's own export and import";
        Error::at(Code::UnsupportedFormat, folder, what)
    })
}

pub fn blob_path(folder: &Path, blob: u64) -> PathBuf {
    folder.join(BLOBS).join(blob.to_string())
}

/// The numbers that name the files of pages too large for a segment.
pub fn blobs(folder: &Path) -> Result<Vec<u64>> {
    let (path, mut blobs) = (folder.join(BLOBS), Vec::new());
    let listing = match fs::read_dir(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(blobs),
        other => other.doing("list the folder", &path)?,
    };
    for entry in listing {
        let entry = entry.doing("list the folder", &path)?;
        let Ok(name) = entry.file_name().into_string() else {
            return Err(Error::at(
                Code::Io,
                &entry.path(),
                "sled cannot open a folder with this file in it. Remove it",
            ));
        };
        blobs.extend(name.parse::<u64>().ok().filter(|&blob| blob.to_string() == name && blob < 1 << 62));
    }
    Ok(blobs)
}

pub fn remove(folder: &Path) -> Result<()> {
    list(folder)?.iter().try_for_each(|name| files::remove(&folder.join(name)))
}

pub fn is_old_log(name: &str) -> bool {
    name.strip_prefix("pulka.old-").is_some_and(|id| u64::from_str_radix(id, 16).is_ok())
}

/// Where the log with this id waits while another takes its place.
pub fn old_log_path(folder: &Path, id: u64) -> PathBuf {
    folder.join(format!("pulka.old-{id:016x}"))
}

/// Ends a replacement of the log that was cut short. The log with the id `current` counts.
pub fn restore_log(folder: &Path, current: u64) -> Result<()> {
    for name in entries(folder)?.iter().filter(|name| is_old_log(name)) {
        let path = folder.join(name);
        if path == old_log_path(folder, current) {
            files::rename(&path, &folder.join(LOG))?;
            files::sync_folder(folder)?;
        } else {
            // It only takes space, and the next open tries again.
            let _ = files::remove(&path);
        }
    }
    Ok(())
}
