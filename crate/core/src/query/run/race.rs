//! Choosing between the leader and its rivals.
//!
//! Whenever the leader has read four times as many rows as before, the rivals are counted up to about what it is likely
//! to read yet, and the shortest takes over. Counting is much quicker than reading, so a query costs little more than
//! its better strategy.

use super::Run;
use crate::Result;
use crate::query::plan::{Path, Walk};
use crate::query::source::Source;
use crate::query::source::sorted_tree::SortedTree;
use crate::query::{Covered, Query, SCOPE};

const FIRST_BUDGET: usize = 32;
/// A path of up to this many entities is taken at once, before a leader that no condition narrows.
const SHORT_PATH: usize = 256;
/// Fetching an entity by its key costs about as much as scanning this many.
const FETCH_COST: usize = 4;
/// However slowly the leader finds entities, it is taken to need at most this many times its rows so far.
const MOST_FORECAST: u64 = 8;

/// A source, the conditions that all its entities meet, and those that narrow it.
#[derive(Clone, Copy)]
pub struct Way<'r, 'a> {
    pub source: &'r Source<'a>,
    pub covered: Covered,
    pub used: Covered,
}

#[derive(Clone, Copy)]
pub enum Rival<'r, 'a> {
    Way(Way<'r, 'a>),
    Legs,
}

#[derive(Clone, Copy, Default)]
pub struct Leader<'r, 'a> {
    pub covered: Covered,
    /// The conditions that narrow it. A path that no others narrow is no rival.
    pub used: Covered,
    /// Whether its rows hold the entities, so that it need not fetch them.
    pub has_values: bool,
    pub rows: Rows<'r, 'a>,
}

/// What a leader reads if it goes on to its end.
#[derive(Clone, Copy, Default)]
pub enum Rows<'r, 'a> {
    /// The plan's range of keys.
    #[default]
    Keys,
    Source(&'r Source<'a>),
    Walk(&'r Walk<SortedTree<'a>>),
}

impl<'r, 'a> Run<'r, 'a> {
    /// The paths that the scope narrows, then the scope, and then the other paths.
    pub(super) fn ways(&self) -> impl Iterator<Item = Way<'r, 'a>> + Clone + use<'r, 'a> {
        let way = |path: &'r Path<'a>| Way { source: &path.source, covered: path.covered, used: path.used };
        let (paths, covered_by_keys) = (self.plan.paths.iter().map(way), self.plan.covered_by_keys);
        let scope = self.scope.map(|source| Way { source, covered: SCOPE | covered_by_keys, used: SCOPE });
        paths.clone().filter(|way| way.used & SCOPE != 0).chain(scope).chain(paths.filter(|way| way.used & SCOPE == 0))
    }

    fn rivals(&self) -> impl Iterator<Item = Way<'r, 'a>> + Clone + use<'r, 'a> {
        let Leader { covered, used, .. } = self.leader.get();
        self.ways().filter(move |way| {
            way.used == 0 || way.used & !(covered | used) != 0 || way.covered & way.used & !covered != 0
        })
    }

    /// What it would cost to run the query as legs, if it can be split.
    fn cost_of_legs(&self) -> Option<usize> {
        let legs = (!self.is_leg).then(|| self.query.legs_of(self.plan, self.leader.get().covered))??;
        Some(legs.cost(self.wanted.get()))
    }

    /// A rival that reads no more than `most` rows, and not many times more than any other, with its size.
    pub(super) fn shortest(&self, most: usize) -> Result<Option<(usize, Rival<'r, 'a>)>> {
        let Query { reader, store, .. } = self.query;
        let size = |way: Way, most| way.source.size(reader, store, &self.plan.keys, most);
        let legs = self.cost_of_legs();
        if let Some(steering) = reader.steering {
            return Ok(match steering.rival(self.rivals().map(Rival::Way).chain(legs.map(|_| Rival::Legs))) {
                Some(Rival::Way(way)) => size(way, usize::MAX)?.map(|_| (0, Rival::Way(way))),
                other => other.map(|rival| (0, rival)),
            });
        }
        let legs = legs.filter(|&cost| cost <= most).map(|cost| (cost, Rival::Legs));
        let most = legs.map_or(most, |(cost, _)| cost);
        let mut budget = if self.rivals().count() > 1 { FIRST_BUDGET } else { most };
        loop {
            let mut best = None;
            for way in self.rivals() {
                let bound = best.map_or(budget.min(most), |(size, _): (usize, _)| size.saturating_sub(1));
                best = size(way, bound)?.map(|size| (size, Rival::Way(way))).or(best);
            }
            if best.is_some() || budget >= most {
                return Ok(best.or(legs));
            }
            budget = budget.saturating_mul(8);
        }
    }

    /// How long a path may be to beat a scan of the whole store.
    pub(super) fn worth_of_scan(&self) -> usize {
        (self.query.reader.estimate(self.query.store.tree) as usize / FETCH_COST).max(4 * SHORT_PATH)
    }

    pub(super) fn reads_all(&self) -> bool {
        self.wanted.get() >= self.query.reader.estimate(self.query.store.tree)
    }

    /// Starts the race, and returns whether the leader is still in it.
    pub(super) fn start(&self, leader: Leader<'r, 'a>) -> Result<bool> {
        self.leader.set(leader);
        if self.is_exact(leader.covered) || self.rivals().next().is_none() {
            return Ok(true);
        }
        let steering = self.query.reader.steering;
        self.budget.set(steering.map_or(FIRST_BUDGET, |steering| steering.budget));
        if leader.used == 0 && steering.is_none() {
            let most = if self.reads_all() { self.worth_of_scan() } else { SHORT_PATH };
            self.winner.set(self.shortest(most)?.map(|(_, rival)| rival));
        }
        Ok(self.winner.get().is_none())
    }

    #[cold]
    pub(super) fn is_overtaken(&self) -> Result<bool> {
        let examined = self.budget.replace(self.budget.get().saturating_mul(4));
        let forecast = (self.wanted.get() / (self.found.get() + 1)).clamp(1, MOST_FORECAST) as usize;
        let rows_per_entity = if self.leader.get().has_values { FETCH_COST } else { 1 };
        let most = (2 * examined).saturating_mul(forecast) / rows_per_entity;
        let Some((size, rival)) = self.shortest(most.max(FIRST_BUDGET))? else { return Ok(false) };
        // The leader may be near its end, however few it has found.
        if size > FIRST_BUDGET && self.leader_ends_within(examined + size * rows_per_entity / 2)? {
            return Ok(false);
        }
        self.winner.set(Some(rival));
        Ok(true)
    }

    fn leader_ends_within(&self, rows: usize) -> Result<bool> {
        let Query { reader, store, .. } = self.query;
        let size = |source: &Source| source.size(reader, store, &self.plan.keys, rows);
        Ok(match self.leader.get().rows {
            Rows::Keys => size(&Source::range(self.plan.keys.clone()))?.is_some(),
            Rows::Source(source) => size(source)?.is_some(),
            Rows::Walk(walk) => size(&walk.tree.source(walk.ranges.clone()))?.is_some(),
        })
    }
}
