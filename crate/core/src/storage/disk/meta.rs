//! The reserved tree that says how far sled has come, and writing a layer into sled.

use std::collections::BTreeMap;

use crate::storage::disk::Disk;
use crate::storage::folder::files;
use crate::storage::overlay::layer::{Layer, Table, TreeName};
use crate::storage::{Tally, TreeKind};
use crate::wire::Input;
use crate::{Code, Error, Result};

pub const FORMAT: u32 = 1;
pub const RESERVED: &[u8] = b"__pulka/";
pub const TREE: &[u8] = b"__pulka/meta";

const FORMAT_KEY: &[u8] = b"format";
const BEGUN_KEY: &[u8] = b"begun";
const DONE_KEY: &[u8] = b"done";
const TOUCH_KEY: &[u8] = b"touch";
const TALLY_PREFIX: &[u8] = b"tally/";

pub fn check_format(format: u32) -> Result<()> {
    if format == FORMAT {
        return Ok(());
    }
    let message =
        format!("This database has format {format}, and this version of pulka reads format {FORMAT}. Upgrade pulka.");
    Err(Error::new(Code::UnsupportedFormat, message).with("format", format).with("supported", FORMAT))
}

#[derive(Default)]
pub struct Meta {
    /// False in a folder that only other sled programs have written.
    pub is_ours: bool,
    /// sled holds all of the commits up to `done`, and perhaps parts of those up to `begun`.
    pub done: u64,
    pub begun: u64,
    pub tallies: BTreeMap<TreeName, Tally>,
}

impl Meta {
    pub fn read(disk: &Disk) -> Result<Self> {
        let mut meta = Self::default();
        disk.tree(TREE).for_each(|key, value| {
            let mut value = Input(value);
            match key {
                FORMAT_KEY => meta.is_ours = check_format(value.u32()?).map(|()| true)?,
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

pub fn write_format(disk: &Disk) -> Result<()> {
    disk.writer(TREE)?.write(FORMAT_KEY, Some(&FORMAT.to_le_bytes()))
}

/// Makes sled's log grow and changes no row. Whoever opens the folder next then leaves a new
/// snapshot, which is how a visit by another program shows.
pub fn touch(disk: &Disk) -> Result<()> {
    let meta = disk.writer(TREE)?;
    meta.write(TOUCH_KEY, Some(&[]))?;
    meta.write(TOUCH_KEY, None)
}

/// Keeps sled away from a full disk, where it can hang.
pub struct SpaceGuard<'a> {
    disk: &'a Disk,
    /// The bytes that may be written before the next look at the disk.
    credit: usize,
    /// The sizes of the last rows. sled rewrites a whole leaf of up to 16.
    leaf: [usize; 16],
    /// The free space that a failed check asked for.
    pub wanted: Option<u64>,
}

impl<'a> SpaceGuard<'a> {
    pub fn new(disk: &'a Disk) -> Self {
        Self { disk, credit: 0, leaf: [0; 16], wanted: None }
    }

    pub fn admit(&mut self, bytes: usize) -> Result<()> {
        const STRETCH: usize = 128 << 10;
        const RESERVE: usize = 2 << 20;
        let bytes = bytes + 32;
        self.leaf.rotate_left(1);
        self.leaf[15] = bytes;
        if bytes > self.credit {
            let wanted = (RESERVE + 2 * self.leaf.iter().sum::<usize>()) as u64;
            files::require_space(self.disk.path(), wanted).inspect_err(|_| self.wanted = Some(wanted))?;
            self.credit = STRETCH;
        }
        self.credit = self.credit.saturating_sub(bytes);
        Ok(())
    }
}

/// Writes the commits up to `number`, which must be durable in the journal, into sled. It can be
/// repeated from any point. `before_row` gets each row's size and may stop the work.
pub fn apply(disk: &Disk, layer: &Layer, number: u64, mut before_row: impl FnMut(usize) -> Result<()>) -> Result<()> {
    before_row(0)?;
    let meta = disk.writer(TREE)?;
    meta.write(BEGUN_KEY, Some(&number.to_le_bytes()))?;
    for Table { name, cleared, rows, tally, .. } in layer.tables.values() {
        if *cleared {
            disk.drop_tree(name, &mut before_row)?;
        }
        let tally_key = [TALLY_PREFIX, name].concat();
        if tally.kind == TreeKind::Absent {
            meta.write(&tally_key, None)?;
            continue;
        }
        let tree = disk.writer(name)?;
        for (key, write) in rows {
            before_row(key.len() + write.as_ref().map_or(0, |value| value.len()))?;
            tree.write(key, write.as_deref())?;
        }
        let mut encoded = Vec::new();
        tally.encode(&mut encoded);
        meta.write(&tally_key, Some(&encoded))?;
    }
    meta.write(DONE_KEY, Some(&number.to_le_bytes()))
}
