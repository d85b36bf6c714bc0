//! The short way to the ordered form of a number, a date, a boolean or an enum. Most tests and orders are on those.

use super::{Node, Schema};
use crate::Result;
use crate::wire::Input;

/// A type whose ordered form has one width, of eight bytes at most.
#[derive(Clone, Copy)]
pub enum Number {
    /// Its width in bytes, and whether it has a sign.
    Integer(usize, bool),
    F32,
    F64,
}

/// Both zeros are one value, and so are all NaNs, which sort last.
#[inline]
pub(super) fn float_rank(float: f64) -> u64 {
    let bits = if float.is_nan() { u64::MAX >> 1 } else { (float + 0.0).to_bits() };
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

impl Number {
    pub fn of(schema: &Schema, node: usize) -> Option<Self> {
        match schema.node(node) {
            Node::F32 => Some(Self::F32),
            Node::F64 => Some(Self::F64),
            Node::Bool => Some(Self::Integer(1, false)),
            Node::Enum(_) => Some(Self::Integer(4, false)),
            other => {
                other.integer().filter(|(width, _)| *width <= 8).map(|(width, signed)| Self::Integer(width, signed))
            }
        }
    }

    /// A value's *rank*: its ordered form, as a big-endian number.
    #[inline]
    pub fn rank(self, mut value: Input) -> Result<u64> {
        let (bits, width, signed) = match self {
            Self::F32 => return Ok(float_rank(f32::from_le_bytes(value.array()?).into())),
            Self::F64 => return Ok(float_rank(f64::from_le_bytes(value.array()?))),
            Self::Integer(1, signed) => (value.u8()?.into(), 1, signed),
            Self::Integer(2, signed) => (u16::from_le_bytes(value.array()?).into(), 2, signed),
            Self::Integer(4, signed) => (value.u32()?.into(), 4, signed),
            Self::Integer(_, signed) => (value.u64()?, 8, signed),
        };
        Ok(bits ^ u64::from(signed) << (8 * width - 1))
    }

    /// The rank of the value whose ordered form, with each byte's bits flipped by `flip`, starts `form`.
    pub fn rank_of_form(self, form: &[u8], flip: u8) -> u64 {
        let width = if let Self::Integer(width, _) = self { width } else { 8 };
        form.iter().take(width).fold(0, |rank, &byte| rank << 8 | u64::from(byte ^ flip))
    }
}
