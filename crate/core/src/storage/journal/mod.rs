//! The journal: every commit since the last checkpoint, in two files that take turns, so that
//! writers go on in one while a checkpoint empties the other.

pub mod lineage;
pub mod record;
pub mod state_file;

use std::fs::{self, File};
use std::io::{BufReader, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use self::lineage::Lineage;
use self::record::{Encryption, Heading};
use crate::error::IoContext;
use crate::storage::cipher::Cipher;
use crate::storage::folder::files;
use crate::storage::folder::held_file::HeldFile;
use crate::storage::overlay::layer::Layer;
use crate::{Code, Error, Result};

pub const FILES: [&str; 2] = ["pulka.journal.0", "pulka.journal.1"];

/// A record that has been read.
pub struct Commit {
    pub number: u64,
    pub body: Vec<u8>,
    /// That of its file.
    pub heading: Heading,
}

pub struct JournalFile {
    appender: File,
    /// A second handle. Windows takes the calls on one handle in turn, so a commit would wait for a sync.
    held: HeldFile,
    /// Set by a failed sync, after which the system may take the data for written, and a second sync
    /// proves nothing. Held during a sync, since only one of two would hear of a failure.
    is_in_doubt: Mutex<bool>,
}

impl JournalFile {
    /// Makes the file durable. Unless it has been emptied, it holds the commits up to `last`.
    pub fn sync(&self, last: u64) -> Result<()> {
        let mut is_in_doubt = self.is_in_doubt.lock();
        if *is_in_doubt {
            self.write_again(last)?;
        }
        let synced = self.held.sync();
        *is_in_doubt = synced.is_err();
        synced.and_then(|()| self.held.check())
    }

    fn write_again(&self, last: u64) -> Result<()> {
        self.held.check()?;
        let path = self.held.path();
        let bytes = fs::read(path).doing("read the journal", path)?;
        let (mut input, mut remaining, mut whole, mut found) = (&bytes[..], bytes.len() as u64, 0, 0);
        while let Some((number, _)) = record::read(&mut input, &mut remaining).doing("read the journal", path)? {
            (whole, found) = (bytes.len() - input.len(), number);
        }
        if found < last && !bytes.is_empty() {
            return Err(Error::at(Code::Io, path, "the disk has lost commits that it failed to sync"));
        }
        self.held.write_at(0, &bytes[..whole])
    }

    /// Cuts the file to `length`, which is where the next write goes.
    pub fn cut(&self, length: u64) -> Result<()> {
        let _turn = self.is_in_doubt.lock();
        let cut = self.appender.set_len(length).and_then(|()| (&self.appender).seek(SeekFrom::Start(length)));
        cut.map(drop).doing("truncate the journal", self.held.path())
    }

    pub fn empty(&self) -> Result<()> {
        self.cut(0).and_then(|()| self.sync(0))
    }
}

pub struct Journal {
    current: Arc<JournalFile>,
    spare: Arc<JournalFile>,
    history: u64,
    cipher: Option<Cipher>,
    lineage: Option<Lineage>,
    /// Whether the spare file holds the commits under another key.
    has_other_key: bool,
    /// The number of the last commit that went to the spare file.
    last_in_spare: u64,
    /// The number of the last commit.
    pub last: u64,
    /// The length of the current file.
    pub length: u64,
    /// Whether the current file goes on past `length`, with a commit that failed.
    is_torn: bool,
    buffer: Vec<u8>,
}

impl Journal {
    /// Opens the files, creating them if need be, for the commits after number `last`.
    pub fn open(folder: &Path, history: u64, cipher: Option<Cipher>, last: u64) -> Result<Self> {
        let open = |name: &str| {
            let (held, appender) = (HeldFile::open(&folder.join(name))?, files::open_or_create(&folder.join(name))?);
            Ok(Arc::new(JournalFile { appender, held, is_in_doubt: Mutex::new(false) }))
        };
        let (current, spare) = (open(FILES[0])?, open(FILES[1])?);
        Ok(Self {
            current,
            spare,
            history,
            cipher,
            lineage: None,
            has_other_key: false,
            last_in_spare: last,
            last,
            length: 0,
            is_torn: false,
            buffer: Vec::new(),
        })
    }

    /// What the stored trees need to derive a lineage for this journal.
    pub fn stamp(&self) -> u64 {
        Heading::new(self.history, self.cipher.as_ref(), None).stamp
    }

    /// Encrypts all further commits for `lineage`. The files must hold no commit that is still needed.
    pub fn bind(&mut self, lineage: Lineage) {
        (self.lineage, self.is_torn, self.length) = (Some(lineage), self.is_torn || self.length > 0, 0);
    }

    /// Discards what the files held when they were opened. It must come before the first `append`.
    pub fn clear(&self) -> Result<()> {
        for file in [&self.current, &self.spare] {
            if files::length(file.held.path())? != Some(0) {
                file.empty()?;
            }
        }
        Ok(())
    }

    /// After a failure the caller must `take_back`.
    pub fn append(&mut self, commit: &Layer) -> Result<()> {
        self.mend()?;
        let (mut file, path) = (&self.current.appender, self.current.held.path());
        if self.length == 0 {
            let header = Heading::new(self.history, self.cipher.as_ref(), self.lineage).encode();
            file.write_all(&header).doing("write the journal", path)?;
            self.length = header.len() as u64;
        }
        let encryption = Encryption::of(self.cipher.as_ref(), self.lineage);
        self.length += record::write(&mut file, &mut self.buffer, encryption, self.last + 1, commit)
            .doing("write the journal", path)?;
        self.last += 1;
        Ok(())
    }

    /// Returns to how things stood before an `append`.
    pub fn take_back(&mut self, last: u64, length: u64) {
        (self.last, self.length, self.is_torn) = (last, length, true);
        // The next use tries again.
        let _ = self.mend();
    }

    #[inline]
    fn mend(&mut self) -> Result<()> {
        if self.is_torn {
            self.current.cut(self.length)?;
            self.is_torn = false;
        }
        Ok(())
    }

    /// Fails if the file being written has been removed or replaced.
    pub fn check(&self) -> Result<()> {
        self.current.held.check()
    }

    /// The files that hold commits after number `synced`, oldest first, each with its last commit.
    pub fn files_after(&self, synced: u64) -> Vec<(Arc<JournalFile>, u64)> {
        let files = [(&self.spare, self.last_in_spare), (&self.current, if self.length > 0 { self.last } else { 0 })];
        files.into_iter().filter(|(_, last)| *last > synced).map(|(file, last)| (file.clone(), last)).collect()
    }

    /// Goes on in the spare file, which must be empty, and returns the one written so far.
    pub fn rotate(&mut self) -> Result<Arc<JournalFile>> {
        self.mend()?;
        std::mem::swap(&mut self.current, &mut self.spare);
        (self.last_in_spare, self.length) = (self.last, 0);
        Ok(self.spare.clone())
    }

    /// Writes the commits again under another key, durably, to the spare file, which must be empty.
    /// An open reads whichever file fits its key. Returns the new file's length.
    pub fn copy_under(&mut self, cipher: Option<&Cipher>) -> Result<u64> {
        self.mend()?;
        self.has_other_key = true;
        let (from, to) = (self.current.held.path(), self.spare.held.path());
        let (mut old, mut new) =
            (BufReader::new(files::open(from).doing("open the journal", from)?), &self.spare.appender);
        let header = Heading::new(self.history, cipher, self.lineage).encode();
        let [was, is] = [self.cipher.as_ref(), cipher].map(|cipher| Encryption::of(cipher, self.lineage));
        new.write_all(&header).doing("write the journal", to)?;
        let (mut remaining, mut length) = (self.length, header.len() as u64);
        while let Some((number, body)) = record::read(&mut old, &mut remaining).doing("read the journal", from)? {
            if number > 0 {
                let body = record::decrypt(was, number, body)?;
                length += record::write_body(&mut new, is, number, &body).doing("write the journal", to)?;
            }
        }
        if remaining > 0 {
            return Err(Error::at(Code::Io, from, "this does not hold what was written to it"));
        }
        self.spare.sync(0).map(|()| length)
    }

    /// Goes on in the file that `copy_under` wrote.
    pub fn switch_key(&mut self, cipher: Option<Cipher>, length: u64) {
        std::mem::swap(&mut self.current, &mut self.spare);
        (self.cipher, self.length, self.last_in_spare) = (cipher, length, 0);
    }

    #[inline]
    pub fn has_other_key(&self) -> bool {
        self.has_other_key
    }

    /// Empties the file whose key has turned out not to be the database's.
    pub fn discard_other_key(&mut self) -> Result<()> {
        self.spare.empty().map(|()| self.has_other_key = false)
    }
}

/// The whole commits in the files, in order and still encrypted. With a `stamp`, a file with another counts as empty.
pub fn read(folder: &Path, stamp: Option<u64>) -> Result<Vec<Commit>> {
    let mut commits = Vec::new();
    for path in FILES.map(|name| folder.join(name)) {
        let Some(mut remaining) = files::length(&path)? else { continue };
        let mut file = BufReader::new(files::open(&path).doing("open the journal", &path)?);
        let mut heading = Heading::default();
        while let Some((number, body)) = record::read(&mut file, &mut remaining).doing("read the journal", &path)? {
            match number {
                0 => heading = Heading::decode(&body).unwrap_or_default(),
                _ if stamp.is_none_or(|stamp| stamp == heading.stamp) => commits.push(Commit { number, body, heading }),
                _ => break,
            }
        }
    }
    commits.sort_by_key(|commit| commit.number);
    Ok(commits)
}

/// The commits after number `last`, up to the first gap among them.
pub fn after(commits: &[Commit], last: u64) -> &[Commit] {
    let commits = &commits[commits.partition_point(|commit| commit.number <= last)..];
    commits.chunk_by(|a, b| a.number + 1 == b.number).next().unwrap_or_default()
}
