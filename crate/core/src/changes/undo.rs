//! Undoing and redoing a transaction.
//!
//! A record lists each entity, link and tree entry that the transaction changed, with its value before and after.
//! Index rows are not in it: they are made anew, as by any save. It is bytes that the caller keeps, and they hold for
//! as long as the database is open.

use std::collections::{BTreeMap, BTreeSet};

use super::logical::{Recording, Subject};
use super::merge::Merger;
use crate::catalog::{Behaviour, Model, Store};
use crate::entity::links::{self, Link};
use crate::entity::{Entity, relatives, write};
use crate::storage::{Edit, TreeId, TreeKind, View};
use crate::tree::DEADLINE_TREES;
use crate::wire::{Input, push_frame, push_optional};
use crate::{Code, Error, Result};

/// What an item of a record is about. A number follows each: a store's schema id, or a tree's id.
mod kind {
    pub const ENTITY: u8 = 0;
    pub const LINK: u8 = 1;
    /// An entry of a user's tree, or its deadline.
    pub const ENTRY: u8 = 2;
    /// A tree that was dropped. It has a value where it exists.
    pub const TREE: u8 = 3;
    /// The sibling of an entity that was added or removed. It has a value where it exists, and is not written.
    pub const SIBLING: u8 = 4;
    /// A store that a link has an end in.
    pub const STORE: u8 = 5;
    /// A parent or a sibling of an entity that was added or removed. It has a value where the two exist together.
    pub const COMPANION: u8 = 6;
    /// A child or a sibling that exists where such an entity does not, as `breakLink` allows. It has no values.
    pub const ORPHAN: u8 = 7;
}

struct Item<'a> {
    kind: u8,
    id: u32,
    key: &'a [u8],
    /// What it must hold now.
    from: Option<&'a [u8]>,
    /// What it is to hold.
    to: Option<&'a [u8]>,
}

fn push_item(out: &mut Vec<u8>, kind: u8, id: u32, key: &[u8], values: [Option<&[u8]>; 2]) {
    out.push(kind);
    out.extend_from_slice(&id.to_le_bytes());
    push_frame(out, key);
    for value in values {
        push_optional(out, value);
    }
}

/// The value of an item that says only whether something exists.
fn flag(is_set: bool) -> Option<&'static [u8]> {
    is_set.then_some(&[])
}

/// The siblings whose presence matters to the deletion rule, from either side.
fn bound_siblings<'m>(model: &'m Model, store: &'m Store) -> impl Iterator<Item = &'m Store> {
    let binds = |from: &Store, to: &Store| {
        from.siblings.iter().any(|edge| edge.store == to.slot && edge.on_delete != Behaviour::BreakLink)
    };
    model.stores.iter().filter(move |other| binds(store, other) || binds(other, store))
}

/// The children and the siblings that a removal of `entity` leaves behind.
fn left_behind<'m>(view: View, model: &'m Model, entity: &Entity) -> Result<Vec<Entity<'m>>> {
    let mut found = Vec::new();
    for edge in entity.store.children.iter().filter(|edge| edge.on_delete == Behaviour::BreakLink) {
        found.extend(relatives::children(view, entity, &model.stores[edge.store])?);
    }
    for edge in entity.store.siblings.iter().filter(|edge| edge.on_delete == Behaviour::BreakLink) {
        let sibling = Entity::new(&model.stores[edge.store], &entity.key);
        found.extend(sibling.exists(view)?.then_some(sibling));
    }
    Ok(found)
}

/// Records the relatives of an entity that was added or removed, so that a replay can tell whether it strands one.
fn record_kin(
    view: View,
    model: &Model,
    recording: &Recording,
    entity: &Entity,
    is_added: bool,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut push = |kind, other: &Entity, flags: [bool; 2]| {
        push_item(out, kind, other.store.entry.schema_id, &other.key, flags.map(flag));
    };
    for sibling in bound_siblings(model, entity.store).map(|store| Entity::new(store, &entity.key)) {
        push(kind::SIBLING, &sibling, recording.presence(&sibling)?);
    }
    // Saving the entity checks its other parents.
    let parents = entity.store.parents.iter().filter(|edge| !entity.store.required_parents.contains(&edge.store));
    let parents = parents.map(|edge| relatives::parent(entity, &model.stores[edge.store]));
    let siblings = entity.store.siblings.iter().map(|edge| Ok(Entity::new(&model.stores[edge.store], &entity.key)));
    for companion in parents.chain(siblings) {
        let companion = companion?;
        let [was_there, is_there] = recording.presence(&companion)?;
        push(kind::COMPANION, &companion, [was_there && !is_added, is_there && is_added]);
    }
    for other in left_behind(view, model, entity)? {
        // One that came together with an added entity was never without it.
        if !is_added || matches!(recording.presence(&other)?, [true, _]) {
            push(kind::ORPHAN, &other, [false; 2]);
        }
    }
    Ok(())
}

