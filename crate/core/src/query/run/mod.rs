//! Running a query.
//!
//! There are two strategies. One follows a *leader*, which gives the entities in the order of the result, and checks
//! each. The other lists the entities of a path and sorts them. There are no statistics to choose by, so they `race`.

mod alike;
mod earlier_shape;
mod leaders;
mod race;
mod sorter;
mod sorting;
mod walk;

use std::cell::{Cell, RefCell};

use self::race::Rival;
use super::order::{After, Order};
use super::plan::Plan;
use super::source::covering::Fields;
use super::source::sorted_tree::SortedTree;
use super::source::{Hit, Source, Visit, all};
use super::{Condition, Covered, KEY_RANGE, ORDER_RANGE, Query, SCOPE, bit};
use crate::Result;
use crate::index::OrderedIndex;
use crate::schema::{Bytes, Row};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

/// How a run ended.
pub struct Trace<'r, 'a> {
    pub plan: &'r Plan<'a>,
    pub scope: Option<&'r Source<'a>>,
    pub lead: Lead<'r, 'a>,
    /// The leader that began, if a path took over from it.
    pub overtaken: Option<Lead<'r, 'a>>,
    pub covered: Covered,
    pub has_sorted: bool,
    pub examined: usize,
    pub found: u64,
}

#[derive(Clone, Copy)]
pub enum Lead<'r, 'a> {
    Store,
    Index(&'a OrderedIndex),
    Source(&'r Source<'a>),
    /// So many legs, and the first index that led one of them.
    Legs(usize, Option<&'a OrderedIndex>),
}

impl<'a> Lead<'_, 'a> {
    fn of(tree: SortedTree<'a>) -> Self {
        tree.index().map_or(Self::Store, Self::Index)
    }

    pub fn index(self) -> Option<&'a OrderedIndex> {
        match self {
            Self::Store => None,
            Self::Index(index) => Some(index),
            Self::Source(source) => source.index(),
            Self::Legs(_, index) => index,
        }
    }
}

struct Run<'r, 'a> {
    query: &'r Query<'a>,
    plan: &'r Plan<'a>,
    scope: Option<&'r Source<'a>>,
    after: Option<&'r After>,
    /// A leg is not split again.
    is_leg: bool,
    /// All the conditions that this run must meet.
    present: Covered,
    /// How many more entities the caller may want, and how many of those it does not want to see.
    wanted: Cell<u64>,
    skip: Cell<u64>,
    found: Cell<u64>,
    examined: Cell<usize>,
    /// The count of examined rows at which the paths are next probed.
    budget: Cell<usize>,
    leader: Cell<race::Leader<'r, 'a>>,
    /// The rival that has taken over.
    winner: Cell<Option<Rival<'r, 'a>>>,
    overtaken: Cell<Option<Lead<'r, 'a>>>,
    /// The last key that the leader has passed on. A rival that takes over resumes after it.
    last: RefCell<Option<Key>>,
    has_sorted: Cell<bool>,
    /// The last argument and result of `tested_fields`.
    tested: Cell<Option<(Covered, Fields)>>,
}

impl<'a> Query<'a> {
    /// Visits the result in order, but for its first `skip` entities, until `visit` returns false or `wanted` have
    /// been skipped or visited. It returns how many have. With a `scope`, only the entities in that source count.
    pub(super) fn run(&self, scope: Option<&Source<'a>>, skip: u64, wanted: u64, visit: Visit) -> Result<u64> {
        let plan = self.plan_within(scope)?;
        let run = self.begin_run(&plan, scope, skip, wanted);
        let (lead, covered) = if wanted == 0 { (Lead::Store, 0) } else { run.finish(visit)? };
        run.note(lead, covered);
        Ok(run.found.get())
    }

    /// Whether an entity with this value would meet the conditions, wherever `after` and the window put it.
    pub fn admits(&self, value: &[u8]) -> Result<bool> {
        let key = self.store.key_of(value)?;
        Ok(self.keys.contains(&key) && self.begin_run(&self.plan, None, 0, 1).admits(&key, value, 0)?)
    }

