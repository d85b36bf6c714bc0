//! Postings, and the blocks that hold them.
//!
//! A block keeps each part of its postings in a column of its own. So a reader passes over the parts that it does not
//! need, and columns that repeat themselves compress well.

use super::rows::{self, Short, push_varint, varint};
use crate::Result;
use crate::wire::Input;

/// A block is full at this many postings, or at this many bytes of labels.
const FULL_POSTINGS: usize = 64;
const FULL_LABEL_BYTES: usize = 1024;

/// What one entity has of one term. Each part is varints. With no parts, it stands for a removal.
#[derive(Clone, Copy, Default)]
pub struct Posting<'p> {
    /// The entity's `length_code`.
    pub length: &'p [u8],
    /// One entry for each field that has the term, as `push_entry` writes them.
    pub entries: &'p [u8],
    /// The label of each occurrence, ascending, as its distance from the one before.
    pub labels: &'p [u8],
}

impl<'p> Posting<'p> {
    /// Takes the three parts in a row.
    #[inline]
    pub fn split(bytes: &'p [u8]) -> Result<Self> {
        if bytes.is_empty() {
            return Ok(Self::default());
        }
        let mut input = Input(bytes);
        let length = bytes_of(&mut input, varint)?.0;
        let entries = bytes_of(&mut input, |input| read_entries(input, 1, |_, _| {}))?.0;
        Ok(Self { length, entries, labels: input.0 })
    }

    pub fn is_removal(&self) -> bool {
        self.entries.is_empty()
    }
}

/// The bytes that `read` takes from the input, and its result.
#[inline]
fn bytes_of<'i, T>(input: &mut Input<'i>, read: impl FnOnce(&mut Input<'i>) -> Result<T>) -> Result<(&'i [u8], T)> {
    let whole = input.0;
    let result = read(input)?;
    Ok((&whole[..whole.len() - input.0.len()], result))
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
pub fn push_entry(posting: &mut Short, field: usize, fields: usize, count: usize, is_last: bool) {
    push_varint(posting, (((count - 1) * fields + field) as u64) << 1 | u64::from(!is_last));
}

/// Visits the fields of one posting, each with its count.
#[inline]
pub fn read_entries(input: &mut Input, fields: usize, mut visit: impl FnMut(usize, u64)) -> Result<()> {
    loop {
        let entry = varint(input)?;
        match (entry >> 1, fields as u64) {
            (field, fields) if field < fields => visit(field as usize, 1),
            (both, 1) => visit(0, both + 1),
            (both, fields) => visit((both % fields) as usize, both / fields + 1),
        }
        if entry & 1 == 0 {
            return Ok(());
        }
    }
}

/// Reads the entries of one posting, and returns how many labels it has.
#[inline]
pub fn count_labels(entries: &mut Input, fields: usize) -> Result<u64> {
    let mut total = 0u64;
    read_entries(entries, fields, |_, count| total = total.saturating_add(count))?;
    Ok(total)
}

/// Replaces `labels` with the next `count` of a column.
#[inline]
pub fn read_labels(column: &mut Input, count: u64, labels: &mut Vec<u32>) -> Result<()> {
    labels.clear();
    let mut label = 0u32;
    for _ in 0..count {
        label = label.wrapping_add(varint(column)? as u32);
        labels.push(label);
    }
    Ok(())
}

#[inline]
pub fn skip_labels(column: &mut Input, mut count: u64) -> Result<()> {
    // A varint's last byte is the one without the high bit.
    while count >= 8 {
        count -= u64::from((!column.u64()? & 0x8080_8080_8080_8080).count_ones());
    }
    while count > 0 {
        count -= u64::from(column.u8()? < 0x80);
    }
    Ok(())
}

/// The columns of a stored block.
#[derive(Clone, Copy)]
pub struct Block<'b> {
    /// Each entity's number, as its distance from the one before.
    gaps: Input<'b>,
    number: u64,
    pub lengths: Input<'b>,
    pub entries: Input<'b>,
    /// Empty unless it is a term's last block. The others have their labels in a row of their own.
    pub labels: Input<'b>,
}

impl<'b> Block<'b> {
    #[inline]
    pub fn new(value: &'b [u8]) -> Result<Self> {
        let mut input = Input(value);
        let mut size = || if value.is_empty() { Ok(0) } else { varint(&mut input).map(|size| size as usize) };
        let sizes = (size()?, size()?, size()?);
        let mut column = |size| input.take(size).map(Input);
        let (gaps, lengths, entries) = (column(sizes.0)?, column(sizes.1)?, column(sizes.2)?);
        Ok(Self { gaps, number: 0, lengths, entries, labels: input })
    }

