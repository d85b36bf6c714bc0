//! The order-preserving form of a value. It is self-delimiting, so several can be concatenated.

use smallvec::SmallVec;

use super::walk::{character, sized};
use super::{MAX_DEPTH, Node, Schema, invalid};
use crate::Result;
use crate::wire::Input;

/// Room for a usual key or index entry without an allocation.
pub type Bytes = SmallVec<[u8; 64]>;

pub(super) const TERMINATOR: [u8; 2] = [0, 0];

pub(super) fn push_escaped(out: &mut Bytes, text: &[u8]) {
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

/// Both zeros are one value, and so are all NaNs, which sort last.
fn push_float(out: &mut Bytes, float: f64) {
    let bits = if float.is_nan() { u64::MAX >> 1 } else { (float + 0.0).to_bits() };
    let ordered = if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
    out.extend_from_slice(&ordered.to_be_bytes());
}

impl Schema {
    /// Reads one value of type `node` and appends its ordered form. Returns whether it holds a null.
    pub fn push_ordered(&self, node: usize, input: &mut Input, out: &mut Bytes) -> Result<bool> {
        match &self.nodes[node] {
            Node::Option(item) => {
                let is_some = input.flag()?;
                out.push(is_some.into());
                return if is_some { self.push_ordered(*item, input, out) } else { Ok(true) };
            }
            Node::Tuple(parts) => {
                return parts.iter().try_fold(false, |null, &part| Ok(null | self.push_ordered(part, input, out)?));
            }
            Node::String | Node::Bytes => {
                push_escaped(out, sized(input)?);
                out.extend_from_slice(&TERMINATOR);
            }
            Node::Bool => out.push(input.flag()?.into()),
            Node::Char => out.extend_from_slice(&u32::from(character(input)?).to_be_bytes()),
            Node::Enum(_) => out.extend_from_slice(&input.u32()?.to_be_bytes()),
            Node::F32 => push_float(out, f32::from_le_bytes(input.array()?).into()),
            Node::F64 => push_float(out, f64::from_le_bytes(input.array()?)),
            other => {
                let (width, signed) = other.integer().ok_or_else(|| invalid("This type has no order"))?;
                push_integer(out, input.take(width)?, signed);
            }
        }
        Ok(false)
    }

    /// Whether `push_ordered` takes this type.
    pub fn is_ordered(&self, node: usize, depth: usize) -> bool {
        match &self.nodes[node] {
            _ if depth > MAX_DEPTH => false,
            Node::Option(item) => self.is_ordered(*item, depth + 1),
            Node::Tuple(parts) => !parts.is_empty() && parts.iter().all(|&part| self.is_ordered(part, depth + 1)),
            Node::String | Node::Bytes | Node::Bool | Node::Char | Node::Enum(_) | Node::F32 | Node::F64 => true,
            other => other.integer().is_some(),
        }
    }
}
