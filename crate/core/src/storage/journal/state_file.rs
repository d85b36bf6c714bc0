//! What the database must hold, kept outside the stored trees so that a loss inside them shows.
//!
//! The file has two checksummed slots that are overwritten in place, so an update needs no free
//! space. An update goes to one slot, is synced, and is then copied to the other. The next begins
//! with that copy, so the last synced state is never the one being overwritten.

use std::fs::File;
use std::path::Path;

use parking_lot::Mutex;

use crate::Result;
use crate::error::IoContext;
use crate::storage::folder::files;
use crate::storage::folder::held_file::{self, HeldFile};
use crate::storage::format;
use crate::storage::stored::{Ledger, Mark};
use crate::wire::Input;

pub const FILE: &str = "pulka.state";
const MAGIC: &[u8; 8] = b"pulka\0\r\n";
const SLOT: usize = 4096;
/// The first release wrote only the first part of a slot. Each part is followed by a checksum.
const FIRST_PART: usize = 60;
/// In format 1 the second part lacks its last number.
const BOTH_PARTS: usize = FIRST_PART + 4 + 40;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// The data files are being made. They hold nothing yet.
    #[default]
    Creating = 0,
    /// In use, or not closed. The journal's files exist.
    Open = 1,
    /// Every commit is stored. Any journal in the folder is left over.
    Closed = 2,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State {
    pub phase: Phase,
    /// The last commit that is durably stored.
    pub checkpoint: u64,
    /// A commit up to which the journal is known to be durable.
    pub synced: u64,
    /// Tells the newer slot.
    pub generation: u64,
    /// A random number from the last open, which its journal repeats. The first release wrote none,
    /// and of the mark only the snapshot.
    pub history: Option<u64>,
    pub mark: Mark,
    /// Otherwise it has format 1 while the mark names no block file, and then the newest.
    pub is_format_2: bool,
}

impl State {
    /// The newest whole slot, if there is one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE);
        if !files::exists(&path)? {
            return Ok(None);
        }
        Self::read_from(&files::open(&path).doing("open the file", &path)?, &path)
    }

    fn read_from(file: &File, path: &Path) -> Result<Option<Self>> {
        let mut bytes = [0; SLOT + BOTH_PARTS + 4];
        files::read_at(file, 0, &mut bytes).doing("read the file", path)?;
        let slots: Vec<_> = bytes.chunks(SLOT).map(Self::decode).collect::<Result<_>>()?;
        Ok(slots.into_iter().flatten().max_by_key(|state| state.generation))
    }

    fn decode(slot: &[u8]) -> Result<Option<Self>> {
        let first = &slot[..FIRST_PART];
        let mut input = Input(first);
        if !slot[FIRST_PART..].starts_with(&checksum(&[first])) || input.take(8)? != MAGIC {
            return Ok(None);
        }
        let format = format::check(input.u32()?)?;
        let has_block_file = format > 1;
        let (second, rest) = slot[FIRST_PART + 4..].split_at(if has_block_file { 40 } else { 32 });
        let phases = [Phase::Creating, Phase::Open, Phase::Closed];
        let Some(&phase) = phases.get(input.u64()? as usize) else { return Ok(None) };
        let (checkpoint, synced, snapshot) = (input.u64()?, input.u64()?, input.u64()?);
        let (_unused, generation, mut input) = (input.u64()?, input.u64()?, Input(second));
        let (history, log_id, end, digest) = (input.u64()?, input.u64()?, input.u64()?, input.u64()?);
        let mark = Mark { log_id, snapshot, end, digest, blocks: if has_block_file { input.u64()? } else { 0 } };
        let history = rest.starts_with(&checksum(&[first, second])).then_some(history);
        Ok((history.is_some() || !has_block_file).then_some(Self {
            phase,
            checkpoint,
            synced,
            generation,
            history,
            mark,
            is_format_2: format == 2,
        }))
    }

    fn encode(&self) -> Vec<u8> {
        let Self { phase, checkpoint, synced, generation, history, mark, is_format_2 } = *self;
        let numbers = [phase as u64, checkpoint, synced, mark.snapshot, 0, generation].map(u64::to_le_bytes).concat();
        let first = [&MAGIC[..], &format::of(mark.blocks != 0, is_format_2).to_le_bytes(), &numbers].concat();
        let second = [history.unwrap_or(0), mark.log_id, mark.end, mark.digest, mark.blocks].map(u64::to_le_bytes);
        let second = second[..4 + usize::from(mark.blocks != 0)].concat();
        [&first[..], &checksum(&[&first]), &second, &checksum(&[&first, &second])].concat()
    }
}

