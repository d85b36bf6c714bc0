//! Reading some fields of an entity from its key and from the index row that led to it, without fetching it.
//!
//! They are laid out as a value of the store in which every other field is blank, so all that reads a value reads that.

use std::ops::BitOr;

use super::Hit;
use crate::Result;
use crate::catalog::Store;
use crate::query::Query;
use crate::schema::{Bytes, Schema};
use crate::wire::Input;

/// Some of a store's fields. Those from the 64th on share a bit, and count as in no index.
#[derive(Clone, Copy, PartialEq)]
pub struct Fields(u64);

impl Fields {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);
    const LAST: usize = 63;

    #[inline]
    pub fn of(positions: impl IntoIterator<Item = usize>) -> Self {
        Self(positions.into_iter().fold(0, |bits, position| bits | 1 << position.min(Self::LAST)))
    }

    /// The fields of a key or an index.
    #[inline]
    pub fn of_parts(parts: &[(usize, usize)]) -> Self {
        Self::of(parts.iter().map(|part| part.0))
    }

    /// Whether it has a field, and none that no index can have.
    #[inline]
    pub fn is_some_of_them(self) -> bool {
        self != Self::NONE && self.lie_within(Self::ALL)
    }

    #[inline]
    pub fn lie_within(self, others: Self) -> bool {
        self.0 & !others.0 == 0 && self.0 >> Self::LAST == 0
    }
}

impl BitOr for Fields {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Hit<'_> {
    /// Writes a value that is right in these fields, or returns false.
    #[inline]
    pub fn rebuild(&self, store: &Store, fields: Fields, out: &mut Bytes) -> Result<bool> {
        let (indexed, forms) = self
            .entry
            .filter(|(index, _)| !index.entry.each)
            .map_or_else(|| (&[][..], &[][..]), |(index, forms)| (&index.parts[..], forms));
        if !fields.lie_within(Fields::of_parts(indexed) | Fields::of_parts(&store.key_parts)) {
            return Ok(false);
        }
        let (schema, mut left, mut next) = (&store.schema, fields.0, 0);
        while left != 0 {
            let position = left.trailing_zeros() as usize;
            let is_written = if !schema.push_blanks(next..position, out) {
                false
            } else if !store.is_key_field(position) {
                push_part(schema, indexed, forms, position, out)?
            } else if store.key.is_open() {
                push_part(schema, &store.key_parts, &store.key.closed(self.key), position, out)?
            } else {
                push_part(schema, &store.key_parts, self.key, position, out)?
            };
            if !is_written {
                return Ok(false);
            }
            (left, next) = (left & (left - 1), position + 1);
        }
        Ok(true)
    }
}

/// Appends the field at `position`, from the ordered forms of `parts`.
#[inline]
fn push_part(
    schema: &Schema,
    parts: &[(usize, usize)],
    forms: &[u8],
    position: usize,
    out: &mut Bytes,
) -> Result<bool> {
    let mut forms = Input(forms);
    for &(own, node) in parts {
        if own == position {
            return schema.push_unordered(node, &mut forms, out);
        }
        schema.skip_ordered(node, &mut forms)?;
    }
    Ok(false)
}

impl Query<'_> {
    /// As `with_value`, for a reader of only these fields.
    #[inline]
    pub(in crate::query) fn with_fields<T>(
        &self,
        hit: Hit,
        fields: Fields,
        read: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let (mut rebuilt, fetched);
        read(match hit.value {
            Some(value) => value,
            None => {
                rebuilt = Bytes::new();
                if fields != Fields::ALL && hit.rebuild(self.store, fields, &mut rebuilt)? {
                    &rebuilt
                } else {
                    fetched = self.fetch(hit.key)?;
                    &fetched
                }
            }
        })
    }
}
