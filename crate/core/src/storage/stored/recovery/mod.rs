//! Opening a folder: bringing sled up to the last whole commit, or refusing with nothing changed.
//!
//! As a rule the state file's mark says exactly what sled's files held when they were last synced.
//! Recovery returns to that, and replays the journal. Where there is no mark to trust, it has to
//! `audit` every row instead.

mod audit;
pub mod blocks;
mod repair;
pub mod restore;

use std::path::Path;
use std::sync::Arc;

use self::audit::Findings;
use crate::storage::background::watchdog::Pulse;
use crate::storage::cipher::Cipher;
use crate::storage::folder::{Folder, files};
use crate::storage::journal::record::{self, Encryption, Heading};
use crate::storage::journal::state_file::{Phase, State, StateFile};
use crate::storage::journal::{self, Commit, Journal};
use crate::storage::overlay::layer::{Layer, Table};
use crate::storage::overlay::version::Head;
use crate::storage::packed::{Form, header};
use crate::storage::sled_adapter::{Site, SledStore, Survey, meta, sled_files};
use crate::storage::stored::Stored;
use crate::storage::stored::copy::OnDamage;
use crate::{Code, Conversion, Error, Options, Progress, Result};

pub struct Recovered {
    pub head: Head,
    pub journal: Journal,
    pub state: Arc<StateFile>,
    pub arrival: Arrival,
}

/// How the folder was found.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub existed: bool,
    /// Another sled program has had it open since we last did.
    pub visited: bool,
}

struct Recovery<'a> {
    folder: &'a Folder,
    options: &'a Options,
    pulse: &'a Arc<Pulse>,
    state: Option<State>,
    /// The block file's id and form. Format 1 has none.
    blocks: Option<(u64, Form)>,
    commits: Vec<Commit>,
    arrival: Arrival,
}

pub fn recover(folder: &Folder, options: &Options, pulse: &Arc<Pulse>) -> Result<Recovered> {
    let arrival = Arrival { existed: true, visited: false };
    let recovered = State::read(&folder.path)
        .and_then(|state| Recovery { folder, options, pulse, state, blocks: None, commits: Vec::new(), arrival }.run());
    recovered.map_err(|error| error.with("path", folder.path.to_string_lossy()))
}

