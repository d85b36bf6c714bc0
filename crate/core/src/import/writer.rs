//! Carrying out a batch: in one commit while its writes are few, and otherwise in many behind stand-ins.

use std::collections::BTreeMap;

use super::outcomes::Outcomes;
use super::{Claim, Operation, Save, Spool};
use crate::catalog::{Model, STAGE_TREES, StandIns, Store};
use crate::entity::Entity;
use crate::entity::write::{self, Mode};
use crate::index::Batches;
use crate::staging::stand_ins;
use crate::storage::{Change, Committed, Draft, Key, TreeId, Write};
use crate::wire::Input;
use crate::{Code, Engine, Progress, Result};

/// The memory of a draft that is still made one commit. It is large, since stand-ins cost a copy of the stores.
const ONE_COMMIT_BYTES: usize = 48 << 20;
/// The memory of each draft of an import that has outgrown one commit. Other writes wait while one is committed.
const PART_BYTES: usize = 512 << 10;
/// What a draft takes for a row, beside its key and its value.
const ROW_BYTES: usize = 200;
/// The draft is weighed after this many bytes of operations.
const WEIGH_EVERY: usize = 32 << 10;
/// The rows that are looked up under one hold of the readers' lock.
const LOOKUPS: usize = 1024;

pub struct Importer<'m> {
    engine: &'m Engine,
    /// It was loaded before any stand-in, so it names the trees themselves.
    model: &'m Model,
    spool: &'m Spool,
    progress: &'m Progress,
    /// The memory past which the draft is committed as a part.
    part_bytes: usize,
    draft: Draft,
    /// The indexes' changes may wait over several commits, since nobody reads the trees until the last.
    index_batches: Batches<'m>,
    stand_ins: StandIns,
    /// A tree of the entities from before the batch that its earlier commits have overwritten.
    overwritten: TreeId,
    /// One write to each tree that has changed, for the watchers that ask only whether it has.
    samples: BTreeMap<TreeId, (Key, Write)>,
}

fn overwritten_row(store: &Store, key: &[u8]) -> Vec<u8> {
    [&store.entry.id.to_be_bytes(), key].concat()
}

impl<'m> Importer<'m> {
    pub fn new(engine: &'m Engine, model: &'m Model, spool: &'m Spool, progress: &'m Progress) -> Result<Self> {
        let committed = engine.storage.pin();
        let (stand_ins, overwritten) =
            (StandIns::load(&committed)?, committed.tree(format!("{STAGE_TREES}overwritten")));
        let (draft, index_batches, samples) = Default::default();
        Ok(Self {
            engine,
            model,
            spool,
            progress,
            part_bytes: ONE_COMMIT_BYTES,
            draft,
            index_batches,
            stand_ins,
            overwritten,
            samples,
        })
    }

    /// One large commit holds up other writes. So parts are small from the start where there will be parts anyway, and
    /// where stand-ins cost little and no watcher would miss the values before.
    pub fn choose_first_part(&mut self, claim: &Claim, operations: u64) {
        let committed = self.engine.storage.pin();
        let stored: u64 = claim.written().map(|tree| committed.view().tally(tree).count).sum();
        let stores = self.model.stores.iter().filter(|store| claim.written().any(|tree| tree == store.tree));
        let rows = operations * (1 + stores.map(|store| store.indexes.len()).min().unwrap_or(0) as u64);
        let is_large = self.spool.bytes() as u64 + rows * ROW_BYTES as u64 > ONE_COMMIT_BYTES as u64;
        let is_watched = || claim.written().any(|tree| self.engine.watchers.want_rows_of(tree));
        if is_large || (stored <= rows && !is_watched()) {
            self.part_bytes = PART_BYTES;
        }
    }

