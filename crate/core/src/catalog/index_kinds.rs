//! The list of the kinds of index.

use super::{CatalogStore, INDEX_TREES, StandIns};
use crate::Result;
use crate::index::{CatalogIndex, Index, OrderedIndex};
use crate::schema::{Node, Schema};
use crate::search::SearchIndex;
use crate::storage::{Committed, TreeId};
use crate::text::Collation;

/// An index is of the last kind that claims it. A save writes a store's indexes in this order.
const KINDS: &[Kind] = &[Kind::of::<OrderedIndex>(), Kind::of::<SearchIndex>()];

type Collations = [(usize, Collation)];

/// Those functions of [`Index`] that are needed before there is an index.
struct Kind {
    claims: fn(&CatalogIndex) -> bool,
    open: fn(&CatalogIndex, &Schema, TreeId) -> Result<Box<dyn Index>>,
    rules: fn(&CatalogIndex, &[Node], &Collations) -> Result<Option<String>>,
}

impl Kind {
    const fn of<I: Index>() -> Self {
        Self {
            claims: I::claims,
            open: |entry, schema, tree| Ok(Box::new(I::open(entry, schema, tree)?)),
            rules: I::rules,
        }
    }
}

fn position_of_kind(index: &CatalogIndex) -> usize {
    KINDS.iter().rposition(|kind| (kind.claims)(index)).unwrap_or(0)
}

pub fn open_index(entry: &CatalogIndex, schema: &Schema, tree: TreeId) -> Result<Box<dyn Index>> {
    (KINDS[position_of_kind(entry)].open)(entry, schema, tree)
}

pub fn open_indexes(
    store: &CatalogStore,
    schema: &Schema,
    stand_ins: &StandIns,
    committed: &Committed,
) -> Result<Vec<Box<dyn Index>>> {
    let mut indexes = Vec::new();
    for entry in &store.indexes {
        let tree = stand_ins.in_place_of(committed.tree(format!("{INDEX_TREES}{}", entry.id)));
        indexes.push(open_index(entry, schema, tree)?);
    }
    indexes.sort_by_key(|index| position_of_kind(index.entry()));
    Ok(indexes)
}

/// The `rules` that this build of pulka would make the index by.
pub fn rules_of(store: &CatalogStore, index: &CatalogIndex) -> Result<Option<String>> {
    (KINDS[position_of_kind(index)].rules)(index, &store.shape, &store.collations)
}
