//! Choosing among the groups of an answer: `having`, an order, an offset and a limit.

use super::aggregate::Aggregate;
use crate::Result;
use crate::query::Reader;
use crate::query::order::SortField;
use crate::query::predicate::Predicate;
use crate::query::request::read_count;
use crate::query::values::{Field, schema_of};
use crate::schema::{Bytes, Row, Schema};
use crate::storage::Key;
use crate::wire::Input;

pub struct Choice {
    /// That of a group as a row: its fields, and then its aggregates as values.
    schema: Schema,
    fields: usize,
    having: Predicate,
    order: Vec<SortField>,
    offset: usize,
    limit: usize,
}

impl Choice {
    pub fn read(by: Vec<Field>, aggregates: &[Aggregate], input: &mut Input) -> Result<Self> {
        let (fields, mut all) = (by.len(), by);
        for aggregate in aggregates {
            all.push(Field { name: "", of: aggregate.type_of_value()?, is_optional: true });
        }
        let schema = schema_of(all)?;
        let (having, order) = (Predicate::read(&schema, 0, input, 0)?, input.list(SortField::read)?);
        let mut count = || read_count(input).map(|count| count.try_into().unwrap_or(usize::MAX));
        Ok(Self { schema, fields, having, order, offset: count()?, limit: count()? })
    }

    /// Takes a list of all the groups, and writes a list of the chosen ones.
    pub fn write(&self, reader: &Reader, aggregates: &[Aggregate], mut all: Input, out: &mut Vec<u8>) -> Result<()> {
        let (held, mut chosen, end) = (reader.hold(), Vec::new(), self.offset.saturating_add(self.limit));
        let (mut row, mut position) = (Bytes::new(), Bytes::new());
        for number in 0..all.u32()? {
            if self.order.is_empty() && chosen.len() == end {
                break;
            }
            reader.count_work(1)?;
            let group = self.take_group(aggregates, &mut all, &mut row)?;
            if self.having.holds(&self.schema, Input(&row))? {
                position.clear();
                self.order.iter().try_for_each(|field| field.push(&self.schema, Row::Whole(&row), &mut position))?;
                held.add(position.len() + size_of::<(Key, u32, &[u8])>())?;
                chosen.push((Key::new(&position), number, group));
            }
        }
        if end < chosen.len() {
            chosen.select_nth_unstable(end);
            chosen.truncate(end);
        }
        chosen.sort_unstable();
        let page = chosen.get(self.offset..).unwrap_or_default();
        out.extend_from_slice(&(page.len() as u32).to_le_bytes());
        page.iter().for_each(|(_, _, group)| out.extend_from_slice(group));
        Ok(())
    }

    /// Steps over one group and returns its bytes. It puts the group in `row`.
    fn take_group<'g>(&self, aggregates: &[Aggregate], all: &mut Input<'g>, row: &mut Bytes) -> Result<&'g [u8]> {
        let start = all.0;
        row.clear();
        for position in 0..self.fields {
            row.extend_from_slice(self.schema.take(self.schema.member(0, position)?.1, all)?);
        }
        aggregates.iter().try_for_each(|aggregate| aggregate.push_as_value(all, row))?;
        Ok(&start[..start.len() - all.0.len()])
    }
}
