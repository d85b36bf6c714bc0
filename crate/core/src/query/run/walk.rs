//! The leader for an order that the key or an index gives.

use super::race::{Leader, Rows};
use super::{Lead, Run};
use crate::Result;
use crate::query::Query;
use crate::query::bounds::{behind, in_direction, intersection, is_in_any};
use crate::query::order::{After, Order};
use crate::query::plan::Walk;
use crate::query::source::sorted_tree::SortedTree;
use crate::query::source::{Hit, Source, Visit, all};
use crate::schema::{Bytes, Row};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

/// More ties than this are not collected, but scanned on their own.
const MOST_TIES: usize = 64;

/// The rows of a walk that are equal in the fields that it is ordered by.
struct Ties<'t> {
    /// How they all start.
    group: &'t [u8],
    /// Their keys, unless they are many.
    keys: Option<&'t mut Vec<Key>>,
    /// The query's `after`, if it belongs to this group.
    after: Option<&'t After>,
}

impl<'r, 'a> Run<'r, 'a> {
    pub(super) fn lead_by_walk(&self, walk: &'r Walk<SortedTree<'a>>, visit: Visit) -> Result<Lead<'r, 'a>> {
        let Walk { tree, covered, used, .. } = *walk;
        let (backwards, mut window) = (walk.descends != self.query.reverse, KeyRange::default());
        // Conditions that contradict each other leave no ranges, and no prefix.
        let resumed = if walk.ranges.is_empty() { None } else { self.group_of_after(walk)? };
        let resumed_row = resumed.as_deref().zip(self.after).filter(|_| walk.is_direct);
        let resumed_row = resumed_row.map(|(group, after)| self.row_of(walk, group, after)).transpose()?;
        match (&resumed_row, &resumed) {
            (Some(row), _) => window.resume_after(row, backwards),
            (None, Some(group)) if backwards => window.end_past(group),
            (None, Some(group)) => window.start_at(Key::new(group)),
            (None, None) => {}
        }
        if self.start(Leader { covered, used, has_values: tree.index().is_none(), rows: Rows::Walk(walk) })?
            && resumed_row.map_or(Ok(true), |row| self.pass_tie_with_after(walk, &row, visit))?
        {
            all(in_direction(&walk.ranges, backwards), |range| match intersection(range, &window) {
                range if range.is_empty() => Ok(true),
                range if tree.index().is_some_and(|index| index.entry.each) => self.follow_elements(walk, range, visit),
                range if walk.is_direct => self.follow(tree, range, backwards, covered, visit),
                range => self.follow_groups(walk, range, resumed.as_deref(), visit),
            })?;
        }
        Ok(Lead::of(tree))
    }

    /// The start of the rows that tie with the row that the result comes after.
    fn group_of_after(&self, walk: &Walk<SortedTree>) -> Result<Option<Bytes>> {
        // In an `each` index, an entity with an empty list has no position. It comes before all.
        let Some(after) = self.after else { return Ok(None) };
        if after.position.is_empty() {
            return Ok(Some(Bytes::new()));
        }
        let flip = if walk.descends { 0xff } else { 0 };
        let forms: Bytes = after.position.iter().map(|byte| byte ^ flip).collect();
        let forms = walk.tree.forms_of(&self.query.store.schema, walk.fixed..walk.depth, &forms)?;
        Ok(Some(walk.prefix.iter().chain(forms).copied().collect()))
    }

    /// The row that `after` would have in a direct walk.
    fn row_of(&self, walk: &Walk<SortedTree>, group: &[u8], after: &After) -> Result<Key> {
        match walk.tree {
            SortedTree::Store(store) => store.key.read_closed(&mut Input(group)),
            SortedTree::Index(_) if group.is_empty() => Ok(Key::default()),
            SortedTree::Index(_) => Ok(Key::new(&[group, &after.key].concat())),
        }
    }

    /// The entity in `row` equals `after` in the walked fields of the key. It may still come after it, if they differ in
    /// the key's fixed fields, or in a later field of the order.
    fn pass_tie_with_after(&self, walk: &Walk<SortedTree>, row: &Key, visit: Visit) -> Result<bool> {
        let orders_by_more = matches!(&self.query.order, Order::Fields(by) if by.len() > walk.depth - walk.fixed);
        let may_differ = orders_by_more || self.after.is_some_and(|after| after.key != *row);
        if walk.tree.index().is_none() && may_differ && is_in_any(&walk.ranges, row) {
            return self.sort(&Source::range(KeyRange::only(row)), walk.covered, self.after, visit);
        }
        Ok(true)
    }

