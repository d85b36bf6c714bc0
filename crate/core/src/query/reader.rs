//! What a query shares with the queries inside it.

use std::cell::{Cell, RefCell};
use std::ops::Deref;

use super::{Explanation, Steering};
use crate::catalog::Model;
use crate::scanner::Scanner;
use crate::storage::View;

/// A [`Scanner`] that also knows the stores.
pub struct Reader<'a> {
    scanner: Scanner<'a>,
    pub model: &'a Model,
    pub(super) steering: Option<Steering>,
    /// How many queries have been read, those inside relations included.
    pub(super) queries: Cell<usize>,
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
            explanation: None,
        }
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
