//! Saves and links that are collected bit by bit, and then committed as one on another thread, in bounded memory.
//!
//! The operations wait in a [`Spool`], with no lock held. A batch whose writes fit in memory is then one commit. A
//! larger one is written in many, while readers use stand-ins for the trees that it changes. Either way, writes that
//! do not meet its [`Claim`] go on meanwhile.

mod outcomes;
mod spool;
mod writer;

use std::collections::BTreeSet;
use std::sync::Arc;

use self::spool::Spool;
pub(crate) use self::spool::drop_spools;
use self::writer::Importer;
use crate::catalog::{Model, Store};
use crate::engine::{Claim, Holder};
use crate::entity::links::Link;
use crate::entity::write::Mode;
use crate::error::contain;
use crate::staging;
use crate::tags::bulk_mode;
use crate::wire::Input;
use crate::{Engine, Progress, Result};

/// Chunks of whole operations. Their order does not matter to relations: links are made, and
/// dependencies checked, after all saves.
pub struct Batch {
    engine: Arc<Engine>,
    spool: Spool,
    operations: u64,
}

#[derive(Clone, Copy)]
enum Save {
    Always(Mode),
    /// Skipped if its key was there before the batch.
    UnlessStored,
    /// Its key is a placeholder for the store's next number. These come after the other saves, whose keys they would
    /// otherwise take.
    Numbered,
}

enum Operation<'m, 'a> {
    Save(&'m Store, &'a [u8], Save),
    Link(Link<'m>),
}

impl<'m, 'a> Operation<'m, 'a> {
    fn read(input: &mut Input<'a>, model: &'m Model) -> Result<Self> {
        let save = match input.u8()? {
            bulk_mode::LINK => return Link::read(input, model).map(Self::Link),
            bulk_mode::UNLESS_STORED => Save::UnlessStored,
            bulk_mode::NUMBERED => Save::Numbered,
            mode => Save::Always(Mode::from_number(mode.into())),
        };
        Ok(Self::Save(model.store(input.u32()?)?, input.frame()?, save))
    }
}

impl Batch {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { spool: Spool::new(engine.clone()), engine, operations: 0 }
    }

    pub fn push(&mut self, chunk: &[u8], operations: u32) -> Result<()> {
        self.operations += u64::from(operations);
        self.spool.push(chunk)
    }

    /// Gives the number of saves that were skipped. On failure, the error's `operation` fact is the position of the
    /// operation that caused it.
    pub fn commit(self, progress: &Progress) -> Result<usize> {
        let engine = &*self.engine;
        let (schema_ids, has_links) = self.survey(progress)?;
        let writer = engine.writer.lock_alone(Holder::Job, progress)?;
        // After this, tidying touches no tree but the import's own, and so needs no lock.
        staging::tidy(engine, &Progress::default())?;
        let model = Model::load(&engine.storage.pin())?;
        // A store that has been migrated meanwhile fails at its first save.
        let stores: Vec<_> = schema_ids.iter().filter_map(|&id| Some(model.whole(model.store(id).ok()?))).collect();
        let claim = Arc::new(Claim::new(&model, &stores, has_links));
        writer.leave_claim(claim.clone());
        progress.expect(self.operations);
        let outcome = contain(|| {
            let mut importer = Importer::new(engine, &model, &self.spool, progress)?;
            importer.choose_first_part(&claim, self.operations);
            importer.run()
        });
        if outcome.is_err() {
            // If this fails too, the stand-ins stay in use, and the next batch, upgrade or open tries again.
            let _ = contain(|| staging::tidy(engine, &Progress::default()));
        }
        claim.end();
        outcome
    }

    /// The schema ids of the stores that it saves to, and whether it makes links.
    fn survey(&self, progress: &Progress) -> Result<(BTreeSet<u32>, bool)> {
        let model = Model::load(&self.engine.storage.pin())?;
        let (mut schema_ids, mut has_links, mut position) = (BTreeSet::new(), false, 0usize);
        self.spool.each(|chunk| {
            let mut input = Input(chunk);
            while !input.is_empty() {
                match Operation::read(&mut input, &model).map_err(|error| error.with("operation", position))? {
                    Operation::Save(store, ..) => drop(schema_ids.insert(store.entry.schema_id)),
                    Operation::Link(_) => has_links = true,
                }
                position += 1;
            }
            progress.check()
        })?;
        Ok((schema_ids, has_links))
    }
}
