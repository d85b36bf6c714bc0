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
        let (Query { store, reverse, .. }, plan) = (self.query, self.plan);
        let leader = self.leader_by_key()?;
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

    /// `None` is for a scan of the store.
    fn leader_by_key(&self) -> Result<Option<Way<'r, 'a>>> {
        let query @ Query { reader, store, .. } = self.query;
        let is_exact = |way: &Way| self.is_exact(way.covered);
        let mut leaders = self
            .ways()
            .filter(|way| way.source.is_in_key_order() || (is_exact(way) && query.does_in_any_order(way.source)));
        if let Some(steering) = reader.steering {
            return Ok(steering.leader(leaders));
        }
        let needs_no_fetch = |way: &Way| is_exact(way) && query.is_shown_by(way.source);
        if let Some(way) = leaders.clone().find(needs_no_fetch) {
            return Ok(Some(way));
        }
        let leader = leaders.clone().find(is_exact).or_else(|| leaders.next());
        // Fetching much of the store one by one takes longer than scanning it.
        if let Some(Way { source: source @ Source::Entries(..), .. }) = leader
            && self.scope.is_none()
            && self.reads_all()
            && source.size(reader, store, &self.plan.keys, self.worth_of_scan())?.is_none()
        {
            return Ok(None);
        }
        Ok(leader)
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

impl Query<'_> {
    /// Whether a source's own rows have all that the answer reads.
    fn is_shown_by(&self, source: &Source) -> bool {
        let held = match source {
            Source::Keys(_) | Source::Ranges(_) => return true,
            Source::Entries(index, _) | Source::Indexed(index, _) if !index.entry.each => {
                Fields::of_parts(&index.parts)
            }
            _ => Fields::NONE,
        };
        self.shown.lie_within(held | Fields::of_parts(&self.store.key_parts))
    }

    /// Whether a source that lists exactly the result can lead, though it is not in key order.
    pub(in crate::query) fn does_in_any_order(&self, source: &Source) -> bool {
        let is_ready = matches!(source, Source::Indexed(..) | Source::Search(_));
        self.is_unordered && is_ready && !source.may_repeat() && self.is_shown_by(source)
    }
}
