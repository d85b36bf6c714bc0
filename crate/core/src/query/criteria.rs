//! A query's predicates and the fields that it reads, kept beyond its run so that a commit can apply them to the rows
//! that it changes.

use std::sync::Arc;

use super::order::Order;
use super::predicate::Predicate;
use super::source::Source;
use super::{Answer, Condition, Query};
use crate::catalog::{Model, Store};
use crate::storage::TreeId;
use crate::wire::Input;

pub struct Criteria {
    model: Arc<Model>,
    slot: usize,
    schema_id: u32,
    predicates: Vec<Predicate>,
    /// The positions of the fields that the answer depends on, unless it may depend on any.
    fields: Option<Vec<usize>>,
}

impl Criteria {
    /// `model` is the one that the query was read with.
    pub fn of(answer: Answer, model: Arc<Model>) -> Self {
        let (query, shown) = answer.into_query_and_fields();
        let fields = shown.and_then(|shown| with_deciding_fields(&query, shown));
        let predicates = query.conditions.into_iter().filter_map(|condition| match condition {
            Condition::Predicate(predicate) => Some(predicate),
            _ => None,
        });
        let (slot, schema_id) = (query.store.slot, query.store.entry.schema_id);
        Self { model, slot, schema_id, predicates: predicates.collect(), fields }
    }

    pub fn tree(&self) -> TreeId {
        self.model.stores[self.slot].tree
    }

    /// In the shape that the query was written for.
    pub fn store(&self) -> Option<&Store> {
        let whole = &self.model.stores[self.slot];
        if whole.entry.schema_id == self.schema_id { Some(whole) } else { self.model.store(self.schema_id).ok() }
    }

    /// False only if the value cannot be in the query's result.
    pub fn may_hold(&self, value: &[u8]) -> bool {
        let (Some(store), room) = (self.store(), &mut Vec::new()) else { return true };
        let Ok(value) = store.narrow(value, room) else { return true };
        self.predicates.iter().all(|predicate| predicate.holds(&store.schema, Input(value)).unwrap_or(true))
    }

    /// False only if the row stays, and is the same in every field that the answer depends on.
    pub fn may_notice(&self, old: Option<&[u8]>, new: Option<&[u8]>) -> bool {
        let (Some(fields), Some(old), Some(new)) = (&self.fields, old, new) else { return true };
        let (Some(store), [old_room, new_room]) = (self.store(), &mut [Vec::new(), Vec::new()]) else { return true };
        let (Ok(old), Ok(new)) = (store.narrow(old, old_room), store.narrow(new, new_room)) else { return true };
        let schema = &store.schema;
        !fields.iter().all(|&position| {
            matches!((schema.field_bytes(old, position), schema.field_bytes(new, position)), (Ok(old), Ok(new)) if old == new)
        })
    }
}

/// Adds the fields that decide whether a row is in the result, and where. `None` if they are not known.
fn with_deciding_fields(query: &Query, mut fields: Vec<usize>) -> Option<Vec<usize>> {
    for condition in &query.conditions {
        match condition {
            Condition::Predicate(predicate) => predicate.each_field(&mut |field| fields.push(field)),
            Condition::Within(source) => match &**source {
                Source::Keys(_) => {}
                Source::Indexed(index, _) => fields.extend(index.parts.iter().map(|part| part.0)),
                _ => return None,
            },
            Condition::Outside(_) | Condition::Computed(_) => return None,
        }
    }
    match &query.order {
        Order::Key => {}
        Order::Index(index, _) => fields.extend(index.parts.iter().map(|part| part.0)),
        Order::Fields(by) => fields.extend(by.iter().map(|field| field.path[0])),
        Order::Score(_) => return None,
    }
    fields.sort_unstable();
    fields.dedup();
    Some(fields)
}
