//! A store's own tree and its ordered indexes, as one kind of thing: rows in the order of some fields.

use std::ops::Range;

use super::{Hit, Source};
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::query::Reader;
use crate::query::bounds::Ranges;
use crate::schema::{Bytes, Schema};
use crate::storage::{KeyRange, TreeId};
use crate::wire::Input;

#[derive(Clone, Copy)]
pub enum SortedTree<'a> {
    Store(&'a Store),
    Index(&'a OrderedIndex),
}

impl<'a> SortedTree<'a> {
    /// Those that have one row for each entity, in the order in which queries compare the fields.
    pub fn all_of(store: &'a Store) -> impl Iterator<Item = Self> {
        let indexes = store.indexes_of::<OrderedIndex>().filter(|index| !index.entry.each && is_usable(store, index));
        [Self::Store(store)].into_iter().chain(indexes.map(Self::Index))
    }

    #[inline]
    pub fn id(self) -> TreeId {
        match self {
            Self::Store(store) => store.tree,
            Self::Index(index) => index.tree,
        }
    }

    /// The position and the type of each field that it is sorted by.
    #[inline]
    pub fn parts(self) -> &'a [(usize, usize)] {
        match self {
            Self::Store(store) => &store.key_parts,
            Self::Index(index) => &index.parts,
        }
    }

    /// Those of its parts whose ordered forms start each row. A string that ends a key is stored in another form.
    pub fn closed_parts(self) -> &'a [(usize, usize)] {
        let is_open = matches!(self, Self::Store(store) if store.key.is_open());
        &self.parts()[..self.parts().len() - usize::from(is_open)]
    }

    pub fn index(self) -> Option<&'a OrderedIndex> {
        if let Self::Index(index) = self { Some(index) } else { None }
    }

    /// The entities whose rows lie in some ranges, which are in order and do not overlap.
    pub fn source(self, ranges: Ranges) -> Source<'a> {
        match self {
            Self::Store(_) => Source::Ranges(ranges),
            Self::Index(index) => Source::Indexed(index, ranges),
        }
    }

    /// The start of `forms` that holds the ordered forms of these parts.
    #[inline]
    pub fn forms_of<'f>(self, schema: &Schema, parts: Range<usize>, forms: &'f [u8]) -> Result<&'f [u8]> {
        let mut rest = Input(forms);
        self.parts()[parts].iter().try_for_each(|part| schema.skip_ordered(part.1, &mut rest))?;
        Ok(&forms[..forms.len() - rest.0.len()])
    }

    /// The forms of the first `depth` parts of the row that gave a hit.
    #[inline]
    pub fn group_of<'h>(self, schema: &Schema, depth: usize, hit: Hit<'h>) -> Result<&'h [u8]> {
        match hit.entry {
            Some((index, forms)) if depth == index.parts.len() => Ok(forms),
            entry => self.forms_of(schema, 0..depth, entry.map_or(hit.key, |entry| entry.1)),
        }
    }

    /// As `group_of`, for the first row that a scan of `range` meets.
    pub fn first_group(
        self,
        reader: &Reader,
        schema: &Schema,
        depth: usize,
        range: KeyRange,
        reverse: bool,
    ) -> Result<Option<Bytes>> {
        let mut group = None;
        self.scan(reader, range, reverse, |hit| {
            group = Some(Bytes::from_slice(self.group_of(schema, depth, hit)?));
            Ok(false)
        })?;
        Ok(group)
    }

    /// Visits a range until `visit` returns false, and returns whether it came to the end.
    #[inline]
    pub fn scan(
        self,
        reader: &Reader,
        range: KeyRange,
        reverse: bool,
        mut visit: impl FnMut(Hit) -> Result<bool>,
    ) -> Result<bool> {
        match self {
            Self::Store(store) => reader.scan_rows(store, range, reverse, |key, value| visit(Hit::whole(key, value))),
            Self::Index(index) => reader.scan(index.tree, range, reverse, |row, length| {
                let (forms, key) = OrderedIndex::split(row, length)?;
                visit(Hit { key, value: None, entry: Some((index, forms)) })
            }),
        }
    }
}

/// The index behind a reference ignores a collation of its field, so it cannot serve that field.
pub fn is_usable(store: &Store, index: &OrderedIndex) -> bool {
    index.entry.name.is_some() || !store.is_collated(index.parts[0].1)
}
