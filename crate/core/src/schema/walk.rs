//! Stepping through bincode without decoding it.

use std::ops::Range;

use super::{MAX_DEPTH, Node, Schema, UUID_BYTES, invalid};
use crate::wire::Input;
use crate::{Code, Error, Result};

/// The range of a JavaScript `Date`, in milliseconds either side of 1970.
const MAX_DATE: u64 = 8_640_000_000_000_000;

pub(super) fn unfit(what: &str) -> Error {
    Error::corrupt(format!("a value does not fit its schema ({what})"))
}

/// Reads a string or bytes: a `u64` length, and then that many bytes.
#[inline]
pub fn sized<'a>(input: &mut Input<'a>) -> Result<&'a [u8]> {
    let length = input.u64()?;
    input.take(usize::try_from(length).unwrap_or(usize::MAX))
}

pub fn sized_text<'a>(input: &mut Input<'a>) -> Result<&'a str> {
    str::from_utf8(sized(input)?).map_err(|_| unfit("a string is not UTF-8"))
}

pub(super) fn uuid<'a>(input: &mut Input<'a>) -> Result<&'a [u8]> {
    Some(sized(input)?).filter(|bytes| bytes.len() == UUID_BYTES).ok_or_else(|| unfit("not a UUID"))
}

pub(super) fn character(input: &mut Input) -> Result<char> {
    let width = input.0.first().map_or(1, |first| first.leading_ones().max(1));
    let text = str::from_utf8(input.take(width as usize)?).ok();
    text.and_then(|text| text.chars().next()).ok_or_else(|| unfit("not a character"))
}

/// The way to a field, which steps over all fields of a fixed size in a row at once.
pub(super) struct Route {
    /// The bytes since the last field whose size varies, or since the start.
    gap: usize,
    /// From this field on, the position of the first whose size varies.
    next_varying: usize,
}

impl Route {
    /// There is one more, to the end of the last field.
    pub(super) fn to_each(sizes: impl Iterator<Item = Option<usize>>) -> Vec<Self> {
        let mut routes = vec![Self { gap: 0, next_varying: usize::MAX }];
        let mut run_start = 0;
        for (at, size) in sizes.enumerate() {
            if size.is_none() {
                routes[std::mem::replace(&mut run_start, at + 1)..]
                    .iter_mut()
                    .for_each(|route| route.next_varying = at);
            }
            routes.push(Self {
                gap: size.map_or(0, |size| routes[at].gap.saturating_add(size)),
                next_varying: usize::MAX,
            });
        }
        routes
    }
}

/// An entity's fields.
#[derive(Clone, Copy)]
pub enum Row<'r> {
    Whole(&'r [u8]),
    /// Some of them, by position: a row that `after` was given.
    Part(&'r [(usize, &'r [u8])]),
}

impl<'r> Row<'r> {
    /// The bytes from the start of a field on.
    #[inline]
    pub fn field(self, schema: &Schema, position: usize) -> Result<Input<'r>> {
        match self {
            Self::Whole(value) => schema.enter(0, position, Input(value)),
            Self::Part(fields) => {
                fields.iter().find(|field| field.0 == position).map(|field| Input(field.1)).ok_or_else(|| {
                    let name = &schema.fields[position].0;
                    let message =
                        format!("The row given to after needs a valid field {name:?}, since the order uses it");
                    Error::new(Code::InvalidValue, message).with("path", name)
                })
            }
        }
    }
}

