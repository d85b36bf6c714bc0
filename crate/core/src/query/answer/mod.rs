//! Writing what a query was asked for, as `ts/interfaces/query/decode.ts` reads it.
//!
//! A row is a frame with its value, or with its selected fields, and then the answer of each
//! included member. A list of rows is their count as a `u32`, and then the rows.

mod explain;
mod totals;

use std::rc::Rc;

pub use self::explain::Explanation;
use self::totals::Totals;
use super::source::covering::Fields;
use super::source::join::Join;
use super::source::{Hit, Source, Visit};
use super::values::{Type, Value};
use super::{Purpose, Query, Reader};
use crate::catalog::Store;
use crate::schema::{Bytes, Row, invalid};
use crate::tags::answer;
use crate::wire::{Input, push_frame};
use crate::{Result, limits};

/// What each row of a result holds.
#[derive(Default)]
pub struct Shape<'a> {
    /// The position and the type of each field, unless it has them all.
    selection: Option<Vec<(usize, usize)>>,
    members: Vec<Member<'a>>,
}

enum Member<'a> {
    Relatives(Box<(Join<'a>, Answer<'a>)>),
    Value(Rc<Value<'a>>),
}

/// A query, and what is wanted of it.
pub struct Answer<'a> {
    query: Query<'a>,
    wanted: Wanted<'a>,
}

enum Wanted<'a> {
    Rows,
    Count,
    Totals(Box<Totals<'a>>),
}

impl<'a> Shape<'a> {
    /// Those that a row is made of.
    pub fn fields(&self) -> Fields {
        let selection = self.selection.as_ref().filter(|_| self.members.is_empty());
        selection.map_or(Fields::ALL, |fields| Fields::of_parts(fields))
    }

    pub fn read_selection(&mut self, store: &Store, input: &mut Input) -> Result<()> {
        self.selection = Some(input.list(|input| read_field(store, input))?);
        Ok(())
    }

    pub fn read_member(
        &mut self,
        reader: &'a Reader<'a>,
        store: &'a Store,
        input: &mut Input<'a>,
        depth: usize,
    ) -> Result<()> {
        let join = Join::read(reader, store, input)?;
        let answer = Answer::read(reader, join.to, input, depth + 1)?;
        self.members.push(Member::Relatives((join, answer).into()));
        Ok(())
    }

    pub fn show(&mut self, value: Rc<Value<'a>>) {
        self.members.push(Member::Value(value));
    }
}

/// Reads a field's position, and returns it with the field's type.
fn read_field(store: &Store, input: &mut Input) -> Result<(usize, usize)> {
    let position = input.u32()? as usize;
    Ok((position, store.schema.member(0, position)?.1))
}

pub fn check_size(out: &[u8]) -> Result<()> {
    limits::ANSWER.check(out.len()).map_err(|error| error.adding("Read it in pages, with limit and after"))
}

impl<'a> Answer<'a> {
    pub fn read(reader: &'a Reader<'a>, store: &'a Store, input: &mut Input<'a>, depth: usize) -> Result<Self> {
        let read_query =
            |input: &mut Input<'a>, purpose| Query::read_nested(reader, store, Input(input.frame()?), purpose, depth);
        match input.u8()? {
            answer::ROWS => Ok(Self { query: read_query(input, Purpose::Rows)?, wanted: Wanted::Rows }),
            answer::COUNT => Ok(Self { query: read_query(input, Purpose::Count)?, wanted: Wanted::Count }),
            answer::TOTALS => {
                let (groups, ledger) = (input.frame()?, input.option(Input::frame)?);
                let query = read_query(input, Totals::purpose(Input(groups), ledger.is_some())?)?;
                Ok(Self { wanted: Wanted::Totals(Totals::read(&query, Input(groups), ledger)?.into()), query })
            }
            _ => Err(invalid("A query asks for an unknown kind of result")),
        }
    }

