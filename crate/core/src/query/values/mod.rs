//! The values that `include` adds to a row. They count as fields, at the positions past the store's own.
//!
//! A value is computed only when a step reads it. Its bytes are then the bincode of an option, so the code that tests,
//! sorts and sums up fields needs only a schema that has it.

mod calendar;
mod numbers;
mod relatives;
mod shortlist;
mod types;
mod value;

use std::cell::OnceCell;
use std::rc::Rc;

pub use self::numbers::past_128_bits;
pub use self::types::{Field, Type, schema_of};
pub use self::value::Value;
use super::Query;
use super::predicate::Predicate;
use super::source::all;
use crate::Result;
use crate::schema::{Bytes, Row, Schema, invalid, sized_text};
use crate::wire::Input;

#[derive(Default)]
pub struct Values<'a> {
    named: Vec<(&'a str, Rc<Value<'a>>)>,
    /// The store's schema with the values as further fields. It is made when a step first needs it.
    wide: OnceCell<Box<Schema>>,
    /// If the order starts with a value: what the row of `after` has for it.
    resumes_at: OnceCell<Vec<u8>>,
}

impl<'a> Values<'a> {
    pub fn is_empty(&self) -> bool {
        self.named.is_empty()
    }

    pub fn last(&self) -> Result<Rc<Value<'a>>> {
        self.named.last().map(|(_, value)| value.clone()).ok_or_else(|| invalid("A query names no value"))
    }
}

impl<'a> Query<'a> {
    /// Takes a name and a value.
    pub(super) fn read_value(&mut self, input: &mut Input<'a>, depth: usize) -> Result<()> {
        let named = (sized_text(input)?, Value::read(self, input, depth, 0)?.into());
        self.values.named.push(named);
        self.values.wide.take();
        Ok(())
    }

    /// The position of the first value.
    #[inline]
    pub(super) fn stored_fields(&self) -> usize {
        types::fields_of(&self.store.schema).len()
    }

    /// The value at a position, unless a stored field is there.
    #[inline]
    pub(super) fn value_at(&self, position: usize) -> Option<&Rc<Value<'a>>> {
        self.values.named.get(position.checked_sub(self.stored_fields())?).map(|(_, value)| value)
    }

    /// The field or the value at a position.
    pub(super) fn field_at(&self, position: usize) -> Result<Field<'a>> {
        match position.checked_sub(self.stored_fields()).and_then(|number| self.values.named.get(number)) {
            Some((name, value)) => Ok(Field { name, of: value.of, is_optional: true }),
            None => Field::stored(&self.store.schema, position),
        }
    }

    /// The store's own types keep their numbers in it, and so do those of the values when more are added.
    pub(super) fn wide_schema(&self) -> Result<&Schema> {
        if let Some(wide) = self.values.wide.get() {
            return Ok(wide);
        }
        let added = self.values.named.iter().map(|(name, value)| Field { name, of: value.of, is_optional: true });
        let wide = types::extended(&self.store.schema, self.store.entry.shape.len(), added)?;
        Ok(self.values.wide.get_or_init(|| wide.into()))
    }

    /// Gives `read` the row, or for the position of a value a row that has only that.
    #[inline]
    pub(super) fn with_field<T>(
        &self,
        position: usize,
        key: &[u8],
        row: Row,
        read: impl FnOnce(&Schema, Row) -> Result<T>,
    ) -> Result<T> {
        let Some(computed) = self.value_at(position) else { return read(&self.store.schema, row) };
        let Row::Whole(value) = row else { return read(self.wide_schema()?, row) };
        let mut bytes = Bytes::new();
        computed.push(key, value, &mut bytes)?;
        read(self.wide_schema()?, Row::Part(&[(position, &bytes)]))
    }

    /// Notes what the row of `after` has at the position that the order starts with.
    pub(super) fn resume_at(&self, position: usize, key: &[u8], row: Row) -> Result<()> {
        if self.value_at(position).is_some() {
            let bytes =
                self.with_field(position, key, row, |schema, row| Ok(row.field(schema, position)?.0.to_vec()))?;
            self.values.resumes_at.get_or_init(|| bytes);
        }
        Ok(())
    }

    /// Tests a predicate that was read with the wide schema.
    pub(super) fn meets(&self, predicate: &Predicate, key: &[u8], value: &[u8]) -> Result<bool> {
        let meets = |predicate| self.meets(predicate, key, value);
        match predicate {
            Predicate::All(predicates) => all(predicates, meets),
            Predicate::Any(predicates) => Ok(!all(predicates, |predicate| Ok(!meets(predicate)?))?),
            Predicate::Not(predicate) => Ok(!meets(predicate)?),
            Predicate::Member(_, position, predicate) => {
                self.with_field(*position, key, Row::Whole(value), |schema, row| {
                    predicate.holds(schema, row.field(schema, *position)?)
                })
            }
            _ => Err(invalid("A condition names no field")),
        }
    }
}
