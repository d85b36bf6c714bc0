//! Primary keys, in their three forms.
//!
//! - The *field* is the key's bincode inside the entity's value: one of its fields, or several in a row.
//! - The *closed* form sorts as the keys do and shows where it ends, so more bytes can follow it.
//!   Each string or bytes in it is escaped and terminated: `"a"` is `61 00 00`.
//! - The *key* is what a row is stored under. It is the closed form, except that a final string or
//!   bytes is neither escaped nor terminated: `"a"` is `61`.
//!
//! A *leaf* is one part of a key that is not a tuple.

use std::fmt::Write;

use super::order::{Bytes, TERMINATOR, push_escaped, push_integer};
use super::walk::{sized, uuid};
use super::{MAX_DEPTH, Node, Schema, UUID_BYTES, invalid};
use crate::storage::Key;
use crate::wire::Input;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Leaf {
    Integer { width: usize, signed: bool },
    String,
    Bytes,
    Uuid,
}

/// The leaves of a key's type, with its tuples flattened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyLayout {
    leaves: Vec<Leaf>,
    /// Whether the last leaf is a string or bytes, so that the key and its closed form differ.
    is_open: bool,
}

fn malformed() -> Error {
    Error::corrupt("a key does not fit its schema")
}

/// Reads a terminated leaf, and returns it still escaped.
fn terminated<'a>(input: &mut Input<'a>) -> Result<&'a [u8]> {
    let end = input.0.windows(2).position(|pair| pair == TERMINATOR).ok_or_else(malformed)?;
    Ok(&input.take(end + 2)?[..end])
}

fn unescape(escaped: &[u8]) -> Bytes {
    let mut after_zero = false;
    escaped.iter().copied().filter(|&byte| !std::mem::replace(&mut after_zero, byte == 0)).collect()
}

fn skip_leaves(leaves: &[Leaf], input: &mut Input) -> Result<()> {
    leaves.iter().try_for_each(|leaf| match leaf {
        Leaf::Integer { width, .. } => input.take(*width).map(drop),
        Leaf::Uuid => input.take(UUID_BYTES).map(drop),
        _ => terminated(input).map(drop),
    })
}

fn field_of_leaves(leaves: impl IntoIterator<Item = (Leaf, Bytes)>) -> Vec<u8> {
    let mut field = Vec::new();
    for (leaf, bytes) in leaves {
        if !matches!(leaf, Leaf::Integer { .. }) {
            field.extend_from_slice(&(bytes.len() as u64).to_le_bytes());
        }
        field.extend_from_slice(&bytes);
    }
    field
}

impl KeyLayout {
    /// The key is the tuple of `nodes`.
    pub fn new(schema: &Schema, nodes: &[usize]) -> Result<Self> {
        let mut leaves = Vec::new();
        nodes.iter().try_for_each(|&node| collect_leaves(schema, node, 0, &mut leaves))?;
        let is_open = matches!(leaves.last(), Some(Leaf::String | Leaf::Bytes));
        Ok(Self { leaves, is_open })
    }

    /// Whether this key starts with all of `parent`, and has more.
    pub fn extends(&self, parent: &Self) -> bool {
        self.leaves.len() > parent.leaves.len() && self.leaves.starts_with(&parent.leaves)
    }

