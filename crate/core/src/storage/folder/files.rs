//! File system calls, with errors that name the file, and with the differences between systems.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::error::IoContext;
use crate::{Code, Error, Result};

/// The names in a folder, in order.
pub fn entries(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into_owned());
    let names: io::Result<Vec<_>> = fs::read_dir(folder).and_then(|list| list.map(name).collect());
    let mut names = names.doing("list the folder", folder)?;
    names.sort();
    Ok(names)
}

pub fn open_or_create(path: &Path) -> Result<File> {
    let file = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path);
    file.doing("open the file for writing", path)
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).doing("create the folder", path)
}

/// Removes a file or a whole folder. A missing one is fine.
pub fn remove(path: &Path) -> Result<()> {
    let attempt = || if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    or_missing(patiently(attempt)).doing("remove it", path)
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    patiently(|| fs::rename(from, to)).doing("rename it", from)
}

/// Copies a file or a whole folder.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to).map(drop).doing("copy the file", from);
    }
    create_folder(to)?;
    entries(from)?.iter().try_for_each(|name| copy(&from.join(name), &to.join(name)))
}

/// The bytes of a file or a whole folder. What vanishes meanwhile counts as nothing.
pub fn size(path: &Path) -> u64 {
    if path.is_dir() {
        entries(path).unwrap_or_default().iter().map(|name| size(&path.join(name))).sum()
    } else {
        fs::metadata(path).map_or(0, |facts| facts.len())
    }
}

pub fn sync_if_present(path: &Path) -> Result<()> {
    // Windows syncs only through a handle that may write.
    let synced = OpenOptions::new().write(true).open(path).and_then(|file| file.sync_all());
    or_missing(synced).doing("sync the file", path)
}

/// Makes the creation, renaming and removal of a folder's entries durable.
pub fn sync_folder(path: &Path) -> Result<()> {
    // Windows has no such call: NTFS journals these changes, in order.
    if cfg!(windows) {
        return Ok(());
    }
    match File::open(path).and_then(|folder| folder.sync_all()) {
        // Some network and FUSE file systems have no such call either.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        other => other.doing("sync the folder", path),
    }
}

/// Fails unless the disk has `bytes` free. A disk that cannot tell is taken to have room.
pub fn require_space(folder: &Path, bytes: u64) -> Result<()> {
    match fs2::available_space(folder) {
        Ok(free) if free < bytes => {
            let what = format!("the disk is full: {bytes} bytes of space are needed and {free} are free");
            Err(Error::at(Code::Io, folder, what))
        }
        _ => Ok(()),
    }
}

/// Releases the locks that this process holds on a file through descriptors that are out of reach.
#[cfg(unix)]
pub fn release_own_locks(path: &Path) {
    use std::os::fd::FromRawFd;
    use std::os::unix::fs::MetadataExt;

    let identity = |facts: fs::Metadata| (facts.dev(), facts.ino());
    let Ok(wanted) = fs::metadata(path).map(identity) else { return };
    for descriptor in entries(Path::new("/dev/fd")).unwrap_or_default().iter().filter_map(|name| name.parse().ok()) {
        // SAFETY: the descriptor is never closed here. If it has been closed or reused meanwhile,
        // all that happens to it is an `fstat`.
        let file = std::mem::ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) });
        if file.metadata().is_ok_and(|facts| identity(facts) == wanted) {
            let _ = file.unlock();
        }
    }
}

/// Windows has no documented way to list a process's handles. The lock goes with the process.
#[cfg(not(unix))]
pub fn release_own_locks(_: &Path) {}

fn or_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// On Windows a virus scanner or an indexer holds new files open for a moment, and meanwhile they
/// cannot be renamed or removed.
fn patiently(mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    let retries = if cfg!(windows) { 40 } else { 0 };
    for _ in 0..retries {
        match attempt() {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
            settled => return settled,
        }
    }
    attempt()
}
