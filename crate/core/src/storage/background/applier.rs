//! Moving commits into the stored trees, a round at a time, and the checkpoints that empty the journal.
//! A step that fails is kept, and the next attempt begins with it.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;

use crate::Result;
use crate::error::contain_damage;
use crate::storage::cache::Cache;
use crate::storage::journal::JournalFile;
use crate::storage::overlay::layer::Layer;
use crate::storage::{Storage, TreeId};

const CHECKPOINT_EVERY: Duration = Duration::from_secs(10);
const CHECKPOINT_AT_BYTES: u64 = 32 << 20;
/// The same for a round that writers have not hurried, which may be the last for a long time.
const QUIET_CHECKPOINT_AT_BYTES: u64 = 2 << 20;

pub struct Applier {
    /// The commits that are being stored, and the number of the last.
    round: Option<(Arc<Layer>, u64)>,
    /// The journal file to empty once its last commit is stored, and the number of that.
    retired: Option<(Arc<JournalFile>, u64)>,
    last_checkpoint: Instant,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Checkpoint {
    Now,
    IfDue,
    /// Sooner than that, since writes have paused.
    IfWorthwhile,
}

impl Applier {
    pub fn new() -> Self {
        Self { round: None, retired: None, last_checkpoint: Instant::now() }
    }
}

impl Storage {
    /// Moves every commit so far into the stored trees, durably.
    pub(in crate::storage) fn apply(&self, applier: &mut Applier, checkpoint: Checkpoint) -> Result<()> {
        self.health.lock().check_fatal()?;
        let outcome = contain_damage(|| {
            self.finish_round(applier)?;
            self.begin_round(applier, checkpoint)?;
            self.finish_round(applier)
        });
        self.health.lock().note_apply(&outcome);
        outcome.inspect_err(|error| self.let_go_if_lost(error))
    }

    fn begin_round(&self, applier: &mut Applier, checkpoint: Checkpoint) -> Result<()> {
        let checkpointed = self.state.get().checkpoint;
        let mut journal = self.journal.lock();
        self.end_doubt(&mut journal)?;
        let is_due = match checkpoint {
            Checkpoint::Now => true,
            Checkpoint::IfWorthwhile if journal.length >= QUIET_CHECKPOINT_AT_BYTES => true,
            _ => journal.length >= CHECKPOINT_AT_BYTES || applier.last_checkpoint.elapsed() >= CHECKPOINT_EVERY,
        };
        if is_due && journal.last > checkpointed {
            applier.retired = Some((journal.rotate()?, journal.last));
        }
        let mut committed = self.lock();
        if !committed.pending.is_empty() {
            let layer = Arc::new(std::mem::take(&mut committed.pending));
            committed.applying = Some(layer.clone());
            committed.fit_cache();
            applier.round = Some((layer, journal.last));
            self.is_writer_waiting.store(false, SeqCst);
            self.room.notify_all();
        }
        Ok(())
    }

    fn finish_round(&self, applier: &mut Applier) -> Result<()> {
        if let Some((layer, last)) = &applier.round {
            self.write_round(layer, *last)?;
            applier.round = None;
        }
        if let Some((file, last)) = &applier.retired {
            self.pulse.long_step(|| self.state.update(|state| state.checkpoint = *last).and_then(|()| file.empty()))?;
            (applier.retired, applier.last_checkpoint) = (None, Instant::now());
        }
        Ok(())
    }

    fn write_round(&self, layer: &Layer, last: u64) -> Result<()> {
        // No commit may be stored that a power cut could take from the journal.
        self.pulse.long_step(|| self.flush())?;
        // At once, since for a while after a failure the reads below would only repeat its error.
        self.stored.resume()?;
        let mut emptied = Vec::new();
        for (&tree, table) in &layer.tables {
            if table.cleared || !self.stored.has_tree(&table.name)? {
                emptied.push(tree);
            }
        }
        self.stored.apply(layer, last, || self.is_awaited())?;
        // Nobody reads a database that is closing.
        if !self.closing.load(SeqCst) {
            self.update_cache(layer, &emptied);
        }
        Ok(())
    }

    /// Whether a close, or a writer that needs room, is waiting for the round to end.
    fn is_awaited(&self) -> bool {
        self.closing.load(SeqCst) || self.is_writer_waiting.load(SeqCst)
    }

    /// Works in short steps, so that no reader waits long. The layer hides each row until the end.
    fn update_cache(&self, layer: &Layer, emptied: &[TreeId]) {
        self.lock().fit_cache();
        for &tree in emptied {
            let mut committed = self.lock();
            // What a load puts into a plain tree is worth keeping. A packed leaf is as quickly read again.
            let empty = if committed.is_packed(tree) { Cache::forget } else { Cache::set_empty };
            empty(committed.cache.get_mut(), tree);
        }
        for (&tree, table) in &layer.tables {
            let (mut writes, is_packed) = (table.rows.iter().peekable(), self.stored.tree(&table.name).is_packed());
            while writes.peek().is_some() {
                let mut committed = self.lock();
                (0..4).for_each(|_| committed.cache.get_mut().patch(tree, is_packed, &mut writes));
                MutexGuard::unlock_fair(committed);
            }
        }
        let mut committed = self.lock();
        committed.applying = None;
        committed.fit_cache();
    }
}
