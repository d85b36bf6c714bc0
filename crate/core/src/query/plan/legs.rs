//! Splitting a query at an `in` or an `OR`, where each part has a way to the order and the whole has none.
//!
//! The latest 20 posts of three chats are among the latest 20 of each. So each *leg* is run as a query of its own, and
//! their results are merged.

use std::rc::Rc;

use super::Plan;
use super::narrowing::{Term, Terms, fewest_forms};
use super::paths::{Branch, branches_of};
use crate::Result;
use crate::query::order::Order;
use crate::query::predicate::Predicate;
use crate::query::source::sorted_tree::SortedTree;
use crate::query::source::{Source, all};
use crate::query::{Covered, Query};
use crate::storage::Key;

/// Planning a leg and finding its first row cost about as much as reading this many entities.
const COST_OF_A_LEG: usize = 8;

pub struct Legs<'t> {
    /// The terms that hold for every leg.
    around: Terms<'t>,
    split: Split<'t>,
    pub count: usize,
}

enum Split<'t> {
    /// A leg for each way to choose a value from each list. Each has its field, its type and its bit.
    Lists(Vec<((usize, usize), &'t [Key], Covered)>),
    Or(Term<'t>, &'t [Predicate]),
}

impl Legs<'_> {
    /// The most that they can cost, in entities, if each gives so many.
    pub fn cost(&self, wanted: u64) -> usize {
        let lists = self.around.iter().map(|term| term.predicate.forms().map_or(0, <[Key]>::len));
        let each = usize::try_from(wanted).unwrap_or(usize::MAX).saturating_add(COST_OF_A_LEG + lists.sum::<usize>());
        self.count.saturating_mul(each)
    }
}

impl<'a> Query<'a> {
    /// The split into the fewest legs. `covered` are the conditions that the order's own way meets already.
    pub(in crate::query) fn legs_of<'t>(&'t self, plan: &'t Plan, covered: Covered) -> Option<Legs<'t>> {
        if self.is_unordered || !matches!(self.order, Order::Key | Order::Fields(_)) {
            return None;
        }
        let terms = self.terms(&plan.pins);
        let by_lists = SortedTree::all_of(self.store).filter_map(|tree| {
            let leading = match &self.order {
                Order::Fields(fields) => tree.parts().iter().position(|part| fields[0].path == [part.0])?,
                _ => tree.index()?.parts.len(),
            };
            let list_of = |&part: &(usize, usize)| fewest_forms(&terms, part.0).map(|(forms, bit)| (part, forms, bit));
            let mut lists = tree.parts()[..leading].iter().map(list_of).collect::<Option<Vec<_>>>()?;
            lists.retain(|(_, forms, _)| forms.len() > 1);
            let count = lists.iter().try_fold(1usize, |count, (_, forms, _)| count.checked_mul(forms.len()))?;
            let bits = lists.iter().fold(0, |bits, (_, _, bit)| bits | bit);
            Some((count, bits, Split::Lists(lists)))
        });
        let has_union =
            |bit| plan.paths.iter().any(|path| matches!(*path.source, Source::Union(_)) && path.used & bit != 0);
        let by_or = terms.iter().filter(|term| has_union(term.bit)).filter_map(|term| {
            branches_of(term).map(|branches| (branches.len(), term.bit, Split::Or(*term, branches)))
        });
        let splits = by_lists.chain(by_or).filter(|(_, bits, _)| bits & !covered != 0);
        let (count, bits, split) = splits.min_by_key(|(count, ..)| *count)?;
        // Another `OR` would be planned again for each leg. It is still tested.
        let around = terms.iter().copied().filter(|term| term.bit & bits == 0 && branches_of(term).is_none());
        Some(Legs { around: around.collect(), split, count })
    }

    /// Visits the plan of each leg, until `visit` returns false. A leg may also give entities of other legs.
    pub(in crate::query) fn each_leg(
        &self,
        plan: &Plan,
        legs: &Legs,
        mut visit: impl FnMut(&Plan<'a>) -> Result<bool>,
    ) -> Result<bool> {
        match &legs.split {
            Split::Lists(lists) => all(0..legs.count, |mut leg| {
                let choose = |&((_, node), forms, _): &((usize, usize), &[Key], Covered)| {
                    let form = forms[leg % forms.len()].clone();
                    leg /= forms.len();
                    Predicate::OneOf(node, vec![form], None)
                };
                let chosen: Vec<_> = lists.iter().map(choose).collect();
                let own = lists.iter().zip(&chosen).map(|(&(part, _, bit), predicate)| Term {
                    field: Some(part.0),
                    predicate,
                    bit,
                });
                let terms: Terms = own.chain(legs.around.iter().copied()).collect();
                visit(&self.plan_of(&terms, &plan.pins, self.conditions.len())?)
            }),
            Split::Or(or, branches) => all(*branches, |branch| {
                let branch = Branch::new(or, branch, &legs.around, self.conditions.len());
                let mut leg = self.plan_of(&branch.terms, &plan.pins, branch.bits)?;
                leg.covered_by_keys = branch.outside(or, leg.covered_by_keys);
                leg.paths.iter_mut().for_each(|path| path.covered = branch.outside(or, path.covered));
                if let Some(walk) = leg.walk.as_mut().and_then(Rc::get_mut) {
                    walk.covered = branch.outside(or, walk.covered);
                }
                visit(&leg)
            }),
        }
    }
}
