//! The reserved tree that says how far sled has come, and what each tree must hold.

use std::collections::BTreeMap;

use crate::Result;
use crate::storage::overlay::layer::TreeName;
use crate::storage::sled_adapter::{SledStore, Writer};
use crate::storage::{Tally, TreeKind, format};
use crate::wire::Input;

pub const RESERVED: &[u8] = b"__pulka/";
pub const TREE: &[u8] = b"__pulka/meta";

const FORMAT_KEY: &[u8] = b"format";
const BEGUN_KEY: &[u8] = b"begun";
const DONE_KEY: &[u8] = b"done";
const BYTES_KEY: &[u8] = b"bytes";
const ROOT_KEY: &[u8] = b"root";
const TALLY_PREFIX: &[u8] = b"tally/";

#[derive(Default)]
pub struct Meta {
    /// None in a folder that only other sled programs have written.
    pub format: Option<u32>,
    /// The block file's.
    pub root: Option<Vec<u8>>,
    /// The trees hold all of the commits up to `done`, and perhaps parts of those up to `begun`.
    pub done: u64,
    pub begun: u64,
    pub tallies: BTreeMap<TreeName, Tally>,
}

impl Meta {
    pub fn read(store: &SledStore) -> Result<Self> {
        let mut meta = Self::default();
        store.tree(TREE).for_each(|key, value| {
            let mut value = Input(value);
            match key {
                FORMAT_KEY => meta.format = Some(format::check(value.u32()?)?),
                ROOT_KEY => meta.root = Some(value.0.to_vec()),
                BEGUN_KEY => meta.begun = value.u64()?,
                DONE_KEY => meta.done = value.u64()?,
                _ => {
                    if let Some(name) = key.strip_prefix(TALLY_PREFIX) {
                        meta.tallies.insert(name.into(), Tally::decode(&mut value)?);
                    }
                }
            }
            Ok(())
        })?;
        Ok(meta)
    }
}

fn put(writer: Writer, key: &[u8], value: Option<&[u8]>) -> Result<()> {
    writer.write(TREE, key, value)
}

/// Makes the folder pulka's.
pub fn put_format(writer: Writer, format: u32) -> Result<()> {
    put(writer, FORMAT_KEY, Some(&format.to_le_bytes()))
}

pub fn put_root(writer: Writer, root: &[u8]) -> Result<()> {
    put(writer, ROOT_KEY, Some(root))
}

pub fn put_row_bytes(writer: Writer, bytes: u64) -> Result<()> {
    put(writer, BYTES_KEY, Some(&bytes.to_le_bytes()))
}

/// Says that sled may hold parts of the commits up to `number`.
pub fn put_begun(writer: Writer, number: u64) -> Result<()> {
    writer.create(TREE)?;
    put(writer, BEGUN_KEY, Some(&number.to_le_bytes()))
}

/// Says that sled holds the commits up to `number`, and nothing of later ones.
pub fn put_done(writer: Writer, number: u64) -> Result<()> {
    [BEGUN_KEY, DONE_KEY].iter().try_for_each(|key| put(writer, key, Some(&number.to_le_bytes())))
}

pub fn put_tally(writer: Writer, name: &[u8], tally: &Tally) -> Result<()> {
    let mut encoded = Vec::new();
    tally.encode(&mut encoded);
    put(writer, &[TALLY_PREFIX, name].concat(), Some(&*encoded).filter(|_| tally.kind != TreeKind::Absent))
}

/// The bytes of sled's keys and values. A crash can leave it off by a few MiB, until the rows are next copied.
pub fn row_bytes(store: &SledStore) -> Result<u64> {
    let row = store.tree(TREE).first_from(BYTES_KEY)?.filter(|(key, _)| **key == *BYTES_KEY);
    row.map_or(Ok(0), |(_, value)| Input(&value).u64())
}