/// Writes the record of a transaction. `view` is the database after it.
pub fn record(view: View, model: &Model, recording: &Recording, out: &mut Vec<u8>) -> Result<()> {
    for tree in &recording.dropped_trees {
        push_item(out, kind::TREE, tree.0, &[], [flag(true), None]);
    }
    let mut linked = BTreeMap::new();
    for change in recording.changes() {
        let Some(subject) = change.subject(model)? else { continue };
        let before = change.before()?;
        let values = [before.as_deref(), change.after.map(|value| &**value)];
        match subject {
            Subject::Entity(entity) => {
                push_item(out, kind::ENTITY, entity.store.entry.schema_id, change.key, values);
                if values.contains(&None) {
                    record_kin(view, model, recording, &entity, before.is_none(), out)?;
                }
            }
            Subject::Link(Link { this, .. }) => {
                linked.insert(this.store.slot, this.store.entry.schema_id);
                push_item(out, kind::LINK, 0, change.key, values);
            }
            Subject::Entry | Subject::Deadline => push_item(out, kind::ENTRY, change.tree.0, change.key, values),
        }
    }
    linked.into_values().for_each(|store| push_item(out, kind::STORE, store, &[], [None; 2]));
    Ok(())
}

/// Takes everything in a record back to what it was before, or with `forward` to what it was after.
pub fn replay(edit: &mut Edit, model: &Model, record: &[u8], forward: bool) -> Result<()> {
    Replay::read(model, record, forward)?.run(edit).map_err(|error| as_conflict(error, forward))
}

/// As `replay`, but of an entity that has changed since, it takes back only the fields that the record alters. `request`
/// is the record in a frame, and then what `Merger::read` takes. It replies with each such entity, for its class to check.
pub fn replay_merging(
    edit: &mut Edit,
    model: &Model,
    request: &[u8],
    forward: bool,
    reply: &mut Vec<u8>,
) -> Result<()> {
    let mut input = Input(request);
    let mut replay = Replay::read(model, input.frame()?, forward)?;
    let merger = Merger::read(&mut input, model)?;
    let merges = replay.merges(edit.view(), &merger).map_err(|error| as_conflict(error, forward))?;
    for Merge { position, current, merged } in &merges {
        let item = &mut replay.items[*position];
        (item.from, item.to) = (Some(&current[..]), merged.as_deref());
        if let Some(value) = merged {
            merger.push_for_class(reply, model.store(item.id)?, value)?;
        }
    }
    replay.run(edit).map_err(|error| as_conflict(error, forward))
}

fn as_conflict(error: Error, forward: bool) -> Error {
    match error.code() {
        Code::Conflict | Code::NotFound | Code::UniqueViolation | Code::SchemaMismatch => {
            error.recast(Code::Conflict, if forward { "Cannot redo this change" } else { "Cannot undo this change" })
        }
        _ => error,
    }
}

/// What takes the place of an item's two values.
struct Merge {
    position: usize,
    current: Vec<u8>,
    merged: Option<Vec<u8>>,
}

struct Replay<'a> {
    model: &'a Model,
    items: Vec<Item<'a>>,
}

fn conflict(entity: &Entity, what: &str) -> Error {
    entity.error(Code::Conflict, format!("{entity} {what}"))
}

fn changed_tree(view: View, tree: TreeId) -> Error {
    let name = String::from_utf8_lossy(view.name(tree));
    let name = name.strip_prefix(DEADLINE_TREES).unwrap_or(&name);
    Error::new(Code::Conflict, format!("The tree {name:?} has changed since")).with("tree", name)
}

impl<'a> Replay<'a> {
    fn read(model: &'a Model, record: &'a [u8], forward: bool) -> Result<Self> {
        let items = Input(record).rest(|input| {
            let (kind, id, key) = (input.u8()?, input.u32()?, input.frame()?);
            let (before, after) = (input.option(Input::frame)?, input.option(Input::frame)?);
            let (from, to) = if forward { (before, after) } else { (after, before) };
            Ok(Item { kind, id, key, from, to })
        })?;
        Ok(Self { model, items })
    }

    fn run(&self, edit: &mut Edit) -> Result<()> {
        self.check_unchanged(edit.view())?;
        self.write(edit)
    }

    /// One for each entity that exists, as it must, but holds something else.
    fn merges(&self, view: View, merger: &Merger) -> Result<Vec<Merge>> {
        let mut merges = Vec::new();
        for (position, item) in self.items.iter().enumerate().filter(|(_, item)| item.kind == kind::ENTITY) {
            let entity = self.entity(item)?;
            if let Some((from, current)) = item.from.zip(entity.get(view)?)
                && *from != *current
            {
                let merged = merger.merge(&entity, &current, from, item.to)?;
                merges.push(Merge { position, current: current.to_vec(), merged });
            }
        }
        Ok(merges)
    }