    /// Gives the number of saves that were skipped.
    pub fn run(mut self) -> Result<usize> {
        let mut outcomes = Outcomes::default();
        let (mut has_relations, mut has_numbered) = (false, false);
        self.each_operation(|this, committed, operation, position| {
            let Operation::Save(store, value, save) = operation else {
                has_relations = true;
                return this.progress.advance(1);
            };
            has_relations |= this.model.whole(store).has_dependencies();
            match save {
                Save::Numbered => {
                    has_numbered = true;
                    return Ok(());
                }
                Save::UnlessStored if this.was_stored(committed, store, value)? => outcomes.note_skipped(position),
                Save::UnlessStored => this.save(committed, store, value, Mode::OverwriteOnce)?,
                Save::Always(mode) => this.save(committed, store, value, mode)?,
            }
            this.progress.advance(1)
        })?;
        if has_numbered {
            self.save_numbered(&mut outcomes)?;
        }
        self.index_batches.flush(&mut self.draft.edit(&self.engine.storage.pin()))?;
        if has_relations {
            self.relate(&outcomes)?;
        }
        self.progress.check()?;
        if self.stand_ins.is_empty() { self.engine.commit_bulk(self.draft) } else { self.finish(&outcomes) }?;
        Ok(outcomes.skipped())
    }

    fn save_numbered(&mut self, outcomes: &mut Outcomes) -> Result<()> {
        self.each_operation(|this, committed, operation, _| {
            let Operation::Save(store, value, Save::Numbered) = operation else { return Ok(()) };
            this.progress.advance(1)?;
            let view = this.draft.view(committed);
            outcomes.note_numbered(store, view.tally(store.tree).highest);
            let value = store.with_key(value, &write::next_key(view, store, &[])?)?;
            this.save(committed, store, &value, Mode::Insert)
        })
    }

    /// Checks what the saved entities depend on, and makes the links.
    fn relate(&mut self, outcomes: &Outcomes) -> Result<()> {
        let mut replay = outcomes.replay();
        self.each_operation(|this, committed, operation, _| match (replay.saved(&operation)?, operation) {
            (Some((store, value)), _) => {
                let view = this.draft.view(committed);
                let row = write::row_for(view, store, &value)?;
                write::check_dependencies(view, this.model, this.model.whole(store), &row)
            }
            (_, Operation::Link(link)) => link.save(&mut this.draft.edit(committed), this.model),
            _ => Ok(()),
        })
    }

    fn each_operation(
        &mut self,
        mut visit: impl FnMut(&mut Self, &Committed, Operation<'m, '_>, usize) -> Result<()>,
    ) -> Result<()> {
        let (engine, model, spool) = (self.engine, self.model, self.spool);
        let (mut position, mut unweighed) = (0, 0);
        spool.each(|chunk| {
            self.progress.check()?;
            // Pinned for one chunk at a time, so that commits can be stored in between.
            let (committed, mut input) = (engine.storage.pin(), Input(chunk));
            while !input.is_empty() {
                let done = Operation::read(&mut input, model)
                    .and_then(|operation| visit(self, &committed, operation, position));
                done.map_err(|error| error.with("operation", position))?;
                position += 1;
            }
            drop(committed);
            unweighed += chunk.len();
            if unweighed < WEIGH_EVERY {
                return Ok(());
            }
            unweighed = 0;
            if self.is_heavy() { self.commit_part() } else { Ok(()) }
        })
    }

    /// Whether a value's key was there before the batch. A tree without a stand-in has had no commit of the batch.
    fn was_stored(&self, committed: &Committed, store: &Store, value: &[u8]) -> Result<bool> {
        committed.view().has(self.stand_ins.in_place_of(store.tree), &store.key_of(value)?)
    }

    fn save(&mut self, committed: &Committed, store: &'m Store, value: &[u8], mode: Mode) -> Result<()> {
        let mut edit = self.draft.edit(committed);
        let (store, value) = (self.model.whole(store), &*write::row_for(edit.view(), store, value)?);
        let count = edit.view().tally(store.tree).count;
        write::Writer::resume(&mut edit, &mut self.index_batches).put(store, value, mode)?;
        // `put` notices a key that is given twice only within one draft. If it has overwritten a row, that row may
        // be from an earlier commit of this batch.
        let view = edit.view();
        if let Some(before) = self.stand_ins.of(store.tree)
            && mode == Mode::OverwriteOnce
            && view.tally(store.tree).count == count
        {
            let entity = Entity { store, key: store.key_of(value)? };
            if !view.has(before, &entity.key)? || view.has(self.overwritten, &overwritten_row(store, &entity.key))? {
                return Err(entity.error(Code::DuplicateKey, format!("{entity} is given twice")));
            }
        }
        Ok(())
    }

