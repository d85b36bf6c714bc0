//! Users' trees of bytes, and their deadlines.
//!
//! A tree's deadlines are in a reserved tree of their own. Each has two rows there:
//! `0, key -> deadline` to look it up, and `1, deadline, key` to list those that have passed.

use serde::Deserialize;

use crate::catalog::RESERVED;
use crate::scanner::Scanner;
use crate::schema::invalid;
use crate::storage::{Committed, DEFAULT_TREE, Edit, FOREIGN_PREFIXES, Key, KeyRange, TreeId, TreeKind, Value, View};
use crate::wire::Input;
use crate::{Code, Error, Result, limits};

pub const DEADLINE_TREES: &str = "__pulka/deadlines/";
const BY_KEY: u8 = 0;
const BY_TIME: u8 = 1;
/// The bytes of a `BY_TIME` row before the key.
const TIME_PREFIX: usize = 9;

/// Milliseconds since 1970, by the caller's clock.
pub type Time = i64;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Expiry {
    after: Time,
    extend_on_update: bool,
    extend_on_fetch: bool,
}

/// A tree as one caller opened it. Deadlines hold for every caller, with or without `expiry`.
#[derive(Clone, Copy, PartialEq)]
pub struct Tree {
    pub rows: TreeId,
    deadlines: TreeId,
    epoch: u32,
    expiry: Option<Expiry>,
}

fn by_key(key: &[u8]) -> Vec<u8> {
    [&[BY_KEY], key].concat()
}

/// The sign bit is flipped, so that the bytes sort as the times do.
fn by_time(deadline: Time, key: &[u8]) -> Vec<u8> {
    [&[BY_TIME][..], &(deadline ^ Time::MIN).to_be_bytes(), key].concat()
}

fn remove_each(edit: &mut Edit, tree: TreeId) -> Result<()> {
    let keys = edit.view().keys(tree, KeyRange::default(), usize::MAX)?;
    keys.iter().try_for_each(|key| edit.set(tree, key, None).map(drop))
}

pub fn check_name(name: &str) -> Result<()> {
    limits::TREE_NAME.check(name.len())?;
    let reserved = [RESERVED].into_iter().chain(FOREIGN_PREFIXES).find(|prefix| name.starts_with(prefix));
    match reserved {
        Some(prefix) if name != DEFAULT_TREE => {
            Err(invalid(format!("{name:?} cannot name a tree: names that start with {prefix} are reserved")))
        }
        _ => Ok(()),
    }
}

impl Tree {
    pub fn new(committed: &Committed, name: &[u8], expiry: Option<Expiry>) -> Self {
        let deadlines = committed.tree([DEADLINE_TREES.as_bytes(), name].concat());
        Self { rows: committed.tree(name), deadlines, epoch: 0, expiry }
    }

    /// Records the tree's current epoch, so that this handle is refused once the tree is dropped.
    pub fn attach(mut self, view: View) -> Result<Self> {
        self.epoch = view.tally(self.rows).epoch;
        self.check(view).map(|()| self)
    }

    #[inline]
    pub fn check(&self, view: View) -> Result<()> {
        let (tally, name) = (view.tally(self.rows), || String::from_utf8_lossy(view.name(self.rows)));
        if tally.epoch != self.epoch {
            return Err(Error::new(Code::Closed, format!("The tree {:?} has been dropped", name())));
        }
        if tally.kind == TreeKind::Managed {
            return Err(
                invalid(format!("{:?} is an entity store, and cannot be used as a tree", name())).with("store", name())
            );
        }
        Ok(())
    }

    pub fn create(&self, edit: &mut Edit) {
        if edit.view().tally(self.rows).kind == TreeKind::Absent {
            edit.tally(self.rows).kind = TreeKind::User;
        }
    }

    pub fn extends_on_fetch(&self) -> bool {
        self.expiry.is_some_and(|expiry| expiry.extend_on_fetch)
    }

    #[inline]
    pub fn deadline(&self, view: View, key: &[u8]) -> Result<Option<Time>> {
        if view.can_skip(self.deadlines) {
            return Ok(None);
        }
        view.get(self.deadlines, &by_key(key))?.map(|row| Input(&row).array().map(Time::from_le_bytes)).transpose()
    }

    #[inline]
    pub fn is_expired(&self, view: View, key: &[u8], now: Time) -> Result<bool> {
        Ok(self.deadline(view, key)?.is_some_and(|deadline| deadline <= now))
    }

    fn set_deadline(&self, edit: &mut Edit, key: &[u8], new: Option<Time>) -> Result<()> {
        let old = self.deadline(edit.view(), key)?;
        if old != new {
            edit.set(self.deadlines, &by_key(key), new.map(Time::to_le_bytes).as_ref().map(|time| &time[..]))?;
            if let Some(old) = old {
                edit.set(self.deadlines, &by_time(old, key), None)?;
            }
            if let Some(new) = new {
                edit.set(self.deadlines, &by_time(new, key), Some(&[]))?;
            }
        }
        Ok(())
    }

