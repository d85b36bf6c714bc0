//! A node of a packed tree, before it is compressed: sorted rows, each without the bytes that it
//! shares with the one before. In an inner node, a row is a child's first key and its pointer.

use std::ops::Range;

use crate::storage::cache::block::Row;
use crate::wire::Input;
use crate::{Error, Result};

/// Where a node's block lies, and what it must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pointer {
    pub offset: u64,
    pub length: u32,
    /// Of the bytes in the file. So a block that is changed, or swapped for another, is noticed.
    pub checksum: u64,
    /// 0 for a leaf.
    pub height: u8,
    /// Whether it is a leaf with one large row. Work on the neighbouring keys need not read it.
    pub is_lone: bool,
}

/// Above the height of any real tree. It bounds the recursion on a forged one.
const MOST_HEIGHT: u8 = 40;

impl Pointer {
    pub fn end(&self) -> u64 {
        self.offset.saturating_add(self.length.into())
    }

    pub fn encode(&self) -> [u8; 22] {
        let mut bytes = [0; 22];
        bytes[..8].copy_from_slice(&self.offset.to_le_bytes());
        bytes[8..12].copy_from_slice(&self.length.to_le_bytes());
        bytes[12..20].copy_from_slice(&self.checksum.to_le_bytes());
        (bytes[20], bytes[21]) = (self.height, self.is_lone.into());
        bytes
    }

    pub fn decode(input: &mut Input) -> Result<Self> {
        let (offset, length, checksum) = (input.u64()?, input.u32()?, input.u64()?);
        let pointer = Self { offset, length, checksum, height: input.u8()?, is_lone: input.flag()? };
        if pointer.height <= MOST_HEIGHT { Ok(pointer) } else { Err(malformed()) }
    }

    /// The pointer in a row of the node that this one points to.
    pub fn child(&self, value: &[u8]) -> Result<Self> {
        let child = Self::decode(&mut Input(value))?;
        if child.height + 1 == self.height { Ok(child) } else { Err(malformed()) }
    }
}

pub fn push_pointer(out: &mut Vec<u8>, pointer: Option<Pointer>) {
    out.push(pointer.is_some().into());
    out.extend(pointer.iter().flat_map(Pointer::encode));
}

#[cold]
pub fn malformed() -> Error {
    Error::corrupt("a block is malformed")
}

/// A node that has been read. Its keys are spelled out, and its values stay where they are.
#[derive(Default)]
pub struct Decoded {
    node: Vec<u8>,
    keys: Vec<u8>,
    /// For each row, where it is in `keys` and in `node`.
    rows: Vec<(Range<usize>, Range<usize>)>,
}

impl Decoded {
    pub fn new(node: Vec<u8>) -> Result<Self> {
        let (mut keys, mut rows) = (Vec::with_capacity(4096), Vec::with_capacity(160));
        each(&node, |key, value| {
            let start = value.as_ptr().addr() - node.as_ptr().addr();
            rows.push((keys.len()..keys.len() + key.len(), start..start + value.len()));
            keys.extend_from_slice(key);
            Ok(())
        })?;
        Ok(Self { node, keys, rows })
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(key, value)| (&self.keys[key.clone()], &self.node[value.clone()]))
    }
}

/// Rows on their way into a node.
#[derive(Default)]
pub struct Rows {
    bytes: Vec<u8>,
    /// Where each row's key and its value begin.
    starts: Vec<(u32, u32)>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// About the size of a node with these rows.
    pub fn weight(&self) -> usize {
        self.bytes.len() + 3 * self.len()
    }

    /// How many of the first rows it takes to reach `weight`.
    pub fn count_for(&self, weight: usize) -> usize {
        self.starts.iter().zip(0..).take_while(|(start, before)| start.0 as usize + 3 * before < weight).count()
    }

    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8]) {
        self.starts.push((self.bytes.len() as u32, (self.bytes.len() + key.len()) as u32));
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
    }

    #[inline]
    pub fn row(&self, at: usize) -> Row<'_> {
        let (key, value) = self.starts[at];
        let end = self.starts.get(at + 1).map_or(self.bytes.len(), |next| next.0 as usize);
        (&self.bytes[key as usize..value as usize], &self.bytes[value as usize..end])
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|at| self.row(at))
    }

    pub fn remove_first(&mut self, count: usize) {
        let cut = self.starts.get(count).map_or(self.bytes.len() as u32, |start| start.0);
        self.bytes.drain(..cut as usize);
        self.starts.drain(..count);
        self.starts.iter_mut().for_each(|start| *start = (start.0 - cut, start.1 - cut));
    }
}

#[inline]
fn push_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
fn read_number(input: &mut Input) -> Result<usize> {
    let mut number = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = input.u8()?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(malformed())
}

pub fn encode<'a>(rows: impl Iterator<Item = Row<'a>>, out: &mut Vec<u8>) {
    let mut last: Row = (&[], &[]);
    for (key, value) in rows {
        let shared = key.iter().zip(last.0).take_while(|(a, b)| a == b).count();
        let is_repeated = value == last.1;
        push_number(out, shared);
        push_number(out, key.len() - shared);
        push_number(out, if is_repeated { 0 } else { value.len() + 1 });
        out.extend_from_slice(&key[shared..]);
        out.extend_from_slice(if is_repeated { &[] } else { value });
        last = (key, value);
    }
}

/// Each value is a part of `node`.
#[inline]
pub fn each(node: &[u8], mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    let (mut input, mut key, mut value) = (Input(node), Vec::with_capacity(128), &node[..0]);
    while !input.is_empty() {
        let (shared, rest, length) = (read_number(&mut input)?, read_number(&mut input)?, read_number(&mut input)?);
        if shared > key.len() {
            return Err(malformed());
        }
        key.truncate(shared);
        key.extend_from_slice(input.take(rest)?);
        if length > 0 {
            value = input.take(length - 1)?;
        }
        visit(&key, value)?;
    }
    Ok(())
}
