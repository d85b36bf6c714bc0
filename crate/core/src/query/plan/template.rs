//! A plan for one entity's relatives, with a gap where that entity's key stood. Filling the gap gives the plan for another.
//!
//! A query inside `include` or `whereHas` runs for each entity, and planning it takes longer than reading a few rows.

use std::rc::Rc;

use super::narrowing::terms_on;
use super::pins::Pins;
use super::walks::Walk;
use super::{Path, Plan};
use crate::query::bounds::{Ranges, behind, joined};
use crate::query::source::Source;
use crate::query::source::sorted_tree::SortedTree;
use crate::query::{Covered, KEY_RANGE, Query, SCOPE};
use crate::storage::{Key, KeyRange, TreeId};

/// A walk or a path that lists exactly the result. Its ranges and its prefix lack the form of the tree's first field.
pub enum Template {
    Walk(Walk<TreeId>),
    Path(TreeId, Ranges, Covered),
}

/// The ordered form that a scope gives its field.
fn form_of<'s>(scope: &'s Source) -> Option<&'s [u8]> {
    match scope {
        Source::Entries(_, form) => Some(form),
        Source::Ranges(ranges) => ranges.first().map(|range| &range.start[..]),
        _ => None,
    }
}

/// The reverse of `behind`, for ranges within the rows that start with `form`.
fn without_start(ranges: &[KeyRange], form: &[u8]) -> Option<Ranges> {
    let rest = |key: &Key| key.strip_prefix(form).map(Key::new);
    ranges
        .iter()
        .map(|range| Some(KeyRange { start: rest(&range.start)?, end: range.end.as_ref().and_then(rest) }))
        .collect()
}

impl<'a> Query<'a> {
    /// From the plan for a scope, unless another value of the scope's field might get another plan.
    pub(super) fn template_of(&self, plan: &Plan<'a>, scope: &Source) -> Option<Template> {
        let (field, form) = (plan.pins.only_scope()?, form_of(scope)?);
        // The ranges of a form that is all 0xff have no end, so they would not show where another form's must end.
        Key::past(form)?;
        let is_exact = |covered: Covered| {
            (self.bits_of_conditions() | SCOPE) & !covered == 0 && self.has_a_bit_for_each_condition()
        };
        let serves = |tree: SortedTree, covered| tree.parts()[0].0 == field && is_exact(covered);
        if terms_on(&self.terms(&Pins::default()), field).next().is_some() || self.has_order_range() {
            return None;
        }
        if let Some(walk) = plan.walk.as_deref().filter(|walk| serves(walk.tree, walk.covered) && walk.fixed > 0) {
            let (prefix, ranges) = (walk.prefix.strip_prefix(form)?.into(), without_start(&walk.ranges, form)?);
            return Some(Template::Walk(walk.moved(walk.tree.id(), prefix, ranges)));
        }
        plan.paths.iter().find_map(|Path { source, covered, .. }| match &**source {
            Source::Indexed(index, ranges)
                if serves(SortedTree::Index(index), *covered) && self.does_in_any_order(source) =>
            {
                Some(Template::Path(index.tree, without_start(ranges, form)?, *covered))
            }
            _ => None,
        })
    }

    pub(super) fn plan_from(&self, template: &Template, scope: &Source) -> Option<Plan<'a>> {
        let form = form_of(scope)?;
        let tree_of = |id: TreeId| SortedTree::all_of(self.store).find(|tree| tree.id() == id);
        let within = |ranges: &Ranges| ranges.iter().map(|range| behind(form, range)).collect();
        let mut plan = Plan { covered_by_keys: KEY_RANGE, ..Plan::default() };
        if let Source::Ranges(_) = scope {
            plan.keys = KeyRange::prefix(form);
        }
        match template {
            Template::Walk(walk) => {
                let moved = walk.moved(tree_of(walk.tree)?, joined(form, &walk.prefix), within(&walk.ranges));
                plan.walk = Some(Rc::new(moved));
            }
            &Template::Path(id, ref ranges, covered) => {
                plan.paths.push(Path { source: tree_of(id)?.source(within(ranges)).into(), covered, used: covered })
            }
        }
        Some(plan)
    }
}
