//! What relations imply for fields. The children of a chat have one value in `chat`, so an index that starts with that
//! field serves them as it would serve a condition on it.

use std::rc::Rc;

use smallvec::smallvec;

use super::narrowing::Term;
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::query::bounds::Ranges;
use crate::query::order::Order;
use crate::query::predicate::Predicate;
use crate::query::source::Source;
use crate::query::source::having::Having;
use crate::query::source::sorted_tree::{SortedTree, is_usable};
use crate::query::{Condition, Covered, Query, SCOPE, bit};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

/// A pin that says exactly what one condition says has that condition's bit. Any other has 0.
#[derive(Clone, Default)]
pub struct Pins {
    /// A field, and the values that it may have.
    fields: Vec<(usize, Rc<Predicate>, Covered)>,
    pub key_ranges: Vec<(Ranges, Covered)>,
}

impl Pins {
    pub fn terms(&self) -> impl Iterator<Item = Term<'_>> {
        self.fields.iter().map(|(field, predicate, bit)| Term { field: Some(*field), predicate, bit: *bit })
    }

    pub fn bits(&self) -> Covered {
        self.key_ranges
            .iter()
            .map(|(_, bit)| bit)
            .chain(self.fields.iter().map(|(.., bit)| bit))
            .fold(0, |bits, bit| bits | bit)
    }

    /// The field that the scope fixes, if there is no other pin.
    pub fn only_scope(&self) -> Option<usize> {
        if let [(field, _, SCOPE)] = self.fields[..] { (self.bits() == SCOPE).then_some(field) } else { None }
    }

    fn add_field(&mut self, (field, node): (usize, usize), forms: Vec<Key>, bit: Covered) {
        self.fields.push((field, Predicate::OneOf(node, forms, None).into(), bit));
    }

    /// The leading fields of the key are pinned where all the keys in the range share them.
    pub fn add_key_range(&mut self, store: &Store, range: &KeyRange, bit: Covered) {
        if range.is_everything() {
            return;
        }
        let (parts, mut rest) = (SortedTree::Store(store).closed_parts(), Input(&range.start));
        for (at, &part) in parts.iter().take(store.key_parts.len() - 1).enumerate() {
            let start = range.start.len() - rest.0.len();
            // A bound may stop inside a field.
            if store.schema.skip_ordered(part.1, &mut rest).is_err() {
                break;
            }
            let end = range.start.len() - rest.0.len();
            let past = Key::past(&range.start[..end]);
            if past.as_ref().is_some_and(|past| range.end.as_ref().is_none_or(|own| own > past)) {
                break;
            }
            let is_all_of_it = at == 0 && rest.is_empty() && range.end == past;
            self.add_field(part, vec![Key::new(&range.start[start..end])], if is_all_of_it { bit } else { 0 });
        }
        self.key_ranges.push((smallvec![range.clone()], bit));
    }

    pub fn add_scope(&mut self, store: &Store, scope: &Source) {
        match scope {
            Source::Entries(index, form) if is_usable(store, index) => {
                self.add_field(index.parts[0], vec![Key::new(form)], SCOPE)
            }
            Source::Ranges(ranges) if ranges.len() == 1 => self.add_key_range(store, &ranges[0], SCOPE),
            _ => {}
        }
    }

    /// For each `whereHas` on a reference or a parent that has few targets. It returns how many they are in all.
    pub fn add_targets(&mut self, query: &Query) -> Result<usize> {
        let (store, mut count) = (query.store, 0);
        for (having, bit) in query.havings_with_one_target() {
            let Some(targets) = having.few_targets()? else { continue };
            count += targets.len();
            match (having.tree, targets) {
                (SortedTree::Index(index), _) if is_usable(store, index) => {
                    self.add_field(index.parts[0], targets.to_vec(), bit)
                }
                (SortedTree::Index(_), _) => {}
                (SortedTree::Store(_), [only]) => self.add_key_range(store, &KeyRange::prefix(only), bit),
                (SortedTree::Store(_), [first, ..]) if is_one_field(store, first) => {
                    self.add_field(store.key_parts[0], targets.to_vec(), bit)
                }
                (SortedTree::Store(_), _) => {
                    self.key_ranges.push((targets.iter().map(|start| KeyRange::prefix(start)).collect(), bit))
                }
            }
        }
        Ok(count)
    }
}

/// Whether a parent's key is exactly the first field of its children's.
fn is_one_field(store: &Store, parent: &[u8]) -> bool {
    let mut rest = Input(parent);
    store.schema.skip_ordered(store.key_parts[0].1, &mut rest).is_ok() && rest.is_empty()
}

impl<'a> Query<'a> {
    fn havings_with_one_target(&self) -> impl Iterator<Item = (&Having<'a>, Covered)> {
        self.conditions.iter().enumerate().filter_map(|(at, condition)| match condition {
            Condition::Within(source) => match &**source {
                Source::Having(having) if having.has_one_target() => Some((&**having, bit(at))),
                _ => None,
            },
            _ => None,
        })
    }

    /// Whether a plan for one run may be better than the one for all.
    #[inline]
    pub(super) fn may_gain_pins(&self, scope: Option<&Source>) -> bool {
        let asks_more =
            || !self.conditions.is_empty() || !matches!(self.order, Order::Key) || self.shown.is_some_of_them();
        let has_compound_index = |field: usize| {
            let mut indexes = self.store.indexes_of::<OrderedIndex>();
            indexes.any(|index| index.parts.len() > 1 && index.parts.iter().any(|part| part.0 == field))
        };
        let may_use_scope = match scope {
            Some(Source::Keys(_)) => return false,
            Some(Source::Entries(index, _)) => asks_more() && has_compound_index(index.parts[0].0),
            Some(Source::Ranges(_)) => asks_more(),
            _ => false,
        };
        may_use_scope || self.havings_with_one_target().next().is_some()
    }
}
