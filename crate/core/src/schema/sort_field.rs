//! The order of `orderBy`, for a tool that sorts rows in its own process.

use serde::Deserialize;

use super::{Bytes, Node, Schema};
use crate::Result;
use crate::text::Collation;
use crate::wire::{Input, push_frame};

/// One field of a store, with the store's `shape` and `collations` as the catalog has them.
#[derive(Deserialize)]
pub struct SortField {
    shape: Vec<Node>,
    #[serde(default)]
    collations: Vec<(usize, Collation)>,
    field: String,
}

impl SortField {
    /// Takes framed values of the field, and replies with a frame for each: bytes that sort as the values do.
    pub fn ordered_forms(&self, values: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        let schema = Schema::new(&self.shape)?.collated(&self.collations)?;
        let (node, mut values, mut form) = (schema.field(&self.field)?.1, Input(values), Bytes::new());
        while !values.is_empty() {
            form.clear();
            schema.push_ordered(node, &mut Input(values.frame()?), &mut form)?;
            push_frame(reply, &form);
        }
        Ok(())
    }
}
