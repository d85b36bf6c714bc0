//! How much each store, index and tree holds.

use serde::Serialize;

use crate::catalog::Model;
use crate::storage::{Committed, DEFAULT_TREE, TreeId, TreeKind};
use crate::{Progress, Result};

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Store,
    Index,
    Links,
    Tree,
}

#[derive(Serialize)]
pub struct Part {
    kind: Kind,
    /// The index that serves a reference goes by the name of its field.
    name: Option<String>,
    /// Whose index it is.
    store: Option<String>,
    rows: u64,
    /// Of the keys and the values, before compression.
    bytes: u64,
    /// What it takes in the block file, if it is there.
    stored: Option<u64>,
}

/// It reads every row.
pub fn measure(snapshot: &mut Committed, progress: &Progress) -> Result<Vec<Part>> {
    let model = Model::load(snapshot)?;
    let view = snapshot.view();
    let mut trees: Vec<(TreeId, Kind, Option<&str>, Option<&str>)> = Vec::new();
    for store in &model.stores {
        let owner = Some(store.name());
        trees.push((store.tree, Kind::Store, owner, owner));
        trees.extend(store.indexes.iter().map(|index| (index.tree, Kind::Index, Some(index.name()), owner)));
        trees.extend(store.searches.iter().map(|index| (index.tree, Kind::Index, Some(index.name()), owner)));
    }
    trees.push((model.links, Kind::Links, None, None));
    for tree in view.trees().filter(|&tree| view.tally(tree).kind == TreeKind::Plain) {
        let name = str::from_utf8(view.name(tree)).ok().filter(|&name| name != DEFAULT_TREE);
        trees.extend((name.is_some() || view.tally(tree).count > 0).then_some((tree, Kind::Tree, name, None)));
    }
    progress.expect(trees.iter().map(|part| view.tally(part.0).count).sum());
    let measure = |(tree, kind, name, store): (TreeId, Kind, Option<&str>, Option<&str>)| {
        let mut bytes = 0;
        view.each(tree, &[], |key, value| {
            bytes += (key.len() + value.len()) as u64;
            progress.advance(1);
            Ok(())
        })?;
        let (name, store) = (name.map(Into::into), store.map(Into::into));
        Ok(Part { kind, name, store, rows: view.tally(tree).count, bytes, stored: snapshot.block_bytes(tree)? })
    };
    trees.into_iter().map(measure).collect()
}
