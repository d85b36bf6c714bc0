//! Finding a way to read sled's files in which they pass the audit.
//!
//! A power cut can leave holes in the unsynced end of sled's log. Reading on past a hole gives
//! a broken tree. Everything since the checkpoint is in the journal, so the cure is
//! to cut the log somewhere between the checkpoint and the first hole.

use crate::{Code, Error, Result};

#[derive(Clone, Copy)]
pub enum Repair {
    Nothing,
    /// Forget the log from this position on.
    CutLog(u64),
    /// Do without the snapshot and a damaged configuration, and read the whole log.
    Rescan,
    /// Do without sled's files, where the block file has every tree.
    Discard,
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
/// `cuts` gives the positions worth trying, and the first hole.
pub fn find<T>(
    licence: Licence,
    cuts: impl Fn() -> Result<(Vec<u64>, Option<u64>)>,
    attempt: impl Fn(Repair) -> Result<T>,
) -> Result<T> {
    // Before all else: past a hole, a tree can hold the right rows and yet lose later ones.
    if let Licence::Journaled = licence
        && let Some(hole) = cuts()?.1
        && let Some(outcome) = unless_corrupt(attempt(Repair::CutLog(hole)))?
    {
        return Ok(outcome);
    }
    let cut = || unless_corrupt(cuts())?.map_or(Ok(None), |(positions, _)| find_cut(&positions, &attempt));
    attempt(Repair::Nothing).or_else(|error| match licence {
        _ if error.code() != Code::Corrupt => Err(error),
        Licence::None => Err(error),
        Licence::Journaled => cut()?.ok_or(error),
        Licence::Salvage => cut()?.map_or_else(|| unless_corrupt(attempt(Repair::Rescan))?.ok_or(error), Ok),
    })
}

fn unless_corrupt<T>(outcome: Result<T>) -> Result<Option<T>> {
    outcome.map(Some).or_else(|error| if error.code() == Code::Corrupt { Ok(None) } else { Err(error) })
}

/// Bisects for the latest cut that `attempt` accepts.
fn find_cut<T>(positions: &[u64], attempt: impl Fn(Repair) -> Result<T>) -> Result<Option<T>> {
    let (mut low, mut high, mut best) = (0, positions.len(), None);
    while low < high {
        let middle = (low + high) / 2;
        match attempt(Repair::CutLog(positions[middle])) {
            Ok(outcome) => (low, best) = (middle + 1, Some(outcome)),
            Err(error) if error.code() != Code::Corrupt => return Err(error),
            Err(error) if error.fact("expectedCommits").is_some() => low = middle + 1,
            Err(_) => high = middle,
        }
    }
    Ok(best)
}