    fn all(&self, kind: u8) -> impl Iterator<Item = &Item<'a>> {
        self.items.iter().filter(move |item| item.kind == kind)
    }

    fn entity(&self, item: &Item) -> Result<Entity<'a>> {
        Ok(Entity::new(self.model.store(item.id)?, item.key))
    }

    fn link(&self, item: &Item) -> Result<Link<'a>> {
        Link::from_row(self.model, item.key, item.to.or(item.from).unwrap_or_default())
    }

    fn check_unchanged(&self, view: View) -> Result<()> {
        self.all(kind::STORE).try_for_each(|item| self.model.store(item.id).map(drop))?;
        for item in &self.items {
            let differs = |tree| Result::Ok(view.get(tree, item.key)?.as_deref() != item.from);
            let is_store = || self.model.stores.iter().any(|store| store.tree.0 == item.id);
            match item.kind {
                kind::ENTITY if differs(self.model.store(item.id)?.tree)? => {
                    return Err(conflict(&self.entity(item)?, "has changed since"));
                }
                kind::LINK if differs(self.model.links)? => {
                    return Err(conflict(&self.link(item)?.this, "has a link that has changed since"));
                }
                kind::ENTRY | kind::TREE if is_store() => return Err(changed_tree(view, TreeId(item.id))),
                kind::ENTRY if differs(TreeId(item.id))? => return Err(changed_tree(view, TreeId(item.id))),
                _ => {}
            }
        }
        Ok(())
    }

    fn write(&self, edit: &mut Edit) -> Result<()> {
        let entities = self.all(kind::ENTITY).map(|item| Ok((self.entity(item)?, item.from, item.to)));
        let entities = entities.collect::<Result<Vec<_>>>()?;
        write::with_writer(edit, |writer| writer.replace_together(&entities))?;
        for item in self.all(kind::LINK) {
            edit.replace(self.model.links, item.key, item.from, item.to)?;
        }
        self.write_trees(edit)?;
        self.check_relations(edit.view())
    }

    fn write_trees(&self, edit: &mut Edit) -> Result<()> {
        for item in self.all(kind::ENTRY).chain(self.all(kind::TREE)) {
            let tree = TreeId(item.id);
            if item.to.is_some() && !edit.view().name(tree).starts_with(DEADLINE_TREES.as_bytes()) {
                edit.tally(tree).kind = TreeKind::User;
            }
            if item.kind == kind::ENTRY {
                edit.replace(tree, item.key, item.from, item.to)?;
            } else if item.to.is_none() && edit.view().tally(tree).count > 0 {
                return Err(changed_tree(edit.view(), tree));
            } else if item.to.is_none() {
                edit.note_drop(tree);
                edit.drop_tree(tree);
            }
        }
        Ok(())
    }

    fn check_relations(&self, view: View) -> Result<()> {
        let written = self.all(kind::ENTITY).filter(|item| item.from.is_none());
        let foreseen = written.chain(self.all(kind::ORPHAN)).map(|item| (item.id, item.key)).collect();
        for item in &self.items {
            match (item.kind, item.to) {
                (kind::ENTITY, Some(value)) => {
                    write::check_dependencies(view, self.model, self.entity(item)?.store, value)?
                }
                (kind::ENTITY, None) => self.check_unneeded(view, &self.entity(item)?, &foreseen)?,
                (kind::LINK, Some(_)) => drop(self.link(item)?.this.require(view)?),
                (kind::SIBLING, expected) if self.entity(item)?.exists(view)? != expected.is_some() => {
                    return Err(conflict(&self.entity(item)?, "has been added or removed since"));
                }
                (kind::COMPANION, Some(_)) if !self.entity(item)?.exists(view)? => {
                    return Err(conflict(&self.entity(item)?, "has been removed since"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Fails if anything that stays belongs to an entity that has gone. `foreseen` are the children and the siblings
    /// that were without it at the time of the record too, each as its store's schema id and its key.
    fn check_unneeded(&self, view: View, gone: &Entity<'a>, foreseen: &BTreeSet<(u32, &[u8])>) -> Result<()> {
        let mut relatives: Vec<_> = links::of(view, self.model, gone)?.into_iter().map(|link| link.other).collect();
        for edge in gone.store.children.iter().filter(|edge| edge.on_delete != Behaviour::BreakLink) {
            relatives.extend(relatives::children(view, gone, &self.model.stores[edge.store])?);
        }
        for reference in &gone.store.referrers {
            relatives.extend(relatives::referrers(view, self.model, reference, gone)?);
        }
        let is_stranded = |other: &Entity| !foreseen.contains(&(other.store.entry.schema_id, &other.key[..]));
        relatives.extend(left_behind(view, self.model, gone)?.into_iter().filter(is_stranded));
        relatives.first().map_or(Ok(()), |other| {
            Err(conflict(gone, &format!("has since been related to {other}")).with("neededBy", other))
        })
    }
}