    /// An `each` index has an entity once for each element of its list. This keeps only its smallest match.
    fn follow_elements(&self, walk: &Walk<SortedTree>, range: KeyRange, visit: Visit) -> Result<bool> {
        let (query, mut position) = (self.query, Bytes::new());
        walk.tree.scan(query.reader, range, query.reverse, |hit| {
            self.consider(hit, walk.covered, |hit| {
                query.with_value(hit, |value| {
                    query.position(hit.key, Row::Whole(value), &mut position)?;
                    let is_smallest = position.strip_suffix(hit.key) == hit.entry.map(|(_, forms)| forms);
                    if is_smallest { self.emit(Hit::whole(hit.key, value), visit) } else { Ok(true) }
                })
            })
        })
    }

    /// Goes through a range one group of ties after another, and puts each group in order.
    fn follow_groups(
        &self,
        walk: &Walk<SortedTree<'a>>,
        mut rest: KeyRange,
        resumed: Option<&[u8]>,
        visit: Visit,
    ) -> Result<bool> {
        let (Query { reader, store, reverse, .. }, within) = (self.query, rest.clone());
        let backwards = walk.descends != *reverse;
        if self.skip.get() > 0 && self.after.is_none() && self.is_exact(walk.covered) {
            self.skip_groups(walk, &mut rest, backwards)?;
        }
        let most_ties = reader.steering.map_or(MOST_TIES, |steering| steering.budget);
        let (mut group, mut keys, mut goes_on) = (Bytes::new(), Vec::new(), self.wanted.get() > 0);
        let mut pass = |group: &[u8], keys: Option<&mut Vec<Key>>| {
            let after = self.after.filter(|_| resumed == Some(group));
            self.pass_ties(walk, &within, Ties { group, keys, after }, visit)
        };
        while goes_on {
            keys.clear();
            let has_ended = walk.tree.scan(reader, rest.clone(), backwards, |hit| {
                let forms = walk.tree.group_of(&store.schema, walk.depth, hit)?;
                if *forms != *group {
                    goes_on = keys.is_empty() || pass(&group, Some(&mut keys))?;
                    keys.clear();
                    group = Bytes::from_slice(forms);
                }
                keys.push(Key::new(hit.key));
                Ok(goes_on && keys.len() <= most_ties)
            })?;
            if has_ended {
                return if keys.is_empty() { Ok(true) } else { pass(&group, Some(&mut keys)) };
            }
            goes_on = goes_on && pass(&group, None)?;
            if backwards { rest.end_before(Key::new(&group)) } else { rest.start_past(&group) }
        }
        Ok(false)
    }

    /// Steps over the groups that lie wholly before the offset.
    fn skip_groups(&self, walk: &Walk<SortedTree>, rest: &mut KeyRange, backwards: bool) -> Result<()> {
        let (Query { reader, store, .. }, mut beyond) = (self.query, rest.clone());
        let mut skipped = reader.skip(walk.tree.id(), &mut beyond, backwards, self.skip.get())?;
        match walk.tree.first_group(reader, &store.schema, walk.depth, beyond.clone(), backwards)? {
            None => *rest = beyond,
            Some(group) => {
                let mut begun = intersection(rest, &KeyRange::prefix(&group));
                if backwards {
                    begun.start_at(beyond.end.unwrap_or_default());
                    rest.end_past(&group);
                } else {
                    begun.end_before(beyond.start);
                    rest.start_at(Key::new(&group));
                }
                skipped -= reader.skip(walk.tree.id(), &mut begun, false, skipped)?;
            }
        }
        self.note_skipped(skipped);
        Ok(())
    }

    /// `within` is the range that is being walked. Only in the store's own tree can it cut a group.
    fn pass_ties(&self, walk: &Walk<SortedTree<'a>>, within: &KeyRange, ties: Ties, visit: Visit) -> Result<bool> {
        let (Ties { group, keys, after }, &Walk { tree, covered, .. }) = (ties, walk);
        let entry = tree.index().filter(|index| walk.depth == index.parts.len()).map(|index| (index, group));
        let rows = || intersection(within, &KeyRange::prefix(group));
        let Some(descends) = walk.ties else {
            return match keys.map(|keys| &keys[..]) {
                Some([key]) if after.is_none() => self.pass(Hit { entry, ..Hit::of(key) }, covered, visit),
                _ => self.sort(&tree.source([rows()].into()), covered, after, visit),
            };
        };
        let (backwards, mut window) = (descends != self.query.reverse, KeyRange::default());
        after.iter().for_each(|after| window.resume_after(&after.key, backwards));
        match (keys, tree) {
            (Some(keys), _) => {
                keys.sort_unstable();
                let keys = in_direction(keys, backwards).filter(|key| window.contains(key));
                all(keys, |key| self.pass(Hit { entry, ..Hit::of(key) }, covered, visit))
            }
            (None, SortedTree::Index(_)) => self.follow(tree, behind(group, &window), backwards, covered, visit),
            (None, SortedTree::Store(_)) => {
                self.follow(tree, intersection(&rows(), &window), backwards, covered, visit)
            }
        }
    }
}
