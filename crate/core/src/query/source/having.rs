//! The entities that have a relative which meets a query, for `whereHas` and `whereHasNo`.
//!
//! It can ask about each entity, or run the query once and list the entities from the other side of the relation.

use std::cell::{Cell, OnceCell, RefCell};

use foldhash::HashMap;

use super::covering::Fields;
use super::join::{Join, KEY_OVERHEAD};
use super::sorted_tree::SortedTree;
use crate::Result;
use crate::catalog::Store;
use crate::query::{Held, Purpose, Query, Reader};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

/// Once asking has cost this many rows, and then four times as many each time, it tries to list the entities.
const FIRST_BUDGET: usize = 32;
/// What a question costs beside the rows that it reads.
const COST_OF_A_QUESTION: usize = 2;
/// Up to this many targets are given to the planner as a list.
const FEW_TARGETS: usize = 256;
/// They are looked for only if that reads no more rows than this.
const ROWS_FOR_FEW_TARGETS: usize = 1024;

pub struct Having<'a> {
    join: Join<'a>,
    query: Query<'a>,
    /// For a reference or a parent: the tree in which the entities of one target lie side by side.
    pub tree: SortedTree<'a>,
    /// Whether one entity can be asked about many times, as it can inside another relation.
    is_nested: bool,
    /// Answers so far. Without them, the time would grow exponentially with the depth of relations.
    known: RefCell<HashMap<Key, bool>>,
    /// The rows that the questions have cost.
    spent: Cell<usize>,
    listed: OnceCell<Listed>,
    /// The highest `most` that `list` has tried in vain, so that it does not try again with less.
    exceeds: Cell<usize>,
    few_targets: OnceCell<Option<Vec<Key>>>,
    held: Held<'a>,
}

pub enum Listed {
    /// Sorted, without repeats.
    Keys(Vec<Key>),
    /// For a reference or a parent: the rows of `Having::tree` that belong to each target.
    Ranges(Vec<KeyRange>),
}

impl<'a> Having<'a> {
    pub fn read(reader: &'a Reader<'a>, store: &'a Store, input: &mut Input<'a>, depth: usize) -> Result<Self> {
        let join = Join::read(reader, store, input)?;
        let query = Query::read_nested(reader, join.to, Input(input.frame()?), Purpose::Count, depth + 1)?;
        let (known, spent, listed, exceeds, few_targets) = Default::default();
        let tree = join.tree_by_target()?;
        Ok(Self {
            join,
            query,
            tree,
            is_nested: depth > 0,
            known,
            spent,
            listed,
            exceeds,
            few_targets,
            held: reader.hold(),
        })
    }

    /// Whether a listing has no entity too many. It ignores an offset, and a limit of 0.
    pub fn lists_exactly(&self) -> bool {
        self.query.offset == 0 && self.query.limit > 0
    }

    pub fn has_one_target(&self) -> bool {
        self.join.is_shared()
    }

    /// The fields that `holds` reads.
    pub fn fields(&self) -> Fields {
        Fields::of(self.join.reference().map(|reference| reference.position))
    }

    pub fn holds(&self, key: &[u8], value: &[u8]) -> Result<bool> {
        if !self.join.is_shared() && self.lists_exactly() {
            let spent = self.spent.get();
            if spent >= FIRST_BUDGET.max(2 * self.exceeds.get()) && self.query.reader.steering.is_none() {
                self.list(2 * spent)?;
            }
            if let Some(keys) = self.listed_keys() {
                return Ok(keys.binary_search(&Key::new(key)).is_ok());
            }
        }
        // Many entities share one target or parent, so its answer is kept under its own key.
        let subject = match self.join.is_shared() {
            true => self.join.subject(key, value)?,
            false => self.is_nested.then(|| Key::new(key)),
        };
        if let Some(known) = subject.as_ref().and_then(|subject| self.known.borrow().get(subject).copied()) {
            return Ok(known);
        }
        let (skip, limit, relatives) = (self.query.offset, self.query.limit, self.join.relatives(key, value)?);
        let examined = &self.query.reader.examined;
        let before = examined.get();
        let holds = limit > 0 && self.query.count(Some(&relatives), skip.saturating_add(1))? > skip;
        self.spent.set(self.spent.get() + COST_OF_A_QUESTION + examined.get() - before);
        if let Some(subject) = subject.filter(|subject| self.held.add_if_spare(subject.len() + KEY_OVERHEAD)) {
            self.known.borrow_mut().insert(subject, holds);
        }
        Ok(holds)
    }

