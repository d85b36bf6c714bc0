//! Running a query.
//!
//! There are two strategies. One follows a *leader*, which gives the entities in the order of the
//! result, and checks each. The other lists the entities of a path and sorts them. There are no
//! statistics to choose by. So whenever the leader has read four times as many rows as before, the
//! paths are counted up to about that many, and the first that is short enough takes over. A query
//! therefore costs a small multiple of the better strategy.

mod leaders;
mod sorter;

use std::cell::{Cell, RefCell};

use self::sorter::Sorter;
use super::order::{After, Order, Sieve};
use super::source::{Hit, Source, Visit, all};
use super::{CONDITIONS_WITH_A_BIT, Condition, Covered, KEY_RANGE, ORDER_RANGE, Query, SCOPE, bit};
use crate::Result;
use crate::index::OrderedIndex;
use crate::schema::{Bytes, Row};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

const FIRST_BUDGET: usize = 32;
/// A path of up to this many entities is taken at once, before a leader that no condition narrows.
const SHORT_PATH: usize = 256;
/// Fetching an entity by its key costs about as much as scanning this many.
const FETCH_COST: usize = 4;

/// A source, and the conditions that all its entities meet.
#[derive(Clone, Copy)]
pub struct Way<'r, 'a> {
    pub source: &'r Source<'a>,
    pub covered: Covered,
}

/// How a run ended.
pub struct Trace<'r, 'a> {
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
}

struct Run<'r, 'a> {
    query: &'r Query<'a>,
    scope: Option<&'r Source<'a>>,
    /// All the conditions that this run must meet.
    present: Covered,
    /// How many more entities the caller may want.
    wanted: Cell<u64>,
    examined: Cell<usize>,
    /// The count of examined rows at which the paths are next probed.
    budget: Cell<usize>,
    /// The conditions that the leader meets. A path that meets no others is no rival.
    covered_by_leader: Cell<Covered>,
    /// How many entities of a path cost as much as four rows of the leader.
    worth: Cell<usize>,
    /// The path that has taken over.
    winner: Cell<Option<Way<'r, 'a>>>,
    overtaken: Cell<Option<Lead<'r, 'a>>>,
    /// The last key that the leader has passed on. A path that takes over resumes after it.
    last: RefCell<Option<Key>>,
    has_sorted: Cell<bool>,
}

impl<'a> Query<'a> {
    /// Visits the result in order, until `visit` returns false. It may stop once `wanted` entities have been visited.
    /// With a `scope`, only the entities in that source are visited.
    pub(super) fn run<'r>(&'r self, scope: Option<&'r Source<'a>>, wanted: u64, visit: Visit) -> Result<()> {
        let run = self.begin_run(scope, wanted);
        let (lead, covered) = if wanted == 0 { (Lead::Store, 0) } else { run.finish(visit)? };
        if let Some(explanation) = &self.reader.explanation {
            let (overtaken, has_sorted) = (run.overtaken.get(), run.has_sorted.get());
            let (examined, found) = (run.examined.get(), wanted - run.wanted.get());
            let trace = Trace { lead, overtaken, covered, has_sorted, examined, found };
            self.note_run(&mut explanation.borrow_mut(), scope, &trace);
        }
        Ok(())
    }

    /// Whether an entity with this value would meet the conditions, wherever `after` and the window put it.
    pub fn admits(&self, value: &[u8]) -> Result<bool> {
        let key = self.store.key_of(value)?;
        Ok(self.keys.contains(&key) && self.begin_run(None, 1).admits(&key, value, 0)?)
    }

    #[inline]
    fn begin_run<'r>(&'r self, scope: Option<&'r Source<'a>>, wanted: u64) -> Run<'r, 'a> {
        let conditions: Covered = (1 << self.conditions.len().min(CONDITIONS_WITH_A_BIT)) - 1;
        let is_ranged = matches!(&self.order, Order::Index(index, range) if index.entry.each || !range.is_everything());
        let bit_if = |is_present: bool, bit: Covered| if is_present { bit } else { 0 };
        Run {
            query: self,
            scope,
            present: conditions
                | bit_if(scope.is_some(), SCOPE)
                | bit_if(!self.keys.is_everything(), KEY_RANGE)
                | bit_if(is_ranged, ORDER_RANGE),
            wanted: Cell::new(wanted),
            examined: Cell::new(0),
            budget: Cell::new(usize::MAX),
            covered_by_leader: Cell::new(0),
            worth: Cell::new(0),
            winner: Cell::new(None),
            overtaken: Cell::new(None),
            last: RefCell::new(None),
            has_sorted: Cell::new(false),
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
        let mut count = 0;
        self.run(scope, most, &mut |_| {
            count += 1;
            Ok(count < most)
        })?;
        Ok(count)
    }

    /// Whether it has a way to its result through no more than `most` rows.
    pub(super) fn reads_at_most(&self, most: usize) -> Result<bool> {
        let is_long = |source: &Source| Ok(source.size(self.reader, self.store, most)?.is_none());
        Ok(self.reader.estimate(self.store.tree) <= most as u64
            || !all(self.paths.iter().map(|path| &*path.source), is_long)?)
    }
}

