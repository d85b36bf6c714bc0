//! The folder of backups: naming, listing and removing them. Nothing is touched but what has an owner's id in its name.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::label::{Label, Reason};
use super::owner::{Owner, OwnerId};
use crate::Result;
use crate::storage::backup::{PARTIAL, Stamp, is_locked};
use crate::storage::files;

pub struct Backup {
    pub path: PathBuf,
    pub label: Label,
}

impl Backup {
    /// Whether its label still describes it. A program may have opened it in place, and written to it.
    pub fn is_as_made(&self) -> bool {
        Stamp::read(&self.path).is_ok_and(|stamp| stamp.is_some() && stamp == self.label.stamp)
    }

    /// Whether both are from before the same migration, which has then failed or been undone in between.
    fn has_schema_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|backup| backup.label.stamp.map(|stamp| stamp.format));
        own == others && self.label.fingerprint.has_catalog_of(&other.label.fingerprint)
    }
}

/// Such as `2026-03-14T09-26-53Z-scheduled-1f0c7a2be4d95a31-12`. `time` is in ISO 8601, whose colons Windows forbids.
pub fn name_of(time: &str, reason: Reason, owner: OwnerId, number: u64) -> String {
    let seconds = time.split('.').next().unwrap_or_default().replace(':', "-");
    let reason = if reason == Reason::Scheduled { "scheduled" } else { "migration" };
    format!("{seconds}Z-{reason}-{owner}-{number}")
}

/// How the name of an owner's backup starts while it is written, and while it is removed.
pub fn partial_prefix(owner: OwnerId) -> String {
    format!("{PARTIAL}{owner}-")
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    if files::exists(folder)? { files::entries(folder) } else { Ok(Vec::new()) }
}

/// Every owner's backups, newest first. One that has been renamed, or copied under another name, is the user's own.
pub fn list(folder: &Path) -> Result<Vec<Backup>> {
    let read = |name: String| {
        let path = folder.join(&name);
        Label::read(&path).filter(|label| label.name == name).map(|label| Backup { path, label })
    };
    let names = names_in(folder)?.into_iter().filter(|name| name.contains("Z-"));
    let mut backups: Vec<_> = names.filter_map(read).collect();
    // Each counts as no older than the earlier backups of its owner, whatever the clock said.
    backups.sort_by_key(|backup| backup.label.number);
    let mut latest = BTreeMap::new();
    let mut timed = Vec::new();
    for backup in backups {
        let at = latest.entry(backup.label.owner.id).or_insert(i64::MIN);
        *at = backup.label.at.max(*at);
        timed.push((*at, backup));
    }
    timed.sort_by_key(|(at, backup)| Reverse((*at, backup.label.number, backup.label.at)));
    Ok(timed.into_iter().map(|(_, backup)| backup).collect())
}

/// One owner's backups, newest first.
pub fn list_of(owner: &Owner) -> Result<Vec<Backup>> {
    Ok(list(&owner.to)?.into_iter().filter(|backup| backup.label.owner.id == owner.id).collect())
}

/// Removes what a kill or a failure has left half written or half removed.
pub fn clear_leftovers(owner: &Owner) -> Result<()> {
    let prefix = partial_prefix(owner.id);
    let leftovers = names_in(&owner.to)?.into_iter().filter(|name| name.starts_with(&prefix));
    leftovers.map(|name| files::remove(&owner.to.join(name))).fold(Ok(()), Result::and)
}

/// Removes all but `keep` of each reason. One that a program has open stays until a later time.
pub fn rotate(owner: &Owner, keep: usize) -> Result<()> {
    let backups = list_of(owner)?;
    let surplus = [Reason::Scheduled, Reason::Migration].into_iter().flat_map(|it| surplus(&backups, it, keep));
    surplus.map(|backup| remove(owner, backup)).fold(Ok(()), Result::and)
}

/// The oldest go first. But repeated attempts at one migration give way before the backups of earlier migrations do.
fn surplus(backups: &[Backup], reason: Reason, keep: usize) -> Vec<&Backup> {
    let (mut firsts, mut repeats) = (Vec::<&Backup>::new(), Vec::new());
    for backup in backups.iter().filter(|backup| backup.label.reason == reason) {
        let is_repeat = reason == Reason::Migration && firsts.iter().any(|newer| newer.has_schema_of(backup));
        if is_repeat { repeats.push(backup) } else { firsts.push(backup) }
    }
    firsts.into_iter().chain(repeats).skip(keep).collect()
}

/// It is renamed first, so that a kill leaves nothing that looks like a backup and is only part of one.
fn remove(owner: &Owner, backup: &Backup) -> Result<()> {
    if is_locked(&backup.path)? {
        return Ok(());
    }
    let doomed = owner.to.join(format!("{}{:x}", partial_prefix(owner.id), files::random()));
    files::rename(&backup.path, &doomed)?;
    files::sync_folder(&owner.to)?;
    files::remove(&doomed)
}