impl Recovery<'_> {
    fn path(&self) -> &Path {
        &self.folder.path
    }

    /// How much of large rows sled may come to hold. Past that it is started anew, which takes some syncs.
    fn sled_cache_bytes(&self) -> usize {
        (self.options.budget() / 4).max(24 << 20)
    }

    fn journal_files(&self) -> Result<usize> {
        Ok(files::entries(self.path())?.iter().filter(|name| journal::FILES.contains(&name.as_str())).count())
    }

    fn run(mut self) -> Result<Recovered> {
        let path = &self.folder.path;
        let is_new = match self.state {
            Some(state) => state.phase == Phase::Creating,
            None => sled_files::list(path)?.is_empty() && self.journal_files()? == 0 && header::ids(path)?.is_empty(),
        };
        if is_new {
            return self.create();
        }
        self.blocks = self.unlock()?;
        // A backup is closed, so one that is copied into place never gets the journal that lies there.
        if self.state.is_none_or(|state| state.phase == Phase::Open) {
            self.commits = self.pulse.long_step(|| self.read_journal())?;
        }
        if let Some(state) = self.state.filter(|state| state.history.is_some()) {
            sled_files::restore_log(path, state.mark.log_id)?;
        }
        self.arrival.visited = self.pulse.long_step(|| self.was_visited())?;
        let marked =
            self.state.filter(|state| state.history.is_some() && !self.arrival.visited && !self.options.salvage);
        if let Some(state) = marked {
            self.check_journal(state.checkpoint, 0)?;
            let survey = self.pulse.long_step(|| Site::new(path, self.segment_size(path)?)?.at(state.mark))?;
            return self.finish(survey, None, false);
        }
        let (repair, findings) = self.rehearse()?;
        let survey = self.survey_unmarked(path, repair)?;
        self.pulse.long_step(|| survey.sync())?;
        self.finish(survey, findings, true)
    }

    fn cipher(&self) -> Option<&Cipher> {
        self.blocks.as_ref()?.1.cipher.as_ref()
    }

    fn read_journal(&self) -> Result<Vec<Commit>> {
        let history = self.state.and_then(|state| state.history);
        let stamp = history.map(|history| Heading::new(history, self.cipher(), None).stamp);
        let mut commits = Vec::new();
        for commit in journal::read(self.path(), stamp)? {
            match record::decrypt(Encryption::of(self.cipher(), commit.heading.lineage), commit.number, commit.body) {
                Ok(body) => commits.push(Commit { body, ..commit }),
                Err(damage) => self.tolerate(damage)?,
            }
        }
        Ok(commits)
    }

    fn create(mut self) -> Result<Recovered> {
        let path = &self.folder.path;
        let generation = self.state.map_or(0, |state| state.generation);
        StateFile::open(path, State { generation, ..State::default() }, false)?.update(|_| {})?;
        files::sync_folder(path)?;
        sled_files::remove(path)?;
        (self.state, self.arrival.existed) = (State::read(path)?, false);
        // Past position 0, so that there is a snapshot whose absence shows a visit.
        self.finish(Survey::empty(path, sled_files::DEFAULT_SEGMENT, 1), Some(Findings::default()), true)
    }

    fn segment_size(&self, folder: &Path) -> Result<u64> {
        sled_files::segment_size(folder).map_err(|error| {
            // We wrote sled's configuration ourselves, so one that it does not support is damaged.
            let is_damage = error.code() == Code::UnsupportedFormat && self.state.is_some();
            if is_damage { Error::corrupt("sled's configuration has changed") } else { error }
        })
    }

    fn was_visited(&self) -> Result<bool> {
        let Some(State { phase, checkpoint, synced, history, mark, .. }) = self.state else { return Ok(true) };
        // sled writes a snapshot when it opens a log that has grown, and removes the ones before.
        let snapshots = sled_files::snapshots(self.path())?;
        if snapshots.last().is_some_and(|&newest| newest > mark.snapshot) && !snapshots.contains(&mark.snapshot) {
            return Ok(true);
        }
        // Otherwise its writes show as a log that goes on, though we had no commits to write.
        let has_commits = !journal::after(&self.commits, checkpoint).is_empty() || synced > checkpoint;
        let was_still = phase == Phase::Closed || (mark.snapshot == mark.end && !has_commits);
        let goes_on = || Site::new(self.path(), self.segment_size(self.path())?)?.goes_past(mark.end);
        match (history.is_some() && was_still).then(goes_on).transpose() {
            Err(damage) if damage.code() == Code::Corrupt => self.tolerate(damage).map(|()| false),
            other => Ok(other? == Some(true)),
        }
    }

    /// The commits that follow on sled's, which holds all up to `done` and parts of those up to `begun`.
    fn check_journal(&self, done: u64, begun: u64) -> Result<(&[Commit], u64)> {
        let state = self.state.unwrap_or_default();
        let commits = journal::after(&self.commits, state.checkpoint.min(done));
        // Commits that end before sled's last would undo later ones; after a gap, they are no use.
        let (commits, last) = match commits.first().zip(commits.last()) {
            Some((first, last)) if first.number <= done + 1 && last.number >= done => (commits, last.number),
            _ => (&[][..], done),
        };
        let expected = state.checkpoint.max(state.synced).max(begun);
        if last < expected {
            self.tolerate(repair::too_few_commits(last, expected))?;
        } else if state.phase == Phase::Open && self.journal_files()? < journal::FILES.len() {
            self.tolerate(Error::corrupt("it was not closed, and its journal is missing"))?;
        }
        Ok((commits, last))
    }

    fn tolerate(&self, damage: Error) -> Result<()> {
        if self.options.salvage { Ok(()) } else { Err(damage) }
    }

    /// The stored trees, the journal's commits that belong over them, and the number of the last.
    fn replay(&self, sled: &Arc<SledStore>) -> Result<(Head, Layer, u64)> {
        let stored = Arc::new(self.open_stored(sled)?);
        let meta = stored.meta()?;
        if meta.format.is_none() && sled.tree_names()?.iter().any(|name| name.starts_with(b"__$")) {
            let what =
                "this is a reindeer database. Convert it with `importReindeer(from, to, { entities, relations })`";
            return Err(Error::at(Code::UnsupportedFormat, self.path(), what));
        }
        if meta.format.is_none() && self.state.is_some_and(|state| state.phase != Phase::Creating) {
            self.tolerate(Error::corrupt("sled's files have lost their content"))?;
        }
        let (mut commits, mut last) = self.check_journal(meta.done, meta.begun)?;
        if !self.adopt_lineage(&stored, commits) {
            self.tolerate(Error::corrupt("its journal was written by another copy of the database"))?;
            (commits, last) = (&[], meta.done);
        }
        let (head, mut replayed) = (Head::new(stored, meta.tallies, 1 << 20), Layer::default());
        for Commit { body, .. } in commits {
            replayed.absorb(record::decode(body, |name| head.base().tree(name))?);
            self.pulse.beat();
        }
        Ok((head, replayed, last))
    }

    /// Starts sled on the real files. If they are `unmarked`, the state file stays as it is until they are in order.
    fn finish(&self, mut survey: Survey, findings: Option<Findings>, unmarked: bool) -> Result<Recovered> {
        let path = self.path();
        survey.mark.blocks = self.blocks.as_ref().map_or(0, |(id, _)| *id);
        let state = Arc::new(StateFile::open(path, self.state.unwrap_or_default(), unmarked)?);
        let sled = SledStore::open(survey, self.sled_cache_bytes(), self.pulse, Some(state.clone()))?;
        let opened = (|| {
            let (mut head, replayed, last) = self.replay(&sled)?;
            if !replayed.is_empty() {
                head.publish(replayed);
            }
            let findings = match findings {
                None if unmarked => Some(self.audit(&head, &Layer::default())?),
                rehearsed => rehearsed,
            };
            let stored = head.base().stored.clone();
            self.catch_up(head, last, findings)?;
            let history = files::random();
            let mut journal = Journal::open(path, history, stored.form().and_then(|form| form.cipher), last)?;
            let lineage = stored.lineage().map(|_| stored.next_lineage(journal.stamp()));
            stored.set_lineage(lineage);
            lineage.into_iter().for_each(|lineage| journal.bind(lineage));
            files::sync_folder(path)?;
            state.release();
            state.update(|state| {
                (state.phase, state.history, state.checkpoint, state.synced) = (Phase::Open, Some(history), last, last);
                state.is_format_2 = lineage.is_none();
            })?;
            journal.clear()?;
            // They only take space, and the next open tries again.
            let _ = stored.remove_other_block_files();
            let head = Head::new(stored.clone(), stored.meta()?.tallies, self.options.row_cache_bytes());
            Ok(Recovered { head, journal, state, arrival: self.arrival })
        })();
        opened.inspect_err(|error: &Error| sled.abandon(error.clone()))
    }

    /// Makes the replayed commits, and what an audit found, durable in the stored trees.
    fn catch_up(&self, mut head: Head, last: u64, findings: Option<Findings>) -> Result<()> {
        for (name, tally) in findings.iter().flat_map(|findings| findings.tallies.clone()) {
            let tables = [(head.base().tree(&name), Table { name, tally, ..Table::default() })];
            head.publish(Layer { tables: tables.into(), bytes: 0 });
        }
        if !head.has_pending() && findings.is_none() {
            return Ok(());
        }
        let pending = Layer::joined(&head.take_pending().0);
        let (stored, path) = (&head.base().stored, self.path());
        // The system may still hold the journal of a killed process only in memory.
        for file in journal::FILES.map(|name| path.join(name)) {
            self.pulse.long_step(|| if files::exists(&file)? { files::sync(&file) } else { Ok(0) })?;
        }
        stored.apply(&pending, last, || true)?;
        findings.map_or(Ok(()), |findings| self.claim(stored, &findings))
    }

    /// Makes a new or audited folder pulka's.
    fn claim(&self, stored: &Stored, findings: &Findings) -> Result<()> {
        let (writer, packed) = (stored.sled.writer()?, stored.packed());
        meta::put_format(writer, stored.format())?;
        meta::put_row_bytes(writer, findings.bytes)?;
        if self.arrival.existed {
            writer.settle()?;
        } else {
            let Options { layout, encryption_key, .. } = self.options.clone();
            let wanted = Conversion { layout, encryption_key, decrypt: false };
            stored.attach(self.pulse.long_step(|| Form::default().converted(&wanted))?)?;
        }
        if findings.has_unreadable_rows {
            let (form, lineage, progress) = (stored.form(), stored.lineage(), Progress::default());
            let rescue = |scratch: &Path| stored.copy(scratch, form, lineage, OnDamage::LeaveOut, &progress);
            self.folder.with_scratch(|scratch| stored.adopt(rescue(scratch)?))?;
        }
        packed.iter().for_each(|packed| packed.end_salvage());
        // sled has just written it, if the folder is new or had none.
        files::sync(&self.path().join(sled_files::CONFIG)).map(drop)
    }
}
