//! What a program declares at open, and the catalog that results from it.

use serde::Deserialize;

use super::index_kinds::rules_of;
use super::{Catalog, CatalogRelation, CatalogStore, KeyFields, RelationKind, STAGE_TREES, ShapeHistory};
use crate::index::CatalogIndex;
use crate::schema::{Node, invalid};
use crate::text::Collation;
use crate::{Code, Error, Result};

#[derive(Deserialize)]
pub struct Declaration {
    stores: Vec<DeclaredStore>,
    /// Replaces the stored relations among `stores`. Without it, all stored relations stay.
    relations: Option<Vec<CatalogRelation>>,
    /// Whether every stored relation stays all the same. `relations` then only adds those that are missing.
    #[serde(default, rename = "keepsRelations")]
    keeps_relations: bool,
    /// The stores to remove.
    #[serde(default)]
    drop: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct DeclaredStore {
    name: String,
    /// The name that it has in the stored catalog, if it is there.
    stored_name: Option<String>,
    /// All its earlier names, those in the stored catalog included.
    #[serde(default)]
    earlier_names: Vec<String>,
    /// Stored fields, each with its name after the rewrite.
    #[serde(default)]
    field_names: Vec<(String, String)>,
    version: u32,
    shape: Vec<Node>,
    #[serde(default)]
    collations: Vec<(usize, Collation)>,
    /// Whether `shape` is the stored type, numbered anew because its collations have changed.
    #[serde(default)]
    recollate: bool,
    key: KeyFields,
    expires_at: Option<String>,
    indexes: Vec<CatalogIndex>,
    /// With a rewrite, its earlier shapes get new schema ids.
    #[serde(default)]
    history: ShapeHistory,
    /// Whether the caller will supply a new value for each stored one.
    rewrite: bool,
}

impl Declaration {
    fn store(&self, name: &str) -> Option<&DeclaredStore> {
        self.stores.iter().find(|store| store.name == name)
    }

    pub(crate) fn drops(&self, store: &str) -> bool {
        self.drop.iter().any(|name| name == store)
    }

    /// Whether `stored` is already what is declared.
    pub(crate) fn is_met_by(&self, stored: &Catalog) -> Result<bool> {
        Ok(self.merge_into(stored)? == *stored && !stored.stores.iter().any(|store| self.drops(&store.name)))
    }

    /// Each store keeps its position. So one that is dropped is still there, without relations and indexes.
    pub(crate) fn merge_into(&self, stored: &Catalog) -> Result<Catalog> {
        let mut next = stored.clone();
        next.relations.retain(|relation| !self.drops(&relation.from) && !self.drops(&relation.to));
        for declared in &self.stores {
            declared.merge_into(&mut next)?;
        }
        if let Some(declared) = &self.relations {
            let is_among_declared =
                |old: &CatalogRelation| self.store(&old.from).is_some() && self.store(&old.to).is_some();
            next.relations.retain(|old| self.keeps_relations || !is_among_declared(old));
            let is_kept = |new: &&CatalogRelation| next.relations.iter().any(|old| identity(old) == identity(new));
            let added: Vec<_> = declared.iter().filter(|new| !is_kept(new)).cloned().collect();
            next.relations.extend(added);
            next.relations.sort_by(|a, b| identity(a).cmp(&identity(b)));
            next.relations.dedup();
            if let Some(pair) = next.relations.windows(2).find(|pair| identity(&pair[0]) == identity(&pair[1])) {
                let CatalogRelation { from, to, .. } = &pair[1];
                return Err(invalid(format!("The relation of {from:?} and {to:?} is declared twice, differently")));
            }
        }
        // An index that keeps its id keeps its tree. One with a new id is built.
        for at in 0..next.stores.len() {
            let indexes = self.indexes_of(&next.stores[at], &next.relations);
            let built = std::mem::take(&mut next.stores[at].indexes);
            for index in indexes {
                let index = CatalogIndex { rules: rules_of(&next.stores[at], &index)?, ..index };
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

    /// Its named indexes, and those that its references and its expiry need.
    fn indexes_of(&self, store: &CatalogStore, relations: &[CatalogRelation]) -> Vec<CatalogIndex> {
        if self.drops(&store.name) {
            return Vec::new();
        }
        let named = self.store(&store.name).map_or(&store.indexes, |declared| &declared.indexes);
        let mut indexes: Vec<_> = named.iter().filter(|index| index.name.is_some()).cloned().collect();
        let references = relations.iter().filter(|relation| relation.from == store.name).flat_map(|r| &r.field);
        for field in references.chain(&store.expires_at) {
            let index = CatalogIndex { fields: vec![field.clone()], ..CatalogIndex::default() };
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
        let Self { name, version, shape, collations, recollate, key, expires_at, rewrite, .. } = self;
        let stored_name = self.stored_name.as_ref().unwrap_or(name);
        let entry = |id, schema_id, tree| CatalogStore {
            id,
            schema_id,
            name: name.clone(),
            earlier_names: self.earlier_names.clone(),
            tree,
            version: *version,
            shape: shape.clone(),
            collations: collations.clone(),
            key: key.clone(),
            expires_at: expires_at.clone(),
            indexes: Vec::new(),
            history: self.history.clone(),
        };
        let Some(at) = catalog.stores.iter().position(|store| store.name == *stored_name) else {
            let id = catalog.take_id();
            catalog.stores.push(entry(id, id, name.clone()));
            return Ok(());
        };
        let old = &catalog.stores[at];
        let has_changed = (old.shape != *shape && !recollate) || old.key != *key || stored_name != name;
        if *version < old.version || (has_changed && !rewrite) {
            let message = format!("The schema of {name:?} is not the stored one");
            return Err(Error::new(Code::SchemaMismatch, message).with("store", name));
        }
        let mut history = self.history.clone();
        if *rewrite {
            let (id, schema_id) = (old.id, catalog.take_id());
            history.earlier.iter_mut().for_each(|earlier| earlier.schema_id = catalog.take_id());
            catalog.stores[at] = entry(id, schema_id, format!("{STAGE_TREES}{schema_id}"));
            catalog.relations.iter_mut().for_each(|relation| self.rename_in(relation, stored_name));
        }
        let store = &mut catalog.stores[at];
        (store.version, store.shape, store.collations) = (*version, shape.clone(), collations.clone());
        store.history = history;
        store.expires_at.clone_from(expires_at);
        store.earlier_names.clone_from(&self.earlier_names);
        Ok(())
    }

    fn rename_in(&self, relation: &mut CatalogRelation, stored_name: &str) {
        if let Some(field) = relation.field.as_mut().filter(|_| relation.from == stored_name)
            && let Some((_, name)) = self.field_names.iter().find(|(stored, _)| stored == field)
        {
            field.clone_from(name);
        }
        for end in [&mut relation.from, &mut relation.to].into_iter().filter(|end| *end == stored_name) {
            end.clone_from(&self.name);
        }
    }
}
