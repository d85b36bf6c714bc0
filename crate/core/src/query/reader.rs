//! What a query shares with the queries inside it.

use std::cell::{Cell, RefCell};
use std::ops::Deref;

use super::{Explanation, Steering};
use crate::Result;
use crate::catalog::{Model, Store};
use crate::scanner::Scanner;
use crate::storage::{KeyRange, Value, View};

/// A [`Scanner`] that also knows the stores.
pub struct Reader<'a> {
    scanner: Scanner<'a>,
    pub model: &'a Model,
    pub(super) steering: Option<Steering>,
    /// How many queries have been read, those inside relations included.
    pub(super) queries: Cell<usize>,
    /// How many entities the runs that have ended have looked at.
    pub(super) examined: Cell<usize>,
    /// The notes of the runs so far, if anyone wants them.
    pub(super) explanation: Option<Box<RefCell<Explanation>>>,
}

impl<'a> Reader<'a> {
    pub fn new(view: View<'a>, model: &'a Model) -> Self {
        Self {
            scanner: Scanner::new(view),
            model,
            steering: Steering::current(),
            queries: Cell::new(0),
            examined: Cell::new(0),
            explanation: None,
        }
    }

    /// An entity's value, as the store's shape has it. A query reads entities only through this and `scan_rows`.
    #[inline]
    pub fn row(&self, store: &Store, key: &[u8]) -> Result<Option<Value>> {
        match (self.get(store.tree, key)?, &store.projection) {
            (Some(whole), Some(projection)) => Ok(Some(projection.narrow(&whole, &mut Vec::new())?.into())),
            (value, _) => Ok(value),
        }
    }

    /// As `scan`, for a store's entities.
    #[inline]
    pub fn scan_rows(
        &self,
        store: &Store,
        range: KeyRange,
        reverse: bool,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<bool>,
    ) -> Result<bool> {
        let Some(projection) = &store.projection else { return self.scan(store.tree, range, reverse, visit) };
        let mut room = Vec::new();
        self.scan(store.tree, range, reverse, |key, whole| visit(key, projection.narrow(whole, &mut room)?))
    }

    #[inline]
    pub fn explaining(mut self, is_explained: bool) -> Self {
        self.explanation = is_explained.then(Box::default);
        self
    }

    #[inline]
    pub fn take_explanation(&self) -> Option<Explanation> {
        self.explanation.as_ref().map(|explanation| explanation.take())
    }
}

impl<'a> Deref for Reader<'a> {
    type Target = Scanner<'a>;

    #[inline]
    fn deref(&self) -> &Scanner<'a> {
        &self.scanner
    }
}
