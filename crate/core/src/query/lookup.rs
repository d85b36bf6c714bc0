//! The commonest query, answered with no plan: the first entity that has one value in an index.
//!
//! It is `where(index, value).first()` or `where({ field: value }).first()`, with no other step. The rows of an index
//! that start with one value lie in the order of either result, so the first of them is the answer.

use super::Reader;
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::schema::Bytes;
use crate::storage::Key;
use crate::tags::{clause, operator, predicate};
use crate::wire::{Input, push_frame};

pub struct Lookup<'a> {
    index: &'a OrderedIndex,
    /// The value's ordered form.
    form: Bytes,
}

impl<'a> Lookup<'a> {
    /// `None` for any other query, and for one that is faulty, explained, steered or on an earlier shape of its store.
    #[inline]
    pub fn read(reader: &Reader, store: &'a Store, request: &[u8]) -> Option<Self> {
        let number = |bytes: [u8; 4]| u32::from_le_bytes(bytes);
        let mut usable = store.indexes_of::<OrderedIndex>().filter(|index| !index.entry.each);
        let (index, rest) = match *request {
            _ if reader.explanation.is_some() || reader.steering.is_some() || store.projection.is_some() => {
                return None;
            }
            [clause::WHERE, a, b, c, d, 1, operator::EQUAL, ref rest @ ..] => {
                (usable.find(|index| index.entry.id == number([a, b, c, d]))?, rest)
            }
            [clause::TEST, predicate::ALL, 1, 0, 0, 0, predicate::MEMBER, a, b, c, d, ref rest @ ..] => {
                let field = number([a, b, c, d]) as usize;
                // The index behind a reference has no name, and ignores the field's collation.
                let is_on_field = |index: &&OrderedIndex| {
                    index.entry.name.is_some() && matches!(index.parts[..], [(position, _)] if position == field)
                };
                (usable.find(is_on_field)?, rest.strip_prefix(&[predicate::ONE_OF, 1, 0, 0, 0])?)
            }
            _ => return None,
        };
        let mut rest = Input(rest);
        let value = rest.frame().ok().filter(|_| rest.is_empty())?;
        Some(Self { index, form: index.bound(&store.schema, value).ok()? })
    }

    /// As `Query::write_page` for one row. It writes nothing and returns false if the index points at no entity.
    #[inline]
    pub fn write_page(&self, reader: &Reader, store: &Store, out: &mut Vec<u8>) -> Result<bool> {
        let key_in = |row: &[u8], length: &[u8]| OrderedIndex::split(row, length).map(|(_, key)| Key::new(key));
        let Some(key) = reader.first(self.index.tree, &self.form, key_in)?.transpose()? else {
            out.push(0);
            return Ok(true);
        };
        let Some(value) = reader.row(store, &key)? else { return Ok(false) };
        out.push(1);
        push_frame(out, &value);
        Ok(true)
    }
}
