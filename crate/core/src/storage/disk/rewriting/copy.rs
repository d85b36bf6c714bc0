//! Copying every row to a new sled, for a backup, a compaction or a salvage.

use std::collections::BTreeSet;
use std::path::Path;

use super::dense_load::DenseLoad;
use super::{replace, rescue};
use crate::storage::Tally;
use crate::storage::disk::meta::{self, Meta};
use crate::storage::disk::space::SpaceGuard;
use crate::storage::disk::{Disk, Survey};
use crate::{Error, Progress, Result};

/// What a copy does about rows that are unreadable, or not those that were committed.
#[derive(Clone, Copy, PartialEq)]
pub enum OnDamage {
    Fail,
    LeaveOut,
}

/// Fills the empty `folder` with a closed, sealed and synced sled. Nothing may be written to `source` meanwhile.
pub fn copy_rows(source: &Disk, folder: &Path, on_damage: OnDamage, progress: &Progress) -> Result<Survey> {
    let Meta { done, tallies, .. } = Meta::read(source)?;
    progress.expect(tallies.values().map(|tally| tally.count).sum());
    let copy = Disk::open(source.successor(folder)?, source.cache_bytes, &source.pulse, None)?;
    let (writer, mut space, mut bytes) = (copy.writer()?, SpaceGuard::new(folder), 0);
    let mut names = source.tree_names()?;
    names.extend(tallies.keys().cloned());
    names.sort();
    names.dedup();
    let node_starts = if on_damage == OnDamage::LeaveOut { rescue::node_starts(source)? } else { BTreeSet::new() };
    writer.create(meta::TREE)?;
    for name in names.iter().filter(|name| ***name != *meta::TREE) {
        let stored = tallies.get(name).copied().unwrap_or_default();
        let (mut tree, mut found) = (DenseLoad::new(writer, name)?, Tally { count: 0, digest: 0, ..stored });
        let mut admit = |bytes| space.admit(bytes);
        let take = |key: &[u8], value: &[u8]| {
            found.add(key, value);
            bytes += (key.len() + value.len()) as u64;
            progress.advance(1);
            tree.push(key, value, &mut admit)
        };
        match on_damage {
            OnDamage::Fail => source.tree(name).for_each(take)?,
            OnDamage::LeaveOut => rescue::for_each_readable(source.tree(name), &node_starts, take)?,
        }
        tree.finish(&mut admit)?;
        if on_damage == OnDamage::Fail && !found.same_rows(&stored) {
            let name = String::from_utf8_lossy(name);
            return Err(Error::corrupt(format!("the rows of {name:?} are not those that were committed")));
        }
        meta::put_tally(writer, name, &found)?;
    }
    meta::claim(writer, bytes)?;
    meta::put_done(writer, done)?;
    let mut survey = copy.close()?;
    source.pulse.long_step(|| replace::shrink(&mut survey, &source.pulse).and_then(|()| survey.sync()))?;
    Ok(survey)
}
