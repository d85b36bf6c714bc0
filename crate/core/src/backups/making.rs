//! Deciding whether a backup is needed, and making it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use serde::Deserialize;

use super::fingerprint::Fingerprint;
use super::folder::{self, Backup};
use super::label::{CatalogCopy, Label, Reason};
use super::owner::Owner;
use crate::catalog::RESERVED;
use crate::storage::backup::Stamp;
use crate::storage::{Committed, Storage, files};
use crate::{Conversion, Engine, Progress, Result};

/// The option `backups`, and the time. JavaScript has the only clock, so that a test's fake timers work.
#[derive(Deserialize)]
pub struct Request {
    to: PathBuf,
    /// In milliseconds. `None` is never.
    every: Option<f64>,
    keep: usize,
    /// Milliseconds since 1970.
    now: i64,
    /// The same in ISO 8601.
    time: String,
}

/// What the schedule needs to know of a database's newest backup.
#[derive(Clone, Copy)]
pub struct Newest {
    at: i64,
    fingerprint: Fingerprint,
}

impl Newest {
    /// It passes over a backup that has been changed since it was made.
    fn among(backups: &[Backup]) -> Option<Self> {
        let label = &backups.iter().find(|backup| backup.is_as_made())?.label;
        Some(Self { at: label.at, fingerprint: label.fingerprint })
    }
}

/// Whether a scheduled backup is due. It reads no file.
pub fn is_due(storage: &Storage, newest: Option<Newest>, request: &Request) -> bool {
    let Some(every) = request.every else { return false };
    let committed = storage.pin();
    let Some(newest) = newest else { return has_data(&committed) };
    let present = Fingerprint::of(storage, &committed);
    // A date far in the future is a wrong clock's, and must not hold backups up until then.
    let is_old = request.now.abs_diff(newest.at) as f64 >= every;
    // After a change of key, the app may have no key for any of its backups.
    (is_old && present != newest.fingerprint) || !present.has_key_of(&newest.fingerprint)
}

fn has_data(committed: &Committed) -> bool {
    let view = committed.view();
    view.trees().any(|tree| view.tally(tree).count > 0 && !view.name(tree).starts_with(RESERVED.as_bytes()))
}

/// Makes a scheduled backup if one is due, and tidies the folder.
pub fn on_schedule(engine: &Engine, request: &Request, progress: &Arc<Progress>) -> Result<Option<Newest>> {
    let turn = Turn::take(engine, request, progress)?;
    let (owner, backups) = turn.look()?;
    let cleared = folder::clear_leftovers(&owner);
    if is_due(&engine.storage, Newest::among(&backups), request) {
        // A copy that fills the disk would make the app's own writes fail meanwhile.
        if let Some(last) = backups.first() {
            files::require_space(&owner.to, files::size(&last.path).min(engine.size_on_disk()))?;
        }
        turn.copy(&owner, &backups, Reason::Scheduled)?;
    }
    cleared.and(folder::rotate(&owner, request.keep))?;
    Ok(Newest::among(&folder::list_of(&owner)?))
}

/// Makes a backup, unless an earlier attempt at a migration has left one with the same data.
pub fn before_migration(engine: &Engine, request: &Request, progress: &Arc<Progress>) -> Result<()> {
    let turn = Turn::take(engine, request, progress)?;
    let (owner, backups) = turn.look()?;
    let present = Fingerprint::of(&engine.storage, &engine.storage.pin());
    let serves = |backup: &Backup| {
        let Label { reason, fingerprint, stamp, .. } = backup.label;
        // The release that wrote the database must be able to open it.
        let has_format = stamp.is_some_and(|stamp| stamp.format <= engine.format());
        reason == Reason::Migration && fingerprint == present && has_format && backup.is_as_made()
    };
    if backups.iter().any(serves) {
        return Ok(());
    }
    // A failure to tidy must not keep the app from starting. The schedule meets it again, and reports it.
    let _ = folder::clear_leftovers(&owner);
    turn.copy(&owner, &backups, Reason::Migration)?;
    let _ = folder::rotate(&owner, request.keep);
    Ok(())
}

/// The databases whose backups some thread is working on. No other process can have one of them open.
static BUSY: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static TURN_ENDED: Condvar = Condvar::new();
const STOP_POLL: Duration = Duration::from_millis(20);

/// The sole right to change one database's backups.
struct Turn<'a> {
    engine: &'a Engine,
    request: &'a Request,
    progress: &'a Arc<Progress>,
}

impl<'a> Turn<'a> {
    fn take(engine: &'a Engine, request: &'a Request, progress: &'a Arc<Progress>) -> Result<Self> {
        let mut busy = BUSY.lock();
        while !busy.insert(engine.path().into()) {
            TURN_ENDED.wait_for(&mut busy, STOP_POLL);
            progress.check()?;
        }
        Ok(Self { engine, request, progress })
    }

    /// The database as an owner, and its backups, newest first.
    fn look(&self) -> Result<(Owner, Vec<Backup>)> {
        let mut backups = folder::list(&self.request.to)?;
        // Another database may be at the path by now.
        self.progress.check().and_then(|()| self.engine.storage.check_folder())?;
        let owner = Owner::establish(self.engine.path(), &self.request.to, &backups)?;
        backups.retain(|backup| backup.label.owner.id == owner.id);
        Ok((owner, backups))
    }

    fn copy(&self, owner: &Owner, earlier: &[Backup], reason: Reason) -> Result<()> {
        let number = earlier.first().map_or(0, |newest| newest.label.number).saturating_add(1);
        let (name, at) = (folder::name_of(&self.request.time, reason, owner.id, number), self.request.now);
        let (target, prefix, owner) = (owner.to.join(&name), folder::partial_prefix(owner.id), owner.clone());
        let add_label = move |storage: &Storage, copied: &Committed, folder: &Path| {
            let (fingerprint, stamp) = (Fingerprint::of(storage, copied), Stamp::read(folder)?);
            let catalog = CatalogCopy::of(copied, storage.cipher().as_ref())?;
            Label { name, owner, number, at, reason, fingerprint, stamp, catalog }.write(folder)
        };
        self.engine.storage.backup_with(target, prefix, Conversion::default(), self.progress.clone(), add_label)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        BUSY.lock().remove(self.engine.path());
        TURN_ENDED.notify_all();
    }
}
