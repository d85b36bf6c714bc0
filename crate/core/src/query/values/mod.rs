//! The values that `include` adds to a row. They count as fields, at the positions past the store's own.

use super::Query;
use super::predicate::Predicate;
use crate::Result;
use crate::wire::Input;

#[derive(Default)]
pub struct Values<'a>(std::marker::PhantomData<&'a ()>);

impl Query<'_> {
    pub(super) fn meets(&self, predicate: &Predicate, _key: &[u8], value: &[u8]) -> Result<bool> {
        predicate.holds(&self.store.schema, Input(value))
    }
}