    fn rows(&self) -> impl Iterator<Item = (TreeId, &Key, &Write)> {
        self.draft.changes().filter_map(|change| match change {
            Change::Row(tree, key, write, _) => Some((tree, key, write)),
            Change::Clear(_) => None,
        })
    }

    fn is_heavy(&self) -> bool {
        let weights =
            self.rows().map(|(_, key, write)| ROW_BYTES + key.len() + write.as_ref().map_or(0, |it| it.len()));
        weights.sum::<usize>() > self.part_bytes
    }

    fn take_samples(&mut self) {
        let mut samples = std::mem::take(&mut self.samples);
        for (tree, key, write) in self.rows() {
            samples.entry(tree).or_insert_with(|| (key.clone(), write.clone()));
        }
        self.samples = samples;
    }

    fn commit_part(&mut self) -> Result<()> {
        self.take_samples();
        self.samples
            .keys()
            .try_for_each(|&tree| stand_ins::cover(self.engine, &mut self.stand_ins, tree, self.progress))?;
        self.part_bytes = PART_BYTES;
        for store in &self.model.stores {
            self.note_overwritten(store)?;
        }
        self.engine.commit_quietly(std::mem::take(&mut self.draft))
    }

    fn note_overwritten(&self, store: &Store) -> Result<()> {
        let has_rows = |tree: &TreeId| self.engine.storage.pin().view().tally(*tree).count > 0;
        let Some(before) = self.stand_ins.of(store.tree).filter(has_rows) else { return Ok(()) };
        let keys: Vec<_> = self.rows().filter(|row| row.0 == store.tree).map(|row| row.1).collect();
        keys.chunks(LOOKUPS).try_for_each(|keys| {
            self.progress.check()?;
            self.engine.write(|edit| {
                for key in keys {
                    if edit.view().has(before, key)? {
                        edit.set(self.overwritten, &overwritten_row(store, key), Some(&[]))?;
                    }
                }
                Ok(())
            })
        })
    }

    fn finish(mut self, outcomes: &Outcomes) -> Result<()> {
        self.take_samples();
        {
            let committed = self.engine.storage.pin();
            let mut edit = self.draft.edit(&committed);
            edit.drop_tree(self.overwritten);
            self.stand_ins.dismiss(&mut edit)?;
        }
        self.engine.commit_quietly(std::mem::take(&mut self.draft))?;
        // The batch is committed whatever happens now. A watcher that cannot be given its events is ended instead.
        if self.announce(outcomes).is_err() {
            let (committed, mut news) = (self.engine.storage.pin(), Draft::default());
            self.samples.keys().for_each(|&tree| news.edit(&committed).clear(tree));
            self.engine.watchers.announce_late(&news, &committed);
        }
        Ok(())
    }

    /// Tells the watchers what one commit would have, in drafts that are only for them.
    fn announce(&self, outcomes: &Outcomes) -> Result<()> {
        let Engine { storage, watchers, .. } = self.engine;
        let watched: Vec<_> = self.samples.keys().copied().filter(|&tree| watchers.want_rows_of(tree)).collect();
        let (committed, mut news) = (storage.pin(), Draft::default());
        for (&tree, (key, write)) in self.samples.iter().filter(|(tree, _)| !watched.contains(tree)) {
            news.edit(&committed).replace(tree, key, None, write.as_deref())?;
        }
        watchers.announce_late(&news, &committed);
        drop(committed);
        if watched.is_empty() {
            return Ok(());
        }
        let mut replay = outcomes.replay();
        self.spool.each(|chunk| {
            let (committed, mut news, mut input) = (storage.pin(), Draft::default(), Input(chunk));
            while !input.is_empty() {
                if let Some((store, value)) = replay.saved(&Operation::read(&mut input, self.model)?)?
                    && watched.contains(&store.tree)
                {
                    let row = write::row_for(committed.view(), store, &value)?;
                    news.edit(&committed).replace(store.tree, &store.key_of(&value)?, None, Some(&row))?;
                }
            }
            watchers.announce_late(&news, &committed);
            drop(committed);
            Ok(())
        })
    }
}
