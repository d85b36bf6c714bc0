//! Tidying after an upgrade or an import, whether it finished, failed or was killed. It may itself be
//! interrupted at any point: the database stays consistent, and the next run starts over.

use super::{copy_tree, stand_ins};
use crate::catalog::{INDEX_TREES, LINKS_TREE, Model, STAGE_TREES, Store};
use crate::storage::TreeId;
use crate::{Engine, Progress, Result};

/// The caller holds the writer lock, or is alone with the engine.
pub fn tidy(engine: &Engine, progress: &Progress) -> Result<()> {
    stand_ins::restore(engine)?;
    let mut model = Model::load(&engine.storage.pin())?;
    let mut catalog = model.catalog.clone();
    let stores = catalog.stores.iter_mut().map(|store| (&mut store.tree, store.name.as_str()));
    for (place, home) in stores.chain([(&mut catalog.links, LINKS_TREE)]) {
        if place != home {
            let [from, to] = [place.as_str(), home].map(|name| engine.storage.pin().tree(name));
            engine.watchers.announce_replacement(to);
            copy_tree(engine, from, to, progress)?;
            *place = home.into();
        }
    }
    if catalog != model.catalog {
        model = Model::new(catalog, &engine.storage.pin())?;
        engine.write(|edit| model.save(edit))?;
    }
    drop_unused_trees(engine, &model)
}

fn drop_unused_trees(engine: &Engine, model: &Model) -> Result<()> {
    let in_use: Vec<TreeId> = model.stores.iter().flat_map(Store::index_trees).collect();
    engine.write(|edit| {
        let view = edit.view();
        let is_unused = |tree: &TreeId| {
            let is_under = |prefix: &str| view.name(*tree).starts_with(prefix.as_bytes());
            is_under(STAGE_TREES) || (is_under(INDEX_TREES) && !in_use.contains(tree))
        };
        for tree in view.trees().filter(is_unused).collect::<Vec<_>>() {
            edit.drop_tree(tree);
        }
        Ok(())
    })
}