    /// The block, with the labels that a row of their own holds for it.
    pub fn with_labels(self, labels: Option<&'b [u8]>) -> Self {
        Self { labels: labels.map_or(self.labels, Input), ..self }
    }

    /// The next entity's number. The caller reads that entity's part of each other column that it uses.
    #[inline]
    pub fn next_number(&mut self) -> Result<Option<u64>> {
        if self.gaps.is_empty() {
            return Ok(None);
        }
        self.number = self.number.wrapping_add(varint(&mut self.gaps)?);
        Ok(Some(self.number))
    }

    /// All its postings, each with its entity's number.
    pub fn postings(mut self, fields: usize) -> Result<Vec<(u64, Posting<'b>)>> {
        let mut postings = Vec::with_capacity(self.gaps.0.len() + 1);
        while let Some(number) = self.next_number()? {
            let length = bytes_of(&mut self.lengths, varint)?.0;
            let (entries, count) = bytes_of(&mut self.entries, |entries| count_labels(entries, fields))?;
            let labels = bytes_of(&mut self.labels, |labels| skip_labels(labels, count))?.0;
            postings.push((number, Posting { length, entries, labels }));
        }
        let is_used_up = [self.lengths, self.entries, self.labels].iter().all(Input::is_empty);
        if is_used_up { Ok(postings) } else { Err(rows::malformed()) }
    }
}

/// Whether postings have outgrown one block by half. A block that only edits make grow is split no earlier.
pub fn is_overfull(postings: &[(u64, Posting)]) -> bool {
    let label_bytes: usize = postings.iter().map(|(_, posting)| posting.labels.len()).sum();
    postings.len() > FULL_POSTINGS * 3 / 2 || label_bytes > FULL_LABEL_BYTES * 3 / 2
}

/// A block on its way into the index. One serves for many, so that its memory is used again.
#[derive(Default)]
pub struct NewBlock {
    gaps: Vec<u8>,
    lengths: Vec<u8>,
    entries: Vec<u8>,
    labels: Vec<u8>,
    count: usize,
    last_number: u64,
    value: Vec<u8>,
}

impl NewBlock {
    pub fn clear(&mut self) {
        [&mut self.gaps, &mut self.lengths, &mut self.entries, &mut self.labels].into_iter().for_each(Vec::clear);
        (self.count, self.last_number) = (0, 0);
    }

    /// Fills an empty one with a stored block, without taking that apart.
    pub fn resume(&mut self, mut block: Block) -> Result<()> {
        self.gaps.extend_from_slice(block.gaps.0);
        self.lengths.extend_from_slice(block.lengths.0);
        self.entries.extend_from_slice(block.entries.0);
        self.labels.extend_from_slice(block.labels.0);
        while let Some(number) = block.next_number()? {
            (self.count, self.last_number) = (self.count + 1, number);
        }
        Ok(())
    }

    /// Numbers must ascend.
    #[inline]
    pub fn push(&mut self, number: u64, posting: Posting) {
        push_varint(&mut self.gaps, number.wrapping_sub(self.last_number));
        // Most parts are a byte or two, which a loop copies faster than a call does.
        posting.length.iter().for_each(|&byte| self.lengths.push(byte));
        posting.entries.iter().for_each(|&byte| self.entries.push(byte));
        posting.labels.iter().for_each(|&byte| self.labels.push(byte));
        (self.count, self.last_number) = (self.count + 1, number);
    }

    pub fn is_full(&self) -> bool {
        self.count >= FULL_POSTINGS || self.labels.len() >= FULL_LABEL_BYTES
    }

    /// Its bytes without the labels, and with them. The labels come last. An empty block has no bytes.
    pub fn encode(&mut self) -> (&[u8], &[u8]) {
        let Self { gaps, lengths, entries, labels, value, .. } = self;
        value.clear();
        if !gaps.is_empty() {
            [&gaps, &lengths, &entries].iter().for_each(|column| push_varint(value, column.len() as u64));
            [&gaps, &lengths, &entries, &labels].iter().for_each(|column| value.extend_from_slice(column));
        }
        (&value[..value.len() - labels.len()], value)
    }
}
