//! One description of a change: an entity, a link or a tree's entry, with its value before and after.
//!
//! It is read from the draft, so a write does nothing for it, and every way of writing shows. There are three ways to
//! list the changes: [`steps`], [`net_changes`] and [`Recording`].

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::Result;
use crate::catalog::{Model, RESERVED};
use crate::entity::Entity;
use crate::entity::links::Link;
use crate::storage::{Before, Change, Committed, Draft, Key, TreeId, TreeKind, Write};
use crate::tree::DEADLINE_TREES;

/// A change of one row. `subject` says what that row is.
pub struct LogicalChange<'a> {
    pub tree: TreeId,
    pub key: &'a Key,
    /// `None` for a removal.
    pub after: Option<&'a Arc<[u8]>>,
    /// `None` if the draft has not kept it, since it is the committed value.
    kept_before: Option<&'a Write>,
    committed: &'a Committed,
}

pub enum Subject<'m> {
    Entity(Entity<'m>),
    /// A link has a row at each end, so it changes twice. One of the two `is_incoming`.
    Link(Link<'m>),
    /// An entry of a user's tree.
    Entry,
    /// One of the two rows that say when such an entry expires.
    Deadline,
}

impl LogicalChange<'_> {
    /// `None` for an addition. It may cost a read, so a reader that does not need it should not ask.
    pub fn before(&self) -> Result<Write> {
        match self.kept_before {
            Some(value) => Ok(value.clone()),
            None => self.committed.view().copy(self.tree, self.key),
        }
    }

    /// `None` for the rows that pulka keeps for itself, such as those of indexes and the catalog.
    pub fn subject<'m>(&self, model: &'m Model) -> Result<Option<Subject<'m>>> {
        if let Some(store) = model.stores.iter().find(|store| store.tree == self.tree) {
            return Ok(Some(Subject::Entity(Entity::new(store, self.key))));
        }
        if self.tree == model.links {
            let value = if self.after.is_some() { self.after.cloned() } else { self.before()? };
            return value.map(|value| Link::from_row(model, self.key, &value).map(Subject::Link)).transpose();
        }
        let is_under = |prefix: &str| self.committed.view().name(self.tree).starts_with(prefix.as_bytes());
        if is_under(DEADLINE_TREES) {
            return Ok(Some(Subject::Deadline));
        }
        Ok((!is_under(RESERVED)).then_some(Subject::Entry))
    }
}

pub enum Step<'a> {
    Changed(LogicalChange<'a>),
    /// The tree was emptied or dropped at once, and no change follows for the rows that it had.
    Cleared(TreeId),
}

/// Every write of a commit, in the order that it was made. `committed` does not have the commit yet.
#[inline]
pub fn steps<'a>(commit: &'a Draft, committed: &'a Committed) -> impl Iterator<Item = Step<'a>> {
    commit.changes().map(move |change| match change {
        Change::Row(tree, key, after, kept_before) => {
            Step::Changed(LogicalChange { tree, key, after: after.as_ref(), kept_before, committed })
        }
        Change::Clear(tree) => Step::Cleared(tree),
    })
}

/// One change for each row of a tree that a commit writes, in key order. `None` if the commit clears the tree.
/// `committed` does not have the commit yet. A row that was given the value that it had is among them.
pub fn net_changes<'a>(
    commit: &'a Draft,
    committed: &'a Committed,
    tree: TreeId,
) -> Option<impl Iterator<Item = LogicalChange<'a>>> {
    let change =
        move |key| LogicalChange { tree, key, after: commit.written_value(tree, key), kept_before: None, committed };
    Some(commit.written_keys(tree)?.map(change))
}

/// What an open transaction has changed since a mark of `Draft::begin_recording`.
pub struct Recording<'a> {
    draft: &'a Draft,
    committed: &'a Committed,
    /// What each row that it has written held at the mark.
    at_mark: BTreeMap<(TreeId, &'a Key), &'a Write>,
    /// The users' trees that it has dropped, and not made again.
    pub dropped_trees: Vec<TreeId>,
}

impl<'a> Recording<'a> {
    pub fn since(mark: usize, draft: &'a Draft, committed: &'a Committed) -> Self {
        let (mut at_mark, mut dropped_trees) = (BTreeMap::new(), Vec::new());
        for recorded in draft.recorded_since(mark) {
            match recorded {
                Before::Row(tree, key, value) => {
                    at_mark.entry((*tree, key)).or_insert(value);
                }
                Before::Tree(tree) => dropped_trees.push(*tree),
            }
        }
        dropped_trees.retain(|&tree| draft.view(committed).tally(tree).kind == TreeKind::Absent);
        Self { draft, committed, at_mark, dropped_trees }
    }

    /// One change for each row that now differs, by tree and key.
    pub fn changes(&self) -> impl Iterator<Item = LogicalChange<'a>> {
        self.at_mark.iter().filter_map(|(&(tree, key), &before)| {
            let after = self.draft.written_value(tree, key);
            let change = LogicalChange { tree, key, after, kept_before: Some(before), committed: self.committed };
            (before.as_ref() != after).then_some(change)
        })
    }

    /// Whether an entity existed at the mark, and whether it does now.
    pub fn presence(&self, entity: &Entity) -> Result<[bool; 2]> {
        let is_there = entity.exists(self.draft.view(self.committed))?;
        let was_there = self.at_mark.get(&(entity.store.tree, &entity.key)).map_or(is_there, |value| value.is_some());
        Ok([was_there, is_there])
    }
}
