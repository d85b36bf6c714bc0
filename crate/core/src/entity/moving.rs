//! Giving an entity another key, or a child another parent. Everything that holds the key follows.

use std::collections::{HashMap, VecDeque};

use super::links::{self, Link};
use super::write::{self, Mode, Writer};
use super::{Entity, relatives};
use crate::Result;
use crate::catalog::{Model, Reference};
use crate::storage::{Edit, Key, Value, View};

/// Moves `child` under `parent`, and returns its new value.
pub fn adopt(edit: &mut Edit, model: &Model, parent: &Entity, child: &Entity, keep_index: bool) -> Result<Value> {
    parent.require(edit.view())?;
    let value = child.require(edit.view())?;
    let former = relatives::parent(child, parent.store)?;
    if former == *parent {
        return Ok(value);
    }
    let prefix = parent.store.key.closed(&parent.key);
    // The child gets a new number, unless its last key field is a reference, which must keep its value.
    let last_field = child.store.key_parts.last().map(|part| part.0);
    let refers = child.store.references.iter().any(|reference| Some(reference.position) == last_field);
    let key = if child.store.counter.is_some() && !keep_index && !refers {
        write::next_key(edit.view(), child.store, &prefix)?
    } else {
        Key::new(&[&prefix, &child.key[former.store.key.closed(&former.key).len()..]].concat())
    };
    rekey(edit, model, child, key)
}

/// Returns the entity's new value.
pub fn rekey(edit: &mut Edit, model: &Model, entity: &Entity, key: Key) -> Result<Value> {
    entity.require(edit.view())?;
    if key != entity.key {
        Family::gather(edit.view(), model, entity, key.clone())?.relocate(edit, model)?;
    }
    Entity { store: entity.store, key }.require(edit.view())
}

fn is_in_key(model: &Model, reference: &Reference) -> bool {
    model.stores[reference.holder].is_key_field(reference.position)
}

/// The entities whose keys derive from one entity's key, and the keys that they move to.
#[derive(Default)]
struct Family<'m> {
    members: Vec<Entity<'m>>,
    new_keys: HashMap<Entity<'m>, Key>,
    /// The members whose new key has yet to be passed on.
    pending: VecDeque<Entity<'m>>,
}

impl<'m> Family<'m> {
    fn gather(view: View, model: &'m Model, root: &Entity<'m>, key: Key) -> Result<Self> {
        let mut family = Self::default();
        family.add(root.clone(), key)?;
        while let Some(member) = family.pending.pop_front() {
            let key = family.moved(&member).key;
            for edge in &member.store.siblings {
                let sibling = Entity::new(&model.stores[edge.store], &member.key);
                if sibling.exists(view)? {
                    family.add(sibling, key.clone())?;
                }
            }
            let (old_prefix, new_prefix) = (member.store.key.closed(&member.key), member.store.key.closed(&key));
            for edge in &member.store.children {
                for child in relatives::children(view, &member, &model.stores[edge.store])? {
                    let key = Key::new(&[&new_prefix, &child.key[old_prefix.len()..]].concat());
                    family.add(child, key)?;
                }
            }
            for reference in member.store.referrers.iter().filter(|reference| is_in_key(model, reference)) {
                for holder in relatives::referrers(view, model, reference, &member)? {
                    let value = reference.retarget(holder.store, member.store, &holder.require(view)?, Some(&key))?;
                    let key = holder.store.key_of(&value)?;
                    family.add(holder, key)?;
                }
            }
        }
        Ok(family)
    }

    /// A member whose key has several fields may be reached through each of them, and its new keys are then merged.
    /// Each part of a key changes only once, so the search ends.
    fn add(&mut self, member: Entity<'m>, mut key: Key) -> Result<()> {
        if let Some(earlier) = self.new_keys.get(&member) {
            key = member.store.key.merge(&member.key, earlier, &key)?;
            if key == *earlier {
                return Ok(());
            }
        } else {
            self.members.push(member.clone());
        }
        self.new_keys.insert(member.clone(), key);
        self.pending.push_back(member);
        Ok(())
    }

    /// Where an entity is after the move. One outside the family stays.
    fn moved(&self, entity: &Entity<'m>) -> Entity<'m> {
        Entity::new(entity.store, self.new_keys.get(entity).unwrap_or(&entity.key))
    }

    fn relocate(&self, edit: &mut Edit, model: &'m Model) -> Result<()> {
        write::with_writer(edit, |writer| {
            self.move_members(writer, model)?;
            self.members.iter().try_for_each(|member| self.redirect_references(writer, model, member))
        })?;
        self.members.iter().try_for_each(|member| {
            let value = self.moved(member).require(edit.view())?;
            write::check_dependencies(edit.view(), model, member.store, &value)
        })
    }

    /// Removes every member before writing any, so that none collides with its old row in a unique index.
    fn move_members(&self, writer: &mut Writer<'_, '_, 'm>, model: &'m Model) -> Result<()> {
        let (mut links, mut values) = (Vec::new(), Vec::new());
        for member in &self.members {
            for link in links::of(writer.edit.view(), model, member)? {
                if link.remove(writer.edit, model)? {
                    links.push(Link { this: self.moved(&link.this), other: self.moved(&link.other), ..link });
                }
            }
            let old = member.require(writer.edit.view())?;
            writer.replace(member, Some(&old), None)?;
            values.push(member.store.with_key(&old, &self.moved(member).key)?);
        }
        for (member, value) in self.members.iter().zip(&values) {
            writer.put(member.store, value, Mode::Insert)?;
        }
        links.iter().try_for_each(|link| link.save(writer.edit, model))
    }

    fn redirect_references(
        &self,
        writer: &mut Writer<'_, '_, 'm>,
        model: &'m Model,
        member: &Entity<'m>,
    ) -> Result<()> {
        for reference in member.store.referrers.iter().filter(|reference| !is_in_key(model, reference)) {
            for holder in relatives::referrers(writer.edit.view(), model, reference, member)? {
                let old = holder.require(writer.edit.view())?;
                let new = reference.retarget(holder.store, member.store, &old, Some(&self.moved(member).key))?;
                writer.replace(&holder, Some(&old), Some(&new))?;
            }
        }
        Ok(())
    }
}
