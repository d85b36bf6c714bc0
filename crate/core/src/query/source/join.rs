//! Going from an entity to its relatives in another store, for `include` and `whereHas`.

use std::cell::{Cell, OnceCell, RefCell};

use foldhash::HashMap;

use crate::Result;
use crate::catalog::{Reference, Store};
use crate::entity::links::LinkFilter;
use crate::entity::{Entity, relatives};
use crate::index::OrderedIndex;
use crate::query::source::Source;
use crate::query::source::related::Related;
use crate::query::{Held, Purpose, Query, Reader};
use crate::schema::invalid;
use crate::storage::{Key, KeyRange};
use crate::tags::join;
use crate::wire::Input;

/// About what a key takes in a list or a table, beside its bytes.
pub const KEY_OVERHEAD: usize = 64;

pub struct Join<'a> {
    reader: &'a Reader<'a>,
    from: &'a Store,
    pub to: &'a Store,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Reference(&'a Reference),
    Referrers(&'a Reference),
    Parent,
    Children,
    Sibling,
    Related(LinkFilter<'a>),
}

impl<'a> Join<'a> {
    /// Takes the other store, the kind of relation, and a field's position or a link filter if that kind has one.
    pub fn read(reader: &'a Reader<'a>, from: &'a Store, input: &mut Input<'a>) -> Result<Self> {
        let to = reader.model.store(input.u32()?)?;
        let kind = match input.u8()? {
            join::REFERENCE => Kind::Reference(from.reference(input.u32()? as usize, to)?),
            join::REFERRERS => Kind::Referrers(to.reference(input.u32()? as usize, from)?),
            join::PARENT => Kind::Parent,
            join::CHILDREN => Kind::Children,
            join::SIBLING => Kind::Sibling,
            join::RELATED => Kind::Related(LinkFilter::read(input)?),
            _ => return Err(invalid("A query has an unknown kind of relation")),
        };
        Ok(Self { reader, from, to, kind })
    }

    fn inverse(&self) -> Self {
        let kind = match &self.kind {
            Kind::Reference(reference) => Kind::Referrers(reference),
            Kind::Referrers(reference) => Kind::Reference(reference),
            Kind::Parent => Kind::Children,
            Kind::Children => Kind::Parent,
            Kind::Sibling => Kind::Sibling,
            Kind::Related(filter) => Kind::Related(filter.mirror()),
        };
        Self { reader: self.reader, from: self.to, to: self.from, kind }
    }

    /// Whether many entities can have the same relatives.
    pub fn is_shared(&self) -> bool {
        matches!(self.kind, Kind::Reference(_) | Kind::Parent)
    }

    /// The key that decides an entity's relatives: that of its target or its parent, or else its own. A null reference
    /// has none.
    #[inline]
    pub fn subject(&self, key: &[u8], value: &[u8]) -> Result<Option<Key>> {
        match &self.kind {
            Kind::Reference(reference) => reference.target_key(self.from, self.to, value),
            Kind::Parent => Ok(Some(relatives::parent(&Entity::new(self.from, key), self.to)?.key)),
            _ => Ok(Some(Key::new(key))),
        }
    }

    /// The relatives of one entity. They come in key order.
    pub fn relatives(&self, key: &[u8], value: &[u8]) -> Result<Source<'a>> {
        let (from, to, this) = (self.from, self.to, || Entity::new(self.from, key));
        Ok(match &self.kind {
            Kind::Reference(reference) => Source::Keys(reference.target_key(from, to, value)?.into_iter().collect()),
            Kind::Referrers(reference) => {
                let index = to.indexes_of::<OrderedIndex>().find(|index| index.tree == reference.index);
                Source::Entries(index.ok_or_else(|| invalid("A reference has no index"))?, reference.prefix(from, key))
            }
            Kind::Parent => Source::Keys(vec![relatives::parent(&this(), to)?.key]),
            Kind::Children => Source::Range(KeyRange::prefix(&from.key.closed(key))),
            Kind::Sibling => Source::Keys(vec![Key::new(key)]),
            Kind::Related(filter) => Source::Related(Related::new(self.reader, to, &this(), filter.clone())?.into()),
        })
    }
}

