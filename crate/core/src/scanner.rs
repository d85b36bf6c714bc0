//! All that a query or a search reads goes through here, and all the memory that it holds is counted here.

use std::cell::Cell;

use crate::storage::{KeyRange, TreeId, Value, View};
use crate::{Result, limits};

pub struct Scanner<'a> {
    view: View<'a>,
    held: Cell<usize>,
}

/// Some of a query's working memory. Dropping it gives that back.
pub struct Held<'a> {
    total: &'a Cell<usize>,
    own: Cell<usize>,
}

impl<'a> Scanner<'a> {
    pub fn new(view: View<'a>) -> Self {
        Self { view, held: Cell::new(0) }
    }

    #[inline]
    pub fn get(&self, tree: TreeId, key: &[u8]) -> Result<Option<Value>> {
        self.view.get(tree, key)
    }

    pub fn count(&self, tree: TreeId) -> u64 {
        self.view.count(tree)
    }

    /// As `count`, for the planner. A live result does not run again when this number changes.
    pub fn estimate(&self, tree: TreeId) -> u64 {
        self.view.tally(tree).count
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
            if !visit(key, value)? {
                return Ok(false);
            }
        }
        Ok(true)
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
