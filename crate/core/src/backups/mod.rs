//! Backups that make themselves: on a schedule, and before a migration.
//!
//! Each is an ordinary backup with a `label`, in a `folder` that may also hold other databases' backups and the user's
//! own files. A database tells its own by their `owner`, and that it is unchanged by its `fingerprint`.

mod fingerprint;
mod folder;
mod label;
mod making;
mod owner;
mod schedule;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use self::folder::Backup;
use self::label::{Label, Reason};
pub use self::making::{Request, before_migration};
use self::owner::Owner;
pub use self::schedule::Schedule;
use crate::{Engine, Progress, Result, Secret, storage};

/// A backup, as JavaScript gets it.
#[derive(Serialize)]
pub struct Listed {
    path: PathBuf,
    at: i64,
    reason: Reason,
    /// Where the database was.
    database: PathBuf,
    /// As JSON.
    #[serde(skip_serializing_if = "Option::is_none")]
    catalog: Option<String>,
}

impl From<Backup> for Listed {
    fn from(Backup { path, label }: Backup) -> Self {
        Self { path, at: label.at, reason: label.reason, database: label.owner.database, catalog: None }
    }
}

/// The backups in a folder, newest first. For the folder of a database, that database's backups.
pub fn list(path: &Path) -> Result<Vec<Listed>> {
    let backups = match Owner::read(path)? {
        Some(_) => backups_of(path, None)?,
        None => folder::list(path)?,
    };
    Ok(backups.into_iter().map(Listed::from).collect())
}

/// The newest backup of a database, which may be damaged. Without `to`, it is sought where the last ones went.
pub fn newest(database: &Path, to: Option<PathBuf>) -> Result<Option<Listed>> {
    Ok(backups_of(database, to)?.into_iter().next().map(Listed::from))
}

/// The backups of an open database, newest first. One has no catalog if it has another key, or has been changed.
pub fn with_catalogs(engine: &Engine, to: Option<PathBuf>) -> Result<Vec<Listed>> {
    let cipher = engine.storage.cipher();
    let listed = backups_of(engine.path(), to)?.into_iter().map(|backup| {
        let catalog = backup.label.catalog.read(cipher.as_ref()).filter(|_| backup.is_as_made());
        Listed { catalog, ..backup.into() }
    });
    Ok(listed.collect())
}

/// Those with the database's id or, if there are none, those of any database that was at its path.
fn backups_of(database: &Path, to: Option<PathBuf>) -> Result<Vec<Backup>> {
    let owner = Owner::read(database).unwrap_or_default();
    let (id, last_to) = owner.map(|owner| (owner.id, owner.to)).unzip();
    let Some(to) = to.or(last_to) else { return Ok(Vec::new()) };
    let (own, mut others): (Vec<_>, Vec<_>) =
        folder::list(&to)?.into_iter().partition(|backup| Some(backup.label.owner.id) == id);
    let database = storage::files::real_path(database).unwrap_or_else(|_| database.into());
    others.retain(|backup| backup.label.owner.database == database);
    Ok(if own.is_empty() { others } else { own })
}

/// Puts any backup in the place of a closed database. One that has no backups yet carries on the restored one's series.
pub fn restore(backup: &Path, path: &Path, key: Option<Secret>, progress: &Arc<Progress>) -> Result<()> {
    storage::restore(backup, path, key, progress)?;
    if let (Ok(None), Some(label)) = (Owner::read(path), Label::read(backup)) {
        // The data is restored either way. Without an owner, the database starts a new series.
        let _ = label.owner.write(path);
    }
    Ok(())
}
