//! What has gone wrong in the background, as far as writers need to know.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::storage::folder::{files, held_file};
use crate::{Code, Error, Result};

/// How long a writer that needs room waits for trouble to pass.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Health {
    /// What no retry can cure: damage, or the loss of the folder.
    fatal: Option<Error>,
    /// Why commits are not being stored, and since when. It is retried until it passes.
    trouble: Option<(Error, Instant)>,
    /// The free space that the applier is waiting for.
    wanted_space: Option<u64>,
}

impl Health {
    /// Takes note of how an attempt to store commits has ended.
    pub fn note_apply(&mut self, outcome: &Result<()>) {
        let since = self.trouble.take().map_or_else(Instant::now, |(_, since)| since);
        self.wanted_space = outcome.as_ref().err().and_then(files::wanted_space);
        match outcome {
            Ok(()) => {}
            Err(error) if error.code() == Code::Corrupt => drop(self.fatal.get_or_insert_with(|| error.clone())),
            Err(error) if held_file::is_lost(error) => self.fatal = Some(error.clone()),
            Err(error) => self.trouble = Some((error.clone(), since)),
        }
    }

    /// Fails if the folder is out of reach for good.
    pub fn check_loss(&self) -> Result<()> {
        self.fatal.clone().filter(held_file::is_lost).map_or(Ok(()), Err)
    }

    pub fn check_fatal(&self) -> Result<()> {
        self.fatal.clone().map_or(Ok(()), Err)
    }

    /// Whether a commit may go to the journal. It must leave the applier the space that it needs.
    #[inline]
    pub fn check(&self, folder: &Path) -> Result<()> {
        self.check_fatal()?;
        self.wanted_space.map_or(Ok(()), |bytes| files::require_space(folder, bytes))
    }

    /// Whether a writer should go on waiting for room.
    pub fn check_progress(&self) -> Result<()> {
        let Some((cause, _)) = self.trouble.as_ref().filter(|(_, since)| since.elapsed() > PATIENCE) else {
            return Ok(());
        };
        Err(cause.clone().adding("Writes that have returned are kept, and new ones will work once this has passed"))
    }
}
