//! The work that a new catalog needs: building new indexes, moving links whose keys changed, and
//! checking the stored entities against new relations.

use super::{Upgrade, moved_key_row};
use crate::catalog::{STAGE_TREES, Store};
use crate::entity::links::Link;
use crate::entity::{Entity, write};
use crate::index::{History, Index};
use crate::staging::Walk;
use crate::storage::{TreeId, View};
use crate::{Code, Error, Progress, Result};

fn new_indexes<'a>(old: &Store, new: &'a Store) -> impl Iterator<Item = &'a dyn Index> {
    let is_new = |index: &&dyn Index| old.indexes.iter().all(|built| built.entry().id != index.entry().id);
    new.indexes.iter().map(Box::as_ref).filter(is_new)
}

impl Upgrade {
    pub(super) fn rebuild(&mut self, progress: &Progress) -> Result<()> {
        let has_new_key_layout = self.old.stores.iter().zip(&self.new.stores).any(|(old, new)| old.key != new.key);
        let moves_links = has_new_key_layout || self.count(self.moved_keys) > 0 || !self.dropped.is_empty();
        progress.expect(self.rows_to_walk(moves_links));
        for (old, new) in self.old.stores.iter().zip(&self.new.stores) {
            for index in new_indexes(old, new) {
                self.build_index(old, new, index, progress)?;
            }
            if self.has_new_dependencies(old, new) {
                self.check_dependencies(new, progress)?;
            }
        }
        if moves_links { self.restage_links(progress) } else { Ok(()) }
    }

    fn count(&self, tree: TreeId) -> u64 {
        self.engine.storage.pin().view().tally(tree).count
    }

    /// The work of `rebuild`, and of the `tidy` that moves what is staged.
    fn rows_to_walk(&self, moves_links: bool) -> u64 {
        let stores = self.old.stores.iter().zip(&self.new.stores).map(|(old, new)| {
            let passes = new_indexes(old, new).count()
                + usize::from(self.has_new_dependencies(old, new))
                + usize::from(self.is_rewritten(old.slot));
            passes as u64 * self.count(new.tree)
        });
        stores.sum::<u64>() + if moves_links { 2 * self.count(self.old.links) } else { 0 }
    }

    fn build_index(&self, old: &Store, new: &Store, index: &dyn Index, progress: &Progress) -> Result<()> {
        let mut rebuild = index.rebuild(History { indexes: &old.indexes, is_migrated: self.is_rewritten(new.slot) });
        Walk::new(new.tree).each(&self.engine, progress, |edit, key, value| {
            rebuild.add(edit, Entity::new(new, key).as_indexed(), value)
        })?;
        self.engine.write(|edit| rebuild.finish(edit, new.as_owner()))
    }

    /// Whether a parent or a reference is newly required, or a migration may have broken one.
    fn has_new_dependencies(&self, old: &Store, new: &Store) -> bool {
        let needs = |store: &Store| {
            let parents = store.required_parents.iter().map(|&slot| (slot, None));
            parents.chain(store.references.iter().map(|to| (to.target, Some(to.field.clone())))).collect::<Vec<_>>()
        };
        let before = needs(old);
        let is_unchecked = |need @ &(target, _): &(usize, _)| {
            !before.contains(need) || self.is_rewritten(target) || self.is_rewritten(new.slot)
        };
        needs(new).iter().any(is_unchecked)
    }

    fn check_dependencies(&self, store: &Store, progress: &Progress) -> Result<()> {
        Walk::new(store.tree).each(&self.engine, progress, |edit, key, value| {
            write::check_dependencies(edit.view(), &self.new, store, value).map_err(|error| match error.code() {
                Code::NotFound => {
                    let message = format!("The stored entities do not fit the declared relations. {error}");
                    Error::new(Code::Integrity, message).with("entity", Entity::new(store, key))
                }
                _ => error,
            })
        })
    }

    fn restage_links(&mut self, progress: &Progress) -> Result<()> {
        let mut catalog = self.new.catalog.clone();
        catalog.links = format!("{STAGE_TREES}{}", catalog.take_id());
        self.use_catalog(catalog)?;
        Walk::new(self.old.links).each(&self.engine, progress, |edit, key, value| {
            let link = Link::from_row(&self.old, key, value)?;
            if [&link.this, &link.other].iter().any(|end| self.dropped.contains(&end.store.slot)) {
                return Ok(());
            }
            let (this, other) = (self.moved(edit.view(), &link.this)?, self.moved(edit.view(), &link.other)?);
            let (key, value) = Link { this, other, ..link }.row();
            edit.replace(self.new.links, &key, None, Some(&value))
        })
    }

    fn moved(&self, view: View, old: &Entity) -> Result<Entity<'_>> {
        let key = view.get(self.moved_keys, &moved_key_row(old.store, &old.key))?;
        Ok(Entity::new(&self.new.stores[old.store.slot], key.as_deref().unwrap_or(&old.key)))
    }
}
