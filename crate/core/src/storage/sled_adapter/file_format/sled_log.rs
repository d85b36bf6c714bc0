//! The layout of sled's log, the file `db`.
//!
//! The file is a row of equal *slots*. Each holds one *segment*: a header, and then checksummed
//! messages. A *position* counts the bytes of all segments ever written, so positions only rise,
//! while sled uses the slots again and again in any order.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::IoContext;
use crate::storage::folder::files;
use crate::wire::Input;

pub const SEGMENT_HEADER: u64 = 20;
/// No message starts in a segment's last bytes.
pub const MARGIN: u64 = 32;
/// A header holds its numbers with these bits flipped, so that a blank one is not valid.
const FLIPPED: u64 = u64::MAX >> 1;
/// The kind of the message that pads a segment to its end.
const PADDING: u8 = 2;

/// What a message does to its page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Nothing,
    /// It holds the whole page.
    Replace,
    /// It holds one change to the page.
    Change,
    Free,
}

pub struct Message<'a> {
    kind: u8,
    pub page: u64,
    body: &'a [u8],
    /// Its bytes in the log, with its header.
    pub size: u64,
}

impl<'a> Message<'a> {
    /// The message that `bytes` start with, if it is whole and belongs to segment number `segment`.
    pub fn parse(bytes: &'a [u8], segment: u64) -> Option<Self> {
        let mut input = Input(bytes);
        let (stored, kind) = (input.u32().ok()?, input.u8().ok()?);
        let mut number = || read_number(&mut input).ok();
        let (length, home, page) = (number()?, number()?, number()?);
        let header = &bytes[4..bytes.len() - input.0.len()];
        let body = input.0.get(..usize::try_from(length).ok()?)?;
        let is_whole = (1..=11).contains(&kind) && home == segment && checksum(header, body) == stored;
        is_whole.then_some(Self { kind, page, body, size: 4 + header.len() as u64 + length })
    }

    /// Appends the message as one of segment number `segment`, and returns its new size.
    pub fn write(&self, segment: u64, out: &mut Vec<u8>) -> u64 {
        let start = out.len();
        out.extend_from_slice(&[0, 0, 0, 0, self.kind]);
        [self.body.len() as u64, segment, self.page].into_iter().for_each(|number| write_number(number, out));
        let checksum = checksum(&out[start + 4..], self.body);
        out[start..start + 4].copy_from_slice(&checksum.to_le_bytes());
        out.extend_from_slice(self.body);
        (out.len() - start) as u64
    }

    pub fn effect(&self) -> Effect {
        match self.kind {
            4 => Effect::Free,
            5..=9 => Effect::Replace,
            10 | 11 => Effect::Change,
            _ => Effect::Nothing,
        }
    }

    /// The name of the file that holds the content, if that was too large for a segment.
    pub fn blob(&self) -> Option<u64> {
        self.position_in_body().filter(|_| matches!(self.kind, 7 | 9 | 11))
    }

    /// The whole content of a tree's node, if that is in the message itself.
    pub fn node(&self) -> Option<&'a [u8]> {
        (self.kind == 8).then_some(self.body)
    }

    /// If it begins one of sled's own transactions, the position of that transaction's last byte.
    pub fn batch_end(&self) -> Option<u64> {
        self.position_in_body().filter(|_| self.kind == 3)
    }

    fn position_in_body(&self) -> Option<u64> {
        self.body.first_chunk().map(|bytes| u64::from_le_bytes(*bytes))
    }
}

fn checksum(header: &[u8], body: &[u8]) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(body);
    checksum.update(header);
    !checksum.finalize()
}

/// sled's integer of one to nine bytes.
pub fn read_number(input: &mut Input) -> Result<u64> {
    let little_endian = |bytes: &[u8]| bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte));
    Ok(match u64::from(input.u8()?) {
        first @ ..=240 => first,
        first @ 241..=248 => 240 + 256 * (first - 241) + u64::from(input.u8()?),
        249 => 2288 + u64::from(u16::from_be_bytes(input.array()?)),
        first => little_endian(input.take(first as usize - 247)?),
    })
}

