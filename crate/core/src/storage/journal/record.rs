//! The bytes of one commit in the journal. `docs/internals/format.md` gives the layout.

use std::io::{self, Read, Write};

use smallvec::SmallVec;

use crate::Result;
use crate::storage::cipher::{self, Cipher};
use crate::storage::journal::lineage::Lineage;
use crate::storage::overlay::layer::{Layer, ROW_OVERHEAD, Table};
use crate::storage::{Key, Tally, TreeId};
use crate::wire::{Input, push_frame};

const HEADER: u64 = 16;
const CHECKSUM: u64 = 4;
/// A larger commit is written, and encrypted, in pieces of this size. So it is never in memory twice.
const PIECE: usize = 256 << 10;

/// What the first record of a file says of the others.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Heading {
    /// It tells histories apart, and keys.
    pub stamp: u64,
    /// Only with encryption, and not in format 2.
    pub lineage: Option<Lineage>,
}

impl Heading {
    pub fn new(history: u64, cipher: Option<&Cipher>, lineage: Option<Lineage>) -> Self {
        Self { stamp: history ^ cipher.map_or(0, Cipher::id), lineage: cipher.and(lineage) }
    }

    /// The whole record, whose number is 0.
    pub fn encode(&self) -> Vec<u8> {
        let lineage = self.lineage.as_ref().map_or(&[][..], |lineage| &lineage.0);
        let mut record = [8 + lineage.len() as u64, 0, self.stamp].map(u64::to_le_bytes).concat();
        record.extend_from_slice(lineage);
        record.extend(crc32fast::hash(&record).to_le_bytes());
        record
    }

    pub fn decode(body: &[u8]) -> Option<Self> {
        let mut input = Input(body);
        Some(Self { stamp: input.u64().ok()?, lineage: input.array().ok().map(Lineage) })
    }
}

/// How a file's records are encrypted.
#[derive(Clone, Copy)]
pub struct Encryption<'a> {
    cipher: &'a Cipher,
    lineage: Option<Lineage>,
}

impl<'a> Encryption<'a> {
    pub fn of(cipher: Option<&'a Cipher>, lineage: Option<Lineage>) -> Option<Self> {
        cipher.map(|cipher| Self { cipher, lineage })
    }

    /// Ties a piece to its place and its lineage, so that none can be moved, repeated, left out or brought in.
    fn context(&self, number: u64, length: u64, piece: u64) -> SmallVec<[u8; 48]> {
        let place = [*b"journal ", number.to_le_bytes(), length.to_le_bytes(), piece.to_le_bytes()];
        let mut context = SmallVec::from_slice(place.as_flattened());
        self.lineage.iter().for_each(|lineage| context.extend_from_slice(&lineage.0));
        context
    }
}

/// A record on its way to a file.
struct Sink<'a, W> {
    to: &'a mut W,
    /// The piece being filled. The first one follows the record's header.
    buffer: &'a mut Vec<u8>,
    encryption: Option<Encryption<'a>>,
    checksum: crc32fast::Hasher,
    number: u64,
    /// Of the body as it is stored.
    length: u64,
    pieces: u64,
}

impl<'a, W: Write> Sink<'a, W> {
    fn new(
        to: &'a mut W,
        buffer: &'a mut Vec<u8>,
        encryption: Option<Encryption<'a>>,
        number: u64,
        bytes: usize,
    ) -> Self {
        let length = (bytes + encryption.map_or(0, |_| bytes.div_ceil(PIECE).max(1) * cipher::OVERHEAD)) as u64;
        buffer.clear();
        buffer.extend_from_slice(&length.to_le_bytes());
        buffer.extend_from_slice(&number.to_le_bytes());
        Self { to, buffer, encryption, checksum: crc32fast::Hasher::new(), number, length, pieces: 0 }
    }

    fn start(&self) -> usize {
        if self.pieces == 0 { HEADER as usize } else { 0 }
    }

    fn end_piece(&mut self) -> io::Result<()> {
        if let Some(encryption) = self.encryption {
            let (context, start) = (encryption.context(self.number, self.length, self.pieces), self.start());
            encryption.cipher.encrypt(&context, self.buffer, start).map_err(io::Error::other)?;
        }
        self.checksum.update(self.buffer);
        self.pieces += 1;
        Ok(())
    }

