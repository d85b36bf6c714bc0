//! Aggregates and groups. An aggregate alone is one group, and `distinct` is groups without aggregates.
//!
//! The answer is the count of groups as a `u32`. Each group is then the bincode of its fields, as its
//! first row has them, and its aggregates.

use foldhash::HashMap;

use crate::Result;
use crate::catalog::Store;
use crate::query::answer::{check_size, read_field};
use crate::query::source::Source;
use crate::query::{Held, Query};
use crate::schema::{Bytes, Node, Row, Schema, invalid};
use crate::tags::aggregate;
use crate::wire::Input;

const GROUP_OVERHEAD: usize = 128;

pub struct Totals {
    /// The position and the type of each field.
    by: Vec<(usize, usize)>,
    aggregates: Vec<Aggregate>,
}

struct Aggregate {
    kind: Kind,
    /// `None` counts rows.
    field: Option<(usize, usize)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Written as a float.
    Count,
    /// A float, or for integers a signed number of 256 bits.
    Sum,
    /// The next three are a flag that there was a value, and then a float or that value.
    Average,
    Least,
    Greatest,
}

/// One aggregate of one group, so far.
#[derive(Default)]
struct Total {
    count: u64,
    /// The sum of integers is `high` times 2 to the 128th, plus `low`.
    low: u128,
    high: i64,
    /// The sum of floats, and what rounding has lost of it.
    sum: f64,
    lost: f64,
    /// The ordered form of the least or the greatest value, and its bincode.
    extreme: Option<Box<(Bytes, Vec<u8>)>>,
}

impl Totals {
    pub fn read(store: &Store, input: &mut Input) -> Result<Self> {
        let by = input.list(|input| read_field(store, input))?;
        let aggregates = input.list(|input| {
            let kind = match input.u8()? {
                aggregate::COUNT => Kind::Count,
                aggregate::SUM => Kind::Sum,
                aggregate::AVG => Kind::Average,
                aggregate::MIN => Kind::Least,
                aggregate::MAX => Kind::Greatest,
                _ => return Err(invalid("A query has an unknown aggregate")),
            };
            Ok(Aggregate { kind, field: input.option(|input| read_field(store, input))? })
        })?;
        Ok(Self { by, aggregates })
    }

    pub fn write<'a>(&self, query: &Query<'a>, scope: Option<&Source<'a>>, out: &mut Vec<u8>) -> Result<()> {
        let (schema, held, width) = (&query.store.schema, query.reader.hold(), self.aggregates.len());
        // By the ordered form of a group's fields: where its totals start, and the bincode of those fields.
        let (mut groups, mut totals) = (HashMap::<Box<[u8]>, (usize, Vec<u8>)>::default(), Vec::new());
        if self.by.is_empty() {
            groups.insert(Box::default(), (0, Vec::new()));
            totals.resize_with(width, Total::default);
        }
        let mut form = Bytes::new();
        query.each_in_window(scope, &mut |hit| {
            query.with_value(hit, |value| {
                let field = |position| Row::Whole(value).field(schema, position);
                form.clear();
                self.by
                    .iter()
                    .try_for_each(|&(at, node)| schema.push_ordered(node, &mut field(at)?, &mut form).map(drop))?;
                let known = if self.by.is_empty() { Some(0) } else { groups.get(&*form).map(|group| group.0) };
                let start = known.unwrap_or(totals.len());
                if known.is_none() {
                    let fields = self.by.iter().map(|&(at, node)| schema.take(node, &mut field(at)?));
                    let fields = fields.collect::<Result<Vec<_>>>()?.concat();
                    held.add(form.len() + fields.len() + GROUP_OVERHEAD + width * size_of::<Total>())?;
                    groups.insert(form[..].into(), (start, fields));
                    totals.resize_with(start + width, Total::default);
                }
                let mut pairs = self.aggregates.iter().zip(&mut totals[start..]);
                pairs.try_for_each(|(aggregate, total)| aggregate.add(schema, value, total, &held)).map(|()| true)
            })
        })?;
        let mut groups: Vec<_> = groups.into_iter().collect();
        groups.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        out.extend_from_slice(&(groups.len() as u32).to_le_bytes());
        groups.iter().try_for_each(|(_, (start, fields))| {
            out.extend_from_slice(fields);
            self.aggregates
                .iter()
                .zip(&totals[*start..])
                .for_each(|(aggregate, total)| aggregate.write(schema, total, out));
            check_size(out)
        })
    }
}

