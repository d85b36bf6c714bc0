//! Filling a new sled tree so that its file ends up dense.
//!
//! sled logs each insert, logs the row again when it rewrites the row's leaf, and reuses a segment
//! only once half of it is dead. A plain load mixes the two kinds of record, and so settles at
//! twice the size of its data. Here a run of rows is written in three passes that keep them apart:
//!
//! 1. The keys alone, in order. That makes leaves of nine rows.
//! 2. Eight values in nine, and a filler.
//! 3. The ninth, as the tenth change to its leaf, which is when sled rewrites the leaf whole.
//!
//! The third pass fills segments with finished leaves, and frees those of the first two for the
//! next run. Only the file's size depends on these numbers, never its content.

use crate::Result;
use crate::storage::sled_adapter::Writer;
use crate::storage::sled_adapter::space::SpaceGuard;

pub const LEAF_ROWS: usize = 9;
/// Large against a segment, and small against a database whose size matters.
const RUN_BYTES: usize = 8 << 20;
const ROW_BYTES: usize = 32;

pub struct DenseLoad<'a> {
    writer: Writer<'a>,
    space: SpaceGuard<'a>,
    tree: &'a [u8],
    /// Rows whose keys are in the tree, and whose values are not yet.
    run: Vec<(Vec<u8>, Vec<u8>)>,
    bytes: usize,
}

impl<'a> DenseLoad<'a> {
    pub fn new(writer: Writer<'a>, tree: &'a [u8]) -> Result<Self> {
        let space = SpaceGuard::new(writer.store.path());
        writer.create(tree).map(|()| Self { writer, space, tree, run: Vec::new(), bytes: 0 })
    }

    /// Rows must come in key order.
    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.space.admit(key.len())?;
        self.writer.write(self.tree, key, Some(&[]))?;
        self.run.push((key.into(), value.into()));
        self.bytes += key.len() + value.len() + ROW_BYTES;
        if self.bytes >= RUN_BYTES && self.run.len().is_multiple_of(LEAF_ROWS) {
            // The last leaf has yet to split, and a split rewrites all that it holds.
            self.write_values(self.run.len().saturating_sub(2 * LEAF_ROWS))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.write_values(self.run.len())
    }

    fn write_values(&mut self, rows: usize) -> Result<()> {
        let run: Vec<_> = self.run.drain(..rows).collect();
        self.bytes -= run.iter().map(|(key, value)| key.len() + value.len() + ROW_BYTES).sum::<usize>();
        let mut write = |key: &[u8], value: &[u8]| {
            self.space.admit(key.len() + value.len())?;
            self.writer.write(self.tree, key, Some(value))
        };
        for leaf in run.chunks(LEAF_ROWS) {
            leaf[1..].iter().try_for_each(|(key, value)| write(key, value))?;
            write(&leaf[0].0, &[0])?;
        }
        run.iter().step_by(LEAF_ROWS).try_for_each(|(key, value)| write(key, value))
    }
}
