//! Writing sled's part of a round.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::thread;

use super::rewriting::dense_load::LEAF_ROWS;
use super::space::SpaceGuard;
use super::{Writer, meta};
use crate::error::contain_damage;
use crate::storage::overlay::layer::{RowWrite, Table};
use crate::storage::{Key, KeyRange, TreeKind};
use crate::{Error, Result};

/// How far the stored count of bytes may lag behind, and so be left wrong by a crash.
const MOST_UNCOUNTED: i64 = 4 << 20;
const ROWS_IN_A_CALL: usize = 32;
/// The fewest rows that are worth a second thread.
const ROWS_TO_SHARE: usize = 4096;

/// Begins the round of the commits up to `number`, and writes these tables of it.
pub fn apply(writer: Writer, tables: &[&Table], number: u64, is_awaited: impl Fn() -> bool) -> Result<()> {
    let mut space = SpaceGuard::new(writer.store.path());
    space.admit(0)?;
    meta::put_begun(writer, number)?;
    let bytes = AtomicI64::new(meta::row_bytes(writer.store)? as i64);
    let mut lane = Lane { writer, space, bytes: &bytes, uncounted: 0, rewritten: None };
    for Table { name, cleared, rows, tally, is_rewrite, .. } in tables.iter().copied() {
        lane.rewritten = is_rewrite.then_some(0);
        if *cleared {
            writer.store.intake.overlook(|| lane.remove_all(name))?;
            writer.drop_empty_tree(name)?;
        }
        if tally.kind != TreeKind::Absent {
            writer.create(name)?;
            let mut rows = rows.iter().map(|(key, write)| (&key[..], write.as_deref()));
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
    lane.count_bytes()
}

/// One thread's part of the work.
struct Lane<'a> {
    writer: Writer<'a>,
    space: SpaceGuard<'a>,
    /// Those of all rows, less what each lane has yet to count.
    bytes: &'a AtomicI64,
    uncounted: i64,
    /// How many rows of a rewrite it has written.
    rewritten: Option<usize>,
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

    fn remove_all(&mut self, tree: &[u8]) -> Result<()> {
        let mut rest = Some(Key::default());
        while let Some(start) = rest {
            let (rows, end) =
                self.writer.store.tree(tree).read_block(&KeyRange { start, end: None }, 1024, 256 << 10)?;
            self.write_all(tree, rows.rows().map(|(key, _)| (key, None)))?;
            rest = end;
        }
        Ok(())
    }

    fn write_all<'r>(&mut self, tree: &[u8], mut rows: impl Iterator<Item = RowWrite<'r>>) -> Result<()> {
        let mut few: Vec<RowWrite> = Vec::with_capacity(ROWS_IN_A_CALL);
        loop {
            // Where a write has sled to itself, reads get a turn after each row.
            let most = if self.writer.can_be_shared() { ROWS_IN_A_CALL } else { 1 };
            for (key, write) in rows.by_ref() {
                few.extend(self.needs_filler().then_some((key, write.map(|_| &[][..]))));
                few.push((key, write));
                if few.len() >= most || Writer::is_blob_prone(key, write.map_or(0, <[u8]>::len)) {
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

    /// sled keeps a leaf's changes beside its old rows, in the file and in memory, until the tenth. A load in key order
    /// makes leaves of nine, so a rewrite would stop one short in each. It therefore writes every ninth row twice.
    fn needs_filler(&mut self) -> bool {
        self.rewritten = self.rewritten.map(|rows| rows + 1);
        self.rewritten.is_some_and(|rows| rows.is_multiple_of(LEAF_ROWS))
    }

    fn write_on_two_threads(&mut self, tree: &[u8], rows: &[RowWrite]) -> Result<()> {
        // Removals merge neighbouring leaves, and a large row may need a blob. Those are left to one thread.
        if rows.iter().any(|(key, write)| write.is_none_or(|value| Writer::is_blob_prone(key, value.len()))) {
            return self.write_all(tree, rows.iter().copied());
        }
        let (first, second) = rows.split_at(rows.len() / 2);
        let mut other = Lane { space: SpaceGuard::new(self.writer.store.path()), uncounted: 0, ..*self };
        let other_half = move || other.write_all(tree, second.iter().copied()).and_then(|()| other.count_bytes());
        thread::scope(|scope| {
            let Ok(helper) =
                thread::Builder::new().name("pulka-apply".into()).spawn_scoped(scope, || contain_damage(other_half))
            else {
                return self.write_all(tree, rows.iter().copied());
            };
            let own = self.write_all(tree, first.iter().copied());
            own.and(helper.join().unwrap_or_else(|_| Err(Error::closed())))
        })
    }
}
