//! File system calls, with errors that name the file, and with the differences between systems.

use std::fs::{self, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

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

/// What is at a path, if anything. `Path::exists` would take a failure to look for an absence.
pub fn look_at(path: &Path) -> Result<Option<fs::Metadata>> {
    match fs::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        other => other.map(Some).doing("look at it", path),
    }
}

/// The one spelling of a path that exists.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    const MORE_DATA: i32 = 234;
    match (fs::canonicalize(path), path.parent().zip(path.file_name())) {
        // Wine resolves no more than 260 characters.
        (Err(error), Some((parent, name))) if cfg!(windows) && error.raw_os_error() == Some(MORE_DATA) => {
            Ok(real_path(parent)?.join(name))
        }
        (resolved, _) => Ok(without_prefix(&resolved?)),
    }
}

/// Leaves out Windows' `\\?\` unless a name needs it. For a path that is only long, each call adds it again.
fn without_prefix(path: &Path) -> PathBuf {
    let is_simple = |path: &Path| dunce::simplified(path) != path;
    match path.parent().zip(path.file_name()) {
        Some((parent, name)) if !is_simple(path) && is_simple(&Path::new(r"\\?\C:\").join(name)) => {
            without_prefix(parent).join(name)
        }
        _ => dunce::simplified(path).into(),
    }
}

pub fn exists(path: &Path) -> Result<bool> {
    Ok(look_at(path)?.is_some())
}

pub fn is_folder(path: &Path) -> Result<bool> {
    Ok(look_at(path)?.is_some_and(|facts| facts.is_dir()))
}

pub fn length(path: &Path) -> Result<Option<u64>> {
    Ok(look_at(path)?.map(|facts| facts.len()))
}

pub fn open(path: &Path) -> io::Result<File> {
    patiently(|| File::open(path))
}

pub fn open_or_create(path: &Path) -> Result<File> {
    let file = patiently(|| OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path));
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

/// Moves a finished folder to where nothing is, or an empty folder, and makes that durable.
pub fn publish(from: &Path, to: &Path) -> Result<()> {
    sync_folder(from)?;
    // Fails unless the folder is still empty. Windows cannot rename onto a folder.
    let _ = fs::remove_dir(to);
    rename(from, to)?;
    to.parent().map_or(Ok(()), sync_folder)
}

/// Copies a file or a whole folder. `fs::copy` would carry over the permissions of a read-only source.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if is_folder(from)? {
        create_folder(to)?;
        return entries(from)?.iter().try_for_each(|name| copy(&from.join(name), &to.join(name)));
    }
    let mut source = open(from).doing("open the file", from)?;
    io::copy(&mut source, &mut File::create(to).doing("create the file", to)?).map(drop).doing("copy the file", from)
}

/// The bytes of a file or a whole folder. What vanishes meanwhile counts as nothing.
pub fn size(path: &Path) -> u64 {
    match fs::metadata(path) {
        Ok(facts) if facts.is_dir() => entries(path).unwrap_or_default().iter().map(|it| size(&path.join(it))).sum(),
        other => other.map_or(0, |facts| facts.len()),
    }
}

/// Fills `bytes` from `offset`, and returns how many there were.
pub fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < bytes.len() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, &mut bytes[filled..], offset + filled as u64);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, &mut bytes[filled..], offset + filled as u64);
        match read {
            Ok(0) => break,
            Ok(length) => filled += length,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Makes a file's content durable, and returns its length.
pub fn sync(path: &Path) -> Result<u64> {
    sync_with(path, File::sync_all)
}

/// As `sync`, for one of many files that a later sync of another follows. On macOS each sync flushes
/// the whole drive, so there this only hands the content to the drive.
pub fn sync_ahead(path: &Path) -> Result<u64> {
    #[cfg(target_vendor = "apple")]
    return sync_with(path, |file| Ok(rustix::fs::fsync(file)?));
    #[cfg(not(target_vendor = "apple"))]
    sync(path)
}

fn sync_with(path: &Path, sync: impl Fn(&File) -> io::Result<()>) -> Result<u64> {
    // Windows syncs only through a handle that may write.
    let file = patiently(|| OpenOptions::new().write(true).open(path));
    file.and_then(|file| sync(&file).and_then(|()| Ok(file.metadata()?.len()))).doing("sync the file", path)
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

const BYTES_NEEDED: &str = "bytesNeeded";

/// If the error is from `require_space`, the space that it asked for.
pub fn wanted_space(error: &Error) -> Option<u64> {
    error.fact(BYTES_NEEDED)?.as_u64()
}

/// Fails unless the disk has `bytes` free. A disk that cannot tell is taken to have room.
pub fn require_space(folder: &Path, bytes: u64) -> Result<()> {
    // On Windows the call fails for a long path, and any folder above it on the same disk will do.
    let places = folder.ancestors().take(if cfg!(windows) { usize::MAX } else { 1 });
    match places.filter_map(|place| fs2::available_space(place).ok()).next() {
        Some(free) if free < bytes => {
            let what = format!("the disk is full: {bytes} bytes of space are needed and {free} are free");
            Err(Error::at(Code::Io, folder, what).with(BYTES_NEEDED, bytes))
        }
        _ => Ok(()),
    }
}

/// Lets go of a lock now. A child between `fork` and `exec` would keep it past a mere close.
pub fn unlock(file: &File) {
    // Closing the file unlocks it too. On Windows this unlocks twice, and Wine reports the second as a failure.
    let _ = file.unlock();
}

/// # Safety
/// `handle` must be an open descriptor or handle, and only one owner may close it.
pub unsafe fn from_handle(handle: usize) -> File {
    #[cfg(unix)]
    // SAFETY: the caller's promise.
    return unsafe { std::os::fd::FromRawFd::from_raw_fd(handle as _) };
    #[cfg(windows)]
    // SAFETY: the caller's promise.
    return unsafe { std::os::windows::io::FromRawHandle::from_raw_handle(handle as _) };
}

/// A number to tell files apart by. It is never 0.
pub fn random() -> u64 {
    RandomState::new().hash_one(SystemTime::now()) | 1
}

fn or_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// A virus scanner or an indexer holds a new file for a moment, and meanwhile it cannot be written,
/// renamed or removed. On Windows that is routine, and takes up to two seconds.
fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    const SHARING_VIOLATION: i32 = 32;
    for pause in (0..if cfg!(windows) { 11 } else { 4 }).map(|step| Duration::from_millis(1 << step)) {
        match attempt() {
            Err(error)
                if matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ResourceBusy)
                    || (cfg!(windows) && error.kind() == ErrorKind::DirectoryNotEmpty)
                    || (cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION)) =>
            {
                std::thread::sleep(pause);
            }
            settled => return settled,
        }
    }
    attempt()
}
