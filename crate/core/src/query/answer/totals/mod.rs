//! Aggregates and groups. An aggregate alone is one group, and `distinct` is groups without aggregates.
//!
//! The answer is the count of groups as a `u32`. Each group is then the bincode of its fields, as its
//! first row has them, and its aggregates.

mod aggregate;
mod choice;
mod float_sum;
mod ledger;
mod projection;
mod spelling;

use std::ops::Range;

use foldhash::HashMap;

use self::aggregate::{Aggregate, Total};
use self::choice::Choice;
use self::projection::{Column, Projection};
use self::spelling::{Spelling, Step};
use crate::Result;
use crate::query::answer::check_size;
use crate::query::plan::Grouping;
use crate::query::source::Source;
use crate::query::source::covering::Fields;
use crate::query::{Purpose, Query};
use crate::scanner::Held;
use crate::schema::{Bytes, Node, Row, Schema, invalid};
use crate::tags::aggregate::{MAX, MIN};
use crate::wire::{Input, push_frame};

const GROUP_OVERHEAD: usize = 128;

pub struct Totals<'a> {
    /// The position and the type of each field, in a row of the store or else of the projection.
    by: Vec<(usize, usize)>,
    aggregates: Vec<Aggregate<'a>>,
    /// All that it reads of an entity.
    columns: Vec<Column>,
    /// Set if any column is a value, or the elements of a list.
    projection: Option<Projection<'a>>,
    choice: Option<Choice>,
    /// Set if a ledger is wanted too. It holds the last one and the changes since, or nothing for the first.
    ledger: Option<&'a [u8]>,
}

/// The columns of a request, which can be read before its query.
struct Asked {
    groupings: Vec<Column>,
    /// With the tag of each.
    aggregates: Vec<(u8, Option<Column>)>,
}

impl Asked {
    fn read(input: &mut Input) -> Result<Self> {
        let whole = |input: &mut Input| Ok(Column { position: input.u32()? as usize, is_each: false });
        let groupings = input.list(|input| Ok(Column { position: input.u32()? as usize, is_each: input.flag()? }))?;
        Ok(Self { groupings, aggregates: input.list(|input| Ok((input.u8()?, input.option(whole)?)))? })
    }

    fn columns(&self) -> impl Iterator<Item = Column> {
        self.groupings.iter().copied().chain(self.aggregates.iter().filter_map(|one| one.1))
    }
}

impl<'a> Totals<'a> {
    /// From the start of what `read` takes.
    pub fn purpose(mut input: Input, has_ledger: bool) -> Result<Purpose> {
        let asked = Asked::read(&mut input)?;
        Ok(match (&asked.groupings[..], &asked.aggregates[..]) {
            ([], &[(tag @ (MIN | MAX), Some(column))]) if !has_ledger => {
                Purpose::Extreme { field: column.position, is_greatest: tag == MAX }
            }
            _ => Purpose::Totals(Fields::of(asked.columns().map(|column| column.position))),
        })
    }

    pub fn read(query: &Query<'a>, mut input: Input, ledger: Option<&'a [u8]>) -> Result<Self> {
        let asked = Asked::read(&mut input)?;
        let (columns, groupings) = (asked.columns().collect::<Vec<_>>(), asked.groupings);
        let is_stored = |column: &Column| !column.is_each && query.value_at(column.position).is_none();
        let projection =
            if columns.iter().all(is_stored) { None } else { Some(Projection::new(query, columns.iter().copied())?) };
        let locate = |column: Column| -> Result<(usize, usize)> {
            let (schema, position) = match &projection {
                Some(projection) => (&projection.schema, projection.position_of(column)),
                None => (&query.store.schema, column.position),
            };
            Ok((position, schema.member(0, position)?.1))
        };
        let by = groupings.iter().map(|&column| locate(column)).collect::<Result<_>>()?;
        let aggregate = |(tag, column): (u8, Option<Column>)| {
            let of = column.map(|column| column.field(query)).transpose()?.map(|field| field.of);
            Aggregate::new(tag, column.map(locate).transpose()?, of)
        };
        let aggregates: Vec<_> = asked.aggregates.into_iter().map(aggregate).collect::<Result<_>>()?;
        let choice = input.option(|input| {
            Choice::read(groupings.iter().map(|column| column.field(query)).collect::<Result<_>>()?, &aggregates, input)
        })?;
        Ok(Self { by, aggregates, columns, projection, choice, ledger })
    }

