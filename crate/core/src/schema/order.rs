//! The order-preserving form of a value. It is self-delimiting, so several can be concatenated.

use serde_json::Value;
use smallvec::SmallVec;

use super::number::float_rank;
use super::walk::{character, sized, sized_text, unfit, uuid};
use super::{MAX_DEPTH, Node, Schema, UUID_BYTES};
use crate::Result;
use crate::wire::Input;

/// Room for a usual key or index entry without an allocation.
pub type Bytes = SmallVec<[u8; 64]>;

pub(super) const TERMINATOR: [u8; 2] = [0, 0];

pub fn push_escaped(out: &mut Bytes, text: &[u8]) {
    if !text.contains(&0) {
        return out.extend_from_slice(text);
    }
    for &byte in text {
        out.push(byte);
        out.extend((byte == 0).then_some(1));
    }
}

/// Turns a little-endian integer into a big-endian one whose sign bit is flipped.
#[inline]
pub(super) fn push_integer(out: &mut Bytes, little_endian: &[u8], signed: bool) {
    let start = out.len();
    out.extend_from_slice(little_endian);
    out[start..].reverse();
    out[start] ^= u8::from(signed) << 7;
}

fn push_float(out: &mut Bytes, float: f64) {
    out.extend_from_slice(&float_rank(float).to_be_bytes());
}

fn push_text(out: &mut Bytes, text: &[u8]) {
    push_escaped(out, text);
    out.extend_from_slice(&TERMINATOR);
}

/// The order of an object's members does not count.
fn push_json(out: &mut Bytes, json: &Value) {
    match json {
        Value::Null => out.push(1),
        Value::Bool(flag) => out.push(2 + u8::from(*flag)),
        Value::Number(number) => {
            out.push(4);
            push_float(out, number.as_f64().unwrap_or(f64::NAN));
        }
        Value::String(text) => {
            out.push(5);
            push_text(out, text.as_bytes());
        }
        Value::Array(items) => {
            out.push(6);
            items.iter().for_each(|item| push_json(out, item));
            out.push(0);
        }
        Value::Object(members) => {
            out.push(7);
            let mut members: Vec<_> = members.iter().collect();
            members.sort_unstable_by_key(|member| member.0);
            for (name, member) in members {
                out.push(1);
                push_text(out, name.as_bytes());
                push_json(out, member);
            }
            out.push(0);
        }
    }
}

impl Schema {
    /// Reads one value of type `node` and appends its ordered form. Returns whether it holds a null.
    #[inline]
    pub fn push_ordered(&self, node: usize, input: &mut Input, out: &mut Bytes) -> Result<bool> {
        self.push_form(node, input, out, true, 0)
    }

    /// As `push_ordered`, but strings go by their bytes, as in a key.
    pub fn push_uncollated(&self, node: usize, input: &mut Input, out: &mut Bytes) -> Result<bool> {
        self.push_form(node, input, out, false, 0)
    }

    fn push_form(&self, node: usize, input: &mut Input, out: &mut Bytes, collates: bool, depth: usize) -> Result<bool> {
        if depth > MAX_DEPTH {
            return Err(unfit("it nests too deeply"));
        }
        let inner =
            |node: usize, input: &mut Input, out: &mut Bytes| self.push_form(node, input, out, collates, depth + 1);
        match &self.nodes[node] {
            Node::Option(item) => {
                let is_some = input.flag()?;
                out.push(is_some.into());
                return if is_some { inner(*item, input, out) } else { Ok(true) };
            }
            Node::Tuple(parts) => {
                return parts.iter().try_fold(false, |null, &part| Ok(null | inner(part, input, out)?));
            }
            Node::String | Node::Bytes => match self.collations[node].filter(|_| collates) {
                Some(collation) => push_text(out, &collation.sort_key(sized_text(input)?)),
                None => push_text(out, sized(input)?),
            },
            Node::Uuid => out.extend_from_slice(uuid(input)?),
            Node::Bool => out.push(input.flag()?.into()),
            Node::Char => out.extend_from_slice(&u32::from(character(input)?).to_be_bytes()),
            Node::Enum(_) => out.extend_from_slice(&input.u32()?.to_be_bytes()),
            Node::F32 => push_float(out, f32::from_le_bytes(input.array()?).into()),
            Node::F64 => push_float(out, f64::from_le_bytes(input.array()?)),
            other => match other.integer() {
                Some((width, signed)) => push_integer(out, input.take(width)?, signed),
                None => self.push_unindexable(node, input, out, &inner)?,
            },
        }
        Ok(false)
    }

