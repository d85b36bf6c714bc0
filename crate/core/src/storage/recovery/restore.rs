//! Putting a backup in the place of a closed database, wholly or not at all.

use std::path::Path;

use crate::storage::folder::{self, Folder, files, place};
use crate::storage::{Committed, Storage};
use crate::{Code, Error, Options, Result};

/// The backup is only read. It is copied beside the database's files and checked, and only then takes their place.
pub fn restore(backup: &Path, path: &Path) -> Result<()> {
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
    folder.with_scratch(|copy| {
        folder::copy_database(&backup, copy)?;
        sync_all(copy)?;
        check(copy).map_err(|error| match error.code() {
            Code::Corrupt => Error::at(Code::Corrupt, &backup, "this backup is damaged, and nothing was restored"),
            _ => error,
        })?;
        files::sync_folder(copy)?;
        folder.swap_in_scratch()
    })
}

fn sync_all(path: &Path) -> Result<()> {
    if !files::is_folder(path)? {
        return files::sync(path).map(drop);
    }
    files::entries(path)?.iter().try_for_each(|name| sync_all(&path.join(name)))?;
    files::sync_folder(path)
}

/// Opens a database, compares every tree with its tally, and closes it.
fn check(path: &Path) -> Result<()> {
    let storage = Storage::open(path, &Options { cache_bytes: Some(16 << 20), ..Options::default() })?;
    let checked = storage.inspect(|committed: &mut Committed| {
        let view = committed.view();
        view.trees().try_for_each(|tree| {
            let is_sound = view.recount(tree, drop)?.same_rows(view.tally(tree));
            if is_sound { Ok(()) } else { Err(Error::corrupt("a tree has lost rows")) }
        })
    });
    checked.and(storage.close())
}
