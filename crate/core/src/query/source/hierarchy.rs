//! The descendants or the ancestors of an entity, by a reference from a store to itself.
//!
//! An entity refers to at most one other. So a way up may run into any cycle, but a way down can meet only a cycle that
//! the start is part of. The start itself is never among them.

use std::cell::{Cell, OnceCell, RefCell};

use foldhash::{HashMap, HashSet};

use super::join::KEY_OVERHEAD;
use crate::Result;
use crate::catalog::{Reference, Store};
use crate::query::Reader;
use crate::scanner::Held;
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

pub struct Hierarchy<'a> {
    reader: &'a Reader<'a>,
    store: &'a Store,
    reference: &'a Reference,
    start: Key,
    goes_up: bool,
    /// All of them, sorted.
    listed: OnceCell<Vec<Key>>,
    /// The highest `most` that `list` has tried in vain, so that it does not try again with less.
    exceeds: Cell<usize>,
    /// For the entities that `contains` has passed on its ways up: whether they are descendants.
    known: RefCell<HashMap<Key, bool>>,
    held: Held<'a>,
}

impl<'a> Hierarchy<'a> {
    /// Takes a flag that is set for the ancestors, the position of the reference's field, and the start's key.
    pub fn read(reader: &'a Reader<'a>, store: &'a Store, input: &mut Input) -> Result<Self> {
        let (goes_up, reference) = (input.flag()?, store.reference(input.u32()? as usize, store)?);
        let (start, (listed, exceeds, known)) = (Key::new(input.frame()?), Default::default());
        Ok(Self { reader, store, reference, start, goes_up, listed, exceeds, known, held: reader.hold() })
    }

    /// The name of its step.
    pub fn name(&self) -> &'static str {
        if self.goes_up { "ancestorsOf" } else { "descendantsOf" }
    }

    /// All their keys in order, unless there are more than `most`. It reads no more than that many rows.
    pub fn list(&self, most: usize) -> Result<Option<&[Key]>> {
        if self.listed.get().is_none() && most > self.exceeds.get() {
            self.exceeds.set(most);
            let (mut keys, held) = (Vec::new(), self.reader.hold());
            let fits = match self.goes_up {
                true => self.collect_ancestors(&mut keys, most, &held)?,
                false => self.collect_descendants(&mut keys, most, &held)?,
            };
            drop(held);
            if fits {
                keys.sort_unstable();
                self.held.add(keys.iter().map(|key| key.len() + KEY_OVERHEAD).sum())?;
                self.listed.get_or_init(|| keys);
            }
        }
        Ok(self.listed.get().map(Vec::as_slice).filter(|keys| keys.len() <= most))
    }

    pub fn keys(&self) -> Result<&[Key]> {
        Ok(self.list(usize::MAX)?.unwrap_or_default())
    }

    /// It returns whether there were at most `most`.
    fn collect_ancestors(&self, keys: &mut Vec<Key>, most: usize, held: &Held) -> Result<bool> {
        let mut seen = HashSet::from_iter([self.start.clone()]);
        while let Some(parent) = self.parent_of(keys.last().unwrap_or(&self.start))?
            && seen.insert(parent.clone())
        {
            held.add(2 * (parent.len() + KEY_OVERHEAD))?;
            keys.push(parent);
            if keys.len() > most {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// As `collect_ancestors`. `keys` is also the queue of the entities whose referrers are yet to be read.
    fn collect_descendants(&self, keys: &mut Vec<Key>, most: usize, held: &Held) -> Result<bool> {
        let (mut parent, mut done) = (Some(self.start.clone()), 0);
        while let Some(key) = parent {
            let prefix = self.reference.prefix(self.store, &key);
            let fits = self.reader.scan(self.reference.index, KeyRange::prefix(&prefix), false, |row, _| {
                let child = &row[prefix.len()..];
                if *child != *self.start {
                    held.add(child.len() + KEY_OVERHEAD)?;
                    keys.push(Key::new(child));
                }
                Ok(keys.len() <= most)
            })?;
            if !fits {
                return Ok(false);
            }
            // A look at an entity that nothing refers to reads no row, and takes time all the same.
            self.reader.count_work(1)?;
            (parent, done) = (keys.get(done).cloned(), done + 1);
        }
        Ok(true)
    }

    fn parent_of(&self, key: &[u8]) -> Result<Option<Key>> {
        let Some(value) = self.reader.row(self.store, key)? else { return Ok(None) };
        self.reference.target_key(self.store, self.store, &value)
    }

    pub fn contains(&self, key: &[u8], value: &[u8]) -> Result<bool> {
        let may_climb = !self.goes_up && self.listed.get().is_none() && *key != *self.start;
        match if may_climb { self.climbs_to_start(value)? } else { None } {
            Some(is_descendant) => Ok(is_descendant),
            None => Ok(*key != *self.start && self.keys()?.binary_search(&Key::new(key)).is_ok()),
        }
    }

    /// Whether the way up from an entity leads to the start. So a few entities are tested without listing a large
    /// subtree. It gives up once listing has proved to be no more work than all the ways so far.
    fn climbs_to_start(&self, value: &[u8]) -> Result<Option<bool>> {
        let (mut known, mut way) = (self.known.borrow_mut(), Vec::new());
        let mut next = self.reference.target_key(self.store, self.store, value)?;
        let is_descendant = loop {
            let Some(key) = next else { break false };
            if let Some(answer) = (key == self.start).then_some(true).or_else(|| known.get(&key).copied()) {
                break answer;
            }
            if known.len() > self.exceeds.get() && self.list(2 * known.len())?.is_some() {
                return Ok(None);
            }
            self.held.add(key.len() + KEY_OVERHEAD)?;
            // False for now, which is the right answer if the way comes round to it again.
            known.insert(key.clone(), false);
            next = self.parent_of(&key)?;
            way.push(key);
        };
        if is_descendant {
            known.extend(way.into_iter().map(|key| (key, true)));
        }
        Ok(Some(is_descendant))
    }
}
