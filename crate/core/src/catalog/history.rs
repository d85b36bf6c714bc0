//! The shapes that a store has had, and the store as an earlier release of the app sees it.
//!
//! Such a release names the store by the schema id of its own shape. For that id the model gives a [`Store`] of that
//! shape, on the same trees. Rows are narrowed to it as they are read, so a query runs on it as on any store. They are
//! widened before they are written, and all that writes then works on the whole store.

use serde::{Deserialize, Serialize};

use super::index_kinds::open_index;
use super::{CatalogStore, Reference, Store};
use crate::Result;
use crate::schema::{FieldDefault, Node, Projection};
use crate::text::Collation;

/// It goes back to the last change of the store's version.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ShapeHistory {
    /// Those from which fields have only been added or reordered since.
    pub earlier: Vec<EarlierShape>,
    /// One for each field that any of `earlier` lacks.
    pub defaults: Vec<FieldDefault>,
    /// The names that fields have given up. They tell an earlier release from a typo, for the error's sake.
    pub renamed_fields: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EarlierShape {
    /// It is new after each migration, as the store's own is.
    #[serde(rename = "revision")]
    pub schema_id: u32,
    pub shape: Vec<Node>,
    /// The store's present collations, by their position in `shape`.
    pub collations: Vec<(usize, Collation)>,
}

impl ShapeHistory {
    pub fn is_empty(&self) -> bool {
        self.earlier.is_empty() && self.renamed_fields.is_empty()
    }
}

impl Store {
    /// This store as an earlier shape has it, with the indexes and the references whose fields it has. It only serves
    /// to read.
    pub(super) fn in_shape(&self, earlier: &EarlierShape) -> Result<Self> {
        let EarlierShape { schema_id, shape, collations } = earlier.clone();
        let projection = Projection::new(&self.entry.shape, &shape, &self.entry.history.defaults)?;
        let entry = CatalogStore { schema_id, shape, collations, history: Default::default(), ..self.entry.clone() };
        let mut store = Self::without_indexes(&entry, self.slot, self.tree)?;
        let position_of = |field: &str| store.schema.field(field).ok().map(|(position, _)| position);
        for index in &self.indexes {
            if index.entry().fields.iter().all(|field| position_of(field).is_some()) {
                store.indexes.push(open_index(index.entry(), &store.schema, index.tree())?);
            }
        }
        let moved = |old: &Reference| Some(Reference { position: position_of(&old.field)?, ..old.clone() });
        store.references = self.references.iter().filter_map(moved).collect();
        store.projection = Some(projection.into());
        Ok(store)
    }

    /// A stored row as this store's shape has it. `room` is used if that takes a copy.
    #[inline]
    pub fn narrow<'v>(&self, row: &'v [u8], room: &'v mut Vec<u8>) -> Result<&'v [u8]> {
        self.projection.as_ref().map_or(Ok(row), |projection| projection.narrow(row, room))
    }

    /// Appends a stored row as this store's shape has it.
    #[inline]
    pub fn push_row(&self, out: &mut Vec<u8>, row: &[u8]) -> Result<()> {
        match &self.projection {
            Some(projection) => projection.push_part(out, row)?,
            None => out.extend_from_slice(row),
        }
        Ok(())
    }
}
