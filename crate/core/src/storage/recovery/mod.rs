//! Opening a folder: bringing sled up to the last whole commit, or refusing with nothing changed.
//!
//! sled's own recovery drops what it cannot read and overwrites it. So unless its files are
//! exactly as a clean close left them, the open is first rehearsed on a copy, where every tree is
//! checked against its tally.

pub mod repair;

use std::path::Path;
use std::sync::Arc;

use crate::error::contain;
use crate::storage::background::watchdog::Pulse;
use crate::storage::disk::meta::{self, Meta, SpaceGuard};
use crate::storage::disk::sled_files;
use crate::storage::disk::{DEFAULT_TREE, Disk};
use crate::storage::folder::Folder;
use crate::storage::folder::files;
use crate::storage::log::journal::{self, Journal};
use crate::storage::log::record;
use crate::storage::log::state_file::{Phase, State, StateFile};
use crate::storage::overlay::layer::{Layer, Table, TreeName};
use crate::storage::overlay::view::Committed;
use crate::storage::recovery::repair::{Licence, Repair};
use crate::storage::{Tally, TreeKind};
use crate::{Code, Error, Options, Result};

/// sled writes a row several times over as its leaf grows.
const SPACE_FOR_A_JOURNALED_BYTE: u64 = 16;

pub struct Recovered {
    pub committed: Committed,
    pub journal: Journal,
    pub state: StateFile,
    pub arrival: Arrival,
}

/// How the folder was found.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub existed: bool,
    /// Another sled program has had it open since we last did.
    pub visited: bool,
}

/// The tallies that differ from the rows found, where that is accepted.
type Corrections = Vec<(TreeName, Tally)>;

struct Recovery<'a> {
    folder: &'a Folder,
    options: &'a Options,
    pulse: &'a Arc<Pulse>,
    state: Option<State>,
    visited: bool,
}

pub fn recover(folder: &Folder, options: &Options, pulse: &Arc<Pulse>) -> Result<Recovered> {
    let path = &folder.path;
    let mut state = State::read(path)?;
    let has_journal = journal::FILES.iter().any(|name| path.join(name).exists());
    let is_new = match state {
        Some(state) => state.phase == Phase::Creating,
        None => sled_files::list(path)?.is_empty() && !has_journal,
    };
    if is_new {
        sled_files::remove(path)?;
        StateFile::open(path, State::default())?.update(|_| {})?;
        state = State::read(path)?;
    }
    let snapshot = sled_files::snapshot_position(path)?;
    let visited = !is_new && state.is_none_or(|state| snapshot > state.snapshot);
    let is_as_closed = match state {
        Some(state) if state.phase == Phase::Closed => {
            state.fingerprint == pulse.long_step(|| sled_files::fingerprint(path))?
        }
        _ => false,
    };
    let recovery = Recovery { folder, options, pulse, state, visited };
    recovery.run(is_new, is_new || is_as_closed).map_err(|error| error.with("path", path.to_string_lossy()))
}

