//! The journal: every commit since the last checkpoint, in two files that take turns, so that
//! writers go on in one while a checkpoint empties the other.

use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Result;
use crate::error::IoContext;
use crate::storage::folder::files;
use crate::storage::log::record;
use crate::storage::overlay::layer::Layer;

pub const FILES: [&str; 2] = ["pulka.journal.0", "pulka.journal.1"];

pub struct JournalFile {
    file: File,
    path: PathBuf,
}

impl JournalFile {
    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().doing("sync the journal", &self.path)
    }

    /// Cuts the file to `length`, which is where the next write goes.
    pub fn cut(&self, length: u64) -> Result<()> {
        let cut = self.file.set_len(length).and_then(|()| (&self.file).seek(SeekFrom::Start(length)));
        cut.map(drop).doing("truncate the journal", &self.path)
    }
}

pub struct Journal {
    current: Arc<JournalFile>,
    spare: Arc<JournalFile>,
    /// The number of the last commit that went to the spare file.
    last_in_spare: u64,
    /// The number of the last commit.
    pub last: u64,
    /// The length of the current file.
    pub length: u64,
    buffer: Vec<u8>,
}

impl Journal {
    /// Starts an empty journal after commit `last`, which must be in a checkpoint.
    pub fn start(folder: &Path, last: u64) -> Result<Self> {
        let open = |name: &str| {
            let path = folder.join(name);
            let file = JournalFile { file: files::open_or_create(&path)?, path };
            if files::size(&file.path) > 0 {
                file.cut(0)?;
                file.sync()?;
            }
            Ok(Arc::new(file))
        };
        let (current, spare) = (open(FILES[0])?, open(FILES[1])?);
        Ok(Self { current, spare, last_in_spare: last, last, length: 0, buffer: Vec::new() })
    }

    /// After a failure the caller must `cut_back`, or later commits would follow a torn one.
    pub fn append(&mut self, commit: &Layer) -> Result<()> {
        let written = record::write(&mut &self.current.file, &mut self.buffer, self.last + 1, commit);
        self.length += written.doing("write the journal", &self.current.path)?;
        self.last += 1;
        Ok(())
    }

    pub fn cut_back(&mut self, last: u64, length: u64) -> Result<()> {
        (self.last, self.length) = (last, length);
        self.current.cut(length)
    }

    /// The files that hold commits after number `synced`, oldest first.
    pub fn files_after(&self, synced: u64) -> Vec<Arc<JournalFile>> {
        let files = [(&self.spare, self.last_in_spare), (&self.current, self.last)];
        files.into_iter().filter(|(_, last)| *last > synced).map(|(file, _)| file.clone()).collect()
    }

    /// Goes on in the spare file, which must be empty, and returns the one written so far.
    pub fn rotate(&mut self) -> Arc<JournalFile> {
        std::mem::swap(&mut self.current, &mut self.spare);
        (self.last_in_spare, self.length) = (self.last, 0);
        self.spare.clone()
    }
}

/// The commits after number `checkpoint`, up to the first that is torn or missing.
pub fn read(folder: &Path, checkpoint: u64) -> Result<Vec<(u64, Vec<u8>)>> {
    let mut commits = Vec::new();
    for path in FILES.map(|name| folder.join(name)).iter().filter(|path| path.exists()) {
        let mut file = BufReader::new(File::open(path).doing("open the journal", path)?);
        let mut remaining = files::size(path);
        while let Some(commit) = record::read(&mut file, &mut remaining).doing("read the journal", path)? {
            if commit.0 > checkpoint {
                commits.push(commit);
            }
        }
    }
    commits.sort_by_key(|commit| commit.0);
    if let Some(gap) = commits.windows(2).position(|pair| pair[1].0 - pair[0].0 != 1) {
        commits.truncate(gap + 1);
    }
    Ok(commits)
}