    /// Gives an entry a whole new lifetime.
    pub fn renew(&self, edit: &mut Edit, key: &[u8], now: Time) -> Result<()> {
        self.set_deadline(edit, key, self.expiry.map(|expiry| now.saturating_add(expiry.after)))
    }

    pub fn get(&self, view: View, key: &[u8], now: Time) -> Result<Option<Value>> {
        if self.is_expired(view, key, now)? { Ok(None) } else { view.get(self.rows, key) }
    }

    /// Writes or removes an entry, and returns the value that a read would have given.
    pub fn set(&self, edit: &mut Edit, key: &[u8], value: Option<&[u8]>, now: Time) -> Result<Option<Value>> {
        if let Some(value) = value {
            limits::KEY.check(key.len())?;
            limits::VALUE.check(value.len())?;
            self.create(edit);
        }
        let deadline = self.deadline(edit.view(), key)?;
        let old = edit.set(self.rows, key, value)?.filter(|_| deadline.is_none_or(|deadline| deadline > now));
        let extends = self.expiry.is_some_and(|expiry| expiry.extend_on_update || deadline.is_none());
        if value.is_none() {
            self.set_deadline(edit, key, None)?;
        } else if old.is_none() || extends {
            self.renew(edit, key, now)?;
        }
        Ok(old)
    }

    /// Removes and returns the first or the last entry that has not expired.
    pub fn pop(&self, edit: &mut Edit, reverse: bool, now: Time) -> Result<Option<(Key, Value)>> {
        let Some(key) = self.first_unexpired(edit.view(), reverse, now)? else { return Ok(None) };
        Ok(self.set(edit, &key, None, now)?.map(|value| (key, value)))
    }

    fn first_unexpired(&self, view: View, reverse: bool, now: Time) -> Result<Option<Key>> {
        let mut rows = view.cursor(self.rows, KeyRange::default(), reverse);
        while let Some((key, _)) = rows.next()? {
            if !self.is_expired(view, key, now)? {
                return Ok(Some(Key::new(key)));
            }
        }
        Ok(None)
    }

    fn passed(now: Time) -> KeyRange {
        KeyRange { start: Key::new(&[BY_TIME]), end: Key::past(&by_time(now, &[])) }
    }

    /// Visits the keys whose deadline has passed, earliest first.
    pub fn each_expired(&self, scanner: &Scanner, now: Time, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let visit_row = |row: &[u8], _: &[u8]| visit(row.get(TIME_PREFIX..).unwrap_or_default()).map(|()| true);
        scanner.scan(self.deadlines, Self::passed(now), false, visit_row).map(drop)
    }

    pub fn expired(&self, view: View, now: Time) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        self.each_expired(&Scanner::new(view), now, |key| {
            keys.push(Key::new(key));
            Ok(())
        })?;
        Ok(keys)
    }

    pub fn has_expired(&self, view: View, now: Time) -> Result<bool> {
        Ok(!view.keys(self.deadlines, Self::passed(now), 1)?.is_empty())
    }

    pub fn count(&self, scanner: &Scanner, now: Time) -> Result<u64> {
        let mut count = scanner.count(self.rows);
        self.each_expired(scanner, now, |_| {
            count = count.saturating_sub(1);
            Ok(())
        })?;
        Ok(count)
    }

    /// Empties the tree. With `one_by_one`, watchers get an event for each key. Without, it takes constant time.
    pub fn clear(&self, edit: &mut Edit, one_by_one: bool) -> Result<()> {
        if edit.is_recording() {
            remove_each(edit, self.deadlines)?;
        }
        if one_by_one || edit.is_recording() {
            remove_each(edit, self.rows)?;
        } else if edit.view().tally(self.rows).count > 0 {
            edit.clear(self.rows);
        }
        edit.drop_tree(self.deadlines);
        Ok(())
    }

    pub fn drop_all(&self, edit: &mut Edit) -> Result<bool> {
        if edit.is_recording() {
            edit.note_drop(self.rows);
            self.clear(edit, true)?;
        }
        edit.drop_tree(self.deadlines);
        Ok(edit.drop_tree(self.rows))
    }

    /// The keys that have a deadline and no entry, as after a removal by a program other than pulka.
    pub fn stray_deadlines(&self, view: View) -> Result<Vec<Key>> {
        let mut strays = Vec::new();
        view.each(self.deadlines, &[BY_KEY], |row, _| {
            let key = &row[1..];
            if !view.has(self.rows, key)? {
                strays.push(Key::new(key));
            }
            Ok(())
        })?;
        Ok(strays)
    }

    /// The trees that have deadlines.
    pub fn all_expiring(committed: &Committed) -> Vec<Self> {
        let view = committed.view();
        let names = view.trees().filter_map(|tree| view.name(tree).strip_prefix(DEADLINE_TREES.as_bytes()));
        let names: Vec<Vec<u8>> = names.map(Vec::from).collect();
        names.iter().map(|name| Self::new(committed, name, None)).collect()
    }
}
