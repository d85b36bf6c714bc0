//! The catalog in the form that operations use.

use super::{
    Behaviour, CATALOG_KEY, CATALOG_TREE, Catalog, CatalogRelation, Edge, KeyFields, Reference, RelationKind, StandIns,
    Store,
};
use crate::index::{Index, OrderedIndex};
use crate::schema::{KeyLayout, Node, invalid};
use crate::storage::{Committed, Edit, TreeId};
use crate::{Code, Error, Result};

pub struct Model {
    pub catalog: Catalog,
    pub stores: Vec<Store>,
    pub links: TreeId,
    /// During a large import, the trees above are these copies of them.
    pub stand_ins: StandIns,
    catalog_tree: TreeId,
    /// The digest of the catalog's tree when this was made. It changes with the catalog.
    digest: u64,
}

impl Model {
    pub fn load(committed: &Committed) -> Result<Self> {
        let tree = committed.tree(CATALOG_TREE);
        let catalog = match committed.view().get(tree, CATALOG_KEY)? {
            Some(json) => serde_json::from_slice(&json).map_err(|error| error.to_string()),
            None => Ok(Catalog::default()),
        };
        let model = catalog.and_then(|catalog| Self::new(catalog, committed).map_err(|error| error.to_string()));
        model.map_err(|why| Error::corrupt(format!("its catalog cannot be read ({why})")))
    }

    pub fn new(catalog: Catalog, committed: &Committed) -> Result<Self> {
        let stand_ins = StandIns::load(committed)?;
        let stores =
            catalog.stores.iter().enumerate().map(|(slot, entry)| Store::new(entry, slot, &stand_ins, committed));
        let mut stores = stores.collect::<Result<Vec<_>>>()?;
        let (links, catalog_tree) =
            (stand_ins.in_place_of(committed.tree(&catalog.links)), committed.tree(CATALOG_TREE));
        catalog.relations.iter().try_for_each(|relation| relate(&mut stores, relation))?;
        Ok(Self {
            catalog,
            stores,
            links,
            stand_ins,
            catalog_tree,
            digest: committed.view().tally(catalog_tree).digest,
        })
    }

    #[inline]
    pub fn is_current(&self, committed: &Committed) -> bool {
        committed.view().tally(self.catalog_tree).digest == self.digest
    }

    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string(&self.catalog).map_err(|error| invalid(error.to_string()))
    }

    pub fn save(&self, edit: &mut Edit) -> Result<()> {
        edit.set(self.catalog_tree, CATALOG_KEY, Some(self.to_json()?.as_bytes())).map(drop)
    }

    /// The store with this schema id, in the shape that the id stands for. An id from before a migration finds none.
    #[inline]
    pub fn store(&self, schema_id: u32) -> Result<&Store> {
        let found = self.stores.iter().find(|store| store.entry.schema_id == schema_id);
        found.map_or_else(|| self.store_in_earlier_shape(schema_id), Ok)
    }

    fn store_in_earlier_shape(&self, schema_id: u32) -> Result<&Store> {
        for store in &self.stores {
            let mut shapes = store.entry.history.earlier.iter().zip(&store.earlier);
            if let Some((shape, made)) = shapes.find(|(shape, _)| shape.schema_id == schema_id) {
                return made.get().map_or_else(|| store.in_shape(shape).map(|new| made.get_or_init(|| new)), Ok);
            }
        }
        Err(Error::new(Code::SchemaMismatch, "A later open of this database has migrated this store. Open it again"))
    }

    /// The same store in its stored shape, with all its indexes and relations.
    #[inline]
    pub fn whole(&self, store: &Store) -> &Store {
        &self.stores[store.slot]
    }

    pub fn store_with_id(&self, id: u32) -> Result<&Store> {
        let store = self.stores.iter().find(|store| store.entry.id == id);
        store.ok_or_else(|| Error::corrupt("a link names a store that does not exist"))
    }
}

fn relate(stores: &mut [Store], relation: &CatalogRelation) -> Result<()> {
    let CatalogRelation { kind, on_delete, on_reverse_delete, .. } = *relation;
    let unfit = || {
        let CatalogRelation { from, to, .. } = relation;
        let message = format!(
            "The stored relation of {from:?} and {to:?} does not fit their keys any more. \
             Open both entities together, with the relations that they now have"
        );
        Error::new(Code::SchemaMismatch, message).with("store", from)
    };
    let slot = |name: &str| stores.iter().position(|store| store.name() == name).ok_or_else(unfit);
    let (from, to) = (slot(&relation.from)?, slot(&relation.to)?);
    let (forward, backward) = (Edge { store: to, on_delete }, Edge { store: from, on_delete: on_reverse_delete });
    match kind {
        RelationKind::Sibling if stores[from].key == stores[to].key => {
            stores[from].siblings.push(forward);
            stores[to].siblings.push(backward);
            if relation.required {
                stores[to].required_parents.push(from);
            }
        }
        RelationKind::Children if stores[to].key.extends(&stores[from].key) => {
            stores[from].children.push(forward);
            stores[to].parents.push(backward);
            if on_delete != Behaviour::BreakLink {
                stores[to].required_parents.push(from);
            }
        }
        RelationKind::Reference => {
            let reference = resolve_reference(&stores[from], &stores[to], relation).ok_or_else(unfit)?;
            stores[from].references.push(reference.clone());
            stores[to].referrers.push(reference);
        }
        _ => return Err(unfit()),
    }
    Ok(())
}

fn resolve_reference(holder: &Store, target: &Store, relation: &CatalogRelation) -> Option<Reference> {
    let (field, on_delete) = (relation.field.clone()?, relation.on_delete);
    let (position, node) = holder.schema.field(&field).ok()?;
    let (key, is_optional) = match holder.schema.node(node) {
        Node::Option(item) => (*item, true),
        _ => (node, false),
    };
    let is_behind_field = |index: &&OrderedIndex| index.entry.name.is_none() && index.name() == field;
    let index = holder.indexes_of().find(is_behind_field)?.tree;
    let fits = KeyLayout::new(&holder.schema, &[key]).ok()? == target.key
        && holder.entry.key != KeyFields::One(field.clone())
        && (is_optional || on_delete != Behaviour::BreakLink);
    fits.then_some(Reference {
        holder: holder.slot,
        target: target.slot,
        field,
        position,
        is_optional,
        index,
        on_delete,
    })
}
