//! A search index, with its fields resolved.

use serde::{Deserialize, Serialize};

use super::{CatalogIndex, INDEX_TREES};
use crate::Result;
use crate::schema::{Node, Row, Schema, invalid, sized_text};
use crate::storage::{Committed, TreeId};
use crate::text::Stemmer;
use crate::wire::Input;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SearchOptions {
    /// One for each field.
    pub weights: Vec<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
}

pub struct SearchIndex {
    pub entry: CatalogIndex,
    pub tree: TreeId,
    /// The position and the type of each field.
    pub parts: Vec<(usize, usize)>,
    pub weights: Vec<f32>,
    pub stemmer: Option<Stemmer>,
}

impl SearchIndex {
    pub fn new(
        entry: &CatalogIndex,
        options: &SearchOptions,
        schema: &Schema,
        committed: &mut Committed,
    ) -> Result<Self> {
        let parts: Vec<_> = entry.fields.iter().map(|name| schema.field(name)).collect::<Result<_>>()?;
        if parts.is_empty() || parts.len() != options.weights.len() {
            return Err(invalid(format!("The fields {:?} cannot be searched", entry.fields)));
        }
        let stemmer = options.language.as_deref().map(stemmer_of).transpose()?;
        let tree = committed.tree(format!("{INDEX_TREES}{}", entry.id));
        Ok(Self { entry: entry.clone(), tree, parts, weights: options.weights.clone(), stemmer })
    }

    pub fn name(&self) -> &str {
        self.entry.name.as_deref().unwrap_or_default()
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
