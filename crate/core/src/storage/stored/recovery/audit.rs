//! Opening a folder that has no mark to trust: one that the first release or another sled program
//! wrote last, or one to salvage. Every tree is checked against its tally, on a copy, so that a
//! refusal leaves the files as they were.

use std::collections::BTreeSet;
use std::path::Path;

use super::Recovery;
use super::repair::{self, Licence, Repair};
use crate::storage::folder::files;
use crate::storage::journal::state_file::{Phase, State};
use crate::storage::overlay::layer::{Layer, TreeName};
use crate::storage::overlay::version::Head;
use crate::storage::packed::{Layout, header};
use crate::storage::sled_adapter::{DEFAULT_TREE, Site, SledStore, Survey, meta, sled_files};
use crate::storage::stored::is_packed;
use crate::storage::{Tally, TreeKind};
use crate::{Code, Error, Result};

/// sled writes a row several times over as its leaf grows.
const SPACE_FOR_A_JOURNALED_BYTE: u64 = 16;

#[derive(Default)]
pub struct Findings {
    /// The tallies that differ from the rows found, where that is accepted.
    pub tallies: Vec<(TreeName, Tally)>,
    /// Those of sled's keys and values.
    pub bytes: u64,
    pub has_unreadable_rows: bool,
}

impl Recovery<'_> {
    /// The repair that makes a copy pass, and what its audit found. There are no findings if no copy fits.
    pub(super) fn rehearse(&self) -> Result<(Repair, Option<Findings>)> {
        let path = self.path();
        let needed = self.data_files()?.iter().map(|name| files::size(&path.join(name))).sum::<u64>();
        let journaled = self.commits.iter().map(|commit| commit.body.len() as u64).sum::<u64>();
        if files::require_space(path, needed + SPACE_FOR_A_JOURNALED_BYTE * journaled + (8 << 20)).is_err() {
            return Ok((Repair::Nothing, None));
        }
        // After a crash, what looks like a visit may be our own torn writes: those of a read, or of an open like this.
        let snapshots = sled_files::snapshots(path)?;
        let may_be_ours = |state: &State| {
            !self.arrival.visited || snapshots.contains(&state.mark.snapshot) || !self.commits.is_empty()
        };
        let licence = match self.state {
            _ if self.options.salvage => Licence::Salvage,
            Some(state) if state.phase == Phase::Open && may_be_ours(&state) => Licence::Journaled,
            _ => Licence::None,
        };
        let cuts = || {
            let site = Site::new(path, self.segment_size(path)?)?;
            self.pulse.long_step(|| site.cuts(self.snapshot_of(&site)))
        };
        let attempt = |repair| self.audit_copy(repair).map(|findings| (repair, Some(findings)));
        let needs_no_sled = self.options.salvage && self.layout() == Some(Layout::Packed);
        repair::find(licence, cuts, attempt).or_else(|error| match error.code() {
            Code::Corrupt if needs_no_sled => attempt(Repair::Discard),
            _ => Err(error),
        })
    }

    /// Those of sled, and the block file.
    fn data_files(&self) -> Result<Vec<String>> {
        let mut names = sled_files::list(self.path())?;
        names.extend(self.blocks.iter().map(|(id, _)| header::name_of(*id)));
        Ok(names)
    }

    /// A backup that was copied into place can leave later snapshots than its own behind.
    fn snapshot_of(&self, site: &Site) -> u64 {
        let own = self.state.filter(|state| state.history.is_some() || state.phase == Phase::Closed);
        let own = own.map(|state| state.mark.snapshot).filter(|own| site.snapshots.contains(own));
        own.unwrap_or_else(|| site.newest_snapshot())
    }

    pub(super) fn survey_unmarked(&self, folder: &Path, repair: Repair) -> Result<Survey> {
        self.pulse.long_step(|| {
            if let Repair::Discard = repair {
                return sled_files::remove(folder).map(|()| Survey::empty(folder, sled_files::DEFAULT_SEGMENT, 1));
            }
            if matches!(repair, Repair::Rescan) && sled_files::segment_size(folder).is_err() {
                files::remove(&folder.join(sled_files::CONFIG))?;
            }
            let site = Site::new(folder, self.segment_size(folder)?)?;
            let snapshot = if let Repair::Rescan = repair { 0 } else { self.snapshot_of(&site) };
            let end = if let Repair::CutLog(position) = repair { position } else { site.natural_end(snapshot)? };
            site.between(snapshot, end)
        })
    }

    fn audit_copy(&self, repair: Repair) -> Result<Findings> {
        self.folder.with_scratch(|copy| {
            let copy_file = |name: &String| files::copy(&self.path().join(name), &copy.join(name));
            self.pulse.long_step(|| self.data_files()?.iter().try_for_each(copy_file))?;
            let sled = SledStore::open(self.survey_unmarked(copy, repair)?, self.sled_cache_bytes(), self.pulse, None)?;
            let outcome = self.replay(&sled).and_then(|(head, replayed, last)| {
                // Written for real, since a broken tree can hide behind the pending rows.
                let stored = head.base().stored.clone();
                if !replayed.is_empty() {
                    stored.apply(&replayed, last, || true)?;
                }
                let tallies = stored.meta()?.tallies;
                self.audit(&Head::new(stored, tallies, 1 << 20), &replayed)
            });
            sled.abandon(Error::closed());
            outcome
        })
    }

    /// Rows that another sled program has put in a tree which is packed would never be read.
    fn refuse_misplaced(&self, sled: &SledStore) -> Result<()> {
        for name in sled.tree_names()?.iter().filter(|name| is_packed(self.layout(), name)) {
            if self.options.salvage || sled.tree(name).first_from(&[])?.is_none() {
                continue;
            }
            let name = String::from_utf8_lossy(name);
            return Err(Error::corrupt(format!(
                "another sled program has written to {name:?}, which is not kept in sled"
            )));
        }
        Ok(())
    }

    /// Reads every row. The journal's commits are either pending or `applied`.
    pub(super) fn audit(&self, head: &Head, applied: &Layer) -> Result<Findings> {
        let (committed, trees_on_disk, visited) = (head.pin(), &head.base().stored, self.arrival.visited);
        self.refuse_misplaced(&trees_on_disk.sled)?;
        let mut trees: Vec<_> = trees_on_disk.tree_names()?.into_iter().map(|name| committed.tree(name)).collect();
        let view = committed.view();
        trees.extend(view.trees());
        trees.sort();
        trees.dedup();
        let applied_names: BTreeSet<_> = applied.tables.values().map(|table| &table.name).collect();
        let mut findings = Findings::default();
        for tree in trees {
            let (name, stored) = (view.name(tree), view.tally(tree));
            let is_in_sled = !is_packed(self.layout(), name);
            let mut found = match view.recount(tree, |bytes| {
                findings.bytes += if is_in_sled { bytes as u64 } else { 0 };
                Ok(())
            }) {
                Err(error) if self.options.salvage && error.code() == Code::Corrupt => {
                    findings.has_unreadable_rows = true;
                    continue;
                }
                other => other?,
            };
            let is_replayed = view.tables(tree).next().is_some() || applied_names.contains(name);
            if visited && !is_replayed && stored.kind != TreeKind::Managed {
                let is_unused_default = **name == *DEFAULT_TREE.as_bytes() && found.count == 0;
                let exists = trees_on_disk.has_tree(name)? && !is_unused_default;
                found.kind = if exists { TreeKind::User } else { TreeKind::Absent };
            }
            // The rows of a tree have outlived its tally.
            if found.kind == TreeKind::Absent && found.count > 0 {
                found.kind = if name.starts_with(meta::RESERVED) { TreeKind::Managed } else { TreeKind::User };
            }
            if !found.same_rows(stored) && (!visited || stored.kind == TreeKind::Managed) {
                let cause = if visited { "; another sled program may have written it" } else { "" };
                let (name, stored, found) = (String::from_utf8_lossy(name), stored.count, found.count);
                self.tolerate(Error::corrupt(format!(
                    "the rows of {name:?} are not those that were committed ({found} found, {stored} committed){cause}"
                )))?;
            }
            if found != *stored {
                findings.tallies.push((name.clone(), found));
            }
        }
        findings.has_unreadable_rows |= trees_on_disk.packed().is_some_and(|packed| packed.has_skipped_damage());
        Ok(findings)
    }
}