    /// Whether a key differs from its closed form.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    fn is_bare(&self, leaf: usize) -> bool {
        self.is_open && leaf + 1 == self.leaves.len()
    }

    #[inline]
    pub fn key_of_field(&self, field: &[u8]) -> Result<Key> {
        let (mut input, mut key) = (Input(field), Bytes::new());
        for (at, leaf) in self.leaves.iter().enumerate() {
            match *leaf {
                Leaf::Integer { width, signed } => push_integer(&mut key, input.take(width)?, signed),
                Leaf::Uuid => key.extend_from_slice(uuid(&mut input)?),
                _ if self.is_bare(at) => key.extend_from_slice(sized(&mut input)?),
                _ => {
                    push_escaped(&mut key, sized(&mut input)?);
                    key.extend_from_slice(&TERMINATOR);
                }
            }
        }
        Ok(Key::new(&key))
    }

    /// Each leaf of a key: an integer in little-endian order, or the bytes of a string.
    fn split(&self, key: &[u8]) -> Result<Vec<(Leaf, Bytes)>> {
        let mut input = Input(key);
        let read = |(at, leaf): (usize, &Leaf)| {
            let bytes = match *leaf {
                Leaf::Integer { width, signed } => {
                    let mut bytes: Bytes = input.take(width)?.iter().rev().copied().collect();
                    bytes[width - 1] ^= u8::from(signed) << 7;
                    bytes
                }
                Leaf::Uuid => input.take(UUID_BYTES)?.into(),
                _ if self.is_bare(at) => input.take(input.0.len())?.into(),
                _ => unescape(terminated(&mut input)?),
            };
            Ok((*leaf, bytes))
        };
        self.leaves.iter().enumerate().map(read).collect()
    }

    pub fn field_of_key(&self, key: &[u8]) -> Result<Vec<u8>> {
        self.split(key).map(field_of_leaves)
    }

    /// Two changes of the key `old` as one. Where both change a leaf, the first holds.
    pub fn merge(&self, old: &[u8], first: &[u8], second: &[u8]) -> Result<Key> {
        let leaves = self.split(old)?.into_iter().zip(self.split(first)?).zip(self.split(second)?);
        let merged = leaves.map(|((old, first), second)| if first == old { second } else { first });
        self.key_of_field(&field_of_leaves(merged))
    }

    #[inline]
    pub fn push_closed(&self, out: &mut Bytes, key: &[u8]) {
        self.push_bound(out, key);
        if self.is_open {
            out.extend_from_slice(&TERMINATOR);
        }
    }

    pub fn closed(&self, key: &[u8]) -> Bytes {
        let mut closed = Bytes::new();
        self.push_closed(&mut closed, key);
        closed
    }

    /// Translates a bound on keys, which may be any bytes, into the same bound on closed forms.
    #[inline]
    pub fn push_bound(&self, out: &mut Bytes, bound: &[u8]) {
        let mut tail = Input(bound);
        if self.is_open && skip_leaves(&self.leaves[..self.leaves.len() - 1], &mut tail).is_ok() {
            out.extend_from_slice(&bound[..bound.len() - tail.0.len()]);
            push_escaped(out, tail.0);
        } else {
            out.extend_from_slice(bound);
        }
    }

    /// Cuts `bound` after the whole key that it starts with, if it has one.
    pub fn trim<'a>(&self, bound: &'a [u8]) -> &'a [u8] {
        let mut tail = Input(bound);
        let is_whole = !self.is_open && skip_leaves(&self.leaves, &mut tail).is_ok();
        if is_whole { &bound[..bound.len() - tail.0.len()] } else { bound }
    }

    /// Reads a closed form, and returns its key.
    #[inline]
    pub fn read_closed(&self, input: &mut Input) -> Result<Key> {
        let start = input.0;
        skip_leaves(&self.leaves[..self.leaves.len() - usize::from(self.is_open)], input)?;
        let head = &start[..start.len() - input.0.len()];
        if !self.is_open {
            return Ok(Key::new(head));
        }
        let mut key = unescape(terminated(input)?);
        key.insert_from_slice(0, head);
        Ok(Key::new(&key))
    }

    /// A key as a message shows it.
    pub fn display(&self, key: &[u8]) -> String {
        let Ok(leaves) = self.split(key) else { return format!("0x{}", hex::encode(key)) };
        let mut text = String::new();
        for (leaf, bytes) in &leaves {
            text.push_str(if text.is_empty() { "" } else { ", " });
            let _ = match *leaf {
                Leaf::String => write!(text, "{:?}", String::from_utf8_lossy(bytes)),
                Leaf::Bytes => write!(text, "0x{}", hex::encode(bytes)),
                Leaf::Uuid => {
                    let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex::encode(&bytes[group]));
                    write!(text, "{:?}", groups.join("-"))
                }
                Leaf::Integer { width, signed } => {
                    let negative = signed && bytes[width - 1] >= 0x80;
                    let mut wide = [if negative { 0xff } else { 0 }; 16];
                    wide[..width].copy_from_slice(bytes);
                    let number = u128::from_le_bytes(wide);
                    if negative { write!(text, "{}", number as i128) } else { write!(text, "{number}") }
                }
            };
        }
        if leaves.len() > 1 { format!("[{text}]") } else { text }
    }
}

fn collect_leaves(schema: &Schema, node: usize, depth: usize, leaves: &mut Vec<Leaf>) -> Result<()> {
    let unfit = || invalid("A key is an integer, a string, bytes, a date, a UUID, or a tuple of keys");
    match schema.node(node) {
        _ if depth > MAX_DEPTH || leaves.len() > crate::limits::KEY.bytes => return Err(unfit()),
        Node::Tuple(parts) if !parts.is_empty() => {
            return parts.iter().try_for_each(|&part| collect_leaves(schema, part, depth + 1, leaves));
        }
        Node::String => leaves.push(Leaf::String),
        Node::Bytes => leaves.push(Leaf::Bytes),
        Node::Uuid => leaves.push(Leaf::Uuid),
        other => {
            let (width, signed) = other.integer().ok_or_else(unfit)?;
            leaves.push(Leaf::Integer { width, signed });
        }
    }
    Ok(())
}
