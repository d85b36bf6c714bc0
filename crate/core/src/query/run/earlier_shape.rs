//! Scanning a store in an earlier shape. Converting a row costs more than testing it, so a row is first tested as it is
//! stored, and only one that may be wanted is converted.

use std::cell::RefCell;

use super::Run;
use crate::Result;
use crate::query::order::Sieve;
use crate::query::predicate::Predicate;
use crate::query::source::{Hit, Visit};
use crate::query::{Condition, Query};
use crate::schema::Projection;
use crate::storage::KeyRange;

impl Run<'_, '_> {
    /// The store's projection, if rows may be left out before it. A race has to see every row.
    #[inline]
    pub(super) fn projection_to_spare(&self) -> Option<&Projection> {
        self.query.store.projection.as_deref().filter(|own| own.is_flat() && self.budget.get() == usize::MAX)
    }

    /// Visits the rows of a range, but for those that fail a condition on one field, or that the sieve stops.
    pub(super) fn scan_sparing(
        &self,
        projection: &Projection,
        (range, reverse): (KeyRange, bool),
        sieve: &RefCell<Option<Sieve>>,
        visit: Visit,
    ) -> Result<bool> {
        let (Query { reader, store, conditions, .. }, mut room) = (self.query, Vec::new());
        let is_unwanted = |whole: &[u8]| -> Result<bool> {
            for condition in conditions {
                if let Condition::Predicate(Predicate::Member(_, position, predicate)) = condition
                    && !predicate.holds(&store.schema, projection.field_in(whole, *position)?)?
                {
                    return Ok(true);
                }
            }
            sieve.borrow().as_ref().map_or(Ok(false), |sieve| sieve.stops(projection.field_in(whole, sieve.field)?))
        };
        reader.scan(store.tree, range, reverse, |key, whole| {
            if is_unwanted(whole)? {
                self.examined.set(self.examined.get() + 1);
                return Ok(true);
            }
            visit(Hit::whole(key, projection.narrow(whole, &mut room)?))
        })
    }
}
