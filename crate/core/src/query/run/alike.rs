//! Totals from an index or the key alone. Where many rows in a row are equal in the fields that they are grouped by, a
//! few stand for them all, and the others are only counted, or leapt over.

use super::race::Leader;
use super::{Lead, Run};
use crate::Result;
use crate::query::Query;
use crate::query::bounds::joined;
use crate::query::plan::{Alike, Grouping};
use crate::query::source::covering::Fields;
use crate::query::source::{Hit, Source};
use crate::schema::{Bytes, Node};
use crate::storage::{Key, KeyRange};

/// A seek costs about as much as reading this many rows.
const ROWS_BEFORE_LEAP: u64 = 8;

/// Is given a value that is right in the fields which the answer reads, its key, and how many entities it stands for.
pub type VisitAlike<'v> = &'v mut dyn FnMut(&[u8], &[u8], u64) -> Result<()>;

impl<'a> Query<'a> {
    /// Visits enough of the result, in any order, or returns false if no tree has its groups side by side.
    pub(in crate::query) fn each_alike(
        &self,
        scope: Option<&Source<'a>>,
        grouping: Grouping,
        visit: VisitAlike,
    ) -> Result<bool> {
        if !self.is_unordered || !self.shown.is_some_of_them() {
            return Ok(false);
        }
        let plan = self.plan_afresh(scope)?;
        let run = self.begin_run(&plan, scope, 0, u64::MAX);
        let mut trees = self.trees_of_alike(&plan, grouping);
        trees.retain(|alike| run.is_exact(alike.covered) || run.can_test(alike, grouping));
        trees.sort_by_key(|alike| (!run.is_exact(alike.covered), alike.free_fields));
        let best = match self.reader.steering {
            None => trees.into_iter().next(),
            Some(steering) => steering.leader(trees.into_iter()),
        };
        let Some(alike) = best else { return Ok(false) };
        if !run.is_exact(alike.covered) && self.reader.steering.is_none() {
            run.leader.set(Leader { covered: alike.covered, used: alike.covered, ..Leader::default() });
            if run.shortest(run.worth_of_scan() / 4)?.is_some() {
                return Ok(false);
            }
        }
        alike.ranges.iter().try_for_each(|range| run.leap_through(&alike, range.clone(), grouping.counts, visit))?;
        run.note(Lead::of(alike.tree), alike.covered);
        Ok(true)
    }
}

impl Run<'_, '_> {
    /// Where a group needs only one entity that meets the conditions, a tree serves if it has all that they read.
    fn can_test(&self, alike: &Alike, grouping: Grouping) -> bool {
        let held = Fields::of_parts(alike.tree.parts()) | Fields::of_parts(&self.query.store.key_parts);
        let has_fields = alike.tree.index().is_none() || self.tested_fields(alike.covered).lie_within(held);
        has_fields && !grouping.counts && !alike.has_ends
    }

    fn leap_through(&self, alike: &Alike, mut rest: KeyRange, counts: bool, visit: VisitAlike) -> Result<()> {
        let (Query { reader, store, .. }, &Alike { tree, depth, covered, .. }) = (self.query, alike);
        let mut group = Bytes::new();
        loop {
            let mut rows_of_group = 0;
            let has_ended = tree.scan(reader, rest.clone(), false, |hit| {
                let forms = tree.group_of(&store.schema, depth, hit)?;
                if *forms != *group {
                    (group, rows_of_group) = (Bytes::from_slice(forms), 0);
                }
                rows_of_group += 1;
                self.consider(hit, covered, |hit| {
                    if rows_of_group < ROWS_BEFORE_LEAP {
                        return self.pass_alike(hit, 1, visit).map(|()| true);
                    }
                    let mut whole = rest.clone();
                    whole.within_prefix(&group);
                    let size = if counts {
                        reader.skip(tree.id(), &mut whole.clone(), false, u64::MAX)?
                    } else {
                        rows_of_group
                    };
                    self.examined.set(self.examined.get() + (size - rows_of_group) as usize);
                    self.pass_alike(hit, size - rows_of_group + 1, visit)?;
                    if alike.has_ends {
                        self.pass_ends(alike, &group, whole, visit)?;
                    }
                    Ok(false)
                })
            })?;
            if has_ended {
                return Ok(());
            }
            rest.start_past(&group);
        }
    }

    /// Passes on the rows of a group with the least and the greatest value in the next field. They are counted already.
    fn pass_ends(
        &self,
        &Alike { tree, depth, .. }: &Alike,
        group: &[u8],
        mut rows: KeyRange,
        visit: VisitAlike,
    ) -> Result<()> {
        let Query { reader, store, .. } = self.query;
        let is_optional = matches!(store.schema.node(tree.parts()[depth].1), Node::Option(_));
        if is_optional {
            rows.start_at(Key::new(&joined(group, &[1])));
        }
        // Without nulls, the least was the first row of the group.
        for reverse in [true, false].into_iter().take(1 + usize::from(is_optional)) {
            tree.scan(reader, rows.clone(), reverse, |hit| self.pass_alike(hit, 0, visit).map(|()| false))?;
        }
        Ok(())
    }

    fn pass_alike(&self, hit: Hit, rows: u64, visit: VisitAlike) -> Result<()> {
        self.found.set(self.found.get() + rows);
        self.query.with_fields(hit, self.query.shown, |value| visit(value, hit.key, rows))
    }
}