fn without_option(schema: &Schema, node: usize) -> usize {
    if let Node::Option(item) = schema.node(node) { *item } else { node }
}

impl Aggregate {
    #[inline]
    fn add(&self, schema: &Schema, row: &[u8], total: &mut Total, held: &Held) -> Result<()> {
        if let Some((position, outer)) = self.field {
            let (mut value, node) = (Row::Whole(row).field(schema, position)?, without_option(schema, outer));
            if node != outer && !value.flag()? {
                return Ok(());
            }
            match self.kind {
                Kind::Count => {}
                Kind::Sum | Kind::Average => total.add_number(schema.node(node), value)?,
                Kind::Least | Kind::Greatest => {
                    let (mut form, mut rest) = (Bytes::new(), value);
                    schema.push_ordered(node, &mut rest, &mut form)?;
                    let beats = |best: &Bytes| if self.kind == Kind::Least { form < *best } else { form > *best };
                    if total.extreme.as_ref().is_none_or(|best| beats(&best.0)) {
                        let size = |best: &(Bytes, Vec<u8>)| best.0.len() + best.1.len() + GROUP_OVERHEAD;
                        let best = (form, schema.take(node, &mut value)?.to_vec());
                        held.exchange(total.extreme.as_deref().map_or(0, size), size(&best))?;
                        total.extreme = Some(best.into());
                    }
                }
            }
        }
        total.count += 1;
        Ok(())
    }

    fn write(&self, schema: &Schema, total: &Total, out: &mut Vec<u8>) {
        let is_integer =
            self.field.is_some_and(|field| schema.node(without_option(schema, field.1)).integer().is_some());
        match self.kind {
            Kind::Count => out.extend_from_slice(&(total.count as f64).to_le_bytes()),
            Kind::Sum if is_integer => {
                out.extend([total.low.to_le_bytes(), i128::from(total.high).to_le_bytes()].as_flattened())
            }
            Kind::Sum => out.extend_from_slice(&total.as_float().to_le_bytes()),
            _ if total.count == 0 => out.push(0),
            Kind::Average => out.extend([1].into_iter().chain((total.as_float() / total.count as f64).to_le_bytes())),
            Kind::Least | Kind::Greatest => out.extend([1].iter().chain(total.extreme.iter().flat_map(|best| &best.1))),
        }
    }
}

impl Total {
    #[inline]
    fn add_number(&mut self, node: &Node, mut value: Input) -> Result<()> {
        let signed = match node {
            Node::F32 => return value.array().map(|bytes| self.add_float(f32::from_le_bytes(bytes).into())),
            Node::F64 => return value.array().map(|bytes| self.add_float(f64::from_le_bytes(bytes))),
            Node::U8 => value.u8()?.into(),
            Node::U16 => u16::from_le_bytes(value.array()?).into(),
            Node::U32 => value.u32()?.into(),
            Node::U64 => value.u64()?.into(),
            Node::I8 => i8::from_le_bytes(value.array()?).into(),
            Node::I16 => i16::from_le_bytes(value.array()?).into(),
            Node::I32 => i32::from_le_bytes(value.array()?).into(),
            Node::I64 | Node::Int => i64::from_le_bytes(value.array()?).into(),
            Node::I128 | Node::U128 => i128::from_le_bytes(value.array()?),
            _ => return Err(invalid("Only numbers have a sum")),
        };
        let (low, carries) = self.low.overflowing_add(signed as u128);
        let is_negative = signed < 0 && !matches!(node, Node::U128);
        (self.low, self.high) = (low, self.high + i64::from(carries) - i64::from(is_negative));
        Ok(())
    }

    /// Neumaier's summation, whose error does not grow with the count.
    #[inline]
    fn add_float(&mut self, float: f64) {
        let sum = self.sum + float;
        self.lost += if self.sum.abs() >= float.abs() { (self.sum - sum) + float } else { (float - sum) + self.sum };
        self.sum = sum;
    }

    fn as_float(&self) -> f64 {
        let integers = match self.high {
            -1 if (self.low as i128) < 0 => self.low as i128 as f64,
            high => high as f64 * 2f64.powi(128) + self.low as f64,
        };
        integers + if self.sum.is_finite() { self.sum + self.lost } else { self.sum }
    }
}