impl<'r, 'a> Run<'r, 'a> {
    fn finish(&self, visit: Visit) -> Result<(Lead<'r, 'a>, Covered)> {
        let query = self.query;
        let lead = match &query.order {
            Order::Key => self.lead_by_key(visit)?,
            Order::Index(index, range) => self.lead_by_index(index, range, visit)?,
            Order::Score(source) => self.lead_by_score(source, visit)?,
            Order::Fields(_) => match &query.walk {
                Some(walk) => self.lead_by_walk(walk, visit)?,
                None => return self.sort_whole(visit),
            },
        };
        let Some(way) = self.winner.take() else { return Ok((lead, self.covered_by_leader.get())) };
        self.overtaken.set((self.examined.get() > 0).then_some(lead));
        let after = match self.last.take() {
            Some(key) => Some(query.place(&key, Row::Whole(&query.fetch(&key)?))?),
            None => query.after.clone(),
        };
        self.take_over(way, after.as_ref(), visit)
    }

    /// The scope, and then the paths.
    fn ways(&self) -> impl Iterator<Item = Way<'r, 'a>> + Clone + use<'r, 'a> {
        let paths = self.query.paths.iter().map(|path| Way { source: &path.source, covered: path.covered });
        self.scope.map(|source| Way { source, covered: SCOPE }).into_iter().chain(paths)
    }

    fn rivals(&self) -> impl Iterator<Item = Way<'r, 'a>> + Clone + use<'r, 'a> {
        let covered_by_leader = self.covered_by_leader.get();
        self.ways().filter(move |way| way.covered == 0 || way.covered & !covered_by_leader != 0)
    }

    /// A rival that lists no more than `most` entities, and not many times more than any other.
    fn shortest(&self, most: usize) -> Result<Option<Way<'r, 'a>>> {
        let Query { reader, store, .. } = self.query;
        if let Some(steering) = reader.steering {
            let Some(way) = steering.rival(self.rivals()) else { return Ok(None) };
            return Ok(way.source.size(reader, store, usize::MAX)?.map(|_| way));
        }
        let mut budget = if self.rivals().count() > 1 { FIRST_BUDGET } else { most };
        loop {
            let mut best = None;
            for way in self.rivals() {
                let bound = best.map_or(budget.min(most), |(size, _): (usize, _)| size.saturating_sub(1));
                if let Some(size) = way.source.size(reader, store, bound)? {
                    best = Some((size, way));
                }
            }
            if best.is_some() || budget >= most {
                return Ok(best.map(|best| best.1));
            }
            budget = budget.saturating_mul(8);
        }
    }

    /// How long a path may be to beat a scan of the whole store.
    fn worth_of_scan(&self) -> usize {
        (self.query.reader.estimate(self.query.store.tree) as usize / FETCH_COST).max(4 * SHORT_PATH)
    }

