//! A search index, with its fields resolved.

use super::check::PostingsAudit;
use super::write::Postings;
use crate::Result;
use crate::index::{Audit, Batches, CatalogIndex, Index, IndexedEntity};
use crate::schema::{Node, Row, Schema, invalid, sized_text};
use crate::storage::{Edit, TreeId, View};
use crate::text::{self, Collation, Stemmer};
use crate::wire::Input;

/// Raise it with any change to the bytes of the rows. `open` then builds the stored indexes again.
const ROWS_VERSION: u32 = 2;

pub struct SearchIndex {
    pub entry: CatalogIndex,
    pub tree: TreeId,
    /// The position and the type of each field.
    pub parts: Vec<(usize, usize)>,
    pub weights: Vec<f32>,
    pub stemmer: Option<Stemmer>,
}

impl Index for SearchIndex {
    fn claims(entry: &CatalogIndex) -> bool {
        entry.search.is_some()
    }

    fn open(entry: &CatalogIndex, schema: &Schema, tree: TreeId) -> Result<Self> {
        let parts: Vec<_> = entry.fields.iter().map(|name| schema.field(name)).collect::<Result<_>>()?;
        let options = entry.search.as_ref().filter(|options| !parts.is_empty() && parts.len() == options.weights.len());
        let options = options.ok_or_else(|| invalid(format!("The fields {:?} cannot be searched", entry.fields)))?;
        let stemmer = options.language.as_deref().map(stemmer_of).transpose()?;
        Ok(Self { entry: entry.clone(), tree, parts, weights: options.weights.clone(), stemmer })
    }

    fn rules(_: &CatalogIndex, _: &[Node], _: &[(usize, Collation)]) -> Result<Option<String>> {
        Ok(Some(format!("rows {ROWS_VERSION}, {}", text::tokenizer_version())))
    }

    fn entry(&self) -> &CatalogIndex {
        &self.entry
    }

    fn tree(&self) -> TreeId {
        self.tree
    }

    fn shares_rows(&self) -> bool {
        true
    }

    fn write<'i>(
        &'i self,
        edit: &mut Edit,
        batches: &mut Batches<'i>,
        entity: IndexedEntity,
        old: Option<&[u8]>,
        new: &[u8],
    ) -> Result<()> {
        if old.is_some_and(|old| self.has_same_text(entity.owner.schema, old, new)) {
            return Ok(());
        }
        batches.of(self.tree, || Postings::new(self)).note(edit, entity, old, Some(new))
    }

    fn remove<'i>(
        &'i self,
        edit: &mut Edit,
        batches: &mut Batches<'i>,
        entity: IndexedEntity,
        old: &[u8],
    ) -> Result<()> {
        batches.of(self.tree, || Postings::new(self)).note(edit, entity, Some(old), None)
    }

    fn verify<'i>(&'i self, view: View<'i>) -> Box<dyn Audit + 'i> {
        Box::new(PostingsAudit::new(view, self))
    }
}

impl SearchIndex {
    fn has_same_text(&self, schema: &Schema, old: &[u8], new: &[u8]) -> bool {
        self.parts.iter().all(|&(at, _)| schema.field_bytes(old, at).ok() == schema.field_bytes(new, at).ok())
    }

    /// Visits each string of the searched fields, with the number of its field.
    pub fn each_text(&self, schema: &Schema, row: Row, visit: &mut dyn FnMut(usize, &str)) -> Result<()> {
        self.parts.iter().enumerate().try_for_each(|(field, &(position, node))| {
            each_string(schema, node, &mut row.field(schema, position)?, &mut |text| visit(field, text))
        })
    }
}

fn each_string(schema: &Schema, node: usize, input: &mut Input, visit: &mut dyn FnMut(&str)) -> Result<()> {
    let (item, count) = match schema.node(node) {
        Node::String => return sized_text(input).map(visit),
        Node::Option(item) => (*item, input.flag()?.into()),
        _ => schema.items(node, input)?,
    };
    (0..count).try_for_each(|_| each_string(schema, item, input, visit))
}

fn stemmer_of(language: &str) -> Result<Stemmer> {
    Stemmer::of(language).ok_or_else(|| invalid(format!("There is no stemmer for {language:?}")))
}
