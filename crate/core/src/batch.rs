//! Saves and links that are collected bit by bit, and then committed as one on another thread.

use crate::catalog::Model;
use crate::engine::Holder;
use crate::entity::links::Link;
use crate::entity::write::{self, Mode};
use crate::search::Postings;
use crate::storage::{Draft, Edit};
use crate::wire::Input;
use crate::{Engine, Progress, Result, limits};

/// The tag of a link. A save's tag is its mode.
const LINK: u8 = 3;

/// Chunks of whole operations. Their order does not matter to relations: links are made, and
/// dependencies checked, after all saves.
#[derive(Default)]
pub struct Batch {
    chunks: Vec<Vec<u8>>,
    bytes: usize,
    operations: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Save,
    Relate,
}

impl Batch {
    pub fn push(&mut self, chunk: &[u8], operations: u32) -> Result<()> {
        self.bytes += chunk.len();
        self.operations += u64::from(operations);
        limits::TRANSACTION.check(self.bytes)?;
        self.chunks.push(chunk.into());
        Ok(())
    }

    /// On failure, the error's `operation` fact is the position of the operation that caused it.
    pub fn commit(self, engine: &Engine, progress: &Progress) -> Result<()> {
        let _writer = engine.lock_writer(Holder::Job)?;
        let model = Model::load(&mut engine.storage.lock())?;
        let (mut draft, mut postings) = (Draft::default(), Postings::default());
        progress.expect(self.operations);
        for pass in [Pass::Save, Pass::Relate] {
            let mut position = 0u64;
            for chunk in &self.chunks {
                // Locked for one chunk at a time, so that readers can run in between.
                let (committed, mut input) = (engine.storage.lock(), Input(chunk));
                while !input.is_empty() {
                    let done = step(&mut draft.edit(&committed), &mut postings, &model, &mut input, pass);
                    done.map_err(|error| error.with("operation", position))?;
                    position += 1;
                    progress.advance((pass == Pass::Save).into());
                }
                parking_lot::MutexGuard::unlock_fair(committed);
            }
        }
        drop(self);
        postings.write(&mut draft.edit(&engine.storage.lock()))?;
        engine.commit(draft)
    }
}

fn step<'m>(
    edit: &mut Edit,
    postings: &mut Postings<'m>,
    model: &'m Model,
    input: &mut Input,
    pass: Pass,
) -> Result<()> {
    let tag = input.u8()?;
    if tag == LINK {
        let link = Link::read(input, model)?;
        return if pass == Pass::Relate { link.save(edit, model) } else { Ok(()) };
    }
    let (store, value) = (model.store(input.u32()?)?, input.frame()?);
    match pass {
        Pass::Save => write::put(edit, postings, store, value, Mode::from_number(tag.into())),
        Pass::Relate => write::check_dependencies(edit.view(), model, store, value),
    }
}
