//! The deletion rule.
//!
//! A removal takes a set: the named entities and all that they reach over `cascade`. It is refused
//! if a member has an `error` relation to an entity outside the set. The whole set is found before
//! any relation is checked, so the order of discovery cannot matter.

#![expect(clippy::mutable_key_type, reason = "an entity is hashed by its store's slot and its key, which never change")]

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::links::{self, Link};
use super::{Entity, relatives, write};
use crate::catalog::{Behaviour, Edge, Model, Reference, RelationKind};
use crate::storage::{Edit, View};
use crate::{Code, Error, Result};

/// The most blockers that an error lists. A plan lists them all.
const LISTED_BLOCKERS: usize = 100;

#[derive(Serialize)]
pub struct Blocker<'m> {
    /// The entity that would be removed.
    from: Entity<'m>,
    /// The related entity that blocks the removal.
    to: Entity<'m>,
    relation: RelationKind,
    /// The link's name or the reference's field.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Plan<'m> {
    /// In the order of discovery. It is also the search's queue, so a deep cascade cannot overflow the stack.
    removes: Vec<Entity<'m>>,
    blockers: Vec<Blocker<'m>>,
    #[serde(skip)]
    members: HashSet<Entity<'m>>,
    #[serde(skip)]
    links: Vec<Link<'m>>,
    /// The entities whose reference is set to null.
    #[serde(skip)]
    detached: Vec<(Entity<'m>, &'m Reference)>,
    /// Only for `unblocked`: for each entity, those that cannot be removed unless it is.
    #[serde(skip)]
    dependents: Option<HashMap<Entity<'m>, Vec<Entity<'m>>>>,
}

impl<'m> Plan<'m> {
    /// Named entities that do not exist are left out.
    pub fn new(view: View, model: &'m Model, named: Vec<Entity<'m>>) -> Result<Self> {
        Self::stoppable(view, model, named, || Ok(()))
    }

    /// It asks `go_on` before each member, and fails if that does.
    pub fn stoppable(
        view: View,
        model: &'m Model,
        named: Vec<Entity<'m>>,
        go_on: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        Self::default().complete(view, model, named, go_on)
    }

    /// The plan for as many of the named entities as the rule allows to go.
    pub fn unblocked(view: View, model: &'m Model, mut named: Vec<Entity<'m>>) -> Result<Self> {
        loop {
            let plan = Self { dependents: Some(HashMap::new()), ..Self::default() };
            let plan = plan.complete(view, model, named.clone(), || Ok(()))?;
            if plan.blockers.is_empty() {
                return Ok(plan);
            }
            let blocked = plan.into_blocked();
            named.retain(|entity| !blocked.contains(entity));
        }
    }

    pub fn removes(&self) -> &[Entity<'m>] {
        &self.removes
    }

    pub fn blockers(&self) -> &[Blocker<'m>] {
        &self.blockers
    }

    fn complete(
        mut self,
        view: View,
        model: &'m Model,
        named: Vec<Entity<'m>>,
        go_on: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        for entity in named {
            if entity.exists(view)? {
                self.add(entity);
            }
        }
        let mut next = 0;
        while let Some(entity) = self.removes.get(next).cloned() {
            go_on()?;
            self.explore(view, model, &entity)?;
            next += 1;
        }
        self.blockers.retain(|blocker| !self.members.contains(&blocker.to));
        Ok(self)
    }