    #[inline]
    fn begin_run<'r>(
        &'r self,
        plan: &'r Plan<'a>,
        scope: Option<&'r Source<'a>>,
        skip: u64,
        wanted: u64,
    ) -> Run<'r, 'a> {
        let bit_if = |is_present: bool, bit: Covered| if is_present { bit } else { 0 };
        Run {
            query: self,
            plan,
            scope,
            after: self.after.as_ref(),
            is_leg: false,
            present: self.bits_of_conditions()
                | bit_if(scope.is_some(), SCOPE)
                | bit_if(!self.keys.is_everything(), KEY_RANGE)
                | bit_if(self.has_order_range(), ORDER_RANGE),
            wanted: Cell::new(wanted),
            skip: Cell::new(skip.min(wanted)),
            found: Cell::new(0),
            examined: Cell::new(0),
            budget: Cell::new(usize::MAX),
            leader: Cell::default(),
            winner: Cell::new(None),
            overtaken: Cell::new(None),
            last: RefCell::new(None),
            has_sorted: Cell::new(false),
            tested: Cell::new(None),
        }
    }

    /// The size of the result, without regard to its offset and limit, up to `most`.
    pub fn count(&self, scope: Option<&Source<'a>>, most: u64) -> Result<u64> {
        if scope.is_none() && self.is_unordered && self.conditions.is_empty() && self.keys.is_everything() {
            let count = self.reader.count(self.store.tree).min(most);
            if let Some(explanation) = &self.reader.explanation {
                self.note_stored_count(&mut explanation.borrow_mut(), count);
            }
            return Ok(count);
        }
        self.run(scope, most, most, &mut |_| Ok(true))
    }

    /// Whether it has a way to its result through no more than `most` rows.
    pub(super) fn reads_at_most(&self, most: usize) -> Result<bool> {
        if self.reader.estimate(self.store.tree) <= most as u64 {
            return Ok(true);
        }
        let (Plan { keys, paths, .. }, everything) = (&self.plan, Source::range(KeyRange::default()));
        let sources = paths.iter().map(|path| &*path.source).chain((!keys.is_everything()).then_some(&everything));
        Ok(!all(sources, |source| Ok(source.size(self.reader, self.store, keys, most)?.is_none()))?)
    }
}

impl<'r, 'a> Run<'r, 'a> {
    fn finish(&self, visit: Visit) -> Result<(Lead<'r, 'a>, Covered)> {
        let query = self.query;
        let lead = match (&query.order, &self.plan.walk) {
            (Order::Key, _) => self.lead_by_key(visit)?,
            (Order::Score(source), _) => self.lead_by_score(source, visit)?,
            (_, Some(walk)) => self.lead_by_walk(walk, visit)?,
            (_, None) => return self.sort_whole(visit),
        };
        let Some(rival) = self.winner.take() else { return Ok((lead, self.leader.get().covered)) };
        self.overtaken.set((self.examined.get() > 0).then_some(lead));
        match self.last.take() {
            Some(key) => self.take_over(rival, Some(&query.place(&key, Row::Whole(&query.fetch(&key)?))?), visit),
            None => self.take_over(rival, self.after, visit),
        }
    }

    #[inline]
    fn note(&self, lead: Lead<'r, 'a>, covered: Covered) {
        self.query.reader.examined.set(self.query.reader.examined.get() + self.examined.get());
        if let Some(explanation) = &self.query.reader.explanation {
            let (overtaken, has_sorted) = (self.overtaken.get(), self.has_sorted.get());
            let (plan, scope, examined, found) = (self.plan, self.scope, self.examined.get(), self.found.get());
            let trace = Trace { plan, scope, lead, overtaken, covered, has_sorted, examined, found };
            self.query.note_run(&mut explanation.borrow_mut(), &trace);
        }
    }

    /// Whether a way that covers these conditions lists only entities of the result.
    #[inline]
    fn is_exact(&self, covered: Covered) -> bool {
        self.present & !covered == 0 && self.query.has_a_bit_for_each_condition()
    }

    /// Passes on the rows of a range, in which no entity is twice. It returns whether the run goes on.
    #[inline]
    fn follow(
        &self,
        tree: SortedTree,
        mut range: KeyRange,
        reverse: bool,
        covered: Covered,
        visit: Visit,
    ) -> Result<bool> {
        let reader = self.query.reader;
        if self.skip.get() > 0 && self.is_exact(covered) {
            self.note_skipped(reader.skip(tree.id(), &mut range, reverse, self.skip.get())?);
            if self.wanted.get() == 0 || self.skip.get() > 0 {
                return Ok(self.wanted.get() > 0);
            }
        }
        if let (SortedTree::Store(_), Some(projection)) = (tree, self.projection_to_spare()) {
            let pass = &mut |hit: Hit| self.pass(hit, covered, visit);
            return self.scan_sparing(projection, (range, reverse), &RefCell::default(), pass);
        }
        tree.scan(reader, range, reverse, |hit| self.pass(hit, covered, visit))
    }

    /// As `follow`, for a whole source.
    fn follow_source(
        &self,
        source: &Source,
        window: &KeyRange,
        reverse: bool,
        covered: Covered,
        visit: Visit,
    ) -> Result<bool> {
        let Query { reader, store, .. } = self.query;
        let follow = |tree: SortedTree, range| self.follow(tree, range, reverse, covered, visit);
        match source.each_range(reader, store, window, reverse, follow) {
            Some(outcome) => outcome,
            None => source.scan(reader, store, window, reverse, &mut |hit| self.pass(hit, covered, visit)),
        }
    }