    /// The position of each field and each value that it reads.
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|column| column.position)
    }

    /// `None` if they have to read every row, as a sum does.
    fn grouping(&self) -> Option<Grouping> {
        if self.projection.is_some() || self.aggregates.iter().any(Aggregate::adds_up) {
            return None;
        }
        let mut others = self.aggregates.iter().filter(|one| one.field.is_some_and(|field| !self.by.contains(&field)));
        let first = others.clone().find_map(Aggregate::shown_field);
        let ends_of = first.filter(|_| others.all(|one| one.shown_field() == first)).map(|field| field.0);
        Some(Grouping {
            by: Fields::of_parts(&self.by),
            ends_of,
            counts: self.aggregates.iter().any(Aggregate::is_count),
        })
    }

    pub fn only_aggregate(&self) -> Result<&Aggregate<'a>> {
        match &self.aggregates[..] {
            [only] if self.by.is_empty() => Ok(only),
            _ => Err(invalid("Groups are no value")),
        }
    }

    /// Visits the rows that an entity adds to the groups. It is its own row, unless there is a projection.
    #[inline]
    fn each_row(
        &self,
        query: &Query,
        entity: (&[u8], &[u8]),
        room: &mut Bytes,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        match &self.projection {
            None => visit(entity.1),
            Some(projection) => projection.each_row(query, entity, room, &mut visit),
        }
    }

    pub fn write(&self, query: &Query<'a>, scope: Option<&Source<'a>>, out: &mut Vec<u8>) -> Result<()> {
        let Some(choice) = &self.choice else { return self.write_all(query, scope, out) };
        let mut all = Vec::new();
        self.write_all(query, scope, &mut all)?;
        if self.ledger.is_none() {
            return choice.write(query.reader, &self.aggregates, Input(&all), out);
        }
        // The ledger keeps every group. It follows the answer, unless the reply is empty.
        if !all.is_empty() {
            let (mut reply, mut chosen) = (Input(&all), Vec::new());
            choice.write(query.reader, &self.aggregates, Input(reply.frame()?), &mut chosen)?;
            push_frame(out, &chosen);
            out.extend_from_slice(reply.0);
        }
        Ok(())
    }

    fn write_all(&self, query: &Query<'a>, scope: Option<&Source<'a>>, out: &mut Vec<u8>) -> Result<()> {
        if let (true, [Column { position, .. }]) = (query.takes_any_tie, &self.columns[..]) {
            return write_extreme(query, scope, *position, out);
        }
        let mut groups = Groups::new(self, query);
        match self.ledger {
            Some([]) => return groups.open_ledger(query, out),
            Some(changes) => return groups.adjust_ledger(query, Input(changes), out),
            None => {}
        }
        groups.add_for_answer(query, scope)?;
        out.extend_from_slice(&(groups.numbers.len() as u32).to_le_bytes());
        groups.in_order().into_iter().try_for_each(|(_, group)| {
            groups.write(group, out);
            check_size(out)
        })
    }
}

/// For a lone `min` or `max` whose query gives only the row that has it.
fn write_extreme<'a>(query: &Query<'a>, scope: Option<&Source<'a>>, position: usize, out: &mut Vec<u8>) -> Result<()> {
    let schema = &query.store.schema;
    let is_optional = matches!(schema.node(schema.member(0, position)?.1), Node::Option(_));
    out.extend_from_slice(&1u32.to_le_bytes());
    let flag = out.len();
    out.push(0);
    query.each_in_window(scope, &mut |hit| {
        out[flag] = 1;
        query.with_fields(hit, query.shown, |value| {
            out.extend_from_slice(&schema.field_bytes(value, position)?[usize::from(is_optional)..]);
            Ok(false)
        })
    })
}

/// The groups that rows have fallen into so far. Each has a number.
struct Groups<'r> {
    wanted: &'r Totals<'r>,
    schema: &'r Schema,
    held: Held<'r>,
    /// By the ordered form of a group's fields.
    numbers: HashMap<Box<[u8]>, usize>,
    spellings: Vec<Spelling>,
    /// One for each aggregate of each group.
    totals: Vec<Total>,
    /// Room for the fields of a row, in either form.
    fields: Bytes,
}

impl<'r> Groups<'r> {
    fn new(wanted: &'r Totals, query: &'r Query) -> Self {
        let schema = wanted.projection.as_ref().map_or(&query.store.schema, |projection| &projection.schema);
        let (numbers, spellings, totals, fields) = Default::default();
        Self { wanted, schema, held: query.reader.hold(), numbers, spellings, totals, fields }
    }