pub fn write_number(number: u64, out: &mut Vec<u8>) {
    match number {
        ..=240 => out.push(number as u8),
        241..=2287 => out.extend_from_slice(&(0xf100 + (number - 240) as u16).to_be_bytes()),
        2288..=67823 => {
            out.push(249);
            out.extend_from_slice(&((number - 2288) as u16).to_be_bytes());
        }
        _ => {
            let length = 8 - number.leading_zeros() as usize / 8;
            out.push(247 + length as u8);
            out.extend_from_slice(&number.to_le_bytes()[..length]);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Segment {
    pub slot: u32,
    pub position: u64,
    /// The log was written without holes up to here when this segment was begun.
    pub written: u64,
}

impl Segment {
    pub fn header(position: u64) -> Vec<u8> {
        let numbers = [position, position.wrapping_sub(1)].map(|number| (number ^ FLIPPED).to_le_bytes()).concat();
        [&checksum(&numbers, &[]).to_le_bytes()[..], &numbers].concat()
    }
}

pub struct Log {
    file: File,
    path: PathBuf,
    pub segment_size: u64,
}

impl Log {
    pub fn new(file: File, path: &Path, segment_size: u64) -> Self {
        Self { file, path: path.into(), segment_size }
    }

    /// The position at which the segment around `position` begins.
    pub fn start_of(&self, position: u64) -> u64 {
        position / self.segment_size * self.segment_size
    }

    pub fn length(&self) -> Result<u64> {
        Ok(self.file.metadata().doing("read the file", &self.path)?.len())
    }

    pub fn slots(&self) -> Result<u32> {
        Ok(self.length()?.div_ceil(self.segment_size) as u32)
    }

    /// Up to `length` bytes of a slot, from `offset` within it. The file may end sooner.
    pub fn read(&self, slot: u32, offset: u64, length: u64, into: &mut Vec<u8>) -> Result<()> {
        into.resize(length as usize, 0);
        let found = files::read_at(&self.file, u64::from(slot) * self.segment_size + offset, into);
        into.truncate(found.doing("read the file", &self.path)?);
        Ok(())
    }

    pub fn segment_in(&self, slot: u32) -> Result<Option<Segment>> {
        let mut header = Vec::new();
        self.read(slot, 0, SEGMENT_HEADER, &mut header)?;
        if header.len() < SEGMENT_HEADER as usize {
            return Ok(None);
        }
        let mut input = Input(&header);
        let (stored, position, stable) = (input.u32()?, input.u64()? ^ FLIPPED, input.u64()? ^ FLIPPED);
        let is_valid = stored == checksum(&header[4..], &[]) && position == self.start_of(position);
        let written = if stable < FLIPPED { stable + 1 } else { 0 };
        Ok((is_valid && position <= FLIPPED).then_some(Segment { slot, position, written }))
    }

    /// Visits the segment's messages between two positions. Returns the position of the first that
    /// is not whole, or else `to` or the segment's end, whichever comes first.
    pub fn scan(
        &self,
        segment: Segment,
        from: u64,
        to: u64,
        mut visit: impl FnMut(u64, &Message) -> Result<()>,
    ) -> Result<u64> {
        let end = segment.position + self.segment_size;
        let (from, to, mut bytes) = (from.max(segment.position + SEGMENT_HEADER), to.min(end), Vec::new());
        self.read(segment.slot, from - segment.position, to.saturating_sub(from), &mut bytes)?;
        let (number, mut position) = (segment.position / self.segment_size, from);
        while position < to && end - position >= MARGIN {
            let Some(message) = Message::parse(&bytes[(position - from) as usize..], number) else {
                return Ok(position);
            };
            if message.kind == PADDING {
                break;
            }
            visit(position, &message)?;
            position += message.size;
        }
        Ok(to)
    }
}