    /// For entities of the result that have been stepped over unread.
    fn note_skipped(&self, count: u64) {
        self.examined.set(self.examined.get() + count as usize);
        self.found.set(self.found.get() + count);
        self.wanted.set(self.wanted.get() - count);
        self.skip.set(self.skip.get() - count);
    }

    /// Passes a hit on if it meets every condition. It returns false if the run is over, or the leader has lost.
    #[inline]
    fn consider(&self, hit: Hit, covered: Covered, then: impl FnOnce(Hit) -> Result<bool>) -> Result<bool> {
        let query = self.query;
        self.examined.set(self.examined.get() + 1);
        if self.examined.get() > self.budget.get() && self.is_overtaken()? {
            return Ok(false);
        }
        let unchecked = self.present & !covered;
        if unchecked & KEY_RANGE != 0 && !query.keys.contains(hit.key) {
            return Ok(true);
        }
        if self.is_exact(covered | KEY_RANGE) {
            return then(hit);
        }
        let (mut rebuilt, fetched);
        let (value, hit) = match hit.value {
            Some(value) => (value, hit),
            None => {
                rebuilt = Bytes::new();
                if hit.rebuild(query.store, self.tested_fields(covered), &mut rebuilt)? {
                    (&rebuilt[..], hit)
                } else {
                    fetched = query.fetch(hit.key)?;
                    (&fetched[..], Hit { value: Some(&fetched), ..hit })
                }
            }
        };
        if self.admits(hit.key, value, covered)? { then(hit) } else { Ok(true) }
    }

    /// The fields that `admits` reads.
    fn tested_fields(&self, covered: Covered) -> Fields {
        if let Some((_, fields)) = self.tested.get().filter(|(last, _)| *last == covered) {
            return fields;
        }
        let mut fields = self.scope.filter(|_| covered & SCOPE == 0).map_or(Fields::NONE, Source::fields);
        if self.present & !covered & ORDER_RANGE != 0 {
            fields = fields | self.query.order.fields();
        }
        for (_, condition) in self.query.conditions.iter().enumerate().filter(|(at, _)| covered & bit(*at) == 0) {
            match condition {
                Condition::Predicate(predicate) => {
                    predicate.each_field(&mut |field| fields = fields | Fields::of([field]))
                }
                Condition::Computed(_) => fields = Fields::ALL,
                Condition::Within(source) => fields = fields | source.fields(),
                Condition::Outside(source) => fields = fields | source.fields(),
            }
        }
        self.tested.set(Some((covered, fields)));
        fields
    }

    #[inline]
    fn admits(&self, key: &[u8], value: &[u8], covered: Covered) -> Result<bool> {
        let Query { store, conditions, order, .. } = self.query;
        if let Some(scope) = self.scope.filter(|_| covered & SCOPE == 0)
            && !scope.contains(store, key, value)?
        {
            return Ok(false);
        }
        if let Order::Index(index, range) = order
            && self.present & !covered & ORDER_RANGE != 0
            && !index.entries(&store.schema, value)?.iter().any(|entry| range.contains(&entry.value))
        {
            return Ok(false);
        }
        all(conditions.iter().enumerate(), |(at, condition)| match condition {
            _ if covered & bit(at) != 0 => Ok(true),
            Condition::Predicate(predicate) => predicate.holds(&store.schema, Input(value)),
            Condition::Computed(predicate) => self.query.meets(predicate, key, value),
            Condition::Within(source) => source.contains(store, key, value),
            Condition::Outside(source) => Ok(!source.contains(store, key, value)?),
        })
    }

    /// Gives the caller a hit that has met every condition, and returns whether the run goes on.
    #[inline]
    fn emit(&self, hit: Hit, visit: Visit) -> Result<bool> {
        if self.budget.get() != usize::MAX {
            self.last.replace(Some(Key::new(hit.key)));
        }
        self.wanted.set(self.wanted.get() - 1);
        self.found.set(self.found.get() + 1);
        let is_skipped = self.skip.replace(self.skip.get().saturating_sub(1)) > 0;
        Ok((is_skipped || visit(hit)?) && self.wanted.get() > 0)
    }

    #[inline]
    fn pass(&self, hit: Hit, covered: Covered, visit: Visit) -> Result<bool> {
        self.consider(hit, covered, |hit| self.emit(hit, visit))
    }

    #[inline]
    fn follows(&self, position: &[u8], after: &After) -> bool {
        if self.query.reverse { *position < *after.position } else { *position > *after.position }
    }
}
