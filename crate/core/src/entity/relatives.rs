//! Finding the other end of a declared relation.

use super::Entity;
use crate::Result;
use crate::catalog::{Model, Reference, Store};
use crate::storage::{TreeId, View};
use crate::wire::Input;

/// Where the parent is, whether or not it exists. A required sibling is a parent with the same key.
pub fn parent<'m>(child: &Entity, store: &'m Store) -> Result<Entity<'m>> {
    if child.store.key == store.key {
        return Ok(Entity::new(store, &child.key));
    }
    Ok(Entity { store, key: store.key.read_closed(&mut Input(&child.key))? })
}

pub fn children<'m>(view: View, parent: &Entity, store: &'m Store) -> Result<Vec<Entity<'m>>> {
    under(view, store, store.tree, &parent.store.key.closed(&parent.key), 0)
}

/// Where a value's reference points, if anywhere.
pub fn target<'m>(model: &'m Model, reference: &Reference, value: &[u8]) -> Result<Option<Entity<'m>>> {
    let store = &model.stores[reference.target];
    Ok(reference.target_key(&model.stores[reference.holder], store, value)?.map(|key| Entity { store, key }))
}

/// The entities whose reference points at `target`.
pub fn referrers<'m>(view: View, model: &'m Model, reference: &Reference, target: &Entity) -> Result<Vec<Entity<'m>>> {
    let prefix = reference.prefix(target.store, &target.key);
    under(view, &model.stores[reference.holder], reference.index, &prefix, prefix.len())
}

fn under<'m>(view: View, store: &'m Store, tree: TreeId, prefix: &[u8], key_start: usize) -> Result<Vec<Entity<'m>>> {
    let mut found = Vec::new();
    view.each(tree, prefix, |row, _| {
        found.push(Entity::new(store, &row[key_start..]));
        Ok(())
    })?;
    Ok(found)
}
