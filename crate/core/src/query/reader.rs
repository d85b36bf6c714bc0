//! What a query shares with the queries inside it.

use std::ops::Deref;

use super::Steering;
use crate::catalog::Model;
use crate::scanner::Scanner;
use crate::storage::View;

/// A [`Scanner`] that also knows the stores.
pub struct Reader<'a> {
    scanner: Scanner<'a>,
    pub model: &'a Model,
    pub(super) steering: Option<Steering>,
}

impl<'a> Reader<'a> {
    pub fn new(view: View<'a>, model: &'a Model) -> Self {
        Self { scanner: Scanner::new(view), model, steering: Steering::current() }
    }
}

impl<'a> Deref for Reader<'a> {
    type Target = Scanner<'a>;

    #[inline]
    fn deref(&self) -> &Scanner<'a> {
        &self.scanner
    }
}
