//! Totals from an index or the key alone. Where many rows in a row are equal in all that a total reads, the first
//! stands for them all, and the others are only counted, or leapt over.

use super::{Lead, Run};
use crate::Result;
use crate::query::Query;
use crate::query::plan::Alike;
use crate::query::source::{Hit, Source};
use crate::schema::Bytes;
use crate::storage::KeyRange;

/// A seek costs about as much as reading this many rows.
const ROWS_BEFORE_LEAP: u64 = 8;

/// Is given a value that is right in the fields which the answer reads, its key, and how many entities it stands for.
pub type VisitAlike<'v> = &'v mut dyn FnMut(&[u8], &[u8], u64) -> Result<()>;

impl<'a> Query<'a> {
    /// Visits the result in any order, or returns false if no tree has equal entities side by side. Unless it `counts`,
    /// the numbers that it gives are too low.
    pub(in crate::query) fn each_alike(
        &self,
        scope: Option<&Source<'a>>,
        counts: bool,
        visit: VisitAlike,
    ) -> Result<bool> {
        if !self.is_unordered || !self.shown.is_some_of_them() || !self.has_a_bit_for_each_condition() {
            return Ok(false);
        }
        let plan = self.plan_within(scope)?;
        let run = self.begin_run(&plan, scope, 0, u64::MAX);
        let mut trees =
            self.trees_of_alike(&plan, self.shown, run.present).into_iter().filter(|alike| self.shows_first(alike));
        let best = match self.reader.steering {
            None => trees.next(),
            Some(steering) => steering.leader(trees),
        };
        let Some(alike) = best else { return Ok(false) };
        alike.ranges.iter().try_for_each(|range| run.leap_through(&alike, range.clone(), counts, visit))?;
        run.note(Lead::of(alike.tree), run.present);
        Ok(true)
    }

    /// Equal values can be spelled differently, and the row with the lowest key decides. An index has that row first only
    /// among those that are equal in all its fields.
    fn shows_first(&self, Alike { tree, depth, .. }: &Alike) -> bool {
        *depth == tree.parts().len()
            || tree.parts()[..*depth].iter().all(|part| self.store.schema.has_one_spelling(part.1))
    }
}

impl Run<'_, '_> {
    fn leap_through(
        &self,
        &Alike { tree, depth, .. }: &Alike,
        mut rest: KeyRange,
        counts: bool,
        visit: VisitAlike,
    ) -> Result<()> {
        let query @ Query { reader, store, .. } = self.query;
        // The first row of the group that is being read.
        let (mut group, mut key, mut value) = (Bytes::new(), Bytes::new(), Bytes::new());
        let mut pass = |value: &[u8], key: &[u8], rows: u64| {
            self.examined.set(self.examined.get() + rows as usize);
            self.found.set(self.found.get() + rows);
            if rows > 0 { visit(value, key, rows) } else { Ok(()) }
        };
        loop {
            let mut rows = 0;
            let has_ended = tree.scan(reader, rest.clone(), false, |hit: Hit| {
                let forms = tree.group_of(&store.schema, depth, hit)?;
                if rows == 0 || *forms != *group {
                    pass(&value, &key, std::mem::take(&mut rows))?;
                    refill(&mut group, forms);
                    refill(&mut key, hit.key);
                    query.with_fields(hit, query.shown, |own| Ok(refill(&mut value, own)))?;
                }
                rows += 1;
                Ok(rows < ROWS_BEFORE_LEAP)
            })?;
            if has_ended {
                return pass(&value, &key, rows);
            }
            if counts {
                let mut all = rest.clone();
                all.within_prefix(&group);
                rows = reader.skip(tree.id(), &mut all, false, u64::MAX)?;
            }
            pass(&value, &key, rows)?;
            rest.start_past(&group);
        }
    }
}

#[inline]
fn refill(buffer: &mut Bytes, bytes: &[u8]) {
    buffer.clear();
    buffer.extend_from_slice(bytes);
}
