//! Stepping through bincode without decoding it.

use std::ops::Range;

use super::{MAX_DEPTH, Node, Schema};
use crate::wire::Input;
use crate::{Error, Result};

/// The range of a JavaScript `Date`, in milliseconds either side of 1970.
const MAX_DATE: u64 = 8_640_000_000_000_000;

fn unfit(what: &str) -> Error {
    Error::corrupt(format!("a value does not fit its schema ({what})"))
}

/// Reads a string or bytes: a `u64` length, and then that many bytes.
#[inline]
pub(super) fn sized<'a>(input: &mut Input<'a>) -> Result<&'a [u8]> {
    let length = input.u64()?;
    input.take(usize::try_from(length).unwrap_or(usize::MAX))
}

pub(super) fn character(input: &mut Input) -> Result<char> {
    let width = input.0.first().map_or(1, |first| first.leading_ones().max(1));
    let text = str::from_utf8(input.take(width as usize)?).ok();
    text.and_then(|text| text.chars().next()).ok_or_else(|| unfit("not a character"))
}

impl Schema {
    /// Where the field at `position` lies in an entity's value.
    #[inline]
    pub fn locate(&self, value: &[u8], position: usize) -> Result<Range<usize>> {
        let (mut input, mut start) = (Input(value), 0);
        for (_, node) in &self.fields[..=position] {
            start = value.len() - input.0.len();
            self.skip::<false>(*node, &mut input, 0)?;
        }
        Ok(start..value.len() - input.0.len())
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
            Node::Bool => input.flag().map(drop),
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
