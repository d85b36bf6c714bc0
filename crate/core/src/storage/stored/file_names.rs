//! Which files of a folder hold stored trees, for the code that locks, copies and replaces whole folders.

use std::path::{Path, PathBuf};

use crate::storage::folder::files;
use crate::storage::packed::header;
pub use crate::storage::sled_adapter::is_locked;
use crate::storage::sled_adapter::sled_files::{self, BLOBS, CONFIG, LOG};
use crate::{Code, Error, Result};

pub fn all(folder: &Path) -> Result<Vec<String>> {
    let is_other = |name: &String| header::id_in(name).is_some() || sled_files::is_old_log(name);
    Ok([of_format_1(folder)?, files::entries(folder)?.into_iter().filter(is_other).collect()].concat())
}

/// sled's own.
pub fn of_format_1(folder: &Path) -> Result<Vec<String>> {
    sled_files::list(folder)
}

/// The file that every program locks while it has the trees open, unless the folder has no trees.
pub fn locked_by_users(folder: &Path) -> Result<Option<PathBuf>> {
    Ok((files::exists(&folder.join(LOG))? && files::exists(&folder.join(CONFIG))?).then(|| folder.join(LOG)))
}

/// Whether there are stored trees among a folder's `names`. Those of a sled that is too old are refused.
pub fn hold_trees(folder: &Path, names: &[String]) -> Result<bool> {
    let has = |name: &str| names.iter().any(|found| found == name);
    if names.iter().any(|name| header::id_in(name).is_some()) || (has(CONFIG) && sled_files::has_config(folder)?) {
        return Ok(true);
    }
    if [CONFIG, LOG, BLOBS].into_iter().all(has) {
        let what = "this looks like a database of a sled before 0.34. Convert it with sled's own export and import";
        return Err(Error::at(Code::UnsupportedFormat, folder, what));
    }
    Ok(false)
}