/// The entities that have a relative which meets a query.
pub struct Having<'a> {
    join: Join<'a>,
    query: Query<'a>,
    /// Whether one entity can be asked about many times, as it can inside another relation.
    is_nested: bool,
    /// Answers so far. Without them, the time would grow exponentially with the depth of relations.
    known: RefCell<HashMap<Key, bool>>,
    listed: OnceCell<Vec<Key>>,
    /// The highest `most` that `list` has tried in vain, so that it does not try again with less.
    exceeds: Cell<usize>,
    held: Held<'a>,
}

impl<'a> Having<'a> {
    pub fn read(reader: &'a Reader<'a>, store: &'a Store, input: &mut Input<'a>, depth: usize) -> Result<Self> {
        let join = Join::read(reader, store, input)?;
        let query = Query::read_nested(reader, join.to, Input(input.frame()?), Purpose::Count, depth + 1)?;
        let (known, listed, exceeds) = Default::default();
        Ok(Self { join, query, is_nested: depth > 0, known, listed, exceeds, held: reader.hold() })
    }

    pub fn holds(&self, key: &[u8], value: &[u8]) -> Result<bool> {
        let relatives = self.join.relatives(key, value)?;
        // Many entities share one target or parent, so its answer is kept under its own key.
        let subject = match (&self.join.kind, &relatives) {
            (Kind::Reference(_) | Kind::Parent, Source::Keys(keys)) => keys.first().cloned(),
            _ => self.is_nested.then(|| Key::new(key)),
        };
        if let Some(known) = subject.as_ref().and_then(|subject| self.known.borrow().get(subject).copied()) {
            return Ok(known);
        }
        let (skip, limit) = (self.query.offset, self.query.limit);
        let holds = limit > 0 && self.query.count(Some(&relatives), skip.saturating_add(1))? > skip;
        if let Some(subject) = subject.filter(|subject| self.held.add_if_spare(subject.len() + KEY_OVERHEAD)) {
            self.known.borrow_mut().insert(subject, holds);
        }
        Ok(holds)
    }

    /// Lists the entities from the other side of the relation, unless that takes more than `most` rows, and returns
    /// their number. An offset or a limit of the query is ignored, so it may list too many.
    pub fn list(&self, most: usize) -> Result<Option<usize>> {
        if self.listed.get().is_none() && most > self.exceeds.get() {
            self.exceeds.set(most);
            if self.query.reads_at_most(most)? {
                self.try_listing(most)?;
            }
        }
        Ok(self.listed.get().map(Vec::len).filter(|size| *size <= most))
    }

    fn try_listing(&self, most: usize) -> Result<()> {
        let (back, held, mut keys, mut fits) = (self.join.inverse(), self.join.reader.hold(), Vec::new(), true);
        self.query.run(None, u64::MAX, &mut |hit| {
            let relatives = self.query.with_value(hit, |value| back.relatives(hit.key, value))?;
            fits = relatives.scan(back.reader, back.to, &KeyRange::default(), false, &mut |relative| {
                keys.push(Key::new(relative.key));
                Ok(keys.len() <= most && held.add_if_spare(relative.key.len() + KEY_OVERHEAD))
            })?;
            Ok(fits)
        })?;
        if fits {
            keys.sort_unstable();
            keys.dedup();
            self.held.add(keys.iter().map(|key| key.len() + KEY_OVERHEAD).sum())?;
            self.listed.get_or_init(|| keys);
        }
        Ok(())
    }

    /// What a successful `list` found.
    pub fn listed(&self) -> &[Key] {
        self.listed.get().map_or(&[], Vec::as_slice)
    }
}
