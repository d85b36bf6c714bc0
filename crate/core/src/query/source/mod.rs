//! A set of a store's entities. It can both list them and say whether it has a given one.

pub mod covering;
pub mod having;
pub mod hierarchy;
pub mod join;
pub mod related;
pub mod sorted_tree;

use self::covering::Fields;
use self::having::{Having, Listed};
use self::hierarchy::Hierarchy;
use self::related::Related;
use self::sorted_tree::SortedTree;
use super::Reader;
use super::bounds::{Ranges, behind, in_direction, intersection, is_in_any};
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::schema::{Bytes, invalid};
use crate::search::Matches;
use crate::storage::{Key, KeyRange};

pub enum Source<'a> {
    /// Those whose keys lie in any of these. Here and below, ranges are in order and do not overlap.
    Ranges(Ranges),
    /// Sorted, without repeats. They need not exist.
    Keys(Vec<Key>),
    /// Those with one whole value in an index.
    Entries(&'a OrderedIndex, Bytes),
    Related(Box<Related<'a>>),
    /// Those with a value in any of these ranges of an index.
    Indexed(&'a OrderedIndex, Ranges),
    /// Those whose rows lie in these ranges behind any value of the tree's first field. It is only ever a path.
    BehindEach(SortedTree<'a>, Ranges),
    Union(Vec<Source<'a>>),
    Having(Box<Having<'a>>),
    Hierarchy(Box<Hierarchy<'a>>),
    Search(Box<Matches<'a>>),
}

/// An entity that a scan has met. Its value is read only if someone needs it.
#[derive(Clone, Copy)]
pub struct Hit<'h> {
    pub key: &'h [u8],
    pub value: Option<&'h [u8]>,
    /// The index that led to it, and its ordered forms there.
    pub entry: Option<(&'h OrderedIndex, &'h [u8])>,
}

impl<'h> Hit<'h> {
    #[inline]
    pub fn of(key: &'h [u8]) -> Self {
        Self { key, value: None, entry: None }
    }

    #[inline]
    pub fn whole(key: &'h [u8], value: &'h [u8]) -> Self {
        Self { key, value: Some(value), entry: None }
    }
}

/// Returns whether the scan goes on.
pub type Visit<'v> = &'v mut dyn FnMut(Hit) -> Result<bool>;

impl<'a> Source<'a> {
    pub fn keys(mut keys: Vec<Key>) -> Self {
        keys.sort_unstable();
        keys.dedup();
        Self::Keys(keys)
    }

    pub fn range(range: KeyRange) -> Self {
        Self::Ranges([range].into())
    }

    pub fn is_in_key_order(&self) -> bool {
        matches!(self, Self::Ranges(_) | Self::Keys(_) | Self::Entries(..) | Self::Related(_))
    }

    pub fn may_repeat(&self) -> bool {
        matches!(self, Self::Indexed(index, _) if index.entry.each) || matches!(self, Self::Union(_))
    }

    pub fn index(&self) -> Option<&'a OrderedIndex> {
        match self {
            Self::Entries(index, _) | Self::Indexed(index, _) => Some(index),
            Self::BehindEach(tree, _) => tree.index(),
            Self::Union(sources) => sources.iter().find_map(Self::index),
            _ => None,
        }
    }

    /// How many keys or ranges it is made of. Planning it took about that many steps.
    pub fn pieces(&self) -> usize {
        match self {
            Self::Keys(keys) => keys.len(),
            Self::Ranges(ranges) | Self::Indexed(_, ranges) | Self::BehindEach(_, ranges) => ranges.len(),
            Self::Union(sources) => sources.iter().map(|source| 4 + source.pieces()).sum(),
            _ => 1,
        }
    }

    /// If it is made of ranges of trees, this visits them as `scan` visits entities.
    #[inline]
    pub fn each_range(
        &self,
        reader: &Reader,
        store: &Store,
        window: &KeyRange,
        reverse: bool,
        mut visit: impl FnMut(SortedTree, KeyRange) -> Result<bool>,
    ) -> Option<Result<bool>> {
        let everything = KeyRange::default();
        let (tree, ranges, window) = match self {
            Self::Entries(index, prefix) => return Some(visit(SortedTree::Index(index), behind(prefix, window))),
            Self::BehindEach(tree, ranges) => return Some(each_behind(reader, store, *tree, ranges, &mut visit)),
            Self::Ranges(ranges) => (SortedTree::Store(store), &ranges[..], window),
            Self::Indexed(index, ranges) => (SortedTree::Index(index), &ranges[..], &everything),
            Self::Having(having) => match having.listed()? {
                Listed::Ranges(ranges) => (having.tree, &ranges[..], &everything),
                Listed::Keys(_) => return None,
            },
            _ => return None,
        };
        Some(all(in_direction(ranges, reverse), |range| {
            let range = intersection(range, window);
            if range.is_empty() { Ok(true) } else { visit(tree, range) }
        }))
    }

    /// Visits its entities until `visit` returns false, and returns whether it came to the end.
    /// `window` and `reverse` apply only to a source that is in key order.
    pub fn scan(&self, reader: &Reader, store: &Store, window: &KeyRange, reverse: bool, visit: Visit) -> Result<bool> {
        match self {
            Self::Keys(keys) => scan_keys(reader, store, keys, window, reverse, visit),
            Self::Related(related) => related.scan(window, reverse, |key| visit(Hit::of(key))),
            Self::Union(sources) => {
                all(sources, |source| source.scan(reader, store, &KeyRange::default(), false, visit))
            }
            Self::Hierarchy(hierarchy) => all(hierarchy.keys()?, |key| visit(Hit::of(key))),
            Self::Search(matches) => matches.each(|key| visit(Hit::of(key))),
            Self::Having(having) if having.listed_keys().is_some() => {
                all(having.listed_keys().unwrap_or_default(), |key| visit(Hit::of(key)))
            }
            _ => self
                .each_range(reader, store, window, reverse, |tree, range| {
                    tree.scan(reader, range, reverse, &mut *visit)
                })
                .unwrap_or(Ok(true)),
        }
    }

    /// About how many rows a scan would read, unless that is more than `most`. Each seek counts as a row.
    pub fn size(&self, reader: &Reader, store: &Store, window: &KeyRange, most: usize) -> Result<Option<usize>> {
        if let Self::Having(having) = self
            && !having.list(most)?
        {
            return Ok(None);
        }
        let mut size = 0;
        match self {
            Self::Keys(keys) => size = keys.len(),
            Self::Hierarchy(hierarchy) => return Ok(hierarchy.list(most)?.map(<[Key]>::len)),
            Self::Search(matches) => size = matches.len(),
            Self::Having(having) if having.listed_keys().is_some() => {
                size = having.listed_keys().unwrap_or_default().len()
            }
            Self::Union(sources) => {
                for source in sources {
                    let Some(own) = source.size(reader, store, &KeyRange::default(), most - size)? else {
                        return Ok(None);
                    };
                    size += own;
                }
            }
            Self::Related(related) => {
                let count = |_: &[u8]| {
                    size += 1;
                    Ok(size <= most)
                };
                reader.probe(|| related.scan(window, false, count))?;
            }
            _ => {
                let count = |tree: SortedTree, mut range| {
                    let room = (most - size).saturating_add(1) as u64;
                    size += (reader.skip(tree.id(), &mut range, false, room)? as usize).max(1);
                    Ok(size <= most)
                };
                reader.probe(|| self.each_range(reader, store, window, false, count).transpose())?;
            }
        }
        Ok((size <= most).then_some(size))
    }

    /// The fields that `contains` reads.
    pub fn fields(&self) -> Fields {
        match self {
            Self::Ranges(_) | Self::Keys(_) | Self::Related(_) | Self::Search(_) => Fields::NONE,
            Self::Entries(index, _) | Self::Indexed(index, _) => Fields::of_parts(&index.parts),
            Self::Having(having) => having.fields(),
            _ => Fields::ALL,
        }
    }

    /// For a source that is a condition or a scope.
    pub fn contains(&self, store: &Store, key: &[u8], value: &[u8]) -> Result<bool> {
        match self {
            Self::Ranges(ranges) => Ok(is_in_any(ranges, key)),
            Self::Keys(keys) => Ok(keys.binary_search(&Key::new(key)).is_ok()),
            Self::Entries(index, wanted) => {
                Ok(index.entries(&store.schema, value)?.iter().any(|entry| entry.value == *wanted))
            }
            Self::Related(related) => related.contains(key),
            Self::Indexed(index, ranges) => {
                Ok(index.entries(&store.schema, value)?.iter().any(|entry| is_in_any(ranges, &entry.value)))
            }
            Self::Having(having) => having.holds(key, value),
            Self::Hierarchy(hierarchy) => hierarchy.contains(key, value),
            Self::Search(matches) => matches.contains(key),
            Self::BehindEach(..) | Self::Union(_) => Err(invalid("A path is no condition")),
        }
    }
}

/// Leaps from each value of a tree's first field to the next, and visits `ranges` behind each.
fn each_behind(
    reader: &Reader,
    store: &Store,
    tree: SortedTree,
    ranges: &[KeyRange],
    visit: &mut dyn FnMut(SortedTree, KeyRange) -> Result<bool>,
) -> Result<bool> {
    let mut rest = KeyRange::default();
    while let Some(first) = tree.first_group(reader, &store.schema, 1, rest.clone(), false)? {
        if !all(ranges, |range| visit(tree, behind(&first, range)))? {
            return Ok(false);
        }
        rest.start_past(&first);
    }
    Ok(true)
}

/// Visits those of some sorted keys that exist.
fn scan_keys(
    reader: &Reader,
    store: &Store,
    keys: &[Key],
    window: &KeyRange,
    reverse: bool,
    visit: Visit,
) -> Result<bool> {
    let keys = &keys[keys.partition_point(|key| *key < window.start)..];
    let keys = &keys[..keys.partition_point(|key| window.end.as_ref().is_none_or(|end| key < end))];
    all(in_direction(keys, reverse), |key| {
        reader.row(store, key)?.map_or(Ok(true), |value| visit(Hit::whole(key, &value)))
    })
}

/// Whether `holds` is true of each item. It stops at the first of which it is not.
#[inline]
pub fn all<T>(items: impl IntoIterator<Item = T>, mut holds: impl FnMut(T) -> Result<bool>) -> Result<bool> {
    for item in items {
        if !holds(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}
