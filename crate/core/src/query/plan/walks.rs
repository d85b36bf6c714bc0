//! The rows of the key or of an index that come in a wanted order, or with equal values side by side.

use std::cmp::Reverse;

use smallvec::smallvec;

use super::narrowing::{Narrowing, Term};
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::query::bounds::{Ranges, common_ranges};
use crate::query::order::{Order, SortField};
use crate::query::source::sorted_tree::SortedTree;
use crate::query::{Covered, ORDER_RANGE, Query};
use crate::schema::Bytes;
use crate::storage::KeyRange;

/// Ranges of a tree whose rows come in the order of the query's first fields.
pub struct Walk<Tree> {
    pub tree: Tree,
    pub ranges: Ranges,
    /// The forms of the tree's first `fixed` fields, which the conditions give one value each.
    pub prefix: Bytes,
    pub fixed: usize,
    /// The tree's fields `fixed..depth` give the order.
    pub depth: usize,
    pub descends: bool,
    /// If ties go by the key alone, and the tree holds them in key order: whether they descend.
    pub ties: Option<bool>,
    /// Whether the rows themselves are in the order of the result, ties and all.
    pub is_direct: bool,
    pub covered: Covered,
    pub used: Covered,
}

impl<Tree> Walk<Tree> {
    /// The same walk through other rows.
    pub(super) fn moved<Other>(&self, tree: Other, prefix: Bytes, ranges: Ranges) -> Walk<Other> {
        let &Self { fixed, depth, descends, ties, is_direct, covered, used, .. } = self;
        Walk { tree, ranges, prefix, fixed, depth, descends, ties, is_direct, covered, used }
    }
}

/// If an order by these fields, and then by the key, is that of the key: whether it descends.
pub fn as_key_order(store: &Store, fields: &[SortField]) -> Option<bool> {
    let descends = fields.first().is_some_and(|first| first.descends);
    let in_step = fields.iter().zip(&store.key_parts).all(|(by, part)| by.path == [part.0] && by.descends == descends);
    // Ties go by the key, ascending. So the key's first fields alone are its order only if they ascend.
    (in_step && (fields.len() >= store.key_parts.len() || !descends)).then_some(descends)
}

impl<'a> Query<'a> {
    pub(super) fn best_walk(
        &self,
        terms: &[Term],
        keys: &KeyRange,
        covered_by_keys: Covered,
    ) -> Option<Walk<SortedTree<'a>>> {
        let fields = match &self.order {
            Order::Fields(fields) => fields,
            Order::Index(index, range) => return Some(named_walk(index, range, terms)),
            _ => return None,
        };
        let walks = SortedTree::all_of(self.store).filter_map(|tree| {
            let mut walk = walk_of(self.store, tree, terms, fields)?;
            walk.is_direct |= self.takes_any_tie;
            if tree.index().is_none() {
                walk.ranges = common_ranges(&walk.ranges, std::slice::from_ref(keys));
                walk.covered |= covered_by_keys;
                walk.used |= if keys.is_everything() { 0 } else { covered_by_keys };
            }
            Some(walk)
        });
        let rank =
            |walk: &Walk<_>| (walk.used.count_ones(), walk.is_direct || walk.ties.is_some(), walk.depth - walk.fixed);
        match self.reader.steering {
            None => walks.min_by_key(|walk| Reverse(rank(walk))),
            Some(steering) => steering.leader(walks),
        }
    }
}

/// For `orderBy` or `where` with the name of an index.
fn named_walk<'a>(index: &'a OrderedIndex, range: &KeyRange, terms: &[Term]) -> Walk<SortedTree<'a>> {
    let (mut ranges, mut covered, mut used) = (smallvec![range.clone()], ORDER_RANGE, 0);
    if !index.entry.each && !terms.is_empty() {
        let found = Narrowing::of(&index.parts, terms);
        (ranges, covered, used) = (common_ranges(&ranges, &found.ranges()), covered | found.covered, found.used);
    }
    used |= if range.is_everything() { 0 } else { ORDER_RANGE };
    let (tree, depth) = (SortedTree::Index(index), index.parts.len());
    Walk {
        tree,
        ranges,
        prefix: Bytes::new(),
        fixed: 0,
        depth,
        descends: false,
        ties: Some(false),
        is_direct: true,
        covered,
        used,
    }
}

fn walk_of<'a>(
    store: &Store,
    tree: SortedTree<'a>,
    terms: &[Term],
    order: &[SortField],
) -> Option<Walk<SortedTree<'a>>> {
    let parts = tree.parts();
    // The order's own field counts as not fixed even if a condition gives it one value.
    let fixed = parts.iter().position(|part| order[0].path == [part.0])?;
    let mut found = Some(Narrowing::by_lists(&parts[..fixed], terms, 1)).filter(|found| found.fields == fixed)?;
    let prefix = found.prefixes.first().cloned().unwrap_or_default();
    if fixed < tree.closed_parts().len() {
        found = found.with_ranges(terms, parts[fixed].0);
    }
    let descends = order[0].descends;
    let pairs = order.iter().zip(&parts[fixed..]);
    let matched = pairs.take_while(|(field, part)| field.path == [part.0] && field.descends == descends).count();
    let (depth, rest) = (fixed + matched, &order[matched..]);
    let ties = match tree {
        SortedTree::Store(_) if depth == parts.len() => Some(descends),
        SortedTree::Store(_) => rest.is_empty().then_some(false),
        SortedTree::Index(_) if depth < parts.len() => None,
        SortedTree::Index(_) => as_key_order(store, rest),
    };
    let is_direct = depth == parts.len() && ties == Some(descends);
    let Narrowing { covered, used, .. } = found;
    Some(Walk { tree, ranges: found.ranges(), prefix, fixed, depth, descends, ties, is_direct, covered, used })
}
