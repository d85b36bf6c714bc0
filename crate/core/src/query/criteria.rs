//! A query's predicates, kept beyond its run so that a commit can apply them to the rows that it changes.

use std::sync::Arc;

use super::predicate::Predicate;
use super::{Condition, Query};
use crate::catalog::Model;
use crate::storage::TreeId;
use crate::wire::Input;

pub struct Criteria {
    model: Arc<Model>,
    slot: usize,
    predicates: Vec<Predicate>,
}

impl Criteria {
    /// `model` is the one that the query was read with.
    pub fn of(query: Query, model: Arc<Model>) -> Self {
        let predicates = query.conditions.into_iter().filter_map(|condition| match condition {
            Condition::Predicate(predicate) => Some(predicate),
            _ => None,
        });
        Self { model, slot: query.store.slot, predicates: predicates.collect() }
    }

    pub fn tree(&self) -> TreeId {
        self.model.stores[self.slot].tree
    }

    /// False only if the value cannot be in the query's result.
    pub fn may_hold(&self, value: &[u8]) -> bool {
        let schema = &self.model.stores[self.slot].schema;
        self.predicates.iter().all(|predicate| predicate.holds(schema, Input(value)).unwrap_or(true))
    }
}