    #[inline]
    fn span(&self, group: usize) -> Range<usize> {
        let width = self.wanted.aggregates.len();
        group * width..(group + 1) * width
    }

    /// Adds the rows of a query, none of which is taken out again.
    fn add_for_answer<'a>(&mut self, query: &Query<'a>, scope: Option<&Source<'a>>) -> Result<()> {
        let Totals { by, aggregates, .. } = self.wanted;
        let mut spelled = by.iter().chain(aggregates.iter().filter_map(Aggregate::shown_field));
        let step: fn(&[u8]) -> Step =
            match query.is_unordered && spelled.any(|field| !self.schema.has_one_spelling(field.1)) {
                true => |key| Step::Anywhere(key),
                false => |_| Step::Next,
            };
        if let Some(grouping) = self.wanted.grouping() {
            let mut add = |value: &[u8], key: &[u8], rows: u64| {
                let group = self.group_of(value, |_| None)?;
                self.add(group, value, step(key), rows as i64)
            };
            if query.each_alike(scope, grouping, &mut add)? {
                return if by.is_empty() { self.group_of(&[], |_| None).map(drop) } else { Ok(()) };
            }
        }
        self.add_result(query, scope, step)
    }

    /// Adds the rows of a query. `step` is given the key of each.
    fn add_result<'a>(
        &mut self,
        query: &Query<'a>,
        scope: Option<&Source<'a>>,
        step: impl Fn(&[u8]) -> Step,
    ) -> Result<()> {
        // An aggregate alone has its group even if there is no row.
        let only = self.wanted.by.is_empty().then(|| self.group_of(&[], |_| None)).transpose()?;
        let (wanted, mut room) = (self.wanted, Bytes::new());
        query.each_in_window(scope, &mut |hit| {
            query.with_fields(hit, query.shown, |value| {
                wanted.each_row(query, (hit.key, value), &mut room, |row| {
                    let group = only.map_or_else(|| self.group_of(row, |_| None), Ok)?;
                    self.add(group, row, step(hit.key), 1)
                })
            })?;
            Ok(true)
        })
    }

    /// The number of a row's group. For one that is new here, `saved` gives the state that a ledger has for its form.
    #[inline]
    fn group_of<'s>(&mut self, value: &[u8], saved: impl FnOnce(&[u8]) -> Option<&'s [u8]>) -> Result<usize> {
        self.fields.clear();
        for &(position, node) in &self.wanted.by {
            self.schema.push_ordered(node, &mut Row::Whole(value).field(self.schema, position)?, &mut self.fields)?;
        }
        if let Some(&group) = self.numbers.get(&*self.fields) {
            return Ok(group);
        }
        let (group, aggregates) = (self.spellings.len(), &self.wanted.aggregates);
        self.held.add(self.fields.len() + GROUP_OVERHEAD + aggregates.len() * size_of::<Total>())?;
        self.numbers.insert(self.fields[..].into(), group);
        self.spellings.push(Spelling::default());
        self.totals.extend(aggregates.iter().map(|aggregate| aggregate.begin(self.schema)));
        saved(&self.fields).map_or(Ok(()), |state| self.load(group, state)).map(|()| group)
    }

    /// The value stands for so many `rows`, which must be 1 for a sum or a mean.
    #[inline]
    fn add(&mut self, group: usize, value: &[u8], step: Step, rows: i64) -> Result<()> {
        let (span, spelling) = (self.span(group), &mut self.spellings[group]);
        if !self.wanted.by.is_empty() && spelling.heeds(step) {
            self.fields.clear();
            for &(position, _) in &self.wanted.by {
                self.fields.extend_from_slice(self.schema.field_bytes(value, position)?);
            }
            if spelling.rows == 0 {
                self.held.add(self.fields.len())?;
            }
            spelling.add(&self.fields, step);
        }
        let mut pairs = self.wanted.aggregates.iter().zip(&mut self.totals[span]);
        pairs.try_for_each(|(aggregate, total)| aggregate.add(self.schema, value, step, rows, total, &self.held))
    }

    /// The form and the number of each group.
    fn in_order(&self) -> Vec<(&[u8], usize)> {
        let mut groups: Vec<_> = self.numbers.iter().map(|(form, &group)| (&**form, group)).collect();
        groups.sort_unstable();
        groups
    }

    fn write(&self, group: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.spellings[group].bytes);
        let pairs = self.wanted.aggregates.iter().zip(&self.totals[self.span(group)]);
        pairs.for_each(|(aggregate, total)| aggregate.write(total, out));
    }
}