impl Recovery<'_> {
    fn run(&self, is_new: bool, is_trusted: bool) -> Result<Recovered> {
        let path = &self.folder.path;
        let rehearsed = if is_trusted { Some(Vec::new()) } else { self.rehearse()? };
        let disk = self.open_sled(path)?;
        let (mut committed, last, is_ours) = self.replay(&disk)?;
        let corrections = rehearsed.map_or_else(|| self.audit(&mut committed, &Layer::default()), Ok)?;
        for (name, tally) in corrections {
            let tables = [(committed.tree(&name), Table { name, tally, ..Table::default() })];
            committed.absorb(Layer { tables: tables.into(), bytes: 0 });
        }
        let replayed = std::mem::take(&mut committed.pending);
        if !replayed.is_empty() || !is_ours {
            // The system may still hold the journal of a killed process only in memory.
            let sync = |name: &&str| files::sync_if_present(&path.join(name));
            self.pulse.long_step(|| journal::FILES.iter().try_for_each(sync))?;
            let mut space = SpaceGuard::new(&disk);
            meta::apply(&disk, &replayed, last, |bytes| space.admit(bytes))?;
            meta::write_format(&disk)?;
        }
        meta::touch(&disk)?;
        if is_new || !is_trusted || !replayed.is_empty() {
            disk.flush()?;
            self.pulse.long_step(|| sled_files::sync(path, 0))?;
        }
        let journal = Journal::start(path, last)?;
        let mut state = StateFile::open(path, self.state.unwrap_or_default())?;
        files::sync_folder(path)?;
        let snapshot = sled_files::snapshot_position(path)?;
        state.update(|state| {
            *state = State { phase: Phase::Open, checkpoint: last, synced: last, snapshot, ..*state }
        })?;
        let committed = Committed::new(disk.clone(), Meta::read(&disk)?.tallies, self.options.row_cache_bytes());
        Ok(Recovered { committed, journal, state, arrival: Arrival { existed: !is_new, visited: self.visited } })
    }

    fn open_sled(&self, path: &Path) -> Result<Arc<Disk>> {
        let opened = Disk::open(path, self.options.sled_cache_bytes(), self.pulse);
        opened.map(Arc::new).map_err(|error| {
            // We wrote sled's configuration ourselves, so one that it does not support is damaged.
            let is_damage = error.code() == Code::UnsupportedFormat && self.state.is_some();
            if is_damage { Error::corrupt("sled's configuration has changed") } else { error }
        })
    }

    /// Audits a copy, and makes any repair that this shows to work. Returns the tallies to
    /// correct, or `None` if no copy fits.
    fn rehearse(&self) -> Result<Option<Corrections>> {
        let path = &self.folder.path;
        let needed = sled_files::list(path)?.iter().map(|name| files::size(&path.join(name))).sum::<u64>();
        let journaled = journal::FILES.iter().map(|name| files::size(&path.join(name))).sum::<u64>();
        if files::require_space(path, needed + SPACE_FOR_A_JOURNALED_BYTE * journaled + (8 << 20)).is_err() {
            return Ok(None);
        }
        let attempt = |repair| self.audit_copy(repair).map(|corrections| (repair, corrections));
        let licence = match self.state {
            _ if self.options.salvage => Licence::Salvage,
            Some(state) if state.phase == Phase::Open && !self.visited => Licence::Journaled,
            _ => Licence::None,
        };
        let (repair, corrections) = repair::find(path, licence, self.pulse, attempt)?;
        self.pulse.long_step(|| repair.apply(path))?;
        Ok(Some(corrections))
    }

    fn audit_copy(&self, repair: Repair) -> Result<Corrections> {
        let copy = self.folder.scratch()?;
        let outcome = contain(|| {
            self.pulse.long_step(|| sled_files::copy(&self.folder.path, &copy).and_then(|()| repair.apply(&copy)))?;
            let disk = self.open_sled(&copy)?;
            let outcome = self.replay(&disk).and_then(|(mut committed, last, _)| {
                // Written for real, since a broken tree can hide behind the pending rows.
                let (replayed, mut space) = (std::mem::take(&mut committed.pending), SpaceGuard::new(&disk));
                if !replayed.is_empty() {
                    meta::apply(&disk, &replayed, last, |bytes| space.admit(bytes))?;
                }
                self.audit(&mut committed, &replayed)
            });
            let closed = Arc::into_inner(disk).map_or(Ok(()), Disk::close);
            outcome.and_then(|corrections| closed.map(|()| corrections))
        });
        let discarded = self.pulse.long_step(|| self.folder.discard_scratch());
        outcome.and_then(|corrections| discarded.map(|()| corrections))
    }

    /// sled with the journal's commits pending over it, the number of the last, and whether
    /// pulka has written the folder before.
    fn replay(&self, disk: &Arc<Disk>) -> Result<(Committed, u64, bool)> {
        let path = &self.folder.path;
        let meta = Meta::read(disk)?;
        let state = self.state.unwrap_or_default();
        if !meta.is_ours && disk.tree_names().iter().any(|name| name.starts_with(b"__$")) {
            let what =
                "this is a reindeer database. Convert it with `importReindeer(from, to, { entities, relations })`";
            return Err(Error::at(Code::UnsupportedFormat, path, what));
        }
        let mut commits = self.pulse.long_step(|| journal::read(path, state.checkpoint.min(meta.done)))?;
        // Commits that end before sled's last would undo later ones; after a gap, they are no use.
        let ends = commits.first().zip(commits.last()).map(|(first, last)| (first.0, last.0));
        let last = match ends {
            Some((first, last)) if first <= meta.done + 1 && last >= meta.done => last,
            _ => {
                commits.clear();
                meta.done
            }
        };
        let expected = state.checkpoint.max(state.synced).max(meta.begun);
        let is_journal_missing = journal::FILES.iter().any(|name| !path.join(name).exists());
        if !meta.is_ours && state.phase != Phase::Creating {
            self.tolerate(Error::corrupt("sled's files have lost their content"))?;
        } else if last < expected {
            self.tolerate(repair::too_few_commits(last, expected))?;
        } else if state.phase == Phase::Open && is_journal_missing {
            self.tolerate(Error::corrupt("it was not closed, and its journal is missing"))?;
        }
        let mut committed = Committed::new(disk.clone(), meta.tallies, 1 << 20);
        for (_, body) in commits {
            let commit = record::decode(&body, |name| committed.tree(name))?;
            committed.absorb(commit);
            self.pulse.beat();
        }
        Ok((committed, last, meta.is_ours && last >= expected))
    }

    fn tolerate(&self, damage: Error) -> Result<()> {
        if self.options.salvage { Ok(()) } else { Err(damage) }
    }

    /// Reads every row, and returns the tallies that another program's writes have outdated.
    /// The journal's commits are either pending or `applied`.
    fn audit(&self, committed: &mut Committed, applied: &Layer) -> Result<Corrections> {
        let disk = committed.disk.clone()?;
        let on_disk = disk.tree_names().into_iter().filter(|name| **name != *meta::TREE);
        let mut trees: Vec<_> = on_disk.map(|name| committed.tree(name)).collect();
        let view = committed.view();
        trees.extend(view.trees());
        trees.sort();
        trees.dedup();
        let mut corrections = Vec::new();
        for tree in trees {
            let (name, stored) = (view.name(tree), view.tally(tree));
            let mut found = match view.recount(tree, || self.pulse.beat()) {
                Err(error) if self.options.salvage && error.code() == Code::Corrupt => continue,
                other => other?,
            };
            let is_replayed = view.tables(tree).next().is_some() || applied.tables.contains_key(&tree);
            if self.visited && !is_replayed && stored.kind != TreeKind::Managed {
                let is_unused_default = **name == *DEFAULT_TREE.as_bytes() && found.count == 0;
                let exists = disk.has_tree(name) && !is_unused_default;
                found.kind = if exists { TreeKind::Plain } else { TreeKind::Absent };
            }
            // The rows of a tree have outlived its tally.
            if found.kind == TreeKind::Absent && found.count > 0 {
                found.kind = if name.starts_with(meta::RESERVED) { TreeKind::Managed } else { TreeKind::Plain };
            }
            if !found.same_rows(stored) && (!self.visited || stored.kind == TreeKind::Managed) {
                let cause = if self.visited { "; another sled program may have written it" } else { "" };
                let (name, stored, found) = (String::from_utf8_lossy(name), stored.count, found.count);
                self.tolerate(Error::corrupt(format!(
                    "the rows of {name:?} are not those that were committed ({found} found, {stored} committed){cause}"
                )))?;
            }
            if found != *stored {
                corrections.push((name.clone(), found));
            }
        }
        Ok(corrections)
    }
}
