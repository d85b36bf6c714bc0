//! Deciding whether a path may be a database's folder, or a backup's.

use std::path::{Path, PathBuf};

use super::{MOVING, READY, files};
use crate::error::IoContext;
use crate::storage::journal::{self, state_file};
use crate::storage::packed::Form;
use crate::storage::stored::file_names;
use crate::{Code, Error, Options, Result};

/// Finds or creates the folder, and returns the one name that all its spellings share.
pub fn resolve(options: &Options) -> Result<PathBuf> {
    let mut path = options.path.clone().unwrap_or_else(std::env::temp_dir);
    let found = files::look_at(&path)?;
    if found.as_ref().is_some_and(|facts| !facts.is_dir()) {
        return Err(Error::at(Code::Io, &path, "this is a file, and a database is a folder"));
    }
    if options.temporary && found.is_some() {
        // What was there before is not ours to delete.
        let made = tempfile::Builder::new().prefix("pulka.temporary-").tempdir_in(&path);
        path = made.doing("create a temporary folder", &path)?.keep();
    }
    let exists = found.is_some() && holds_database(&path)?;
    if exists && options.create_new {
        return Err(Error::at(Code::Io, &path, "a database already exists here, and `createNew` is set"));
    }
    if !exists && options.must_exist {
        return Err(Error::at(Code::NotFound, &path, "there is no database here"));
    }
    if !exists {
        Form::layout_for(options.layout, options.encryption_key.is_some())?;
    }
    if found.is_none() {
        create_durably(&path)?;
    }
    files::real_path(&path).doing("resolve the path", &path)
}

fn create_durably(path: &Path) -> Result<()> {
    let new = path.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    files::create_folder(path)?;
    path.ancestors().skip(1).take(new).filter(|parent| parent.is_dir()).try_for_each(files::sync_folder)
}

/// Whether the system, a sync client or version control may have left a file of this name in any folder.
fn is_litter(name: &str) -> bool {
    let names = [".ds_store", ".localized", "icon\r", "thumbs.db", "ehthumbs.db", "desktop.ini", ".directory"];
    let keepers = ["lost+found", ".gitkeep", ".gitignore", ".keep", ".stfolder", ".dropbox", ".nosync"];
    name.starts_with("._") || names.iter().chain(&keepers).any(|litter| name.eq_ignore_ascii_case(litter))
}

/// Whether a folder holds a database, as against nothing. Anything else is refused.
fn holds_database(path: &Path) -> Result<bool> {
    let names = files::entries(path)?;
    let has = |name: &str| names.iter().any(|found| found == name);
    let mut ours = [state_file::FILE, READY, MOVING].into_iter().chain(journal::FILES);
    if ours.any(has) || file_names::hold_trees(path, &names)? {
        return Ok(true);
    }
    let Some(example) = names.iter().find(|name| !name.starts_with("pulka.") && !is_litter(name)) else {
        return Ok(false);
    };
    let what = format!(
        "this folder is not a database and is not empty: it holds unrelated files, such as {example:?}. \
         Give the database a folder of its own"
    );
    Err(Error::at(Code::Io, path, what))
}

/// The real path for a backup of the database in `source`. The folder around it is made if need be.
pub fn resolve_backup(source: &Path, target: &Path) -> Result<PathBuf> {
    let refuse = |why: &str| Err(Error::at(Code::Io, target, why));
    if let Some(found) = files::look_at(target)? {
        let content = if found.is_dir() { files::entries(target)?.pop() } else { None };
        if !found.is_dir() || content.is_some() {
            let holding = content.map(|name| format!(" and holds {name:?}")).unwrap_or_default();
            return refuse(&format!("this already exists{holding}, and a backup goes to a new or empty folder"));
        }
    }
    let mut real = target.ancestors().filter_map(|ancestor| files::real_path(ancestor).ok());
    if real.next().is_some_and(|real| real.starts_with(source)) {
        return refuse("a backup cannot go inside the database's own folder");
    }
    let target = files::real_path(target).unwrap_or_else(|_| target.into());
    let Some(parent) = target.parent() else { return refuse("a backup cannot be a root folder") };
    create_durably(parent)?;
    Ok(target)
}
