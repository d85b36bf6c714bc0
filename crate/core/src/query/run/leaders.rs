//! The leader for each kind of order. Each passes its entities on in that order, until the run is over or it has lost.

use super::{Lead, Run, Way};
use crate::Result;
use crate::index::OrderedIndex;
use crate::query::order::After;
use crate::query::plan::Walk;
use crate::query::source::{Hit, Source, Visit, scan_keys};
use crate::query::{KEY_RANGE, ORDER_RANGE, Query};
use crate::schema::{Bytes, Row};
use crate::storage::{Key, KeyRange};

/// More ties than this are not collected, but scanned on their own.
const MOST_TIES: usize = 64;

impl<'r, 'a> Run<'r, 'a> {
    pub(super) fn lead_by_key(&self, visit: Visit) -> Result<Lead<'r, 'a>> {
        let Query { reader, store, keys, after, reverse, is_unordered, .. } = self.query;
        // Where any order will do, so does a path that lists exactly the result.
        let is_exact = |way: &Way| !way.source.may_repeat() && way.covered != 0 && way.covered == self.present;
        let mut leaders = self.ways().filter(|way| way.source.is_in_key_order() || (*is_unordered && is_exact(way)));
        let leader = match reader.steering {
            None => leaders.next(),
            Some(steering) => steering.leader(leaders),
        };
        if let Some(way) = leader.filter(|way| !way.source.is_in_key_order()) {
            // It gets no rival: that would have to resume after a key, and this passes the keys in another order.
            self.covered_by_leader.set(way.covered);
            return self.take_over(way, None, visit).map(|(lead, _)| lead);
        }
        let everything = Source::Range(KeyRange::default());
        let (source, covered) = leader.map_or((&everything, KEY_RANGE), |way| (way.source, way.covered | KEY_RANGE));
        let mut window = keys.clone();
        after.iter().for_each(|after| window.resume_after(&after.key, *reverse));
        if self.start(covered, leader.is_some() || !keys.is_everything(), matches!(source, Source::Range(_)))? {
            source.scan(reader, store, &window, *reverse, &mut |hit| self.pass(hit, covered, visit))?;
        }
        Ok(leader.map_or(Lead::Store, |way| Lead::Source(way.source)))
    }

    pub(super) fn lead_by_index(
        &self,
        index: &'a OrderedIndex,
        range: &KeyRange,
        visit: Visit,
    ) -> Result<Lead<'r, 'a>> {
        let query = self.query;
        let (mut rest, mut position) = (range.clone(), Bytes::new());
        query.after.iter().for_each(|after| rest.resume_after(&after.position, query.reverse));
        if self.start(ORDER_RANGE, !range.is_everything(), false)? {
            query.reader.scan(index.tree, rest, query.reverse, |row, length| {
                self.consider(Hit { key: OrderedIndex::split(row, length)?.1, value: None }, ORDER_RANGE, |hit| {
                    if !index.entry.each {
                        return self.emit(hit, visit);
                    }
                    // The scan meets an entity once for each element of its list. Keep only its smallest match.
                    query.with_value(hit, |value| {
                        query.position(hit.key, Row::Whole(value), &mut position)?;
                        if *position == *row { self.emit(Hit { value: Some(value), ..hit }, visit) } else { Ok(true) }
                    })
                })
            })?;
        }
        Ok(Lead::Index(index))
    }

    pub(super) fn lead_by_score(&self, source: &'r Source<'a>, visit: Visit) -> Result<Lead<'r, 'a>> {
        let Query { after, reverse, .. } = self.query;
        let Source::Search(matches) = source else { return Ok(Lead::Store) };
        let covered = self.ways().find(|way| std::ptr::eq(way.source, source)).map_or(0, |way| way.covered);
        if self.start(covered, self.scope.is_none(), false)? {
            matches.each_ranked(*reverse, after.as_ref().map(After::score).transpose()?, |score, key| {
                let is_past = after.as_ref().is_some_and(|after| !self.follows(&After::at_score(score, key), after));
                if is_past { Ok(true) } else { self.pass(Hit { key, value: None }, covered, visit) }
            })?;
        }
        Ok(Lead::Source(source))
    }

