//! Finding the ways to a query's entities that spare it a scan of the store. `run` chooses among them.
//!
//! A plan follows from *terms*: predicates on one field, all of which must hold. Most are the query's conditions. The
//! others are `pins`, which say what a relation implies for a field.

mod alike;
mod legs;
mod narrowing;
mod paths;
mod pins;
mod template;
mod walks;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::rc::Rc;

pub use self::alike::{Alike, Grouping};
use self::narrowing::{Term, Terms};
use self::paths::Found;
use self::pins::Pins;
pub use self::template::Template;
pub use self::walks::{Walk, as_key_order};
use super::bounds::intersect;
use super::order::Order;
use super::source::Source;
use super::source::sorted_tree::SortedTree;
use super::{Condition, Covered, KEY_RANGE, Query, bit};
use crate::Result;
use crate::storage::KeyRange;

/// Each costs a probe, so a query with very many conditions tries only the best.
const MOST_PATHS: usize = 16;
/// Planning again costs about as much as reading this many entities, and one more for each key or range of the paths.
const COST_OF_PLANNING: usize = 8;

#[derive(Clone, Default)]
pub struct Plan<'a> {
    /// It holds the key of every entity of the result.
    pub keys: KeyRange,
    pub covered_by_keys: Covered,
    /// The most promising come first.
    pub paths: Vec<Path<'a>>,
    /// For an order by fields or by a named index, the rows that give it.
    pub walk: Option<Rc<Walk<SortedTree<'a>>>>,
    pins: Pins,
}

/// A source that lists every entity of the result, and maybe others.
#[derive(Clone)]
pub struct Path<'a> {
    pub source: Rc<Source<'a>>,
    /// The conditions that all that it lists meet. One that is in key order is read within the plan's `keys`.
    pub covered: Covered,
    /// The conditions that narrow it.
    pub used: Covered,
}

impl Plan<'_> {
    /// In entities that could be read instead.
    fn cost(&self) -> usize {
        COST_OF_PLANNING + self.paths.iter().map(|path| path.source.pieces()).sum::<usize>()
    }
}

impl<'a> Query<'a> {
    /// Makes the plan that holds for any run.
    pub(super) fn prepare(&mut self) -> Result<()> {
        self.conditions.sort_by_key(|condition| match condition {
            Condition::Predicate(_) => 0,
            Condition::Within(source) if !matches!(**source, Source::Having(_) | Source::Search(_)) => 1,
            _ => 2,
        });
        let mut pins = Pins::default();
        pins.add_key_range(self.store, &self.keys, KEY_RANGE);
        self.plan = self.plan_with(pins)?;
        Ok(())
    }

    /// The plan for one run.
    pub(super) fn plan_within(&self, scope: Option<&Source<'a>>) -> Result<Cow<'_, Plan<'a>>> {
        let template = self.template.get().and_then(Option::as_deref).zip(scope);
        if let Some(plan) = template.and_then(|(template, scope)| self.plan_from(template, scope)) {
            return Ok(Cow::Owned(plan));
        }
        let plan = self.plan_afresh(scope)?;
        if let (Cow::Owned(plan), Some(scope)) = (&plan, scope) {
            self.template.get_or_init(|| self.template_of(plan, scope).map(Box::new));
        }
        Ok(plan)
    }

    /// Plans again with the scope and the targets of each `whereHas` as pins. Where the query's own plan leaves only a few
    /// entities to read, it gives that one.
    pub(super) fn plan_afresh(&self, scope: Option<&Source<'a>>) -> Result<Cow<'_, Plan<'a>>> {
        let is_few = |cost: usize| match scope.or(self.plan.paths.first().map(|path| &*path.source)) {
            _ if self.reader.steering.is_some() => Ok(false),
            None | Some(Source::Having(_)) => Ok(false),
            Some(source) => source.size(self.reader, self.store, &KeyRange::default(), cost).map(|size| size.is_some()),
        };
        if !self.may_gain_pins(scope) || is_few(self.plan.cost())? {
            return Ok(Cow::Borrowed(&self.plan));
        }
        let mut pins = self.plan.pins.clone();
        scope.iter().for_each(|scope| pins.add_scope(self.store, scope));
        let targets = pins.add_targets(self)?;
        if targets > COST_OF_PLANNING && is_few(targets)? {
            return Ok(Cow::Borrowed(&self.plan));
        }
        self.plan_with(pins).map(Cow::Owned)
    }