    /// Adds `bytes` to the buffer, and writes every piece that has more after it.
    #[inline]
    fn put(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while self.buffer.len() + bytes.len() > self.start() + PIECE {
            let (full, length) = (self.start() + PIECE, self.buffer.len());
            let (spilled, fitting) = (self.buffer.split_off(full.min(length)), full.saturating_sub(length));
            self.buffer.extend_from_slice(&bytes[..fitting]);
            self.end_piece()?;
            self.to.write_all(self.buffer)?;
            self.buffer.clone_from(&spilled);
            bytes = &bytes[fitting..];
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Returns how many bytes the record took.
    fn finish(mut self) -> io::Result<u64> {
        self.put(&[])?;
        self.end_piece()?;
        self.buffer.extend_from_slice(&self.checksum.finalize().to_le_bytes());
        self.to.write_all(self.buffer)?;
        Ok(HEADER + self.length + CHECKSUM)
    }
}

/// Writes a commit, and returns how many bytes it took. `buffer` is only there to be reused.
pub fn write(
    to: &mut impl Write,
    buffer: &mut Vec<u8>,
    encryption: Option<Encryption>,
    number: u64,
    commit: &Layer,
) -> io::Result<u64> {
    let mut sink = Sink::new(to, buffer, encryption, number, body_length(commit));
    for table in commit.tables.values() {
        push_frame(sink.buffer, &table.name);
        sink.buffer.push(table.cleared.into());
        table.tally.encode(sink.buffer);
        sink.put(&(table.rows.len() as u32).to_le_bytes())?;
        for (key, write) in &table.rows {
            push_frame(sink.buffer, key);
            sink.buffer.push(write.is_some().into());
            write.iter().for_each(|value| sink.buffer.extend_from_slice(&(value.len() as u32).to_le_bytes()));
            sink.put(write.as_deref().unwrap_or_default())?;
        }
    }
    sink.finish()
}

/// The same for a commit that has been read and decrypted.
pub fn write_body(to: &mut impl Write, encryption: Option<Encryption>, number: u64, body: &[u8]) -> io::Result<u64> {
    let mut buffer = Vec::new();
    let mut sink = Sink::new(to, &mut buffer, encryption, number, body.len());
    sink.put(body)?;
    sink.finish()
}

/// The body that `read` gave, in the clear.
pub fn decrypt(encryption: Option<Encryption>, number: u64, mut body: Vec<u8>) -> Result<Vec<u8>> {
    let Some(encryption) = encryption else { return Ok(body) };
    let (length, mut clear) = (body.len(), 0);
    for (piece, start) in (0..).zip((0..length.max(1)).step_by(PIECE + cipher::OVERHEAD)) {
        let bytes = &mut body[start..length.min(start + PIECE + cipher::OVERHEAD)];
        let size = encryption.cipher.decrypt(&encryption.context(number, length as u64, piece), bytes)?.len();
        body.copy_within(start..start + size, clear);
        clear += size;
    }
    body.truncate(clear);
    Ok(body)
}

fn body_length(commit: &Layer) -> usize {
    let table = |table: &Table| {
        let rows = table.rows.iter().map(|(key, write)| 5 + key.len() + write.as_ref().map_or(0, |v| 4 + v.len()));
        9 + table.name.len() + table.tally.encoded_len() + rows.sum::<usize>()
    };
    commit.tables.values().map(table).sum()
}

/// Reads the next commit's number and body, unless what follows is cut short or torn.
/// `remaining` counts down the bytes that the source has left.
pub fn read(from: &mut impl Read, remaining: &mut u64) -> io::Result<Option<(u64, Vec<u8>)>> {
    let Some(room) = remaining.checked_sub(HEADER + CHECKSUM) else { return Ok(None) };
    let (mut length, mut number, mut stored) = ([0; 8], [0; 8], [0; 4]);
    from.read_exact(&mut length)?;
    from.read_exact(&mut number)?;
    let size = u64::from_le_bytes(length);
    if size > room {
        return Ok(None);
    }
    let mut body = vec![0; size as usize];
    from.read_exact(&mut body)?;
    from.read_exact(&mut stored)?;
    *remaining = room - size;
    let mut checksum = crc32fast::Hasher::new();
    [&length[..], &number, &body].iter().for_each(|part| checksum.update(part));
    Ok((checksum.finalize() == u32::from_le_bytes(stored)).then_some((u64::from_le_bytes(number), body)))
}

pub fn decode(body: &[u8], mut tree_id: impl FnMut(&[u8]) -> TreeId) -> Result<Layer> {
    let (mut input, mut commit) = (Input(body), Layer { bytes: body.len(), ..Layer::default() });
    while !input.is_empty() {
        let (name, cleared, tally) = (input.frame()?, input.flag()?, Tally::decode(&mut input)?);
        let rows = input.list(|row| Ok((Key::new(row.frame()?), row.option(Input::frame)?.map(Into::into))))?;
        commit.bytes += rows.len() * ROW_OVERHEAD;
        let table = Table { name: name.into(), cleared, rows: rows.into_iter().collect(), tally, ..Table::default() };
        commit.tables.insert(tree_id(name), table);
    }
    Ok(commit)
}
