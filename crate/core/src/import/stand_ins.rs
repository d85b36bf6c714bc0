//! Copies of trees as they were before a large batch, which everyone else uses until the batch is whole.
//!
//! A row beside the catalog lists the trees that have one. Removing that row commits the batch. If the batch fails, or
//! an open finds the row, the copies are written back. So new rows are written once, in their own trees.

use crate::catalog::{CATALOG_TREE, STAGE_TREES, Store};
use crate::storage::{Committed, Edit, TreeId};
use crate::upgrade::copy_tree;
use crate::{Engine, Error, Progress, Result};

/// It is in the catalog's tree, so that each change of it makes every session load its model again.
const LIST_KEY: &[u8] = b"standIns";

struct Pair {
    name: String,
    tree: TreeId,
    stand_in: TreeId,
}

pub struct StandIns {
    pairs: Vec<Pair>,
    catalog_tree: TreeId,
}

impl StandIns {
    pub fn load(committed: &mut Committed) -> Result<Self> {
        let mut this = Self { pairs: Vec::new(), catalog_tree: committed.tree(CATALOG_TREE) };
        if let Some(list) = committed.view().get(this.catalog_tree, LIST_KEY)? {
            let names: Vec<String> =
                serde_json::from_slice(&list).map_err(|_| Error::corrupt("an unfinished import cannot be undone"))?;
            for name in names {
                this.pairs.push(this.next_pair(committed, name));
            }
        }
        Ok(this)
    }

    fn next_pair(&self, committed: &mut Committed, name: String) -> Pair {
        let stand_in = committed.tree(format!("{STAGE_TREES}before/{}", self.pairs.len()));
        Pair { tree: committed.tree(&name), stand_in, name }
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn of(&self, tree: TreeId) -> Option<TreeId> {
        self.pairs.iter().find(|pair| pair.tree == tree).map(|pair| pair.stand_in)
    }

    /// The tree that this one stands in for, or else itself. That is the one to watch.
    pub fn original(&self, tree: TreeId) -> TreeId {
        self.pairs.iter().find(|pair| pair.stand_in == tree).map_or(tree, |pair| pair.tree)
    }

    /// Points a model's trees at their stand-ins.
    pub fn redirect(&self, stores: &mut [Store], links: &mut TreeId) {
        for tree in stores.iter_mut().flat_map(Store::trees_mut).chain([links]) {
            *tree = self.of(*tree).unwrap_or(*tree);
        }
    }

    /// Gives a tree a stand-in, if it has none. The caller holds the writer lock.
    pub fn cover(&mut self, engine: &Engine, tree: TreeId) -> Result<()> {
        if self.of(tree).is_some() {
            return Ok(());
        }
        let mut committed = engine.storage.lock();
        let name = String::from_utf8_lossy(committed.view().name(tree)).into_owned();
        let pair = self.next_pair(&mut committed, name);
        drop(committed);
        copy_tree(engine, tree, pair.stand_in, &Progress::default())?;
        let stand_in = pair.stand_in;
        self.pairs.push(pair);
        let list = serde_json::Value::from_iter(self.pairs.iter().map(|pair| pair.name.as_str())).to_string();
        engine.write(|edit| edit.set(self.catalog_tree, LIST_KEY, Some(list.as_bytes())))?;
        let committed = engine.storage.lock();
        engine.observers.lock().moments.use_stand_in(tree, stand_in, committed.view());
        Ok(())
    }

    /// With this edit, everyone uses the trees themselves again.
    pub fn dismiss(&self, edit: &mut Edit) -> Result<()> {
        for pair in &self.pairs {
            edit.drop_tree(pair.stand_in);
        }
        edit.set(self.catalog_tree, LIST_KEY, None).map(drop)
    }

    /// Undoes an unfinished batch, if there is one. It may itself be interrupted at any point. The caller holds the
    /// writer lock, or is alone with the engine.
    pub fn restore(engine: &Engine) -> Result<()> {
        let this = Self::load(&mut engine.storage.lock())?;
        this.pairs.iter().try_for_each(|pair| copy_tree(engine, pair.stand_in, pair.tree, &Progress::default()))?;
        engine.write(|edit| this.dismiss(edit))
    }
}