    /// For a reference or a parent whose query is quickly run and finds few: how the rows of `tree` start for each.
    pub fn few_targets(&self) -> Result<Option<&[Key]>> {
        if self.few_targets.get().is_none() {
            let is_quick =
                self.join.is_shared() && self.lists_exactly() && self.query.reads_at_most(ROWS_FOR_FEW_TARGETS)?;
            let targets = if is_quick { self.targets(FEW_TARGETS)? } else { None };
            self.few_targets.get_or_init(|| targets);
        }
        Ok(self.few_targets.get().and_then(Option::as_deref))
    }

    /// Lists the entities, unless that takes more than `most` rows, and returns whether they are listed.
    pub fn list(&self, most: usize) -> Result<bool> {
        if self.listed.get().is_none() && most > self.exceeds.get() {
            self.exceeds.set(most);
            let listed = match self.query.reads_at_most(most)? {
                false => None,
                true if self.join.is_shared() => self
                    .targets(most)?
                    .map(|targets| Listed::Ranges(targets.iter().map(|start| KeyRange::prefix(start)).collect())),
                true => self.keys_from_other_side(most)?.map(Listed::Keys),
            };
            listed.into_iter().for_each(|listed| drop(self.listed.set(listed)));
        }
        Ok(self.listed.get().is_some())
    }

    /// What a successful `list` found.
    pub fn listed(&self) -> Option<&Listed> {
        self.listed.get()
    }

    pub fn listed_keys(&self) -> Option<&[Key]> {
        if let Some(Listed::Keys(keys)) = self.listed() { Some(keys) } else { None }
    }

    fn targets(&self, most: usize) -> Result<Option<Vec<Key>>> {
        self.gather(most, |keep| {
            self.query.run(None, 0, u64::MAX, &mut |hit| Ok(keep(&self.join.start_of_rows(hit.key))))
        })
    }

    fn keys_from_other_side(&self, most: usize) -> Result<Option<Vec<Key>>> {
        let (Query { reader, .. }, back) = (&self.query, self.join.inverse());
        let fields = Fields::of(back.reference().map(|reference| reference.position));
        self.gather(most, |keep| {
            self.query.run(None, 0, u64::MAX, &mut |hit| {
                if back.reference().is_some() {
                    // The target of a reference exists.
                    let target = self.query.with_fields(hit, fields, |value| back.subject(hit.key, value))?;
                    return Ok(target.is_none_or(|target| keep(&target)));
                }
                let relatives = self.query.with_fields(hit, fields, |value| back.relatives(hit.key, value))?;
                relatives.scan(reader, back.to, &KeyRange::default(), false, &mut |relative| Ok(keep(relative.key)))
            })
        })
    }

    /// The keys that `find` gives, sorted, unless they are too many. It is to stop once it is answered with false.
    fn gather(
        &self,
        most: usize,
        find: impl FnOnce(&mut dyn FnMut(&[u8]) -> bool) -> Result<u64>,
    ) -> Result<Option<Vec<Key>>> {
        let (held, mut keys, mut fits) = (self.query.reader.hold(), Vec::new(), true);
        find(&mut |key| {
            keys.push(Key::new(key));
            fits = keys.len() <= most && held.add_if_spare(key.len() + KEY_OVERHEAD);
            fits
        })?;
        if !fits {
            return Ok(None);
        }
        keys.sort_unstable();
        keys.dedup();
        self.held.add(keys.iter().map(|key| key.len() + KEY_OVERHEAD).sum())?;
        Ok(Some(keys))
    }
}
