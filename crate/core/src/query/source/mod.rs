//! A set of a store's entities. It can both list them and say whether it has a given one.

pub mod join;
pub mod related;

use self::join::Having;
use self::related::Related;
use super::Reader;
use super::bounds::{behind, intersect};
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::schema::Bytes;
use crate::search::Matches;
use crate::storage::{Key, KeyRange};

pub enum Source<'a> {
    Range(KeyRange),
    /// Sorted, without repeats. They need not exist.
    Keys(Vec<Key>),
    /// Those with one whole value in an index.
    Entries(&'a OrderedIndex, Bytes),
    Related(Box<Related<'a>>),
    /// Those with a value in any of these ranges of an index, which do not overlap.
    Indexed(&'a OrderedIndex, Vec<KeyRange>),
    Union(Vec<Source<'a>>),
    Having(Box<Having<'a>>),
    Search(Box<Matches<'a>>),
}

/// An entity that a scan has met. Its value is read only if someone needs it.
#[derive(Clone, Copy)]
pub struct Hit<'h> {
    pub key: &'h [u8],
    pub value: Option<&'h [u8]>,
}

/// Returns whether the scan goes on.
pub type Visit<'v> = &'v mut dyn FnMut(Hit) -> Result<bool>;

impl<'a> Source<'a> {
    pub fn keys(mut keys: Vec<Key>) -> Self {
        keys.sort_unstable();
        keys.dedup();
        Self::Keys(keys)
    }

    pub fn is_in_key_order(&self) -> bool {
        matches!(self, Self::Range(_) | Self::Keys(_) | Self::Entries(..) | Self::Related(_))
    }

    pub fn may_repeat(&self) -> bool {
        matches!(self, Self::Indexed(index, _) if index.entry.each) || matches!(self, Self::Union(_))
    }

    pub fn index(&self) -> Option<&'a OrderedIndex> {
        match self {
            Self::Entries(index, _) | Self::Indexed(index, _) => Some(index),
            Self::Union(sources) => sources.iter().find_map(Self::index),
            _ => None,
        }
    }

    /// Visits its entities until `visit` returns false, and returns whether it came to the end.
    /// `window` and `reverse` apply only to a source that is in key order.
    pub fn scan(&self, reader: &Reader, store: &Store, window: &KeyRange, reverse: bool, visit: Visit) -> Result<bool> {
        match self {
            Self::Range(range) => {
                let mut range = range.clone();
                intersect(&mut range, window);
                reader.scan_rows(store, range, reverse, |key, value| visit(Hit { key, value: Some(value) }))
            }
            Self::Keys(keys) => scan_keys(reader, store, keys, window, reverse, visit),
            Self::Entries(index, prefix) => reader.scan(index.tree, behind(prefix, window), reverse, |row, _| {
                visit(Hit { key: &row[prefix.len()..], value: None })
            }),
            Self::Related(related) => related.scan(window, reverse, |key| visit(Hit { key, value: None })),
            Self::Indexed(index, ranges) => all(ranges, |range| {
                reader.scan(index.tree, range.clone(), false, |row, length| {
                    visit(Hit { key: OrderedIndex::split(row, length)?.1, value: None })
                })
            }),
            Self::Union(sources) => all(sources, |source| source.scan(reader, store, window, reverse, visit)),
            Self::Having(having) => all(having.listed(), |key| visit(Hit { key, value: None })),
            Self::Search(matches) => matches.each(|key| visit(Hit { key, value: None })),
        }
    }

    /// How many entities a scan would visit, unless that is more than `most`.
    pub fn size(&self, reader: &Reader, store: &Store, most: usize) -> Result<Option<usize>> {
        let size = match self {
            Self::Keys(keys) => keys.len(),
            Self::Search(matches) => matches.len(),
            Self::Having(having) => return having.list(most),
            _ => {
                let mut size = 0;
                let mut count = |_: Hit| {
                    size += 1;
                    Ok(size <= most)
                };
                reader.probe(|| self.scan(reader, store, &KeyRange::default(), false, &mut count))?;
                size
            }
        };
        Ok((size <= most).then_some(size))
    }

    pub fn contains(&self, store: &Store, key: &[u8], value: &[u8]) -> Result<bool> {
        match self {
            Self::Range(range) => Ok(range.contains(key)),
            Self::Keys(keys) => Ok(keys.binary_search(&Key::new(key)).is_ok()),
            Self::Entries(index, wanted) => {
                Ok(index.entries(&store.schema, value)?.iter().any(|entry| entry.value == *wanted))
            }
            Self::Related(related) => related.contains(key),
            Self::Indexed(index, ranges) => {
                let entries = index.entries(&store.schema, value)?;
                Ok(entries.iter().any(|entry| ranges.iter().any(|range| range.contains(&entry.value))))
            }
            Self::Union(sources) => {
                let is_in_none = all(sources, |source| Ok(!source.contains(store, key, value)?))?;
                Ok(!is_in_none)
            }
            Self::Having(having) => having.holds(key, value),
            Self::Search(matches) => matches.contains(key),
        }
    }
}

/// Visits those of some sorted keys that exist.
pub fn scan_keys(
    reader: &Reader,
    store: &Store,
    keys: &[Key],
    window: &KeyRange,
    reverse: bool,
    visit: Visit,
) -> Result<bool> {
    let keys = &keys[keys.partition_point(|key| *key < window.start)..];
    let keys = &keys[..keys.partition_point(|key| window.end.as_ref().is_none_or(|end| key < end))];
    let mut fetch =
        |key: &Key| reader.row(store, key)?.map_or(Ok(true), |value| visit(Hit { key, value: Some(&value) }));
    if reverse { all(keys.iter().rev(), &mut fetch) } else { all(keys, &mut fetch) }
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
