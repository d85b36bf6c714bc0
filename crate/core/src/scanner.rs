//! All that a query or a search reads goes through here, and all the memory that it holds is counted here.
//!
//! So this is also where a query is stopped: when it has been cancelled, or has read more rows than it may.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::storage::{Key, KeyRange, TreeId, Value, View};
use crate::{Code, Error, Result, limits};

/// A query that can be cancelled looks whether it has been after this many rows.
const ROWS_BETWEEN_LOOKS: i64 = 128;
/// A large row counts as one more for each this many bytes.
const BYTES_PER_ROW: usize = 512;

pub struct Scanner<'a> {
    view: View<'a>,
    held: Cell<usize>,
    /// How many rows it may read before it asks whether to go on. An ordinary query never gets there.
    rows_left: Cell<i64>,
    stop: OnceCell<Arc<AtomicBool>>,
}

/// Some of a query's working memory. Dropping it gives that back.
pub struct Held<'a> {
    total: &'a Cell<usize>,
    own: Cell<usize>,
}

impl<'a> Scanner<'a> {
    pub fn new(view: View<'a>) -> Self {
        Self { view, held: Cell::new(0), rows_left: Cell::new(i64::MAX), stop: OnceCell::new() }
    }

    /// Reads fail once there have been more than about this many.
    pub fn stop_after(&self, rows: u64) {
        self.rows_left.set(rows.try_into().unwrap_or(i64::MAX));
    }

    /// Reads fail soon after `stop` is set. This fails if it is set already.
    pub fn stop_on(&self, stop: Arc<AtomicBool>) -> Result<()> {
        self.stop.get_or_init(|| stop);
        self.ask_to_go_on()
    }

    pub fn can_be_cancelled(&self) -> bool {
        self.stop.get().is_some()
    }

    /// Counts work other than reading, which takes about as long as reading this many rows.
    #[inline]
    pub fn count_work(&self, rows: usize) -> Result<()> {
        self.rows_left.set(self.rows_left.get() - rows as i64);
        if self.has_stopped() { self.ask_to_go_on() } else { Ok(()) }
    }

    /// Whether a read has failed for `stop_after` or `stop_on`.
    pub fn has_stopped(&self) -> bool {
        self.rows_left.get() < 0
    }

    #[inline]
    fn count_row(&self, bytes: usize) -> Result<()> {
        self.count_work(1 + bytes / BYTES_PER_ROW)
    }

    #[cold]
    fn ask_to_go_on(&self) -> Result<()> {
        if self.stop.get().is_none_or(|stop| stop.load(Relaxed)) {
            return Err(Error::new(Code::Closed, "The query was stopped"));
        }
        self.rows_left.set(ROWS_BETWEEN_LOOKS);
        Ok(())
    }

    #[inline]
    pub fn get(&self, tree: TreeId, key: &[u8]) -> Result<Option<Value>> {
        let value = self.view.get(tree, key)?;
        self.count_row(value.as_ref().map_or(0, |value| value.len()))?;
        Ok(value)
    }

    /// As `View::first`.
    #[inline]
    pub fn first<T>(&self, tree: TreeId, prefix: &[u8], pick: impl Fn(&[u8], &[u8]) -> T) -> Result<Option<T>> {
        self.count_row(0)?;
        self.view.first(tree, prefix, pick)
    }

    pub fn count(&self, tree: TreeId) -> u64 {
        self.view.count(tree)
    }

    /// As `count`, for the planner. A live result does not run again when this number changes.
    pub fn estimate(&self, tree: TreeId) -> u64 {
        self.view.tally(tree).count
    }

    /// Whether its reads are being noted, as they are for a live result.
    #[inline]
    pub fn is_trailed(&self) -> bool {
        self.view.is_trailed()
    }

    /// For reads that only guide the planner. A live result does not run again when those rows change.
    pub fn probe<T>(&self, probe: impl FnOnce() -> T) -> T {
        self.view.off_trail(probe)
    }

    /// Visits the rows of a range until `visit` returns false. It returns whether it came to the end.
    #[inline]
    pub fn scan(
        &self,
        tree: TreeId,
        range: KeyRange,
        reverse: bool,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<bool>,
    ) -> Result<bool> {
        let mut rows = self.view.cursor(tree, range, reverse);
        while let Some((key, value)) = rows.next()? {
            self.count_row(value.len())?;
            if !visit(key, value)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Steps over up to `most` rows, mostly a block at a time, and returns how many. `range` is left with the rest.
    pub fn skip(&self, tree: TreeId, range: &mut KeyRange, reverse: bool, most: u64) -> Result<u64> {
        let (mut rows, mut skipped) = (self.view.cursor(tree, range.clone(), reverse), 0);
        while skipped < most {
            let Some((key, value)) = rows.next()? else {
                range.end_before(Key::default());
                break;
            };
            skipped += 1;
            self.count_row(value.len())?;
            if skipped == most {
                range.resume_after(key, reverse);
                break;
            }
            let more = rows.skip_cached((most - skipped - 1).try_into().unwrap_or(usize::MAX));
            skipped += more as u64;
            self.count_work(more)?;
        }
        Ok(skipped)
    }

    /// Visits every row whose key starts with `prefix`.
    pub fn each(&self, tree: TreeId, prefix: &[u8], mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        self.scan(tree, KeyRange::prefix(prefix), false, |key, value| visit(key, value).map(|()| true)).map(drop)
    }

    /// A function that gives, at each call, the next thing that `pick` makes of a key in the range.
    pub fn stream<T>(
        &self,
        tree: TreeId,
        range: KeyRange,
        reverse: bool,
        pick: impl Fn(&[u8]) -> Result<Option<T>>,
    ) -> impl FnMut() -> Result<Option<T>> {
        let mut rows = self.view.cursor(tree, range, reverse);
        move || {
            while let Some((key, _)) = rows.next()? {
                self.count_row(0)?;
                if let Some(picked) = pick(key)? {
                    return Ok(Some(picked));
                }
            }
            Ok(None)
        }
    }

    pub fn hold(&self) -> Held<'_> {
        Held { total: &self.held, own: Cell::new(0) }
    }
}

impl Held<'_> {
    #[inline]
    pub fn add(&self, bytes: usize) -> Result<()> {
        self.own.set(self.own.get() + bytes);
        self.total.set(self.total.get() + bytes);
        limits::QUERY_MEMORY.check(self.total.get()).map_err(|error| error.adding("Narrow it, or give it a limit"))
    }

    /// Gives back `old` of its bytes, and takes `new`.
    pub fn exchange(&self, old: usize, new: usize) -> Result<()> {
        self.own.set(self.own.get() - old);
        self.total.set(self.total.get() - old);
        self.add(new)
    }

    /// For memory that only saves time. It is refused long before the limit is near.
    pub fn add_if_spare(&self, bytes: usize) -> bool {
        self.total.get() + bytes < limits::QUERY_MEMORY.bytes / 4 && self.add(bytes).is_ok()
    }

    pub fn release(&self) {
        self.total.set(self.total.get() - self.own.take());
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.release();
    }
}