    /// The type of a count or of one aggregate, as a value.
    pub(super) fn type_of_total(&self) -> Result<Type<'a>> {
        match &self.wanted {
            Wanted::Totals(totals) => totals.only_aggregate()?.type_of_value(),
            Wanted::Count => Type::number(false),
            Wanted::Rows => Err(invalid("Rows are no value")),
        }
    }

    /// Appends a count or one aggregate, as a value.
    pub(super) fn push_total(&self, scope: &Source<'a>, out: &mut Bytes) -> Result<()> {
        if let Wanted::Totals(totals) = &self.wanted {
            let mut answer = Vec::new();
            self.write(Some(scope), &mut answer)?;
            let mut groups = Input(&answer);
            groups.u32()?;
            return totals.only_aggregate()?.push_as_value(&mut groups, out);
        }
        out.push(1);
        out.extend_from_slice(&self.count(Some(scope))?.to_le_bytes());
        Ok(())
    }

    fn count(&self, scope: Option<&Source<'a>>) -> Result<f64> {
        let Query { offset, limit, .. } = self.query;
        Ok(self.query.count(scope, offset.saturating_add(limit))?.saturating_sub(offset) as f64)
    }

    /// With the positions of the fields that the answer is made of, unless it may need any.
    pub(super) fn into_query_and_fields(self) -> (Query<'a>, Option<Vec<usize>>) {
        let Shape { selection, members } = &self.query.shape;
        let fields = match &self.wanted {
            _ if !self.query.values.is_empty() => None,
            Wanted::Rows if !members.is_empty() => None,
            Wanted::Rows => selection.as_ref().map(|fields| fields.iter().map(|field| field.0).collect()),
            Wanted::Count => Some(Vec::new()),
            Wanted::Totals(totals) => Some(totals.fields().collect()),
        };
        (self.query, fields)
    }

    pub fn write(&self, scope: Option<&Source<'a>>, out: &mut Vec<u8>) -> Result<()> {
        let query = &self.query;
        match &self.wanted {
            Wanted::Rows => {
                let (start, mut count) = (out.len(), 0u32);
                out.extend_from_slice(&[0; 4]);
                query.each_in_window(scope, &mut |hit| {
                    count += 1;
                    query.write_row(hit, out)?;
                    check_size(out).map(|()| true)
                })?;
                out[start..start + 4].copy_from_slice(&count.to_le_bytes());
            }
            Wanted::Count => out.extend_from_slice(&self.count(scope)?.to_le_bytes()),
            Wanted::Totals(totals) => totals.write(query, scope, out)?,
        }
        Ok(())
    }
}

impl<'a> Query<'a> {
    /// Visits the entities that its offset and its limit leave.
    pub(super) fn each_in_window(&self, scope: Option<&Source<'a>>, visit: Visit) -> Result<()> {
        let wanted = if self.limit == 0 { 0 } else { self.offset.saturating_add(self.limit) };
        let shortlist = if scope.is_none() { self.shortlist(wanted)? } else { None };
        self.run(scope.or(shortlist.as_ref()), self.offset, wanted, visit).map(drop)
    }

    #[inline]
    fn write_row(&self, hit: Hit, out: &mut Vec<u8>) -> Result<()> {
        let (schema, Shape { selection, members }) = (&self.store.schema, &self.shape);
        let start = out.len();
        self.with_fields(hit, self.shown, |value| {
            match selection {
                None => push_frame(out, value),
                Some(fields) => {
                    let start = out.len() + 4;
                    out.extend_from_slice(&[0; 4]);
                    for &(position, node) in fields {
                        out.extend_from_slice(schema.take(node, &mut Row::Whole(value).field(schema, position)?)?);
                    }
                    let length = (out.len() - start) as u32;
                    out[start - 4..start].copy_from_slice(&length.to_le_bytes());
                }
            }
            members.iter().try_for_each(|member| match member {
                Member::Relatives(both) => both.1.write(Some(&both.0.relatives(hit.key, value)?), out),
                Member::Value(computed) => computed.write(hit.key, value, out).and_then(|()| check_size(&out[start..])),
            })
        })
    }

    /// Writes a flag that says whether the page is full, and then rows.
    pub fn write_page(&self, skip: u64, mut limit: u64, bytes: usize, out: &mut Vec<u8>) -> Result<()> {
        out.push(0);
        let wanted = skip.saturating_add(limit);
        let mut write = |hit: Hit| {
            let start = out.len();
            self.write_row(hit, out)?;
            let is_first_row = start == 1;
            let fits = is_first_row || out.len() <= bytes;
            if fits {
                limit -= 1
            } else {
                out.truncate(start)
            }
            let is_full = !fits || limit == 0;
            out[0] = is_full.into();
            Ok(!is_full)
        };
        self.run(self.shortlist(wanted)?.as_ref(), skip, wanted, &mut write).map(drop)
    }
}
