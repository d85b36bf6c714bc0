//! The work that a new catalog needs: building new indexes, moving links whose keys changed, and
//! checking the stored entities against new relations.

use super::{Upgrade, moved_key_row};
use crate::catalog::{Index, STAGE_TREES, SearchIndex, Store};
use crate::entity::links::Link;
use crate::entity::{Entity, write};
use crate::search::Postings;
use crate::staging::Walk;
use crate::storage::{TreeId, View};
use crate::{Code, Error, Progress, Result};

/// The most pairs of duplicates that an error names.
const LISTED_DUPLICATES: usize = 20;

fn new_indexes<'a>(old: &Store, new: &'a Store) -> impl Iterator<Item = &'a Index> {
    new.indexes.iter().filter(|index| old.index(index.entry.id).is_err())
}

fn new_searches<'a>(old: &Store, new: &'a Store) -> impl Iterator<Item = &'a SearchIndex> {
    new.searches.iter().filter(|index| old.search_index(index.entry.id).is_err())
}

impl Upgrade {
    pub(super) fn rebuild(&mut self, progress: &Progress) -> Result<()> {
        let has_new_layout = self.old.stores.iter().zip(&self.new.stores).any(|(old, new)| old.key != new.key);
        let moves_links = has_new_layout || self.count(self.moved_keys) > 0 || !self.dropped.is_empty();
        progress.expect(self.rows_to_walk(moves_links));
        for (old, new) in self.old.stores.iter().zip(&self.new.stores) {
            for index in new_indexes(old, new) {
                self.build_index(old, new, index, progress)?;
            }
            for index in new_searches(old, new) {
                self.build_search(new, index, progress)?;
            }
            if self.has_new_dependencies(old, new) {
                self.check_dependencies(new, progress)?;
            }
        }
        if moves_links { self.restage_links(progress) } else { Ok(()) }
    }

    fn count(&self, tree: TreeId) -> u64 {
        self.engine.storage.lock().view().tally(tree).count
    }

    /// The work of `rebuild`, and of the `tidy` that moves what is staged.
    fn rows_to_walk(&self, moves_links: bool) -> u64 {
        let stores = self.old.stores.iter().zip(&self.new.stores).map(|(old, new)| {
            let passes = new_indexes(old, new).count()
                + new_searches(old, new).count()
                + usize::from(self.has_new_dependencies(old, new))
                + usize::from(self.is_rewritten(old.slot));
            passes as u64 * self.count(new.tree)
        });
        stores.sum::<u64>() + if moves_links { 2 * self.count(self.old.links) } else { 0 }
    }

    /// An update of pulka must not lock an app out of its data. So where only the collator is new, the index takes
    /// every value that it held: also one whose sort key has outgrown the limit, or now equals another.
    fn build_index(&self, old: &Store, store: &Store, index: &Index, progress: &Progress) -> Result<()> {
        let before = old.indexes.iter().find(|before| index.has_other_collator_than(before)).map(|index| &index.entry);
        let was_checked = !self.is_rewritten(store.slot)
            && before.is_some_and(|was| was.unique && was.fields == index.entry.fields && was.each == index.entry.each);
        let (mut duplicates, mut count, mut first_value) = (Vec::new(), 0, None);
        Walk::new(store.tree).each(&self.engine, progress, |edit, key, value| {
            let entity = Entity::new(store, key);
            for entry in index.entries(&store.schema, value)? {
                let Some(duplicate) =
                    write::find_duplicate(edit.view(), &entity, index, &entry)?.filter(|_| !was_checked)
                else {
                    if before.is_some() && entry.value.len() <= u16::MAX.into() {
                        edit.replace(index.tree, &entry.row_key(key), None, Some(&entry.row_value()))?;
                    } else {
                        write::add_entry(edit, &entity, index, &entry)?;
                    }
                    continue;
                };
                count += 1;
                if first_value.is_none() {
                    first_value = Some(index.describe_entry(&store.schema, &store.entry.shape, value, &entry)?);
                }
                duplicates.extend((count <= LISTED_DUPLICATES).then(|| [duplicate, entity.clone()]));
            }
            Ok(())
        })?;
        let Some([first, _]) = duplicates.first() else { return Ok(()) };
        let pairs: Vec<_> = duplicates.iter().map(|[a, b]| format!("{a} and {b}")).collect();
        let more = if count > pairs.len() { format!("; and {} more", count - pairs.len()) } else { String::new() };
        let message = format!(
            "The unique index {:?} cannot be built, since these have equal values: {}{more}",
            index.name(),
            pairs.join("; ")
        );
        let error = first.error(Code::UniqueViolation, message).with("index", index.name());
        Err(error.with("value", first_value).with("duplicates", &duplicates))
    }

    fn build_search(&self, store: &Store, index: &SearchIndex, progress: &Progress) -> Result<()> {
        let mut postings = Postings::default();
        Walk::new(store.tree).each(&self.engine, progress, |edit, key, value| {
            postings.replace(edit, &Entity::new(store, key), index, None, Some(value))
        })?;
        self.engine.write(|edit| postings.write(edit))
    }

    fn has_new_dependencies(&self, old: &Store, new: &Store) -> bool {
        let needs = |store: &Store| {
            let parents = store.required_parents.iter().map(|&slot| (slot, None));
            parents.chain(store.references.iter().map(|to| (to.target, Some(to.field.clone())))).collect::<Vec<_>>()
        };
        let before = needs(old);
        needs(new).iter().any(|need| !before.contains(need) || self.is_rewritten(need.0) || self.is_rewritten(new.slot))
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
