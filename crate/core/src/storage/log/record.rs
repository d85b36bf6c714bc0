//! The bytes of one commit in the journal. `docs/internals/format.md` gives the layout.

use std::io::{self, Read, Write};

use crate::Result;
use crate::storage::overlay::layer::{Layer, ROW_OVERHEAD, Table};
use crate::storage::{Key, Tally, TreeId};
use crate::wire::{Input, push_frame};

const HEADER: u64 = 16;
const CHECKSUM: u64 = 4;
/// A larger commit is written in pieces, so that it is never in memory twice.
const PIECE: usize = 1 << 20;

/// Writes a commit, and returns how many bytes it took. `buffer` is only there to be reused.
pub fn write(to: &mut impl Write, buffer: &mut Vec<u8>, number: u64, commit: &Layer) -> io::Result<u64> {
    let length = body_length(commit);
    let mut checksum = crc32fast::Hasher::new();
    buffer.clear();
    buffer.extend_from_slice(&length.to_le_bytes());
    buffer.extend_from_slice(&number.to_le_bytes());
    for table in commit.tables.values() {
        push_frame(buffer, &table.name);
        buffer.push(table.cleared.into());
        table.tally.encode(buffer);
        buffer.extend_from_slice(&(table.rows.len() as u32).to_le_bytes());
        for (key, write) in &table.rows {
            push_frame(buffer, key);
            buffer.push(write.is_some().into());
            write.iter().for_each(|value| push_frame(buffer, value));
            if buffer.len() >= PIECE {
                checksum.update(buffer);
                to.write_all(buffer)?;
                buffer.clear();
                buffer.shrink_to(2 * PIECE);
            }
        }
    }
    checksum.update(buffer);
    buffer.extend_from_slice(&checksum.finalize().to_le_bytes());
    to.write_all(buffer)?;
    Ok(HEADER + length + CHECKSUM)
}

/// The record that begins a file: number 0, with the history that the file's commits belong to.
pub fn header(history: u64) -> Vec<u8> {
    let record = [8, 0, history].map(u64::to_le_bytes).concat();
    [&record[..], &crc32fast::hash(&record).to_le_bytes()].concat()
}

fn body_length(commit: &Layer) -> u64 {
    let table = |table: &Table| {
        let rows = table.rows.iter().map(|(key, write)| 5 + key.len() + write.as_ref().map_or(0, |v| 4 + v.len()));
        9 + table.name.len() + table.tally.encoded_len() + rows.sum::<usize>()
    };
    commit.tables.values().map(table).sum::<usize>() as u64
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
