//! Listing entities in any order, and sorting them.

use std::cell::RefCell;

use super::race::{Rival, Way};
use super::sorter::Sorter;
use super::{Lead, Run};
use crate::Result;
use crate::query::bounds::intersection;
use crate::query::order::{After, Sieve};
use crate::query::source::{Hit, Source, Visit, all};
use crate::query::{Covered, Query};
use crate::schema::{Bytes, Row};

impl<'r, 'a> Run<'r, 'a> {
    /// For an order that no index gives.
    pub(super) fn sort_whole(&self, visit: Visit) -> Result<(Lead<'r, 'a>, Covered)> {
        let rival = match self.scope {
            Some(_) if self.plan.paths.is_empty() => self.ways().next().map(Rival::Way),
            Some(_) => self.shortest(usize::MAX)?.map(|(_, rival)| rival),
            None => self.shortest(self.worth_of_scan())?.map(|(_, rival)| rival),
        };
        if let Some(rival) = rival {
            return self.take_over(rival, self.after, visit);
        }
        self.sort(&Source::range(self.plan.keys.clone()), self.plan.covered_by_keys, self.after, visit)?;
        Ok((Lead::Store, self.plan.covered_by_keys))
    }

    pub(super) fn take_over(
        &self,
        rival: Rival<'r, 'a>,
        after: Option<&After>,
        visit: Visit,
    ) -> Result<(Lead<'r, 'a>, Covered)> {
        self.budget.set(usize::MAX);
        let Rival::Way(Way { source, covered, .. }) = rival else { return self.merge_legs(after, visit) };
        if self.query.is_unordered && after.is_none() && !source.may_repeat() {
            self.follow_source(source, &self.plan.keys, false, covered, visit)?;
        } else {
            self.sort(source, covered, after, visit)?;
        }
        Ok((Lead::Source(source), covered))
    }

    #[inline]
    fn position(&self, hit: Hit, position: &mut Bytes) -> Result<()> {
        let query = self.query;
        match query.order.needs_value() {
            true => query.with_fields(hit, query.ordered, |value| query.position(hit.key, Row::Whole(value), position)),
            false => query.position(hit.key, Row::Part(&[]), position),
        }
    }

    /// Passes on those of a source's entities that come after `after`, in order. It returns whether the run goes on.
    pub(super) fn sort(&self, source: &Source, covered: Covered, after: Option<&After>, visit: Visit) -> Result<bool> {
        let query @ Query { reader, store, .. } = self.query;
        let (mut sorter, mut position) = (Sorter::new(reader, self.wanted.get(), query.reverse), Bytes::new());
        let sieve = RefCell::new(None::<Sieve>);
        self.has_sorted.set(true);
        let collect = &mut |hit: Hit| {
            self.consider(hit, covered, |hit| {
                if let (Some(sieve), Some(value)) = (&*sieve.borrow(), hit.value)
                    && sieve.stops(Row::Whole(value).field(&store.schema, sieve.field)?)?
                {
                    return Ok(true);
                }
                self.position(hit, &mut position)?;
                if after.is_none_or(|after| self.follows(&position, after)) && sorter.push(&position, hit.key.len())? {
                    sieve.replace(sorter.cutoff().and_then(|cutoff| query.sieve(cutoff)));
                }
                Ok(true)
            })
        };
        let has_ended = match (source, self.projection_to_spare()) {
            (Source::Ranges(ranges), Some(projection)) => all(ranges, |range| {
                self.scan_sparing(projection, (intersection(range, &self.plan.keys), false), &sieve, collect)
            })?,
            _ => source.scan(reader, store, &self.plan.keys, false, collect)?,
        };
        Ok(has_ended && all(sorter.keys()?, |key| self.emit(Hit::of(key), visit))?)
    }

    /// Runs each leg until it is past the last entity that can still be wanted.
    fn merge_legs(&self, after: Option<&After>, visit: Visit) -> Result<(Lead<'r, 'a>, Covered)> {
        let query = self.query;
        let Some(legs) = query.legs_of(self.plan, self.leader.get().covered) else { return Ok((Lead::Store, 0)) };
        let (mut sorter, mut position) = (Sorter::new(query.reader, self.wanted.get(), query.reverse), Bytes::new());
        let (mut index, mut covered) = (None, Covered::MAX);
        query.each_leg(self.plan, &legs, |plan| {
            let leg = Run { after, is_leg: true, ..query.begin_run(plan, self.scope, 0, self.wanted.get()) };
            let (lead, covered_by_leg) = leg.finish(&mut |hit| {
                self.position(hit, &mut position)?;
                Ok(!sorter.is_past_cutoff(&position) && sorter.push(&position, hit.key.len()).map(|_| true)?)
            })?;
            (index, covered) = (index.or(lead.index()), covered & covered_by_leg);
            self.examined.set(self.examined.get() + leg.examined.get());
            self.has_sorted.set(self.has_sorted.get() || leg.has_sorted.get());
            query.reader.count_work(legs.cost(0) / legs.count).map(|()| true)
        })?;
        all(sorter.keys()?, |key| self.emit(Hit::of(key), visit))?;
        Ok((Lead::Legs(legs.count, index), covered))
    }
}
