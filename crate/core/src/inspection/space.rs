//! How much each store, index and tree holds.

use serde::Serialize;

use crate::catalog::Model;
use crate::index::Size;
use crate::storage::{Committed, DEFAULT_TREE, TreeId, TreeKind, View};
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
    #[serde(flatten)]
    size: Size,
}

/// It reads every row.
pub fn measure(snapshot: &Committed, progress: &Progress) -> Result<Vec<Part>> {
    let model = Model::load(snapshot)?;
    let view = snapshot.view();
    let user_trees = user_trees(view);
    let of_stores = model.stores.iter().flat_map(|store| store.index_trees().chain([store.tree]));
    let trees = of_stores.chain([model.links]).chain(user_trees.iter().map(|&(tree, _)| tree));
    progress.expect(trees.map(|tree| view.tally(tree).count).sum());

    let mut parts = Vec::new();
    let mut add = |kind, name: Option<&str>, store: Option<&str>, size| {
        parts.push(Part { kind, name: name.map(Into::into), store: store.map(Into::into), size });
    };
    for store in &model.stores {
        let owner = Some(store.name());
        add(Kind::Store, owner, owner, Size::of_tree(snapshot, store.tree, progress)?);
        for index in &store.indexes {
            add(Kind::Index, Some(index.name()), owner, index.measure(snapshot, progress)?);
        }
    }
    add(Kind::Links, None, None, Size::of_tree(snapshot, model.links, progress)?);
    for (tree, name) in user_trees {
        add(Kind::Tree, name, None, Size::of_tree(snapshot, tree, progress)?);
    }
    Ok(parts)
}

/// Each with its name. One without a name, such as the default tree, is listed only if it has rows.
fn user_trees(view: View<'_>) -> Vec<(TreeId, Option<&str>)> {
    let trees = view.trees().filter(|&tree| view.tally(tree).kind == TreeKind::User);
    let named = trees.map(|tree| (tree, str::from_utf8(view.name(tree)).ok().filter(|&name| name != DEFAULT_TREE)));
    named.filter(|&(tree, name)| name.is_some() || view.tally(tree).count > 0).collect()
}
