//! Aggregates and groups. An aggregate alone is one group, and `distinct` is groups without aggregates.
//!
//! The answer is the count of groups as a `u32`. Each group is then the bincode of its fields, as its
//! first row has them, and its aggregates.

mod aggregate;
mod float_sum;
mod ledger;
mod spelling;

use std::ops::Range;

use foldhash::HashMap;

use self::aggregate::{Aggregate, Total};
use self::spelling::{Spelling, Step};
use crate::Result;
use crate::catalog::Store;
use crate::query::Query;
use crate::query::answer::{check_size, read_field};
use crate::query::source::Source;
use crate::scanner::Held;
use crate::schema::{Bytes, Row, Schema};
use crate::wire::Input;

const GROUP_OVERHEAD: usize = 128;

pub struct Totals {
    /// The position and the type of each field.
    by: Vec<(usize, usize)>,
    aggregates: Vec<Aggregate>,
    /// Set if a ledger is wanted too. It holds the last one and the changes since, or nothing for the first.
    ledger: Option<Box<[u8]>>,
}

impl Totals {
    pub fn read(store: &Store, input: &mut Input) -> Result<Self> {
        let by = input.list(|input| read_field(store, input))?;
        let aggregates = input.list(|input| Aggregate::read(store, input))?;
        Ok(Self { by, aggregates, ledger: input.option(|input| Ok(input.frame()?.into()))? })
    }

    /// The position of each field that it reads.
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.by.iter().chain(self.aggregates.iter().flat_map(|aggregate| &aggregate.field)).map(|field| field.0)
    }

    pub fn write<'a>(&self, query: &Query<'a>, scope: Option<&Source<'a>>, out: &mut Vec<u8>) -> Result<()> {
        let mut groups = Groups::new(self, query);
        match self.ledger.as_deref() {
            Some([]) => return groups.open_ledger(query, out),
            Some(changes) => return groups.adjust_ledger(query, Input(changes), out),
            None => {}
        }
        groups.add_result(query, scope, |_| Step::Next)?;
        out.extend_from_slice(&(groups.numbers.len() as u32).to_le_bytes());
        groups.in_order().into_iter().try_for_each(|(_, group)| {
            groups.write(group, out);
            check_size(out)
        })
    }
}

/// The groups that rows have fallen into so far. Each has a number.
struct Groups<'r> {
    wanted: &'r Totals,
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
        let (numbers, spellings, totals, fields) = Default::default();
        Self { wanted, schema: &query.store.schema, held: query.reader.hold(), numbers, spellings, totals, fields }
    }

    #[inline]
    fn span(&self, group: usize) -> Range<usize> {
        let width = self.wanted.aggregates.len();
        group * width..(group + 1) * width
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
        query.each_in_window(scope, &mut |hit| {
            query.with_value(hit, |value| {
                let group = only.map_or_else(|| self.group_of(value, |_| None), Ok)?;
                self.add(group, value, step(hit.key)).map(|()| true)
            })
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

    #[inline]
    fn add(&mut self, group: usize, value: &[u8], step: Step) -> Result<()> {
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
        pairs.try_for_each(|(aggregate, total)| aggregate.add(self.schema, value, step, total, &self.held))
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