    /// The members that are blocked, themselves or through others.
    fn into_blocked(self) -> HashSet<Entity<'m>> {
        let (mut dependents, mut blocked) = (self.dependents.unwrap_or_default(), HashSet::new());
        let mut pending: Vec<_> = self.blockers.into_iter().map(|blocker| blocker.from).collect();
        while let Some(entity) = pending.pop() {
            pending.extend(dependents.remove(&entity).unwrap_or_default());
            blocked.insert(entity);
        }
        blocked
    }

    fn add(&mut self, entity: Entity<'m>) {
        if self.members.insert(entity.clone()) {
            self.removes.push(entity);
        }
    }

    fn follow(
        &mut self,
        from: &Entity<'m>,
        to: Entity<'m>,
        behaviour: Behaviour,
        relation: RelationKind,
        name: Option<String>,
    ) {
        if let Some(dependents) = self.dependents.as_mut().filter(|_| behaviour != Behaviour::BreakLink) {
            dependents.entry(to.clone()).or_default().push(from.clone());
        }
        match behaviour {
            Behaviour::Cascade => self.add(to),
            Behaviour::Error => self.blockers.push(Blocker { from: from.clone(), to, relation, name }),
            Behaviour::BreakLink => {}
        }
    }

    fn explore(&mut self, view: View, model: &'m Model, entity: &Entity<'m>) -> Result<()> {
        let store = entity.store;
        let matters = |edge: &&Edge| edge.on_delete != Behaviour::BreakLink;
        for edge in store.siblings.iter().filter(matters) {
            let sibling = Entity::new(&model.stores[edge.store], &entity.key);
            if sibling.exists(view)? {
                self.follow(entity, sibling, edge.on_delete, RelationKind::Sibling, None);
            }
        }
        for edge in store.parents.iter().filter(matters) {
            let parent = relatives::parent(entity, &model.stores[edge.store])?;
            if parent.exists(view)? {
                self.follow(entity, parent, edge.on_delete, RelationKind::Children, None);
            }
        }
        for edge in store.children.iter().filter(matters) {
            let children = relatives::children(view, entity, &model.stores[edge.store])?;
            self.members.reserve(children.len());
            for child in children {
                self.follow(entity, child, edge.on_delete, RelationKind::Children, None);
            }
        }
        for reference in &store.referrers {
            for holder in relatives::referrers(view, model, reference, entity)? {
                if reference.on_delete == Behaviour::BreakLink {
                    self.detached.push((holder, reference));
                } else {
                    self.follow(
                        entity,
                        holder,
                        reference.on_delete,
                        RelationKind::Reference,
                        Some(reference.field.clone()),
                    );
                }
            }
        }
        for link in links::of(view, model, entity)? {
            self.follow(entity, link.other.clone(), link.on_delete, RelationKind::Link, link.label());
            self.links.push(link);
        }
        Ok(())
    }

    /// Removes the set, unless it is blocked, and returns its size.
    pub fn carry_out(self, edit: &mut Edit, model: &Model) -> Result<usize> {
        if let Some(first) = self.blockers.first() {
            return Err(self.refusal(first));
        }
        write::with_writer(edit, |writer| {
            for entity in &self.removes {
                if let Some(old) = entity.get(writer.edit.view())? {
                    writer.replace(entity, Some(&old), None)?;
                }
            }
            self.links.iter().try_for_each(|link| link.remove(writer.edit, model).map(drop))?;
            for (holder, reference) in &self.detached {
                if let Some(old) = holder.get(writer.edit.view())? {
                    let new = reference.retarget(holder.store, &model.stores[reference.target], &old, None)?;
                    writer.replace(holder, Some(&old), Some(&new))?;
                }
            }
            Ok(())
        })?;
        Ok(self.removes.len())
    }

    fn refusal(&self, Blocker { from, to, relation, name }: &Blocker) -> Error {
        let kind = format!("{relation:?}").to_lowercase();
        let named = name.as_ref().map_or(String::new(), |name| format!(" {name:?}"));
        let others = self.blockers.len() - 1;
        let more = if others > 0 { format!(" (and {others} more)") } else { String::new() };
        let message = format!("Cannot remove {from}: its {kind} relation{named} to {to} forbids it{more}");
        from.error(Code::Integrity, message)
            .with("from", from)
            .with("to", to)
            .with("relation", relation)
            .with("blockers", &self.blockers[..self.blockers.len().min(LISTED_BLOCKERS)])
    }
}
