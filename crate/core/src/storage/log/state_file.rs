//! What the database must hold, kept outside sled so that a loss inside it shows.
//!
//! The file has two checksummed slots that are overwritten in place, one after the other. So an
//! update needs no free space, and a torn one leaves the other slot.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::IoContext;
use crate::storage::disk::meta;
use crate::storage::folder::files;
use crate::wire::Input;

pub const FILE: &str = "pulka.state";
const MAGIC: &[u8; 8] = b"pulka\0\r\n";
const SLOT: usize = 4096;
const CONTENT: usize = 60;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// sled's files are being made. They hold nothing yet.
    #[default]
    Creating = 0,
    /// In use, or not closed. The journal's files exist.
    Open = 1,
    Closed = 2,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    pub phase: Phase,
    /// The last commit that is durable in sled.
    pub checkpoint: u64,
    /// A commit up to which the journal is known to be durable.
    pub synced: u64,
    /// sled's snapshot when it was last opened here. Another one means a visit by another program.
    pub snapshot: u64,
    /// The fingerprint of sled's files, when closed.
    pub fingerprint: u64,
    /// Tells the newer slot.
    pub generation: u64,
}

impl State {
    /// The newest whole slot, if there is one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let (path, mut bytes) = (folder.join(FILE), Vec::new());
        if path.exists() {
            let read = File::open(&path).and_then(|file| file.take(2 * SLOT as u64).read_to_end(&mut bytes));
            read.doing("read the file", &path)?;
        }
        let slots: Vec<_> = bytes.chunks(SLOT).map(Self::decode).collect::<Result<_>>()?;
        Ok(slots.into_iter().flatten().max_by_key(|state| state.generation))
    }

    fn decode(slot: &[u8]) -> Result<Option<Self>> {
        let Some((content, rest)) = slot.split_at_checked(CONTENT) else { return Ok(None) };
        let mut input = Input(content);
        if !rest.starts_with(&crc32fast::hash(content).to_le_bytes()) || input.take(8)? != MAGIC {
            return Ok(None);
        }
        meta::check_format(input.u32()?)?;
        let phases = [Phase::Creating, Phase::Open, Phase::Closed];
        let Some(&phase) = phases.get(input.u64()? as usize) else { return Ok(None) };
        let (checkpoint, synced, snapshot) = (input.u64()?, input.u64()?, input.u64()?);
        Ok(Some(Self { phase, checkpoint, synced, snapshot, fingerprint: input.u64()?, generation: input.u64()? }))
    }

    fn encode(&self) -> Vec<u8> {
        let mut slot = [&MAGIC[..], &meta::FORMAT.to_le_bytes()].concat();
        let Self { phase, checkpoint, synced, snapshot, fingerprint, generation } = *self;
        for number in [phase as u64, checkpoint, synced, snapshot, fingerprint, generation] {
            slot.extend_from_slice(&number.to_le_bytes());
        }
        slot.extend_from_slice(&crc32fast::hash(&slot).to_le_bytes());
        slot
    }
}

pub struct StateFile {
    file: File,
    path: PathBuf,
    state: State,
}

impl StateFile {
    pub fn open(folder: &Path, state: State) -> Result<Self> {
        let path = folder.join(FILE);
        Ok(Self { file: files::open_or_create(&path)?, path, state })
    }

    pub fn checkpoint(&self) -> u64 {
        self.state.checkpoint
    }

    /// Changes the state durably.
    pub fn update(&mut self, change: impl FnOnce(&mut State)) -> Result<()> {
        change(&mut self.state);
        self.write(0)?;
        self.file.sync_data().doing("sync the file", &self.path)?;
        self.write(1)
    }

    /// Needs no sync of its own: losing the note only makes the next open expect less.
    pub fn note_synced(&mut self, commit: u64) -> Result<()> {
        self.state.synced = self.state.synced.max(commit);
        self.write(1)
    }

    fn write(&mut self, slot: usize) -> Result<()> {
        self.state.generation += 1;
        let placed = self.file.seek(SeekFrom::Start((slot * SLOT) as u64));
        placed.and_then(|_| self.file.write_all(&self.state.encode())).doing("write the file", &self.path)
    }
}
