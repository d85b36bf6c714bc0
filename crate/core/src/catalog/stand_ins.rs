//! Copies of trees as they were before a large import, which everyone else uses until the import is whole.
//!
//! A row beside the catalog lists the trees that have one. Removing that row commits the import. If the import fails,
//! or an open finds the row, the copies are written back. So new rows are written once, in their own trees.

use super::{CATALOG_TREE, STAGE_TREES};
use crate::storage::{Committed, Edit, TreeId};
use crate::{Error, Result};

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
    pub fn load(committed: &Committed) -> Result<Self> {
        let mut this = Self { pairs: Vec::new(), catalog_tree: committed.tree(CATALOG_TREE) };
        if let Some(list) = committed.view().get(this.catalog_tree, LIST_KEY)? {
            let names: Vec<String> =
                serde_json::from_slice(&list).map_err(|_| Error::corrupt("an unfinished import cannot be undone"))?;
            for name in names {
                this.add_named(committed, name);
            }
        }
        Ok(this)
    }

    fn add_named(&mut self, committed: &Committed, name: String) -> TreeId {
        let stand_in = committed.tree(format!("{STAGE_TREES}before/{}", self.pairs.len()));
        self.pairs.push(Pair { tree: committed.tree(&name), stand_in, name });
        stand_in
    }

    /// Each tree that has a stand-in, with that stand-in.
    pub fn pairs(&self) -> impl Iterator<Item = (TreeId, TreeId)> {
        self.pairs.iter().map(|pair| (pair.tree, pair.stand_in))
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

    /// The stand-in of a tree, or else the tree itself. That is the one to read.
    pub fn in_place_of(&self, tree: TreeId) -> TreeId {
        self.of(tree).unwrap_or(tree)
    }

    /// Adds a stand-in for `tree` to this list, and returns it. It is for the caller to fill it, and then to `save`.
    pub fn add(&mut self, committed: &Committed, tree: TreeId) -> TreeId {
        let name = String::from_utf8_lossy(committed.view().name(tree)).into_owned();
        self.add_named(committed, name)
    }

    /// With this edit, everyone uses the stand-ins.
    pub fn save(&self, edit: &mut Edit) -> Result<()> {
        let list = serde_json::Value::from_iter(self.pairs.iter().map(|pair| pair.name.as_str())).to_string();
        edit.set(self.catalog_tree, LIST_KEY, Some(list.as_bytes())).map(drop)
    }

    /// With this edit, everyone uses the trees themselves again.
    pub fn dismiss(&self, edit: &mut Edit) -> Result<()> {
        for pair in &self.pairs {
            edit.drop_tree(pair.stand_in);
        }
        edit.set(self.catalog_tree, LIST_KEY, None).map(drop)
    }
}
