//! Going from an entity to its relatives in another store, for `include` and `whereHas`.

use crate::Result;
use crate::catalog::{Reference, Store};
use crate::entity::links::LinkFilter;
use crate::entity::{Entity, relatives};
use crate::index::OrderedIndex;
use crate::query::Reader;
use crate::query::source::Source;
use crate::query::source::related::Related;
use crate::query::source::sorted_tree::SortedTree;
use crate::schema::{Bytes, invalid};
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

    pub fn inverse(&self) -> Self {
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

    /// Whether it leads to one entity, which exists unless a reference is null.
    pub fn target_exists(&self) -> bool {
        match self.kind {
            Kind::Parent => self.from.required_parents.contains(&self.to.slot),
            _ => self.reference().is_some(),
        }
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

    /// The reference that it follows, if it leads from the holder to the target.
    pub fn reference(&self) -> Option<&'a Reference> {
        if let Kind::Reference(reference) = self.kind { Some(reference) } else { None }
    }

    /// For a shared join: the tree in which the entities of one target lie side by side.
    pub fn tree_by_target(&self) -> Result<SortedTree<'a>> {
        self.reference().map_or(Ok(SortedTree::Store(self.from)), |own| index_of(self.from, own).map(SortedTree::Index))
    }

    /// How the rows of a target's entities start in that tree.
    pub fn start_of_rows(&self, target: &[u8]) -> Bytes {
        self.reference().map_or_else(|| self.to.key.closed(target), |reference| reference.prefix(self.to, target))
    }

    /// The relatives of one entity. They come in key order.
    pub fn relatives(&self, key: &[u8], value: &[u8]) -> Result<Source<'a>> {
        let (from, to, this) = (self.from, self.to, || Entity::new(self.from, key));
        Ok(match &self.kind {
            Kind::Reference(_) | Kind::Parent => Source::Keys(self.subject(key, value)?.into_iter().collect()),
            Kind::Referrers(reference) => Source::Entries(index_of(to, reference)?, reference.prefix(from, key)),
            Kind::Children => Source::range(KeyRange::prefix(&from.key.closed(key))),
            Kind::Sibling => Source::Keys(vec![Key::new(key)]),
            Kind::Related(filter) => Source::Related(Related::new(self.reader, to, &this(), filter.clone())?.into()),
        })
    }
}

fn index_of<'a>(holder: &'a Store, reference: &Reference) -> Result<&'a OrderedIndex> {
    let index = holder.indexes_of::<OrderedIndex>().find(|index| index.tree == reference.index);
    index.ok_or_else(|| invalid("A reference has no index"))
}
