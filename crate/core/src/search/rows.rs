//! The rows of a search index. Each entity has a number in it, which is shorter than a key.
//!
//! | Key | Value |
//! | --- | --- |
//! | `0` | The summary |
//! | `1`, an entity's key | Its number |
//! | `2`, a number | The entity's key |
//! | `3`, a stem, `0`, a term with that stem, other than the stem itself | Nothing |
//! | `4`, a term, `0`, a bound | A block: the term's postings for the numbers up to the bound |
//! | `5`, a term, `0`, a bound | The labels of that block's postings, which only a phrase needs |
//! | `6`, a number | The ranges of the entity's labels, if those are not its positions |
//!
//! A term's last block has the bound `TAIL`. It exists, if need be empty, while the term has any posting. It holds its
//! labels itself, so that a new entity changes one row for each of its terms.

use smallvec::SmallVec;

use crate::schema::Bytes;
use crate::storage::Key;
use crate::wire::Input;
use crate::{Error, Result};

pub const SUMMARY: &[u8] = &[0];
pub const NUMBERS: u8 = 1;
pub const KEYS: u8 = 2;
pub const STEMS: u8 = 3;
pub const BLOCKS: u8 = 4;
pub const LABELS: u8 = 5;
pub const LABEL_RANGES: u8 = 6;
pub const TAIL: u64 = u64::MAX;

pub fn malformed() -> Error {
    Error::corrupt("a search index has a malformed row")
}

/// Room for a usual posting or varint without an allocation.
pub type Short = SmallVec<[u8; 16]>;

pub trait Push {
    fn push_byte(&mut self, byte: u8);
}

impl Push for Vec<u8> {
    #[inline]
    fn push_byte(&mut self, byte: u8) {
        self.push(byte);
    }
}

impl Push for Short {
    #[inline]
    fn push_byte(&mut self, byte: u8) {
        self.push(byte);
    }
}

#[inline]
pub fn push_varint(out: &mut impl Push, mut number: u64) {
    while number >= 0x80 {
        out.push_byte(number as u8 | 0x80);
        number >>= 7;
    }
    out.push_byte(number as u8);
}

#[inline]
pub fn varint(input: &mut Input) -> Result<u64> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = input.u8()?;
        number |= u64::from(byte & 0x7f).unbounded_shl(shift);
        if byte < 0x80 {
            return Ok(number);
        }
        shift += 7;
    }
}

/// Writes a number so that its bytes sort as it does: the count of its bytes, and then those bytes.
fn push_sorting(row: &mut Bytes, number: u64) {
    if number == TAIL {
        return row.push(0xff);
    }
    let zeros = number.leading_zeros() as usize / 8;
    row.push(8 - zeros as u8);
    row.extend_from_slice(&number.to_be_bytes()[zeros..]);
}

/// Reads what `push_sorting` wrote.
#[inline]
pub fn number_in(sorting: &[u8]) -> Result<u64> {
    match sorting {
        [0xff] => Ok(TAIL),
        [_, bytes @ ..] => Ok(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))),
        [] => Err(malformed()),
    }
}

pub fn row(kind: u8, rest: &[u8]) -> Bytes {
    let mut row = Bytes::new();
    row.push(kind);
    row.extend_from_slice(rest);
    row
}

/// The prefix of a term's blocks, or of a stem's terms.
pub fn under(kind: u8, term: &[u8]) -> Bytes {
    let mut row = row(kind, term);
    row.push(0);
    row
}

pub fn numbered_row(kind: u8, number: u64) -> Bytes {
    let mut row = row(kind, &[]);
    push_sorting(&mut row, number);
    row
}

pub fn key_row(number: u64) -> Bytes {
    numbered_row(KEYS, number)
}

pub fn stem_row(stem: &str, term: &str) -> Bytes {
    let mut row = under(STEMS, stem.as_bytes());
    row.extend_from_slice(term.as_bytes());
    row
}

pub fn block_row(term: &[u8], bound: u64) -> Bytes {
    let mut row = under(BLOCKS, term);
    push_sorting(&mut row, bound);
    row
}

pub fn labels_row(term: &[u8], bound: u64) -> Bytes {
    let mut row = block_row(term, bound);
    row[0] = LABELS;
    row
}

/// The term and the bound of a block.
#[inline]
pub fn split_block_row(row: &[u8]) -> Result<(&[u8], u64)> {
    let end = row.iter().position(|&byte| byte == 0).ok_or_else(malformed)?;
    Ok((&row[1..end], number_in(&row[end + 1..])?))
}

#[derive(Clone, Default, PartialEq)]
pub struct Summary {
    pub entities: u64,
    pub words: u64,
    /// The number for the next entity.
    pub next: u64,
    /// The numbers below this one were given out in key order, and `last_sorted` got the highest of them.
    pub sorted: u64,
    pub last_sorted: Key,
}

impl Summary {
    pub fn decode(value: Option<&[u8]>) -> Result<Self> {
        let Some(mut input) = value.map(Input) else { return Ok(Self::default()) };
        let mut number = || varint(&mut input);
        let (entities, words, next, sorted) = (number()?, number()?, number()?, number()?);
        Ok(Self { entities, words, next, sorted, last_sorted: Key::new(input.0) })
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut value = Vec::new();
        [self.entities, self.words, self.next, self.sorted].iter().for_each(|&number| push_varint(&mut value, number));
        value.extend_from_slice(&self.last_sorted);
        value
    }
}