    /// The predicates that must all hold.
    fn terms<'t>(&'t self, pins: &'t Pins) -> Terms<'t> {
        let own = self.conditions.iter().enumerate().filter_map(|(at, condition)| match condition {
            Condition::Predicate(predicate) => Some(Term::new(predicate, bit(at))),
            _ => None,
        });
        own.chain(pins.terms()).collect()
    }

    fn plan_with(&self, pins: Pins) -> Result<Plan<'a>> {
        let plan = self.plan_of(&self.terms(&pins), &pins, self.conditions.len())?;
        Ok(Plan { pins, ..plan })
    }

    /// `terms` include the pinned fields, and `pins` adds its ranges of keys. The terms use the first `bits` bits of the conditions.
    fn plan_of(&self, terms: &[Term], pins: &Pins, bits: usize) -> Result<Plan<'a>> {
        let (mut keys, mut covered_by_keys) = paths::key_range(self.store, terms)?;
        let mut found = Vec::new();
        covered_by_keys |= KEY_RANGE;
        for (ranges, bit) in &pins.key_ranges {
            match &ranges[..] {
                [only] => {
                    intersect(&mut keys, only);
                    covered_by_keys |= bit;
                }
                _ => found.push(Found { source: Source::Ranges(ranges.clone()), covered: *bit, used: *bit }),
            }
        }
        let walk = self.best_walk(terms, &keys, covered_by_keys).map(Rc::new);
        // No path can beat a walk that lists only the result, in its order.
        let all_bits = terms.iter().fold(self.bits_of_conditions() | pins.bits(), |bits, term| bits | term.bit);
        if walk.as_ref().is_some_and(|walk| all_bits & !walk.covered == 0) && self.has_a_bit_for_each_condition() {
            return Ok(Plan { keys, covered_by_keys, walk, ..Plan::default() });
        }
        paths::find(self.store, terms, bits, &mut found)?;
        if !keys.is_everything() && !matches!(self.order, Order::Key) {
            found.push(Found { source: Source::range(keys.clone()), covered: 0, used: covered_by_keys });
        }
        let found =
            found.into_iter().map(|Found { source, covered, used }| Path { source: source.into(), covered, used });
        let mut paths: Vec<_> = self.paths_of_conditions().chain(found).collect();
        for path in paths.iter_mut().filter(|path| path.source.is_in_key_order()) {
            path.covered |= covered_by_keys;
        }
        paths.sort_by_key(|path| rank(&path.source, path.used));
        paths.truncate(MOST_PATHS);
        Ok(Plan { keys, covered_by_keys, paths, walk, pins: Pins::default() })
    }

    /// The conditions that are sources themselves.
    fn paths_of_conditions(&self) -> impl Iterator<Item = Path<'a>> {
        self.conditions.iter().enumerate().filter_map(|(at, condition)| {
            let Condition::Within(source) = condition else { return None };
            let lists_too_many = matches!(&**source, Source::Having(having) if !having.lists_exactly());
            Some(Path { source: source.clone(), covered: if lists_too_many { 0 } else { bit(at) }, used: bit(at) })
        })
    }
}

/// Lower is likely to list fewer entities.
fn rank(source: &Source, used: Covered) -> (u8, Reverse<u32>) {
    let (class, fixed_fields) = match source {
        Source::Keys(_) => (0, 0),
        Source::Entries(index, _) if index.entry.unique => (1, 0),
        Source::Related(_) => (2, 0),
        Source::Entries(index, _) => (3, index.parts.len() as u32),
        Source::Indexed(..) => (3, 0),
        Source::Search(_) | Source::Hierarchy(_) => (4, 0),
        Source::Union(_) | Source::Ranges(_) => (5, 0),
        Source::Having(_) | Source::BehindEach(..) => (6, 0),
    };
    (class, Reverse(2 * used.count_ones() + 3 * fixed_fields))
}
