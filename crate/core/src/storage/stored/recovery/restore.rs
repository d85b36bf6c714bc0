//! Putting a backup in the place of a closed database, wholly or not at all.

use std::path::Path;
use std::sync::Arc;

use crate::storage::background::watchdog::{Pulse, Watchdog};
use crate::storage::folder::{self, Folder, files, place};
use crate::storage::journal::state_file::{State, StateFile};
use crate::storage::sled_adapter::meta::Meta;
use crate::storage::sled_adapter::{Site, SledStore, sled_files};
use crate::storage::{Committed, Secret, Storage, packed};
use crate::{Code, Error, Options, Progress, Result};

/// The backup is only read. It is copied beside the database's files and checked, and only then takes their place.
pub fn restore(backup: &Path, path: &Path, key: Option<Secret>, progress: &Arc<Progress>) -> Result<()> {
    let options = |path: &Path, must_exist| Options { path: Some(path.into()), must_exist, ..Options::default() };
    let (backup, existed) = (place::resolve(&options(backup, true))?, files::exists(path)?);
    let path = place::resolve(&options(path, false))?;
    if path.starts_with(&backup) || backup.starts_with(&path) {
        let _ = existed || std::fs::remove_dir(&path).is_ok();
        return Err(Error::at(Code::Io, &backup, "a backup and the database that it replaces cannot share a folder"));
    }
    let folder = Folder::lock(&path).map_err(|error| match error.code() {
        Code::Locked => Error::at(Code::Locked, &path, "this database is open. Close it before restoring a backup"),
        _ => error,
    })?;
    let restored = folder.with_scratch(|copy| {
        folder::copy_database(&backup, copy)?;
        progress.check()?;
        sync_all(copy)?;
        check(copy, key, progress.clone()).map_err(|error| match error.code() {
            Code::Corrupt => Error::at(Code::Corrupt, &backup, "this backup is damaged, and nothing was restored"),
            Code::WrongKey => error.with("path", backup.to_string_lossy()),
            _ => error,
        })?;
        files::sync_folder(copy)?;
        progress.check()?;
        folder.swap_in_scratch()
    });
    if !existed && restored.as_ref().is_err_and(|error| error.fact("stopped").is_some()) {
        drop(folder);
        // Only if that leaves it empty.
        let _ = std::fs::remove_file(path.join(folder::LOCK)).and_then(|()| std::fs::remove_dir(&path));
    }
    restored
}

fn sync_all(path: &Path) -> Result<()> {
    if !files::is_folder(path)? {
        return files::sync(path).map(drop);
    }
    files::entries(path)?.iter().try_for_each(|name| sync_all(&path.join(name)))?;
    files::sync_folder(path)
}

/// Opens a database, compares every tree with its tally, and closes it.
fn check(path: &Path, encryption_key: Option<Secret>, progress: Arc<Progress>) -> Result<()> {
    let has_key = encryption_key.is_some();
    let storage =
        match Storage::open(path, &Options { cache_bytes: Some(16 << 20), encryption_key, ..Options::default() }) {
            Err(error) if error.code() == Code::WrongKey && !has_key => return check_without_key(path),
            other => other?,
        };
    let checked = storage.inspect(progress.clone(), move |committed: &Committed| {
        let view = committed.view();
        view.trees().try_for_each(|tree| {
            let is_sound = view.recount(tree, |_| progress.check())?.same_rows(view.tally(tree));
            if is_sound { Ok(()) } else { Err(Error::corrupt("a tree has lost rows")) }
        })
    });
    checked.and(storage.close())
}

/// Checks sled's files, and the block file as far as its checksum goes.
fn check_without_key(path: &Path) -> Result<()> {
    let state = State::read(path)?.ok_or_else(|| Error::corrupt("the file pulka.state is missing"))?;
    packed::check_vouched(path, state.mark.blocks)?;
    let (folder, pulse) = (path.to_owned(), Arc::<Pulse>::default());
    Watchdog::new(&pulse.clone(), path).run(move || {
        sled_files::restore_log(&folder, state.mark.log_id)?;
        let survey = Site::new(&folder, sled_files::segment_size(&folder)?)?.at(state.mark)?;
        let sled = SledStore::open(survey, 1 << 20, &pulse, Some(Arc::new(StateFile::open(&folder, state, false)?)))?;
        let root = Meta::read(&sled).and_then(|meta| meta.root.ok_or_else(|| Error::corrupt("it has no root")));
        root.and(sled.close()).map(drop)
    })
}
