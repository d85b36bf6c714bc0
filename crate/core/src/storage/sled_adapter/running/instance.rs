//! One running sled: starting it, telling how it has failed, and being sure that it has stopped.

use std::collections::HashMap;
use std::convert::Infallible;
use std::fs::{File, TryLockError};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use parking_lot::RwLock;

use super::keeper::Visit;
use crate::error::{IoContext, contain_damage};
use crate::storage::background::watchdog;
use crate::storage::folder::files;
use crate::storage::folder::held_file::HeldFile;
use crate::storage::overlay::layer::TreeName;
use crate::storage::sled_adapter::file_format::sled_files::LOG;
use crate::storage::sled_adapter::file_format::sled_log::{Log, Segment};
use crate::storage::sled_adapter::file_format::survey::Survey;
use crate::{Code, Error, Result};

/// sled only has to keep its inner nodes and the leaves being written, and takes several times what it is told to.
/// This must also stay far below any limit on the process's memory: see `configure`.
const CACHE_BYTES: u64 = 4 << 20;

/// That of sled's default settings.
pub const ID_STEP: u64 = 1_000_000;

/// What sled says when it meets the tripwire.
const TRIPPED: &str = "duplicate segment LSN";

pub struct Instance {
    pub db: sled::Db,
    pub trees: RwLock<HashMap<TreeName, sled::Tree>>,
    /// The log, through a handle that does not share sled's lock.
    pub file: Arc<HeldFile>,
    folder: PathBuf,
    /// Once this is set, sled is not called again.
    pub failure: OnceLock<Error>,
    is_wedged: OnceLock<()>,
}

/// Tells the position up to which sled has written its log.
pub struct Frontier(sled::Db);

impl Frontier {
    pub fn get(&self) -> u64 {
        (self.0.context.pagecache.log.stable_offset() + 1) as u64
    }

    /// Has sled write all that it has buffered. It must not be wedged.
    pub fn flush(&self, folder: &Path) -> Result<()> {
        let _visit = Visit::begin();
        self.0.flush().map(drop).map_err(|error| convert(error, folder))
    }
}

fn configure(folder: &Path, segment_size: u64, id_step: u64) -> sled::Config {
    // Without its flusher thread sled writes only when called, so no failure goes unseen.
    let config = sled::Config::new().path(folder).segment_size(segment_size as usize).flush_every_ms(None);
    let config = config.idgen_persist_interval(id_step);
    // "Temporary" is the only switch for sled's own syncs: one for each buffer, and on macOS of
    // the whole drive. The tracker syncs instead.
    let config = config.cache_capacity(CACHE_BYTES).temporary(true);
    // A temporary sled also deletes its folder, when the last share in its configuration is dropped.
    // This share never is. sled would make a second configuration only to lower the cache to the
    // memory that the process may have.
    std::mem::forget(config.clone());
    config
}

/// sled takes a failure to list the folder for the lack of a snapshot. It would then recover from the
/// whole log, and destroy parts of it. But it panics first if two slots claim one segment. So a free
/// slot is given the header of a segment before the snapshot, where sled otherwise never looks. A sled
/// that starts well blanks that slot with the other free ones.
fn lay_tripwire(file: &HeldFile, survey: &Survey) -> Result<()> {
    let Survey { table, segment_size, .. } = survey;
    let positions = table.pages().iter().filter_map(|page| Some(page.fragments.last()?.position));
    let (Some(last), Some(free)) = (positions.max(), (0..).find(|&slot| !table.uses_slot(slot))) else { return Ok(()) };
    file.write_at(u64::from(free) * segment_size, &Segment::header(last / segment_size * segment_size))
}

impl Instance {
    /// The survey must be sealed. Its ids go on from twice `id_step` past the last that it stored.
    pub fn start(survey: &Survey, id_step: u64) -> Result<Self> {
        let (folder, segment_size) = (&survey.folder, survey.segment_size);
        let file = Arc::new(HeldFile::open(&folder.join(LOG))?);
        let length = || file.file().metadata().map(|facts| facts.len()).doing("look at it", file.path());
        let length_before = length()?;
        lay_tripwire(&file, survey)?;
        let overlooked = || Error::at(Code::Io, folder, "cannot list the folder");
        let started = contain_damage(|| {
            let db = configure(folder, segment_size, id_step).open().map_err(|error| convert(error, folder))?;
            if Frontier(db.clone()).get() < survey.mark.end {
                return Err(overlooked());
            }
            let open = |name: sled::IVec| Ok((TreeName::from(&*name), db.open_tree(name)?));
            let trees: sled::Result<_> = db.tree_names().into_iter().map(open).collect();
            Ok((RwLock::new(trees.map_err(|error| convert(error, folder))?), db))
        });
        let started = started.map_err(|error| if error.to_string().contains(TRIPPED) { overlooked() } else { error });
        let (trees, db) = started.inspect_err(|error| {
            if error.code() != Code::Locked {
                let _ = wait_for_release(&file);
            }
        })?;
        // If the tripwire took a new slot, that is blank now. sled makes the file longer again when it writes there.
        if !survey.table.pages().is_empty() && length().is_ok_and(|length| length > length_before) {
            let _ = file.file().set_len(length_before);
        }
        Ok(Self { db, trees, file, folder: folder.into(), failure: OnceLock::new(), is_wedged: OnceLock::new() })
    }