    /// Starts the race, and returns whether the leader is still in it. `is_narrowed` says that a condition limits the
    /// leader's range, and `has_values` that its rows hold the entities, so that it need not fetch them.
    fn start(&self, covered: Covered, is_narrowed: bool, has_values: bool) -> Result<bool> {
        self.covered_by_leader.set(covered);
        if self.rivals().next().is_none() {
            return Ok(true);
        }
        let steering = self.query.reader.steering;
        self.budget.set(steering.map_or(FIRST_BUDGET, |steering| steering.budget));
        self.worth.set(if has_values { 8 / FETCH_COST } else { 8 });
        if !is_narrowed && steering.is_none() {
            let reads_all = self.wanted.get() >= self.query.reader.estimate(self.query.store.tree);
            self.winner.set(self.shortest(if reads_all { self.worth_of_scan() } else { SHORT_PATH })?);
        }
        Ok(self.winner.get().is_none())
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
        if unchecked & !KEY_RANGE == 0 && query.has_a_bit_for_each_condition() {
            return then(hit);
        }
        query.with_value(hit, |value| {
            if self.admits(hit.key, value, covered)? {
                then(Hit { key: hit.key, value: Some(value) })
            } else {
                Ok(true)
            }
        })
    }

    #[cold]
    fn is_overtaken(&self) -> Result<bool> {
        let budget = self.budget.replace(self.budget.get().saturating_mul(4));
        self.winner.set(self.shortest((budget / 4 * self.worth.get()).max(FIRST_BUDGET))?);
        Ok(self.winner.get().is_some())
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
        Ok(visit(hit)? && self.wanted.get() > 0)
    }

    #[inline]
    fn pass(&self, hit: Hit, covered: Covered, visit: Visit) -> Result<bool> {
        self.consider(hit, covered, |hit| self.emit(hit, visit))
    }

    /// For an order that no index gives.
    fn sort_whole(&self, visit: Visit) -> Result<(Lead<'r, 'a>, Covered)> {
        let query = self.query;
        let way = match self.scope {
            Some(_) if query.paths.is_empty() => self.ways().next(),
            Some(_) => self.shortest(usize::MAX)?,
            None => self.shortest(self.worth_of_scan())?,
        };
        match way {
            Some(way) => self.take_over(way, query.after.as_ref(), visit),
            None => {
                self.sort(&Source::Range(query.keys.clone()), KEY_RANGE, query.after.as_ref(), visit)?;
                Ok((Lead::Store, KEY_RANGE))
            }
        }
    }

    fn take_over(&self, way: Way<'r, 'a>, after: Option<&After>, visit: Visit) -> Result<(Lead<'r, 'a>, Covered)> {
        let Query { reader, store, is_unordered, .. } = self.query;
        self.budget.set(usize::MAX);
        if *is_unordered && after.is_none() && !way.source.may_repeat() {
            way.source
                .scan(reader, store, &KeyRange::default(), false, &mut |hit| self.pass(hit, way.covered, visit))?;
        } else {
            self.sort(way.source, way.covered, after, visit)?;
        }
        Ok((Lead::Source(way.source), way.covered))
    }

    #[inline]
    fn follows(&self, position: &[u8], after: &After) -> bool {
        if self.query.reverse { *position < *after.position } else { *position > *after.position }
    }

    /// Passes on those of a source's entities that come after `after`, in order. It returns whether the run goes on.
    fn sort(&self, source: &Source, covered: Covered, after: Option<&After>, visit: Visit) -> Result<bool> {
        let query = self.query;
        let (mut sorter, mut position) = (Sorter::new(query.reader, self.wanted.get(), query.reverse), Bytes::new());
        let mut sieve = None::<Sieve>;
        self.has_sorted.set(true);
        let has_ended = source.scan(query.reader, query.store, &KeyRange::default(), false, &mut |hit| {
            self.consider(hit, covered, |hit| {
                if let (Some(sieve), Some(value)) = (&sieve, hit.value)
                    && sieve.stops(&query.store.schema, value)?
                {
                    return Ok(true);
                }
                match query.order.needs_value() {
                    true => query.with_value(hit, |value| query.position(hit.key, Row::Whole(value), &mut position))?,
                    false => query.position(hit.key, Row::Part(&[]), &mut position)?,
                }
                if after.is_none_or(|after| self.follows(&position, after)) && sorter.push(&position, hit.key.len())? {
                    sieve = sorter.cutoff().and_then(|cutoff| query.sieve(cutoff));
                }
                Ok(true)
            })
        })?;
        Ok(has_ended && all(sorter.keys()?, |key| self.emit(Hit { key, value: None }, visit))?)
    }
}