    /// The types that no index takes. Queries still compare, sort and group by them.
    #[inline(never)]
    fn push_unindexable(
        &self,
        node: usize,
        input: &mut Input,
        out: &mut Bytes,
        inner: &dyn Fn(usize, &mut Input, &mut Bytes) -> Result<bool>,
    ) -> Result<()> {
        let (parts, count) = match &self.nodes[node] {
            Node::Unit => return Ok(()),
            Node::Struct(members) => {
                return members.iter().try_for_each(|member| inner(member.1, input, out).map(drop));
            }
            Node::Union(variants) => {
                let number = input.u32()?;
                out.extend_from_slice(&number.to_be_bytes());
                return inner(variants.get(number as usize).ok_or_else(|| unfit("an unknown variant"))?.1, input, out)
                    .map(drop);
            }
            Node::Json => {
                let text = sized_text(input)?;
                // serde_json refuses the deepest values that can be stored. Those compare as text.
                push_json(out, &serde_json::from_str(text).unwrap_or_else(|_| Value::from(text)));
                return Ok(());
            }
            Node::Map(key, value) => (vec![*key, *value], input.u64()?),
            _ => self.items(node, input).map(|(item, count)| (vec![item], count))?,
        };
        if parts.iter().all(|&part| self.sizes[part] == Some(0)) {
            out.extend_from_slice(&count.to_be_bytes());
            return Ok(());
        }
        let mut items = Vec::new();
        for _ in 0..count {
            let mut item = Bytes::from_slice(&[1]);
            parts.iter().try_for_each(|&part| inner(part, input, &mut item).map(drop))?;
            // A collation can put the members of a set in another order than the stored one.
            match self.nodes[node] {
                Node::Set(_) | Node::Map(..) => items.push(item),
                _ => out.extend_from_slice(&item),
            }
        }
        items.sort_unstable();
        items.iter().for_each(|item| out.extend_from_slice(item));
        out.push(0);
        Ok(())
    }

    /// Steps over the ordered form of a type that can be indexed.
    pub fn skip_ordered(&self, node: usize, form: &mut Input) -> Result<()> {
        let size = match &self.nodes[node] {
            Node::Option(item) => return form.option(|form| self.skip_ordered(*item, form)).map(drop),
            Node::Tuple(parts) => return parts.iter().try_for_each(|&part| self.skip_ordered(part, form)),
            Node::String | Node::Bytes => form.0.windows(2).position(|pair| pair == TERMINATOR).map(|end| end + 2),
            Node::Char => Some(4),
            Node::F32 => Some(8),
            Node::Uuid => Some(UUID_BYTES),
            _ => self.sizes[node],
        };
        form.take(size.unwrap_or(usize::MAX)).map(drop)
    }

    /// Whether an index takes this type.
    pub fn is_ordered(&self, node: usize, depth: usize) -> bool {
        match &self.nodes[node] {
            _ if depth > MAX_DEPTH => false,
            Node::Option(item) => self.is_ordered(*item, depth + 1),
            Node::Tuple(parts) => !parts.is_empty() && parts.iter().all(|&part| self.is_ordered(part, depth + 1)),
            Node::String | Node::Bytes | Node::Uuid | Node::Char => true,
            Node::Bool | Node::Enum(_) | Node::F32 | Node::F64 => true,
            other => other.integer().is_some(),
        }
    }
}
