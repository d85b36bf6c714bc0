//! Links between any two entities. A link is stored as two rows, one for each end.
//!
//! A row's key is this end, the other end, a direction and the name. An end is a store's id and a
//! closed key (see `schema::key`). The row's value is two delete behaviours: for removing this
//! end, and for removing the other.

use super::Entity;
use crate::catalog::{Behaviour, Model, Store};
use crate::schema::Bytes;
use crate::storage::{Edit, View};
use crate::wire::Input;
use crate::{Result, limits};

/// A link as one of its ends sees it.
#[derive(Clone)]
pub struct Link<'m> {
    pub this: Entity<'m>,
    pub other: Entity<'m>,
    /// Whether it was made from the other end.
    pub is_incoming: bool,
    /// Empty if it has none.
    pub name: Vec<u8>,
    pub on_delete: Behaviour,
    pub on_reverse_delete: Behaviour,
}

/// Which links, and which references, a lookup follows.
#[derive(Clone, Default)]
pub struct LinkFilter<'a> {
    /// Any of these. `None` takes every name, and the unnamed.
    names: Option<Vec<&'a [u8]>>,
    is_incoming: Option<bool>,
}

impl<'a> LinkFilter<'a> {
    pub fn read(input: &mut Input<'a>) -> Result<Self> {
        Ok(Self { names: input.option(|input| input.list(Input::frame))?, is_incoming: input.option(Input::flag)? })
    }

    /// The filter that takes the same links from their other end.
    pub fn mirror(&self) -> Self {
        Self { names: self.names.clone(), is_incoming: self.is_incoming.map(|wanted| !wanted) }
    }

    pub fn takes(&self, is_incoming: bool, name: &[u8]) -> bool {
        self.is_incoming.is_none_or(|wanted| wanted == is_incoming)
            && self.names.as_ref().is_none_or(|names| names.contains(&name))
    }

    /// Whether the filter takes a link, given the direction and name that end its row's key.
    pub fn takes_tail(&self, mut tail: Input) -> Result<bool> {
        Ok(self.takes(tail.flag()?, tail.0))
    }
}

fn push_end(row: &mut Bytes, end: &Entity) {
    row.extend_from_slice(&end.store.entry.id.to_be_bytes());
    end.store.key.push_closed(row, &end.key);
}

fn ends(ends: &[&Entity]) -> Bytes {
    let mut row = Bytes::new();
    ends.iter().for_each(|end| push_end(&mut row, end));
    row
}

/// The prefix of the rows of all an entity's links.
pub fn prefix_of_all(this: &Entity) -> Bytes {
    ends(&[this])
}

/// The prefix of the rows of an entity's links to one store. The other end's closed key follows it.
pub fn prefix(this: &Entity, other: &Store) -> Bytes {
    let mut prefix = ends(&[this]);
    prefix.extend_from_slice(&other.entry.id.to_be_bytes());
    prefix
}

impl<'m> Link<'m> {
    /// Reads a new link from a request.
    pub fn read(input: &mut Input, model: &'m Model) -> Result<Self> {
        let (this, other, name) = (Entity::read(input, model)?, Entity::read(input, model)?, input.frame()?);
        limits::LINK_NAME.check(name.len())?;
        let (on_delete, on_reverse_delete) = (Behaviour::read(input)?, Behaviour::read(input)?);
        Ok(Self { this, other, is_incoming: false, name: name.into(), on_delete, on_reverse_delete })
    }

    pub fn from_row(model: &'m Model, key: &[u8], value: &[u8]) -> Result<Self> {
        let (mut key, mut value) = (Input(key), Input(value));
        let mut end = || {
            let store = model.store_with_id(u32::from_be_bytes(key.array()?))?;
            store.key.read_closed(&mut key).map(|key| Entity { store, key })
        };
        let (this, other, is_incoming) = (end()?, end()?, key.flag()?);
        let (on_delete, on_reverse_delete) = (Behaviour::read(&mut value)?, Behaviour::read(&mut value)?);
        Ok(Self { this, other, is_incoming, name: key.0.into(), on_delete, on_reverse_delete })
    }

    pub fn row(&self) -> (Bytes, [u8; 2]) {
        let mut key = ends(&[&self.this, &self.other]);
        key.push(self.is_incoming.into());
        key.extend_from_slice(&self.name);
        (key, [self.on_delete as u8, self.on_reverse_delete as u8])
    }

    /// The same link as the other end sees it.
    pub fn mirror(&self) -> Self {
        Self {
            this: self.other.clone(),
            other: self.this.clone(),
            is_incoming: !self.is_incoming,
            name: self.name.clone(),
            on_delete: self.on_reverse_delete,
            on_reverse_delete: self.on_delete,
        }
    }

    pub fn label(&self) -> Option<String> {
        (!self.name.is_empty()).then(|| String::from_utf8_lossy(&self.name).into_owned())
    }

    /// As `links` gives it. A link of an entity to itself has two rows there, and only one is described.
    pub fn describe(&self) -> Option<serde_json::Value> {
        let link = if self.is_incoming { &self.mirror() } else { self };
        (!self.is_incoming || self.this != self.other).then(|| {
            serde_json::json!({
                "from": link.this, "to": link.other, "name": link.label(),
                "onDelete": link.on_delete, "onReverseDelete": link.on_reverse_delete,
            })
        })
    }

    /// Writes both rows, if both ends exist.
    pub fn save(&self, edit: &mut Edit, model: &Model) -> Result<()> {
        self.this.require(edit.view())?;
        self.other.require(edit.view())?;
        let rows = [self.row(), self.mirror().row()];
        rows.iter().try_for_each(|(key, value)| edit.set(model.links, key, Some(value)).map(drop))
    }

    /// Removes both rows, and returns whether they were there.
    pub fn remove(&self, edit: &mut Edit, model: &Model) -> Result<bool> {
        edit.set(model.links, &self.mirror().row().0, None)?;
        Ok(edit.set(model.links, &self.row().0, None)?.is_some())
    }
}

fn under<'m>(view: View, model: &'m Model, prefix: &[u8]) -> Result<Vec<Link<'m>>> {
    let mut links = Vec::new();
    view.each(model.links, prefix, |key, value| Link::from_row(model, key, value).map(|link| links.push(link)))?;
    Ok(links)
}

/// Every link of an entity.
pub fn of<'m>(view: View, model: &'m Model, this: &Entity) -> Result<Vec<Link<'m>>> {
    if view.can_skip(model.links) { Ok(Vec::new()) } else { under(view, model, &prefix_of_all(this)) }
}

pub fn between<'m>(
    view: View,
    model: &'m Model,
    this: &Entity,
    other: &Entity,
    filter: &LinkFilter,
) -> Result<Vec<Link<'m>>> {
    let mut links = under(view, model, &ends(&[this, other]))?;
    links.retain(|link| filter.takes(link.is_incoming, &link.name));
    Ok(links)
}
