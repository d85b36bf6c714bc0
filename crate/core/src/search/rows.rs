//! The rows of a search index. Each entity has a number in it, which is shorter than a key.
//!
//! | Key | Value |
//! | --- | --- |
//! | `0` | The summary |
//! | `1`, an entity's key | Its number |
//! | `2`, a number | The entity's key |
//! | `3`, a stem, `0`, a term with that stem, other than the stem itself | Nothing |
//! | `4`, a term, `0`, a bound | A block: the term's postings for the numbers up to the bound |
//!
//! A term's last block has the bound `TAIL`. It exists, if need be empty, while the term has any posting.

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

pub fn key_row(number: u64) -> Bytes {
    let mut row = row(KEYS, &[]);
    push_sorting(&mut row, number);
    row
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

/// The term and the bound of a block.
#[inline]
pub fn split_block_row(row: &[u8]) -> Result<(&[u8], u64)> {
    let end = row.iter().position(|&byte| byte == 0).ok_or_else(malformed)?;
    let bound = match &row[end + 1..] {
        [0xff] => TAIL,
        [_, bytes @ ..] => bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)),
        [] => return Err(malformed()),
    };
    Ok((&row[1..end], bound))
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

/// An entity's count of words as its postings hold it: exact below 64, and within a sixteenth above.
/// So most edits of a long text change only the postings of the words that they touch.
pub fn length_code(words: u64) -> u16 {
    if words < 64 {
        return words as u16;
    }
    // Like a float: `top` is the highest five bits, 16 to 31, and each doubling takes 16 codes.
    let shift = words.ilog2() - 4;
    let top = words >> shift;
    (16 + 16 * u64::from(shift) + top) as u16
}

/// The least count of words that has this `length_code`.
#[inline]
pub fn length_of(code: u16) -> f32 {
    if code < 64 { code.into() } else { (16 + u64::from(code % 16)).unbounded_shl(u32::from(code / 16 - 2)) as f32 }
}

/// Adds to a posting that the term is `count` times in a field, which is one of `fields`. Both go into one varint, whose
/// lowest bit says that another field follows.
#[inline]
pub fn push_occurrences(posting: &mut Short, field: usize, fields: usize, count: usize, is_last: bool) {
    push_varint(posting, (((count - 1) * fields + field) as u64) << 1 | u64::from(!is_last));
}

/// Reads a posting: the code of a length, which it returns, and then fields with their counts.
#[inline]
pub fn read_posting(input: &mut Input, fields: usize, mut visit: impl FnMut(usize, u64)) -> Result<u16> {
    let length = varint(input)? as u16;
    loop {
        let entry = varint(input)?;
        match (entry >> 1, fields as u64) {
            (field, fields) if field < fields => visit(field as usize, 1),
            (both, fields) => visit((both % fields) as usize, both / fields + 1),
        }
        if entry & 1 == 0 {
            return Ok(length);
        }
    }
}

/// A block holds, for each entity, the distance from the number before and a posting.
pub fn read_block<'b>(block: &'b [u8], into: &mut Vec<(u64, &'b [u8])>) -> Result<()> {
    let (mut input, mut number) = (Input(block), 0u64);
    while !input.is_empty() {
        number = number.wrapping_add(varint(&mut input)?);
        let rest = input.0;
        read_posting(&mut input, 1, |_, _| {})?;
        into.push((number, &rest[..rest.len() - input.0.len()]));
    }
    Ok(())
}

pub fn write_block(postings: &[(u64, &[u8])], block: &mut Vec<u8>) {
    block.clear();
    let mut before = 0;
    for &(number, posting) in postings {
        push_varint(block, number.wrapping_sub(before));
        block.extend_from_slice(posting);
        before = number;
    }
}