impl Schema {
    /// Steps from the start of a struct to the start of its field at `position`.
    #[inline]
    pub fn enter<'a>(&self, node: usize, position: usize, mut input: Input<'a>) -> Result<Input<'a>> {
        if node == 0 {
            let mut varying = self.routes[0].next_varying;
            while varying < position {
                input.take(self.routes[varying].gap)?;
                match self.fields[varying].1 {
                    node if matches!(self.nodes[node], Node::String) => sized(&mut input).map(drop)?,
                    node => self.skip_parts::<false>(node, &mut input, 1)?,
                }
                varying = self.routes[varying + 1].next_varying;
            }
            input.take(self.routes[position].gap)?;
        } else if let Node::Struct(members) = &self.nodes[node] {
            members[..position].iter().try_for_each(|member| self.skip::<false>(member.1, &mut input, 0))?;
        }
        Ok(input)
    }

    /// Steps over one value, and returns its bytes.
    #[inline]
    pub fn take<'a>(&self, node: usize, input: &mut Input<'a>) -> Result<&'a [u8]> {
        let start = input.0;
        self.skip::<false>(node, input, 0)?;
        Ok(&start[..start.len() - input.0.len()])
    }

    /// Steps to the first item of a list, and returns the type of the items and their count.
    pub fn items(&self, node: usize, input: &mut Input) -> Result<(usize, u64)> {
        match self.nodes[node] {
            Node::Vec(item) | Node::Set(item) => Ok((item, input.u64()?)),
            Node::Array(item, length) => Ok((item, length)),
            _ => Err(invalid("This type is no list")),
        }
    }

    /// Where the field at `position` lies in an entity's value.
    #[inline]
    pub fn locate(&self, value: &[u8], position: usize) -> Result<Range<usize>> {
        let mut input = self.enter(0, position, Input(value))?;
        let start = value.len() - input.0.len();
        Ok(start..start + self.take(self.fields[position].1, &mut input)?.len())
    }

    #[inline]
    pub fn field_bytes<'a>(&self, value: &'a [u8], position: usize) -> Result<&'a [u8]> {
        Ok(&value[self.locate(value, position)?])
    }

    /// A copy of `value` with other bytes for one field.
    pub fn with_field(&self, value: &[u8], position: usize, bytes: &[u8]) -> Result<Vec<u8>> {
        let span = self.locate(value, position)?;
        Ok([&value[..span.start], bytes, &value[span.end..]].concat())
    }

    /// Checks that `value` is exactly one valid entity.
    pub fn validate(&self, value: &[u8]) -> Result<()> {
        let mut input = Input(value);
        self.skip::<true>(0, &mut input, 0)?;
        if input.is_empty() { Ok(()) } else { Err(unfit("bytes are left over")) }
    }

    #[inline]
    fn skip<const STRICT: bool>(&self, node: usize, input: &mut Input, depth: usize) -> Result<()> {
        match self.sizes[node] {
            Some(size) if !STRICT || size == 0 => input.take(size).map(drop),
            None if !STRICT && matches!(self.nodes[node], Node::String) => sized(input).map(drop),
            _ => self.skip_parts::<STRICT>(node, input, depth + 1),
        }
    }

    fn skip_parts<const STRICT: bool>(&self, node: usize, input: &mut Input, depth: usize) -> Result<()> {
        let require = |holds: bool, what: &str| if holds { Ok(()) } else { Err(unfit(what)) };
        require(depth <= MAX_DEPTH, "it nests too deeply")?;
        match &self.nodes[node] {
            Node::String if STRICT => require(str::from_utf8(sized(input)?).is_ok(), "a string is not UTF-8"),
            Node::Json if STRICT => {
                require(serde_json::from_slice::<serde::de::IgnoredAny>(sized(input)?).is_ok(), "not JSON")
            }
            Node::String | Node::Json | Node::Bytes => sized(input).map(drop),
            Node::Char => character(input).map(drop),
            Node::Uuid => uuid(input).map(drop),
            Node::Bool => input.flag().map(drop),
            Node::Int => require((input.u64()? as i64).unsigned_abs() <= super::MAX_INT, "an int is out of range"),
            Node::Date => require((input.u64()? as i64).unsigned_abs() <= MAX_DATE, "a date is out of range"),
            Node::Enum(names) => require((input.u32()? as usize) < names.len(), "an unknown variant"),
            Node::Union(variants) => {
                let variant = variants.get(input.u32()? as usize).ok_or_else(|| unfit("an unknown variant"))?;
                self.skip::<STRICT>(variant.1, input, depth)
            }
            Node::Option(item) => input.option(|input| self.skip::<STRICT>(*item, input, depth)).map(drop),
            Node::Vec(item) | Node::Set(item) => self.repeat::<STRICT>(&[*item], input.u64()?, input, depth),
            Node::Map(key, value) => self.repeat::<STRICT>(&[*key, *value], input.u64()?, input, depth),
            Node::Array(item, length) => self.repeat::<STRICT>(&[*item], *length, input, depth),
            Node::Tuple(parts) => self.repeat::<STRICT>(parts, 1, input, depth),
            Node::Struct(fields) => fields.iter().try_for_each(|field| self.skip::<STRICT>(field.1, input, depth)),
            _ => self.skip::<false>(node, input, depth),
        }
    }

    fn repeat<const STRICT: bool>(&self, parts: &[usize], times: u64, input: &mut Input, depth: usize) -> Result<()> {
        for _ in 0..times {
            let before = input.0.len();
            parts.iter().try_for_each(|&part| self.skip::<STRICT>(part, input, depth))?;
            // Items of no size: a damaged length must not turn into an endless loop.
            if input.0.len() == before {
                break;
            }
        }
        Ok(())
    }
}