    /// Goes through the index one group of ties after another, and puts each group in order.
    pub(super) fn lead_by_walk(&self, walk: &Walk<'a>, visit: Visit) -> Result<Lead<'r, 'a>> {
        let (query, Walk { index, covered, .. }) = (self.query, walk);
        let (backwards, mut rest) = (walk.descends != query.reverse, walk.range.clone());
        let resumed = self.group_of_after(walk)?;
        match &resumed {
            Some(group) if backwards => rest.end_past(group),
            Some(group) => rest.start_at(Key::new(group)),
            None => {}
        }
        let mut goes_on = self.start(*covered, *covered != 0, false)?;
        let most_ties = query.reader.steering.map_or(MOST_TIES, |steering| steering.budget);
        let (mut group, mut keys) = (Bytes::new(), Vec::new());
        while goes_on {
            keys.clear();
            let has_ended = query.reader.scan(index.tree, rest.clone(), backwards, |row, length| {
                let (forms, key) = OrderedIndex::split(row, length)?;
                let is_whole = walk.depth == index.parts.len();
                let forms = if is_whole { forms } else { index.forms_of(&query.store.schema, 0..walk.depth, forms)? };
                if *forms != *group {
                    goes_on = keys.is_empty() || self.pass_group(walk, &group, Some(&mut keys), &resumed, visit)?;
                    keys.clear();
                    group = Bytes::from_slice(forms);
                }
                keys.push(Key::new(key));
                Ok(goes_on && keys.len() <= most_ties)
            })?;
            goes_on = goes_on
                && self.pass_group(walk, &group, has_ended.then_some(&mut keys), &resumed, visit)?
                && !has_ended;
            if backwards { rest.end_before(Key::new(&group)) } else { rest.start_past(&group) }
        }
        Ok(Lead::Index(index))
    }

    /// The start of the index rows that tie with the row that the result comes after.
    fn group_of_after(&self, walk: &Walk) -> Result<Option<Bytes>> {
        let Some(after) = &self.query.after else { return Ok(None) };
        let flip = if walk.descends { 0xff } else { 0 };
        let forms: Bytes = after.position.iter().map(|byte| byte ^ flip).collect();
        let forms = walk.index.forms_of(&self.query.store.schema, walk.fixed..walk.depth, &forms)?;
        Ok(Some(walk.prefix.iter().chain(forms).copied().collect()))
    }

    /// Passes on the entities whose index rows start with `group`. `keys` lists them, unless they are many.
    fn pass_group(
        &self,
        walk: &Walk<'a>,
        group: &Bytes,
        keys: Option<&mut Vec<Key>>,
        resumed: &Option<Bytes>,
        visit: Visit,
    ) -> Result<bool> {
        let Query { reader, store, after, reverse, .. } = self.query;
        let after = after.as_ref().filter(|_| resumed.as_ref() == Some(group));
        let Some(descends) = walk.ties else {
            let ties = match keys {
                Some(keys) => Source::keys(std::mem::take(keys)),
                None => Source::Indexed(walk.index, vec![KeyRange::prefix(group)]),
            };
            return self.sort(&ties, walk.covered, after, visit);
        };
        let (backwards, mut window) = (descends != *reverse, KeyRange::default());
        after.iter().for_each(|after| window.resume_after(&after.key, backwards));
        let pass = &mut |hit: Hit| self.pass(hit, walk.covered, visit);
        match keys {
            Some(keys) => {
                keys.sort_unstable();
                scan_keys(reader, store, keys, &window, backwards, pass)
            }
            None => Source::Entries(walk.index, group.clone()).scan(reader, store, &window, backwards, pass),
        }
    }
}
