//! Writing a layer of commits into sled.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::thread;

use super::space::SpaceGuard;
use super::trees::RowWrite;
use super::{Writer, meta};
use crate::error::contain;
use crate::storage::overlay::layer::{Layer, Table, Write};
use crate::storage::{Key, TreeKind};
use crate::{Error, Result};

/// How far the stored count of bytes may lag behind, and so be left wrong by a crash.
const MOST_UNCOUNTED: i64 = 4 << 20;
const ROWS_IN_A_CALL: usize = 32;
/// The fewest rows that are worth a second thread.
const ROWS_TO_SHARE: usize = 4096;

/// Writes the commits up to `number`, which must be durable in the journal. It can be repeated from
/// any point. While `is_awaited` says that a caller is waiting, it may take that caller's core.
pub fn apply(writer: Writer, layer: &Layer, number: u64, is_awaited: impl Fn() -> bool) -> Result<()> {
    let mut space = SpaceGuard::new(writer.disk.path());
    space.admit(0)?;
    meta::put_begun(writer, number)?;
    let bytes = AtomicI64::new(meta::row_bytes(writer.disk)? as i64);
    let mut lane = Lane { writer, space, bytes: &bytes, uncounted: 0 };
    for Table { name, cleared, rows, tally, .. } in layer.tables.values() {
        if *cleared {
            writer.disk.tree(name).for_each(|key, _| lane.write(name, &[(key, None)]))?;
            writer.drop_empty_tree(name)?;
        }
        if tally.kind != TreeKind::Absent {
            writer.create(name)?;
            let mut rows = rows.iter();
            while rows.len() > 0 {
                let is_shared = rows.len() >= ROWS_TO_SHARE && is_awaited() && writer.can_be_shared();
                if is_shared {
                    lane.write_on_two_threads(name, &rows.by_ref().collect::<Vec<_>>())?;
                }
                lane.write_all(name, rows.by_ref().take(512))?;
            }
        }
        meta::put_tally(writer, name, tally)?;
    }
    lane.count_bytes()?;
    meta::put_done(writer, number)
}

/// One thread's part of the work.
struct Lane<'a> {
    writer: Writer<'a>,
    space: SpaceGuard<'a>,
    /// Those of all rows, less what each lane has yet to count.
    bytes: &'a AtomicI64,
    uncounted: i64,
}

impl Lane<'_> {
    fn write(&mut self, tree: &[u8], rows: &[RowWrite]) -> Result<()> {
        rows.iter().try_for_each(|(key, value)| self.space.admit(key.len() + value.map_or(0, <[u8]>::len)))?;
        self.uncounted += self.writer.write_rows(tree, rows)?;
        if self.uncounted.abs() > MOST_UNCOUNTED { self.count_bytes() } else { Ok(()) }
    }

    fn count_bytes(&mut self) -> Result<()> {
        let change = std::mem::take(&mut self.uncounted);
        meta::put_row_bytes(self.writer, (self.bytes.fetch_add(change, Relaxed) + change).max(0) as u64)
    }

    fn write_all<'r>(&mut self, tree: &[u8], mut rows: impl Iterator<Item = (&'r Key, &'r Write)>) -> Result<()> {
        let mut few: Vec<RowWrite> = Vec::with_capacity(ROWS_IN_A_CALL);
        loop {
            // Where a write has sled to itself, reads get a turn after each row.
            let most = if self.writer.can_be_shared() { ROWS_IN_A_CALL } else { 1 };
            for (key, write) in rows.by_ref() {
                few.push((key, write.as_deref()));
                if few.len() == most || Writer::is_blob_prone(key, write.as_ref().map_or(0, |value| value.len())) {
                    break;
                }
            }
            if few.is_empty() {
                return Ok(());
            }
            self.write(tree, &few)?;
            few.clear();
        }
    }

    fn write_on_two_threads(&mut self, tree: &[u8], rows: &[(&Key, &Write)]) -> Result<()> {
        // Removals merge neighbouring leaves, and a large row may need a blob. Those are left to one thread.
        if rows.iter().any(|(key, write)| write.as_ref().is_none_or(|value| Writer::is_blob_prone(key, value.len()))) {
            return self.write_all(tree, rows.iter().copied());
        }
        let (first, second) = rows.split_at(rows.len() / 2);
        let mut other = Lane { space: SpaceGuard::new(self.writer.disk.path()), uncounted: 0, ..*self };
        let other_half = move || other.write_all(tree, second.iter().copied()).and_then(|()| other.count_bytes());
        thread::scope(|scope| {
            let Ok(helper) =
                thread::Builder::new().name("pulka-apply".into()).spawn_scoped(scope, || contain(other_half))
            else {
                return self.write_all(tree, rows.iter().copied());
            };
            let own = self.write_all(tree, first.iter().copied());
            own.and(helper.join().unwrap_or_else(|_| Err(Error::closed())))
        })
    }
}
