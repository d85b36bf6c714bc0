//! Moving commits into the stored trees, a round at a time, and the checkpoints that empty the journal.
//! A step that fails is kept, and the next attempt begins with it.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use super::jobs::MOST_PENDING;
use crate::Result;
use crate::error::contain_damage;
use crate::storage::journal::JournalFile;
use crate::storage::overlay::layer::Layer;
use crate::storage::{Storage, TreeId, schedule};

const CHECKPOINT_EVERY: Duration = Duration::from_secs(10);
const CHECKPOINT_AT_BYTES: u64 = 32 << 20;
/// The same for a round that writers have not hurried, which may be the last for a long time.
const QUIET_CHECKPOINT_AT_BYTES: u64 = 2 << 20;

/// How many pauses a round waits for readers to leave its layers, so that none of them has to free those.
const PAUSES_BEFORE_FREEING: usize = 4;

/// The commits that are being stored.
struct Round {
    layers: Vec<Arc<Layer>>,
    /// The number of the last in the journal.
    last: u64,
    /// The count of commits of the first version that has them all.
    commits: u64,
}

pub struct Applier {
    round: Option<Round>,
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
        let mut journal = schedule::lock(&self.journal);
        self.end_doubt(&mut journal)?;
        let is_due = match checkpoint {
            Checkpoint::Now => true,
            Checkpoint::IfWorthwhile if journal.length >= QUIET_CHECKPOINT_AT_BYTES => true,
            _ => journal.length >= CHECKPOINT_AT_BYTES || applier.last_checkpoint.elapsed() >= CHECKPOINT_EVERY,
        };
        if is_due && journal.last > checkpointed {
            applier.retired = Some((journal.rotate()?, journal.last));
        }
        let mut head = self.head.lock();
        if head.has_pending() {
            let (layers, commits) = head.take_pending();
            self.bulk_pending.store(0, SeqCst);
            head.fit_cache();
            applier.round = Some(Round { layers, last: journal.last, commits });
            self.is_writer_waiting.store(false, SeqCst);
            self.room.notify_all();
        }
        Ok(())
    }

    fn finish_round(&self, applier: &mut Applier) -> Result<()> {
        if let Some(round) = &applier.round {
            self.wait_for_readers(round.commits)?;
            self.write_round(&Layer::joined(&round.layers), round.last)?;
            let is_pinned = || round.layers.iter().any(|layer| Arc::strong_count(layer) > 1);
            (0..PAUSES_BEFORE_FREEING)
                .take_while(|_| !self.closing.load(SeqCst) && is_pinned())
                .for_each(|_| schedule::pause());
            applier.round = None;
        }
        if let Some((file, last)) = &applier.retired {
            self.pulse.long_step(|| self.state.update(|state| state.checkpoint = *last).and_then(|()| file.empty()))?;
            (applier.retired, applier.last_checkpoint) = (None, Instant::now());
        }
        Ok(())
    }

    /// A reader whose version lacks some of the round's commits would see those appear in the stored trees.
    fn wait_for_readers(&self, commits: u64) -> Result<()> {
        let has_readers = || self.head.lock().has_readers_before(commits);
        if !has_readers() {
            return Ok(());
        }
        // A long query may be the cause, and writers should not have to wait for that.
        self.holding_writes(MOST_PENDING, || {
            while has_readers() {
                self.pulse.beat();
                schedule::pause();
            }
            Ok(())
        })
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
        schedule::point();
        self.stored.apply(layer, last, || self.is_awaited())?;
        schedule::point();
        // A database that is closing keeps the layers instead.
        if !self.closing.load(SeqCst) {
            self.update_cache(layer, &emptied);
        }
        Ok(())
    }

    /// Whether a close, or a writer that needs room, is waiting for the round to end.
    fn is_awaited(&self) -> bool {
        self.closing.load(SeqCst) || self.is_writer_waiting.load(SeqCst)
    }

    /// The layer hides each row until the end.
    fn update_cache(&self, layer: &Layer, emptied: &[TreeId]) {
        self.head.lock().fit_cache();
        for (&tree, table) in &layer.tables {
            self.base.cache.catch_up(tree, table, emptied.contains(&tree), self.stored.tree(&table.name).is_packed());
        }
        self.base.cache.shrink();
        let mut head = self.head.lock();
        head.forget_taken();
        head.fit_cache();
    }
}
