//! The calls on users' trees. A tree is named by the handle that `open_tree` gave.

use super::{PAGE_BYTES, Session};
use crate::changes::watch::{Interest, Wake, Wanted, Watch};
use crate::query::read_key_range;
use crate::scanner::Scanner;
use crate::schema::invalid;
use crate::storage::{DEFAULT_TREE, Edit, KeyRange, TreeKind, Value, View};
use crate::tree::{self, Time, Tree};
use crate::wire::{Input, push_frame};
use crate::{Error, Expiry, Result};

/// A watched tree of up to this many entries is cleared one by one, so that watchers hear of each.
const MAX_CLEARED_ONE_BY_ONE: u64 = 1 << 20;

fn answer(value: Option<Value>, reply: &mut Vec<u8>) -> bool {
    value.map(|value| reply.extend_from_slice(&value)).is_some()
}

impl Session {
    fn find_tree(&mut self, name: &str, expiry: Option<Expiry>) -> Result<Tree> {
        tree::check_name(name)?;
        let tree = Tree::new(&self.engine.storage.pin(), name.as_bytes(), expiry);
        self.read(|view, _| tree.attach(view))
    }

    fn tree(&self, handle: u32) -> Result<Tree> {
        self.trees.get(handle as usize).copied().ok_or_else(Error::closed)
    }

    #[inline]
    fn read_tree<T>(&mut self, handle: u32, read: impl FnOnce(View, Tree) -> Result<T>) -> Result<T> {
        let tree = self.tree(handle)?;
        self.read(|view, _| tree.check(view).and_then(|()| read(view, tree)))
    }

    #[inline]
    fn write_tree<T>(&mut self, handle: u32, change: impl FnOnce(&mut Edit, Tree) -> Result<T>) -> Result<T> {
        let tree = self.tree(handle)?;
        self.write(|edit, _| tree.check(edit.view()).and_then(|()| change(edit, tree)))
    }

    /// Creates the tree if need be. As of a moment, one that does not exist is empty.
    pub fn open_tree(&mut self, name: &str, expiry: Option<Expiry>) -> Result<u32> {
        let tree = self.find_tree(name, expiry)?;
        let handle = self.trees.iter().position(|known| *known == tree).unwrap_or_else(|| {
            self.trees.push(tree);
            self.trees.len() - 1
        }) as u32;
        if self.moment().is_none() && self.read(|view, _| Ok(view.tally(tree.rows).kind == TreeKind::Absent))? {
            self.write_tree(handle, |edit, tree| {
                tree.create(edit);
                Ok(())
            })?;
        }
        Ok(handle)
    }

    /// Returns whether it existed.
    pub fn drop_tree(&mut self, name: &str) -> Result<bool> {
        if name == DEFAULT_TREE {
            return Err(invalid("The default tree cannot be dropped. Clear it instead"));
        }
        let tree = self.find_tree(name, None)?;
        self.write(|edit, _| tree.attach(edit.view()).and_then(|tree| tree.drop_all(edit)))
    }

    /// The users' named trees, in order.
    pub fn tree_names(&mut self) -> Result<Vec<String>> {
        self.read(|view, _| {
            let trees = view.trees().filter(|&tree| view.tally(tree).kind == TreeKind::User);
            let names = trees.filter_map(|tree| str::from_utf8(view.name(tree)).ok());
            let mut names: Vec<String> = names.filter(|name| *name != DEFAULT_TREE).map(Into::into).collect();
            names.sort();
            Ok(names)
        })
    }

    /// Replies with the value, and returns whether there is one. Only a `fetch` can extend its life.
    pub fn tree_get(&mut self, handle: u32, key: &[u8], now: Time, fetch: bool, reply: &mut Vec<u8>) -> Result<bool> {
        let value = if fetch && self.scopes.is_empty() && self.tree(handle)?.extends_on_fetch() {
            self.write_tree(handle, |edit, tree| {
                tree.get(edit.view(), key, now)?.map(|value| tree.renew(edit, key, now).map(|()| value)).transpose()
            })
        } else {
            self.read_tree(handle, |view, tree| tree.get(view, key, now))
        };
        Ok(answer(value?, reply))
    }

