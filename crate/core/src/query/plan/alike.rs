//! The trees that have the entities of each group side by side, for totals that need not read them all.

use super::Plan;
use super::narrowing::Narrowing;
use crate::query::bounds::{Ranges, common_ranges};
use crate::query::source::covering::Fields;
use crate::query::source::sorted_tree::SortedTree;
use crate::query::{Covered, Query};

/// What totals with no sum and no mean need to know of their rows.
#[derive(Clone, Copy)]
pub struct Grouping {
    pub by: Fields,
    /// The one other field that they read, if they want only its least or its greatest value.
    pub ends_of: Option<usize>,
    pub counts: bool,
}

/// Ranges of a tree that hold the result. Rows that agree in its first `depth` fields are in one group.
pub struct Alike<'a> {
    pub tree: SortedTree<'a>,
    pub ranges: Ranges,
    pub covered: Covered,
    pub depth: usize,
    /// Whether the totals also read the tree's next field. If not, those rows agree in all that is read.
    pub has_ends: bool,
    /// How many of those fields the conditions leave open. With fewer, there are likely to be fewer leaps.
    pub free_fields: usize,
}

impl<'a> Query<'a> {
    pub(in crate::query) fn trees_of_alike(&self, plan: &Plan, grouping: Grouping) -> Vec<Alike<'a>> {
        let terms = self.terms(&plan.pins);
        let alike = |tree: SortedTree<'a>| {
            let (depth, has_ends) = self.depth_of_groups(tree, grouping)?;
            let narrowing = Narrowing::of(tree.closed_parts(), &terms);
            let (mut ranges, mut covered) = (narrowing.ranges(), narrowing.covered);
            if tree.index().is_none() {
                ranges = common_ranges(&ranges, std::slice::from_ref(&plan.keys));
                covered |= plan.covered_by_keys;
            }
            Some(Alike { tree, ranges, covered, depth, has_ends, free_fields: depth.saturating_sub(narrowing.fields) })
        };
        SortedTree::all_of(self.store).filter_map(alike).collect()
    }

    fn depth_of_groups(&self, tree: SortedTree, grouping: Grouping) -> Option<(usize, bool)> {
        let parts = tree.parts();
        let depth_for =
            |fields: Fields| (0..=parts.len()).find(|&depth| fields.lie_within(Fields::of_parts(&parts[..depth])));
        // Equal values can be spelled differently, and the row with the lowest key decides. An index has that row first
        // only among those that are equal in all its fields.
        let is_spelled_alike =
            |depth: usize| parts[..depth].iter().all(|part| self.store.schema.has_one_spelling(part.1));
        let depth = depth_for(self.shown)?;
        if depth > depth_for(grouping.by)? && Some(parts[depth - 1].0) == grouping.ends_of && is_spelled_alike(depth) {
            return Some((depth - 1, true));
        }
        // No two rows of the store agree in the whole key.
        let serves = if depth == parts.len() { tree.index().is_some() } else { is_spelled_alike(depth) };
        serves.then_some((depth, false))
    }
}
