//! What a program declares at open, and the catalog that results from it.

use serde::Deserialize;

use super::{Catalog, CatalogIndex, CatalogRelation, CatalogStore, RelationKind, STAGE_TREES};
use crate::schema::{Node, invalid};
use crate::{Code, Error, Result};

#[derive(Deserialize)]
pub struct Declaration {
    stores: Vec<DeclaredStore>,
    /// Replaces the stored relations among `stores`. Without it, all stored relations stay.
    relations: Option<Vec<CatalogRelation>>,
}

#[derive(Deserialize)]
struct DeclaredStore {
    name: String,
    version: u32,
    shape: Vec<Node>,
    key: String,
    indexes: Vec<CatalogIndex>,
    /// Whether the caller will supply a new value for each stored one.
    rewrite: bool,
}

impl Declaration {
    fn store(&self, name: &str) -> Option<&DeclaredStore> {
        self.stores.iter().find(|store| store.name == name)
    }

    pub(crate) fn merge_into(&self, stored: &Catalog) -> Result<Catalog> {
        let mut next = stored.clone();
        for declared in &self.stores {
            declared.merge_into(&mut next)?;
        }
        if let Some(declared) = &self.relations {
            next.relations.retain(|old| self.store(&old.from).and(self.store(&old.to)).is_none());
            next.relations.extend_from_slice(declared);
            next.relations.sort_by(|a, b| identity(a).cmp(&identity(b)));
            next.relations.dedup();
            if let Some(pair) = next.relations.windows(2).find(|pair| identity(&pair[0]) == identity(&pair[1])) {
                let CatalogRelation { from, to, .. } = &pair[1];
                return Err(invalid(format!("The relation of {from:?} and {to:?} is declared twice, differently")));
            }
        }
        for at in 0..next.stores.len() {
            let indexes = self.indexes_of(&next.stores[at], &next.relations);
            let built = std::mem::take(&mut next.stores[at].indexes);
            for index in indexes {
                let same = built.iter().find(|old| **old == CatalogIndex { id: old.id, ..index.clone() });
                let id = same.map_or_else(|| next.take_id(), |old| old.id);
                next.stores[at].indexes.push(CatalogIndex { id, ..index });
            }
            if self.store(&next.stores[at].name).is_some_and(|declared| declared.rewrite) {
                for index in 0..next.stores[at].indexes.len() {
                    next.stores[at].indexes[index].id = next.take_id();
                }
            }
        }
        Ok(next)
    }

    fn indexes_of(&self, store: &CatalogStore, relations: &[CatalogRelation]) -> Vec<CatalogIndex> {
        let named = self.store(&store.name).map_or(&store.indexes, |declared| &declared.indexes);
        let mut indexes: Vec<_> = named.iter().filter(|index| index.name.is_some()).cloned().collect();
        for field in relations.iter().filter(|relation| relation.from == store.name).flat_map(|r| &r.field) {
            let index = CatalogIndex { id: 0, name: None, fields: vec![field.clone()], each: false, unique: false };
            if !indexes.contains(&index) {
                indexes.push(index);
            }
        }
        indexes
    }
}

/// What makes two declarations the same relation. Siblings are the same either way round.
fn identity(relation: &CatalogRelation) -> (RelationKind, &str, &str, Option<&str>) {
    let CatalogRelation { kind, from, to, field, .. } = relation;
    let (first, second) = if *kind == RelationKind::Sibling && to < from { (to, from) } else { (from, to) };
    (*kind, first, second, field.as_deref())
}

impl DeclaredStore {
    fn merge_into(&self, catalog: &mut Catalog) -> Result<()> {
        let Self { name, version, shape, key, rewrite, .. } = self;
        let entry = |id, schema_id, tree| CatalogStore {
            id,
            schema_id,
            name: name.clone(),
            tree,
            version: *version,
            shape: shape.clone(),
            key: key.clone(),
            indexes: Vec::new(),
        };
        let Some(at) = catalog.stores.iter().position(|store| store.name == *name) else {
            let id = catalog.take_id();
            catalog.stores.push(entry(id, id, name.clone()));
            return Ok(());
        };
        let old = &catalog.stores[at];
        if *version < old.version || (!rewrite && (old.shape != *shape || old.key != *key)) {
            let message = format!("The schema of {name:?} is not the stored one");
            return Err(Error::new(Code::SchemaMismatch, message).with("store", name));
        }
        if *rewrite {
            let (id, schema_id) = (old.id, catalog.take_id());
            catalog.stores[at] = entry(id, schema_id, format!("{STAGE_TREES}{schema_id}"));
        }
        catalog.stores[at].version = *version;
        Ok(())
    }
}