    /// Takes pairs of a key and an optional value, and writes them in order. Replies with what the
    /// last key held before, and returns whether it held anything.
    pub fn tree_set(&mut self, handle: u32, request: &[u8], now: Time, reply: &mut Vec<u8>) -> Result<bool> {
        let previous = self.write_tree(handle, |edit, tree| {
            let (mut input, mut previous) = (Input(request), None);
            while !input.is_empty() {
                previous = tree.set(edit, input.frame()?, input.option(Input::frame)?, now)?;
            }
            Ok(previous)
        })?;
        Ok(answer(previous, reply))
    }

    /// Takes lists of bounds. Replies with a flag that says whether the page is full, and then with
    /// pairs of a key and a value.
    pub fn tree_page(
        &mut self,
        handle: u32,
        request: &[u8],
        reverse: bool,
        limit: u64,
        now: Time,
        reply: &mut Vec<u8>,
    ) -> Result<()> {
        self.read_tree(handle, |view, tree| {
            let mut range = KeyRange::default();
            Input(request).rest(|input| read_key_range(input, &mut range))?;
            let (mut rows, mut taken) = (view.cursor(tree.rows, range, reverse), 0);
            // The page counts as full unless the rows run out.
            reply.push(1);
            while taken < limit {
                let Some((key, value)) = rows.next()? else {
                    reply[0] = 0;
                    break;
                };
                if taken > 0 && reply.len() + key.len() + value.len() >= PAGE_BYTES {
                    break;
                }
                if !tree.is_expired(view, key, now)? {
                    push_frame(reply, key);
                    push_frame(reply, value);
                    taken += 1;
                }
            }
            Ok(())
        })
    }

    /// Removes the first or the last entry, and replies with its key and its value, if there is one.
    pub fn tree_pop(&mut self, handle: u32, reverse: bool, now: Time, reply: &mut Vec<u8>) -> Result<()> {
        if let Some((key, value)) = self.write_tree(handle, |edit, tree| tree.pop(edit, reverse, now))? {
            push_frame(reply, &key);
            push_frame(reply, &value);
        }
        Ok(())
    }

    pub fn tree_count(&mut self, handle: u32, now: Time) -> Result<u64> {
        self.read_tree(handle, |view, tree| tree.count(&Scanner::new(view), now))
    }

    pub fn tree_clear(&mut self, handle: u32) -> Result<()> {
        let is_watched = self.engine.watchers.want_rows_of(self.tree(handle)?.rows);
        self.write_tree(handle, |edit, tree| {
            let one_by_one = is_watched && edit.view().tally(tree.rows).count <= MAX_CLEARED_ONE_BY_ONE;
            tree.clear(edit, one_by_one)
        })
    }

    /// The deadline of an entry that has not been swept.
    pub fn tree_deadline(&mut self, handle: u32, key: &[u8]) -> Result<Option<Time>> {
        self.read_tree(handle, |view, tree| tree.deadline(view, key))
    }

    /// Replies with the keys whose deadline has passed.
    pub fn tree_expired(&mut self, handle: u32, now: Time, reply: &mut Vec<u8>) -> Result<()> {
        let keys = self.read_tree(handle, |view, tree| tree.expired(view, now))?;
        keys.iter().for_each(|key| push_frame(reply, key));
        Ok(())
    }

    /// Removes what has expired, and returns how much that was.
    pub fn tree_sweep(&mut self, handle: u32, now: Time) -> Result<usize> {
        // A timer that finds nothing to do must not wait for another thread's transaction.
        if !self.read_tree(handle, |view, tree| tree.has_expired(view, now))? {
            return Ok(0);
        }
        self.write_tree(handle, |edit, tree| {
            let keys = tree.expired(edit.view(), now)?;
            keys.iter().try_for_each(|key| tree.set(edit, key, None, now).map(drop))?;
            Ok(keys.len())
        })
    }

    pub fn watch_tree(&mut self, handle: u32, wanted: Wanted, wake: Wake) -> Result<Watch> {
        let (tree, epoch) = self.read_tree(handle, |view, tree| Ok((tree.rows, view.tally(tree.rows).epoch)))?;
        Ok(self.engine.watchers.add_in_epoch(Interest::Rows(tree, wanted), Some(epoch), wake))
    }
}
