//! The leaders for the order of the key and for that of a search. A leader passes its entities on in order, until the
//! run is over or it has lost.

use super::race::{Leader, Rival, Rows, Way};
use super::{Lead, Run};
use crate::Result;
use crate::query::Query;
use crate::query::order::After;
use crate::query::source::covering::Fields;
use crate::query::source::sorted_tree::SortedTree;
use crate::query::source::{Hit, Source, Visit};

impl<'r, 'a> Run<'r, 'a> {
    pub(super) fn lead_by_key(&self, visit: Visit) -> Result<Lead<'r, 'a>> {
        let (Query { reader, store, reverse, .. }, plan) = (self.query, self.plan);
        let mut leaders = self.ways().filter(|way| way.source.is_in_key_order() || self.does_in_any_order(way));
        let leader = match reader.steering {
            None => leaders.clone().find(|way| self.is_exact(way.covered)).or_else(|| leaders.next()),
            Some(steering) => steering.leader(leaders),
        };
        if let Some(way) = leader.filter(|way| !way.source.is_in_key_order()) {
            // It gets no rival: that would have to resume after a key, and this passes the keys in another order.
            self.leader.set(Leader { covered: way.covered, ..Leader::default() });
            return self.take_over(Rival::Way(way), None, visit).map(|(lead, _)| lead);
        }
        let mut window = plan.keys.clone();
        self.after.iter().for_each(|after| window.resume_after(&after.key, *reverse));
        let used_by_keys = if plan.keys.is_everything() { 0 } else { plan.covered_by_keys };
        let Some(Way { source, covered, used }) = leader else {
            let (covered, used) = (plan.covered_by_keys, used_by_keys);
            if self.start(Leader { covered, used, has_values: true, rows: Rows::Keys })? {
                self.follow(SortedTree::Store(store), window, *reverse, covered, visit)?;
            }
            return Ok(Lead::Store);
        };
        let has_values = matches!(source, Source::Ranges(_));
        if self.start(Leader { covered, used: used | used_by_keys, has_values, rows: Rows::Source(source) })? {
            self.follow_source(source, &window, *reverse, covered, visit)?;
        }
        Ok(Lead::Source(source))
    }

    /// Where any order will do, so does a way that lists exactly the result, and has all that the answer reads.
    fn does_in_any_order(&self, way: &Way) -> bool {
        let Query { is_unordered, shown, store, .. } = self.query;
        let held = match way.source {
            Source::Indexed(index, _) if !index.entry.each => Fields::of_parts(&index.parts),
            Source::Search(_) => Fields::NONE,
            _ => return false,
        };
        *is_unordered && self.is_exact(way.covered) && shown.lie_within(held | Fields::of_parts(&store.key_parts))
    }

    pub(super) fn lead_by_score(&self, source: &'r Source<'a>, visit: Visit) -> Result<Lead<'r, 'a>> {
        let Source::Search(matches) = source else { return Ok(Lead::Store) };
        let own = self.ways().find(|way| std::ptr::eq(way.source, source));
        let (covered, used) = own.map_or((0, 0), |way| (way.covered, if self.scope.is_none() { way.used } else { 0 }));
        if self.start(Leader { covered, used, has_values: false, rows: Rows::Source(source) })? {
            matches.each_ranked(self.query.reverse, self.after.map(After::score).transpose()?, |score, key| {
                let is_past = self.after.is_some_and(|after| !self.follows(&After::at_score(score, key), after));
                if is_past { Ok(true) } else { self.pass(Hit::of(key), covered, visit) }
            })?;
        }
        Ok(Lead::Source(source))
    }
}
