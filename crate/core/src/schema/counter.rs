//! The number at the end of a key that `saveNext` and `saveChild` hand out.

use super::{MAX_INT, Node, Schema};
use crate::storage::Key;

/// How 0 is stored in the key of an int. The sign bit is flipped, so that negative numbers sort first.
const INT_ZERO: u128 = 1 << 63;

#[derive(Clone, Copy)]
pub enum Counter {
    /// An unsigned integer of this many bytes, counted from 0.
    Unsigned(usize),
    /// Counted from 1, as SQLite counts its rows.
    Int,
}

impl Counter {
    /// The counter of a key that is an unsigned integer or an int, or a pair whose second part is a `u32` or an int.
    pub fn of(schema: &Schema, key: &Node) -> Option<Self> {
        let last = match key {
            Node::Tuple(parts) if parts.len() == 2 => {
                Some(schema.node(parts[1])).filter(|part| matches!(part, Node::U32 | Node::Int))?
            }
            whole => whole,
        };
        match (last, last.integer()?) {
            (Node::Int, _) => Some(Self::Int),
            (_, (width, signed)) => (!signed).then_some(Self::Unsigned(width)),
        }
    }

    /// In bytes.
    pub fn width(self) -> usize {
        match self {
            Self::Unsigned(width) => width,
            Self::Int => 8,
        }
    }

    /// The number that ends a key. A negative one counts as 0.
    #[inline]
    pub fn value(self, key: &[u8]) -> Option<u128> {
        let bytes = key.get(key.len().checked_sub(self.width())?..)?;
        let number = bytes.iter().fold(0, |number, &byte| number << 8 | u128::from(byte));
        Some(if matches!(self, Self::Int) { number.saturating_sub(INT_ZERO) } else { number })
    }

    /// `prefix` and then the number after `highest`, unless the type has none left.
    pub fn key_after(self, prefix: &[u8], highest: Option<u128>) -> Option<Key> {
        let (first, last, zero) = match self {
            Self::Unsigned(width) => (0, u128::MAX >> (128 - 8 * width), 0),
            Self::Int => (1, MAX_INT.into(), INT_ZERO),
        };
        let next = highest.map_or(Some(first), |highest| highest.checked_add(1)).filter(|&next| next <= last)?;
        Some(Key::new(&[prefix, &(zero + next).to_be_bytes()[16 - self.width()..]].concat()))
    }
}