fn checksum(parts: &[&[u8]]) -> [u8; 4] {
    crc32fast::hash(&parts.concat()).to_le_bytes()
}

pub struct StateFile {
    file: HeldFile,
    inner: Mutex<Inner>,
}

struct Inner {
    state: State,
    /// The slot that may be overwritten.
    spare: usize,
    /// The newest history that the file has been given, if any yet.
    written: Option<u64>,
    /// While this is set, changes are only kept in memory.
    is_held_back: bool,
}

impl StateFile {
    /// `state` is what the file holds, or is to hold.
    pub fn open(folder: &Path, state: State, is_held_back: bool) -> Result<Self> {
        let file = HeldFile::open(&folder.join(FILE))?;
        // After a kill, either slot may be the one that is not synced.
        file.sync()?;
        // The slot to keep is the newer one, which the generation tells only by a read.
        let mut first = [0; BOTH_PARTS + 4];
        files::read_at(file.file(), 0, &mut first).doing("read the file", file.path())?;
        let spare = usize::from(State::decode(&first)?.is_some_and(|first| first.generation == state.generation));
        Ok(Self { file, inner: Mutex::new(Inner { state, spare, written: None, is_held_back }) })
    }

    pub fn get(&self) -> State {
        self.inner.lock().state
    }

    /// The next update writes all that has been held back.
    pub fn release(&self) {
        self.inner.lock().is_held_back = false;
    }

    /// Changes the state durably. After a failure the file may hold either state, and `get` gives the old.
    pub fn update(&self, change: impl FnOnce(&mut State)) -> Result<()> {
        let mut inner = self.inner.lock();
        let mut state = inner.state;
        change(&mut state);
        if !inner.is_held_back {
            self.check_as(&inner)?;
            self.write(&mut inner, state)?;
            self.file.sync()?;
            inner.spare ^= 1;
            inner.written = state.history;
            // The copy only guards against damage to the other slot.
            let _ = self.write(&mut inner, state);
        }
        inner.state = State { generation: inner.state.generation, ..state };
        Ok(())
    }

    /// Needs no sync of its own: losing the note only makes the next open expect less.
    pub fn note_synced(&self, commit: u64) -> Result<()> {
        let mut inner = self.inner.lock();
        self.check_as(&inner)?;
        inner.state.synced = inner.state.synced.max(commit);
        let state = inner.state;
        let _ = self.write(&mut inner, state);
        Ok(())
    }

    /// Fails if the file has been removed or replaced, even by a copy over it.
    pub fn check(&self) -> Result<()> {
        self.check_as(&self.inner.lock())
    }

    /// As `check`, for a caller who must not wait for a sync. An update that is under way has just checked.
    pub fn glance(&self) -> Result<()> {
        self.inner.try_lock().map_or(Ok(()), |inner| self.check_as(&inner))
    }

    fn check_as(&self, inner: &Inner) -> Result<()> {
        self.file.check()?;
        if inner.written.is_some() {
            let found = State::read_from(self.file.file(), self.file.path())?;
            if found.is_none_or(|found| found.history != inner.written) {
                return Err(held_file::lost(self.file.path()));
            }
        }
        Ok(())
    }

    fn write(&self, inner: &mut Inner, state: State) -> Result<()> {
        inner.state.generation += 1;
        let state = State { generation: inner.state.generation, ..state };
        self.file.write_at((inner.spare * SLOT) as u64, &state.encode())
    }
}

impl Ledger for StateFile {
    fn mark(&self) -> Mark {
        self.get().mark
    }

    fn record(&self, mark: Mark) -> Result<()> {
        self.update(|state| state.mark = mark)
    }
}
