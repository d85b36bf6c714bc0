//! Finding a change to sled's files after which they pass the audit.
//!
//! A power cut can leave holes in the unsynced end of sled's log. sled reads on past a hole, and
//! ends up with a broken tree. Everything since the checkpoint is in the journal, so the cure is
//! to cut the log somewhere between the checkpoint and the first hole.

use std::path::Path;

use crate::storage::background::watchdog::Pulse;
use crate::storage::disk::sled_files;
use crate::storage::disk::sled_log::RecentLog;
use crate::{Code, Error, Result};

#[derive(Clone, Copy)]
pub enum Repair {
    Nothing,
    /// Forget the segments from this log position on.
    CutLog(u64),
    /// Have sled make its configuration and its snapshot anew, from the whole log.
    Rescan,
}

impl Repair {
    pub fn apply(self, folder: &Path) -> Result<()> {
        match self {
            Self::Nothing => Ok(()),
            Self::CutLog(position) => RecentLog::read(folder)?.cut(folder, position),
            Self::Rescan => sled_files::remove_derived(folder),
        }
    }
}

/// Marks the error for files that are sound as far as they go, but end too early.
pub fn too_few_commits(found: u64, expected: u64) -> Error {
    let what = format!("it held {expected} commits, and its files give only {found}");
    Error::corrupt(what).with("commits", found).with("expectedCommits", expected)
}

/// What may be tried on a folder.
#[derive(Clone, Copy)]
pub enum Licence {
    /// After a close, or a visit by another program, no journal makes up for a cut.
    None,
    /// The journal has everything since the checkpoint.
    Journaled,
    /// Any loss is accepted.
    Salvage,
}

/// The outcome of the first repair that `attempt` accepts, or else what is wrong without one.
pub fn find<T>(folder: &Path, licence: Licence, pulse: &Pulse, attempt: impl Fn(Repair) -> Result<T>) -> Result<T> {
    let log = || RecentLog::read(folder);
    // Before all else: past a hole, a tree can hold the right rows and yet lose later ones.
    if let Licence::Journaled = licence
        && let Some(position) = pulse.long_step(|| log()?.cut_after_hole(folder))?
    {
        match attempt(Repair::CutLog(position)) {
            Err(error) if error.code() == Code::Corrupt => {}
            settled => return settled,
        }
    }
    attempt(Repair::Nothing).or_else(|error| match licence {
        _ if error.code() != Code::Corrupt => Err(error),
        Licence::None => Err(error),
        Licence::Journaled => find_cut(&log()?.cuts(), &attempt)?.ok_or(error),
        Licence::Salvage => find_cut(&log()?.cuts(), &attempt)?.or_else(|| attempt(Repair::Rescan).ok()).ok_or(error),
    })
}

/// Bisects for the latest cut that `attempt` accepts.
fn find_cut<T>(positions: &[u64], attempt: impl Fn(Repair) -> Result<T>) -> Result<Option<T>> {
    let (mut low, mut high, mut best) = (0, positions.len(), None);
    while low < high {
        let middle = (low + high) / 2;
        match attempt(Repair::CutLog(positions[middle])) {
            Ok(outcome) => (low, best) = (middle + 1, Some(outcome)),
            Err(error) if error.code() != Code::Corrupt => return Err(error),
            Err(error) if error.has("expectedCommits") => low = middle + 1,
            Err(_) => high = middle,
        }
    }
    Ok(best)
}