    pub fn frontier(&self) -> Frontier {
        Frontier(self.db.clone())
    }

    /// The log, for reading while sled runs. On Windows sled's lock keeps all other handles out.
    pub fn log(&self, segment_size: u64) -> Result<Log> {
        let file = if cfg!(windows) { self.locked_file()?.try_clone() } else { self.file.file().try_clone() };
        Ok(Log::new(file.doing("open the file", self.file.path())?, self.file.path(), segment_size))
    }

    /// sled's own handle of the log. Only its description gives it away.
    fn locked_file(&self) -> Result<ManuallyDrop<File>> {
        let config: &sled::RunningConfig = &self.db.context;
        let description = format!("{config:?}");
        // No path can hold this text and lie outside the quotes that paths are described in.
        let outside_quotes = description.replace("\\\\", "").replace("\\\"", "");
        let handle = outside_quotes.split('"').step_by(2).find_map(|part| {
            let (_, number) = part.split_once("file: File { ")?.1.split_once(": ")?;
            let number = number.split([',', ' ']).next()?;
            number.strip_prefix("0x").map_or_else(|| number.parse(), |hex| usize::from_str_radix(hex, 16)).ok()
        });
        let handle =
            handle.ok_or_else(|| Error::at(Code::Io, self.file.path(), "cannot find sled's handle of this"))?;
        // SAFETY: sled keeps the handle open for as long as `self.db` lives, and it is never closed here.
        Ok(ManuallyDrop::new(unsafe { files::from_handle(handle) }))
    }

    /// Whether sled can go on after a call that failed with an I/O error.
    ///
    /// When it fails to write a blob it is *wedged*: its log never advances again, and a flush, a
    /// drop or a read of a recent page waits for ever. Nothing tells that from a failed read but to
    /// write an empty message, and see whether it reaches the file.
    pub fn is_usable(&self) -> bool {
        const PATIENCE: Duration = Duration::from_secs(1);
        if self.is_wedged.get().is_some() {
            return false;
        }
        let log = &self.db.context.pagecache.log;
        // A failure that sled has noted itself ends all its waits.
        let Ok((position, _)) = log.reserve(sled::LogKind::Free, 2, &(), &sled::pin()).and_then(|it| it.abort()) else {
            return false;
        };
        let (db, (sender, receiver)) = (self.db.clone(), mpsc::channel());
        let _ = watchdog::spawn("pulka-probe", &self.folder, move || {
            let arrived = db.context.pagecache.log.make_stable(position).is_ok();
            drop(db);
            let _ = sender.send(arrived);
        });
        loop {
            let before = log.stable_offset();
            match receiver.recv_timeout(PATIENCE) {
                Ok(arrived) => return arrived,
                // Earlier buffers are still on their way, and must land before the file is used again.
                Err(_) if log.stable_offset() > before => {}
                Err(_) => break,
            }
        }
        self.is_wedged.get_or_init(|| ());
        false
    }

    pub fn is_wedged(&self) -> bool {
        self.is_wedged.get().is_some()
    }

    /// Once this succeeds, sled writes nothing more and its lock is free.
    pub fn stop(self) -> Result<()> {
        if self.is_wedged() {
            // It can never be dropped. It lies still, so its lock can go.
            let unlocked = self.locked_file().map(|file| drop(file.unlock()));
            std::mem::forget((self.db, self.trees));
            return unlocked;
        }
        let file = self.file.clone();
        contain_damage(|| {
            drop(self);
            Ok(())
        })?;
        wait_for_release(&file)
    }
}

/// sled's threads can hold its file a little longer than its last handle does.
fn wait_for_release(file: &HeldFile) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(30);
    while is_held(file.file(), file.path())? {
        if Instant::now() > deadline {
            return Err(Error::at(Code::Io, file.path(), "the storage engine did not let go of this file"));
        }
        std::thread::sleep(Duration::from_micros(500));
    }
    Ok(())
}

fn is_held(file: &File, path: &Path) -> Result<bool> {
    match file.try_lock() {
        Ok(()) => files::unlock(file),
        Err(TryLockError::WouldBlock) => return Ok(true),
        Err(TryLockError::Error(error)) => return Err(error).doing("lock the file", path),
    }
    Ok(false)
}

/// Whether some sled, in any process, has the folder open.
pub fn is_locked(folder: &Path) -> Result<bool> {
    let path = folder.join(LOG);
    match files::open(&path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(false),
        other => is_held(&other.doing("open the file", &path)?, &path),
    }
}

pub fn convert(error: sled::Error, path: &Path) -> Error {
    use std::io::ErrorKind::{InvalidData, NotFound, UnexpectedEof};
    match error {
        sled::Error::Io(error) if matches!(error.kind(), UnexpectedEof | NotFound | InvalidData) => {
            Error::corrupt(format!("a file is missing or cut short ({error})"))
        }
        sled::Error::Io(error) if error.to_string().contains("could not acquire lock") => {
            Error::at(Code::Locked, path, "another program has this database open")
        }
        sled::Error::Io(error) => Err::<Infallible, _>(error).doing("read or write the data files", path).unwrap_err(),
        sled::Error::Unsupported(why) => Error::at(Code::UnsupportedFormat, path, why),
        other => Error::corrupt(format!("sled cannot read its files ({other})")),
    }
}
