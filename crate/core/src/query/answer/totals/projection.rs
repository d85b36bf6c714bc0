//! Rows for totals that use values, or the elements of a list. Each holds only what is grouped by and summed up.

use foldhash::HashSet;
use smallvec::SmallVec;

use crate::Result;
use crate::query::values::{Field, Type, schema_of};
use crate::query::{Held, Query};
use crate::schema::{Bytes, Node, Schema, invalid};
use crate::wire::Input;

/// Up to this many elements are compared with each other, which is quicker than hashing them.
const FEW_ELEMENTS: usize = 16;

/// A field or a value of the query.
#[derive(Clone, Copy, PartialEq)]
pub struct Column {
    pub position: usize,
    /// Whether it stands for each different element of the list at that position.
    pub is_each: bool,
}

pub struct Projection<'a> {
    columns: Vec<(Column, Field<'a>)>,
    pub schema: Schema,
}

impl Column {
    /// What a row holds for it.
    pub fn field<'a>(self, query: &Query<'a>) -> Result<Field<'a>> {
        let field = query.field_at(self.position)?;
        match field.of.node() {
            _ if !self.is_each => Ok(field),
            Node::Vec(node) | Node::Set(node) | Node::Array(node, _) => {
                Ok(Field { of: Type { node: *node, ..field.of }, is_optional: false, ..field })
            }
            _ => Err(invalid("Only a list has elements")),
        }
    }
}

impl<'a> Projection<'a> {
    /// A column that is named twice is there once.
    pub fn new(query: &Query<'a>, wanted: impl Iterator<Item = Column>) -> Result<Self> {
        let (mut columns, mut fields) = (Vec::<(Column, Field)>::new(), Vec::new());
        for column in wanted {
            if columns.iter().all(|known| known.0 != column) {
                columns.push((column, query.field_at(column.position)?));
                fields.push(column.field(query)?);
            }
        }
        Ok(Self { columns, schema: schema_of(fields)? })
    }

    /// Its position in a row.
    pub fn position_of(&self, column: Column) -> usize {
        self.columns.iter().position(|known| known.0 == column).unwrap_or(usize::MAX)
    }

    /// Visits the rows of an entity: one, or one for each combination of elements. `row` is room for them.
    #[inline]
    pub fn each_row(
        &self,
        query: &Query,
        (key, value): (&[u8], &[u8]),
        row: &mut Bytes,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        row.clear();
        complete(&self.columns, query, (key, value), row, visit)
    }
}

/// Appends `columns` to the start of a row.
fn complete(
    columns: &[(Column, Field)],
    query: &Query,
    (key, value): (&[u8], &[u8]),
    row: &mut Bytes,
    visit: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let push = |position: usize, out: &mut Bytes| match query.value_at(position) {
        Some(computed) => computed.push(key, value, out),
        None => query.store.schema.field_bytes(value, position).map(|bytes| out.extend_from_slice(bytes)),
    };
    for (at, (column, field)) in columns.iter().enumerate() {
        if !column.is_each {
            push(column.position, row)?;
            continue;
        }
        let (start, mut list, held) = (row.len(), Bytes::new(), query.reader.hold());
        push(column.position, &mut list)?;
        held.add(list.len())?;
        return each_element(*field, &list, &held, |element| {
            query.reader.count_work(1)?;
            row.truncate(start);
            row.extend_from_slice(element);
            complete(&columns[at + 1..], query, (key, value), row, visit)
        });
    }
    visit(row)
}

/// Visits the elements of a list, except those that equal an earlier one. A null has none.
fn each_element(field: Field, list: &[u8], held: &Held, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let (schema, mut list) = (field.of.schema, Input(list));
    if field.is_optional && !list.flag()? {
        return Ok(());
    }
    let (item, count) = schema.items(field.of.node, &mut list)?;
    let (mut few, mut many) = (SmallVec::<[Bytes; 4]>::new(), HashSet::default());
    for _ in 0..count {
        let (element, mut form) = (schema.take(item, &mut list)?, Bytes::new());
        schema.push_ordered(item, &mut Input(element), &mut form)?;
        if !few.contains(&form) && !many.contains(&form) {
            held.add(form.len() + size_of::<Bytes>())?;
            if few.len() < FEW_ELEMENTS {
                few.push(form);
            } else {
                many.insert(form);
            }
            visit(element)?;
        }
        // Elements of no size are all alike.
        if element.is_empty() {
            break;
        }
    }
    Ok(())
}
