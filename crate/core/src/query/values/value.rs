//! One value: reading it as `ts/operations/query/reports/values.ts` writes it, and computing it for an entity.

use std::rc::Rc;

use super::calendar::StartOf;
use super::numbers::{Binary, Integer, Unary, read_float};
use super::relatives::FromRelatives;
use super::shortlist::Chain;
use super::{Field, Type};
use crate::query::{Query, Reader};
use crate::schema::{Bytes, Node, Row, Schema, invalid, sized};
use crate::tags::value as tag;
use crate::wire::Input;
use crate::{Result, limits};

/// Above what JavaScript lets through. It only guards the stack.
const MAX_LEVELS: usize = 128;
/// Computing this many parts of a value takes about as long as reading a row.
const PARTS_PER_ROW: usize = 16;

pub struct Value<'a> {
    /// Without the option that every value has.
    pub of: Type<'a>,
    kind: Kind<'a>,
    /// With those of the earlier values that it uses.
    parts: usize,
    reader: &'a Reader<'a>,
}

enum Kind<'a> {
    Field {
        schema: &'a Schema,
        position: usize,
        is_optional: bool,
    },
    Earlier(Rc<Value<'a>>),
    Literal(Option<&'a [u8]>),
    Relatives(Box<FromRelatives<'a>>),
    StartOf(Box<Value<'a>>, StartOf),
    /// Of two values that are no numbers, and have one type.
    OrElse(Box<[Value<'a>; 2]>),
    /// The rest give a number or a bigint.
    NumberOrElse(Box<[Value<'a>; 2]>),
    Binary(Binary, Box<[Value<'a>; 2]>),
    Unary(Unary, Box<Value<'a>>),
}

impl<'a> Value<'a> {
    /// It is about the rows of `owner`. `depth` counts the relations around it, and `level` the values.
    pub fn read(owner: &Query<'a>, input: &mut Input<'a>, depth: usize, level: usize) -> Result<Self> {
        if level > MAX_LEVELS {
            return Err(invalid("A value nests too deeply"));
        }
        let operand = |input: &mut Input<'a>| Self::read(owner, input, depth, level + 1);
        let pair = |input: &mut Input<'a>| -> Result<_> { Ok(Box::new([operand(input)?, operand(input)?])) };
        let read_type = |input: &mut Input| Type::of_tag(input.u8()?);
        let (kind, of) = match input.u8()? {
            tag::FIELD => {
                let position = input.u32()? as usize;
                let Field { of, is_optional, .. } = owner.field_at(position)?;
                let stored = Kind::Field { schema: &owner.store.schema, position, is_optional };
                (owner.value_at(position).cloned().map_or(stored, Kind::Earlier), Some(of))
            }
            tag::LITERAL => {
                let of = read_type(input)?;
                (Kind::Literal(input.option(Input::frame)?), of)
            }
            tag @ (tag::RELATIVE | tag::TOTAL) => {
                let relatives = match tag {
                    tag::TOTAL => FromRelatives::read_total(owner, input, depth)?,
                    _ => FromRelatives::read_first(owner, input, depth, level + 1)?,
                };
                let of = relatives.type_of()?;
                (Kind::Relatives(relatives.into()), Some(of))
            }
            tag::START_OF => {
                let date = operand(input)?;
                let of = date.of;
                (Kind::StartOf(date.into(), StartOf::read(input)?), Some(of))
            }
            tag::OR_ELSE => {
                let both = pair(input)?;
                let first = both[0].of;
                match read_type(input)? {
                    None => (Kind::OrElse(both), Some(first)),
                    number => (Kind::NumberOrElse(both), number),
                }
            }
            tag::ABS => (Kind::Unary(Unary::Abs, operand(input)?.into()), read_type(input)?),
            tag::ROUND => {
                let number = operand(input)?;
                (Kind::Unary(Unary::round(input.u8()? as i8), number.into()), read_type(input)?)
            }
            other => {
                let binary = Binary::of_tag(other).ok_or_else(|| invalid("A query has an unknown kind of value"))?;
                (Kind::Binary(binary, pair(input)?), read_type(input)?)
            }
        };
        // Only the literal after `orElse` has no type, and its bytes are only ever copied.
        let of = of.map_or_else(|| Type::number(false), Ok)?;
        Ok(Self { of, parts: kind.inner_parts().saturating_add(1), kind, reader: owner.reader })
    }

    /// The way to it, if it is a stored field that has an order, and no join on the way leaves a relative out.
    pub(super) fn chain(&self) -> Option<Chain<'_, 'a>> {
        match &self.kind {
            Kind::Field { schema, position, .. } if schema.is_ordered(self.of.node, 0) => {
                Some(Chain { joins: Vec::new(), position: *position })
            }
            Kind::Earlier(earlier) => earlier.chain(),
            Kind::Relatives(relatives) => relatives.chain(),
            _ => None,
        }
    }

    /// Writes it as a member of a row.
    pub fn write(&self, key: &[u8], value: &[u8], out: &mut Vec<u8>) -> Result<()> {
        if let Kind::Relatives(relatives) = &self.kind
            && relatives.write_total(key, value, out)?
        {
            return Ok(());
        }
        let mut bytes = Bytes::new();
        self.push(key, value, &mut bytes)?;
        out.extend_from_slice(&bytes);
        Ok(())
    }

    /// Appends the bincode of an option.
    #[inline]
    pub fn push(&self, key: &[u8], value: &[u8], out: &mut Bytes) -> Result<()> {
        self.reader.count_work(self.parts / PARTS_PER_ROW)?;
        self.push_uncounted(key, value, out)?;
        limits::QUERY_MEMORY.check(out.len())
    }

    fn push_uncounted(&self, key: &[u8], value: &[u8], out: &mut Bytes) -> Result<()> {
        match &self.kind {
            Kind::Field { schema, position, is_optional } => {
                let field = enter(schema, *position, *is_optional, value)?;
                let bytes = field.map(|mut field| schema.take(self.of.node, &mut field)).transpose()?;
                push_option(out, bytes.filter(|bytes| !self.is_json_null(bytes)));
            }
            Kind::Literal(bytes) => push_option(out, *bytes),
            Kind::Earlier(earlier) => earlier.push_uncounted(key, value, out)?,
            Kind::Relatives(relatives) => relatives.push(key, value, out)?,
            Kind::StartOf(date, start) => {
                let time = date.read_with(key, value, |_, mut bytes| start.of(bytes.u64()? as i64))?;
                push_option(out, time.map(i64::to_le_bytes));
            }
            Kind::OrElse(both) => {
                let start = out.len();
                both[0].push_uncounted(key, value, out)?;
                if out[start] == 0 {
                    out.truncate(start);
                    both[1].push_uncounted(key, value, out)?;
                }
            }
            _ if self.of.is_bigint() => push_option(out, self.bigint(key, value)?.map(i128::to_le_bytes)),
            _ => push_option(out, self.float(key, value)?.map(f64::to_le_bytes)),
        }
        Ok(())
    }

    /// JavaScript reads that as it does a missing value, so it has to count as one.
    #[inline]
    fn is_json_null(&self, bytes: &[u8]) -> bool {
        matches!(self.of.node(), Node::Json) && sized(&mut Input(bytes)).is_ok_and(|text| text == b"null")
    }

    /// Gives `read` its type and its bytes, unless it is null.
    #[inline]
    fn read_with<T>(
        &self,
        key: &[u8],
        value: &[u8],
        read: impl FnOnce(&Node, Input) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut computed = Bytes::new();
        let bytes = match &self.kind {
            Kind::Field { schema, position, is_optional } => enter(schema, *position, *is_optional, value)?,
            Kind::Literal(bytes) => bytes.map(Input),
            _ => {
                self.push_uncounted(key, value, &mut computed)?;
                Input(&computed).option(|bytes| Ok(*bytes))?
            }
        };
        bytes.map(|bytes| read(self.of.node(), bytes)).transpose()
    }

    /// As a JavaScript number, which for a bigint is the nearest.
    fn float(&self, key: &[u8], value: &[u8]) -> Result<Option<f64>> {
        let float = |operand: &Self| operand.float(key, value);
        Ok(match &self.kind {
            Kind::Binary(binary, both) if !self.of.is_bigint() => {
                let Some(left) = float(&both[0])? else { return Ok(None) };
                float(&both[1])?.and_then(|right| binary.of_floats(left, right))
            }
            Kind::Unary(unary, number) if !self.of.is_bigint() => float(number)?.map(|number| unary.of_float(number)),
            Kind::NumberOrElse(both) if !self.of.is_bigint() => match float(&both[0])? {
                None => float(&both[1])?,
                first => first,
            },
            _ => self.read_with(key, value, read_float)?,
        })
    }

    /// The result of a calculation on integers.
    fn bigint(&self, key: &[u8], value: &[u8]) -> Result<Option<i128>> {
        let integer = |operand: &Self| operand.read_with(key, value, Integer::read);
        match &self.kind {
            Kind::Binary(binary, both) => {
                let Some(left) = integer(&both[0])? else { return Ok(None) };
                integer(&both[1])?.map(|right| binary.of_integers(left, right)).transpose()
            }
            Kind::Unary(unary, number) => integer(number)?.map(|number| unary.of_integer(number)).transpose(),
            Kind::NumberOrElse(both) => match integer(&both[0])? {
                None => integer(&both[1])?.map(Integer::to_i128).transpose(),
                Some(first) => first.to_i128().map(Some),
            },
            _ => Err(invalid("A value is no calculation")),
        }
    }
}

impl Kind<'_> {
    fn inner_parts(&self) -> usize {
        match self {
            Self::Field { .. } | Self::Literal(_) | Self::Relatives(_) => 0,
            Self::Earlier(one) => one.parts,
            Self::StartOf(one, _) | Self::Unary(_, one) => one.parts,
            Self::OrElse(both) | Self::NumberOrElse(both) | Self::Binary(_, both) => {
                both[0].parts.saturating_add(both[1].parts)
            }
        }
    }
}

/// The bytes from the start of a stored field on, past its option, unless it is null.
#[inline]
fn enter<'v>(schema: &Schema, position: usize, is_optional: bool, value: &'v [u8]) -> Result<Option<Input<'v>>> {
    let mut field = Row::Whole(value).field(schema, position)?;
    Ok((!is_optional || field.flag()?).then_some(field))
}

#[inline]
fn push_option(out: &mut Bytes, bytes: Option<impl AsRef<[u8]>>) {
    out.push(bytes.is_some().into());
    if let Some(bytes) = bytes {
        out.extend_from_slice(bytes.as_ref());
    }
}
