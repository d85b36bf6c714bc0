//! Where a batch's chunks wait: the first in memory, and the rest in a tree of their own.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::storage::{Draft, TreeId};
use crate::{Engine, Error, Result};

/// Not among the staging trees, which an upgrade may drop while a batch is still being collected.
const SPOOL_TREES: &str = "__pulka/spool/";
const KEPT_BYTES: usize = 16 << 20;
const COMMIT_BYTES: usize = 1 << 20;

pub struct Spool {
    engine: Arc<Engine>,
    /// `None` for a chunk that is in the tree, under its position.
    chunks: Vec<Option<Vec<u8>>>,
    bytes: usize,
    /// The chunks that are to go to the tree next.
    waiting: Vec<usize>,
    waiting_bytes: usize,
    /// Nothing else writes it, so its commits need no writer lock.
    tree: Option<TreeId>,
}

impl Spool {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { engine, chunks: Vec::new(), bytes: 0, waiting: Vec::new(), waiting_bytes: 0, tree: None }
    }

    pub fn push(&mut self, chunk: &[u8]) -> Result<()> {
        self.bytes += chunk.len();
        if self.bytes > KEPT_BYTES {
            self.waiting.push(self.chunks.len());
            self.waiting_bytes += chunk.len();
        }
        self.chunks.push(Some(chunk.into()));
        if self.waiting_bytes >= COMMIT_BYTES { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let name = || format!("{SPOOL_TREES}{}", NEXT.fetch_add(1, Relaxed));
        let tree = *self.tree.get_or_insert_with(|| self.engine.storage.pin().tree(name()));
        self.engine.write(|edit| {
            self.waiting.iter().try_for_each(|&at| edit.replace(tree, &key(at), None, self.chunks[at].as_deref()))
        })?;
        self.waiting.drain(..).for_each(|at| self.chunks[at] = None);
        self.waiting_bytes = 0;
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Visits the chunks in order, with no lock held.
    pub fn each(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        for (at, chunk) in self.chunks.iter().enumerate() {
            if let Some(chunk) = chunk {
                visit(chunk)?;
                continue;
            }
            let stored = self.tree.map(|tree| self.engine.storage.pin().view().get(tree, &key(at))).transpose()?;
            visit(&stored.flatten().ok_or_else(|| Error::corrupt("a part of an import is missing"))?)?;
        }
        Ok(())
    }
}

fn key(position: usize) -> [u8; 8] {
    (position as u64).to_be_bytes()
}

impl Drop for Spool {
    fn drop(&mut self) {
        // If this fails, the next open drops the tree.
        if let Some(tree) = self.tree {
            let mut draft = Draft::default();
            draft.edit(&self.engine.storage.pin()).drop_tree(tree);
            // Not as a job, since the event loop may be waiting.
            let _ = self.engine.commit(draft);
        }
    }
}

/// Drops what an earlier run left. The caller is alone with the engine.
pub fn drop_spools(engine: &Engine) -> Result<()> {
    engine.write(|edit| {
        let view = edit.view();
        let spools: Vec<_> = view.trees().filter(|&tree| view.name(tree).starts_with(SPOOL_TREES.as_bytes())).collect();
        for tree in spools {
            edit.drop_tree(tree);
        }
        Ok(())
    })
}
