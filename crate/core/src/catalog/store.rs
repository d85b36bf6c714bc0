//! One entity store, with its relations resolved.

use std::sync::{Arc, OnceLock};

use super::index_kinds::open_indexes;
use super::{Behaviour, CatalogStore, KeyFields, StandIns};
use crate::index::{Index, Owner};
use crate::schema::{Bytes, Counter, KeyLayout, Node, Projection, Schema, invalid};
use crate::storage::{Committed, Key, TreeId};
use crate::wire::Input;
use crate::{Code, Error, Result};

pub struct Store {
    pub entry: CatalogStore,
    /// Its position in the model. Edges and references point at stores by this.
    pub slot: usize,
    pub tree: TreeId,
    pub schema: Schema,
    pub key: KeyLayout,
    /// The position and the type of each field of the key.
    pub key_parts: Vec<(usize, usize)>,
    /// The number that ends the key, if `saveNext` or `saveChild` can assign it.
    pub counter: Option<Counter>,
    pub indexes: Vec<Box<dyn Index>>,
    pub siblings: Vec<Edge>,
    pub children: Vec<Edge>,
    pub parents: Vec<Edge>,
    /// The parents that must exist.
    pub required_parents: Vec<usize>,
    /// The references that its entities hold.
    pub references: Vec<Reference>,
    /// The references that point at its entities.
    pub referrers: Vec<Reference>,
    /// Set if this is the store in an earlier shape. The rows of `tree` are then not of `schema`, and this converts them.
    pub projection: Option<Arc<Projection>>,
    /// The store in each of its earlier shapes, made when a release first asks for it.
    pub(super) earlier: Vec<OnceLock<Store>>,
}

/// A related store, and what removing an entity of this store does to its relatives there.
#[derive(Clone, Copy)]
pub struct Edge {
    pub store: usize,
    pub on_delete: Behaviour,
}

#[derive(Clone)]
pub struct Reference {
    pub holder: usize,
    pub target: usize,
    pub field: String,
    pub position: usize,
    pub is_optional: bool,
    pub index: TreeId,
    pub on_delete: Behaviour,
}

impl Store {
    pub(super) fn new(entry: &CatalogStore, slot: usize, stand_ins: &StandIns, committed: &Committed) -> Result<Self> {
        let store = Self::without_indexes(entry, slot, stand_ins.in_place_of(committed.tree(&entry.tree)))?;
        Ok(Self { indexes: open_indexes(entry, &store.schema, stand_ins, committed)?, ..store })
    }

    pub(super) fn without_indexes(entry: &CatalogStore, slot: usize, tree: TreeId) -> Result<Self> {
        let schema = Schema::new(&entry.shape)?.collated(&entry.collations)?;
        let names = match &entry.key {
            KeyFields::One(name) => std::slice::from_ref(name),
            KeyFields::Tuple(names) if names.is_empty() => return Err(invalid("A key needs a field")),
            KeyFields::Tuple(names) => names,
        };
        let key_parts: Vec<_> = names.iter().map(|name| schema.field(name)).collect::<Result<_>>()?;
        let key_nodes: Vec<_> = key_parts.iter().map(|part| part.1).collect();
        let key_type = match entry.key {
            KeyFields::One(_) => schema.node(key_nodes[0]).clone(),
            KeyFields::Tuple(_) => Node::Tuple(key_nodes.clone()),
        };
        Ok(Self {
            entry: entry.clone(),
            slot,
            tree,
            key: KeyLayout::new(&schema, &key_nodes)?,
            key_parts,
            counter: Counter::of(&schema, &key_type),
            indexes: Vec::new(),
            schema,
            siblings: Vec::new(),
            children: Vec::new(),
            parents: Vec::new(),
            required_parents: Vec::new(),
            references: Vec::new(),
            referrers: Vec::new(),
            projection: None,
            earlier: entry.history.earlier.iter().map(|_| OnceLock::new()).collect(),
        })
    }

    pub fn name(&self) -> &str {
        &self.entry.name
    }

    /// What its indexes may know of it.
    #[inline]
    pub fn as_owner(&self) -> Owner<'_> {
        Owner { name: &self.entry.name, schema: &self.schema, shape: &self.entry.shape, key: &self.key }
    }

    #[inline]
    pub fn key_of(&self, value: &[u8]) -> Result<Key> {
        if let [(position, _)] = self.key_parts[..] {
            return self.key.key_of_field(self.schema.field_bytes(value, position)?);
        }
        let mut fields = Bytes::new();
        for &(position, _) in &self.key_parts {
            fields.extend_from_slice(self.schema.field_bytes(value, position)?);
        }
        self.key.key_of_field(&fields)
    }

    /// Whether any string in a type has a collation.
    pub fn is_collated(&self, node: usize) -> bool {
        !self.entry.collations.is_empty() && self.schema.collations_in(node, 0).iter().any(Option::is_some)
    }

    pub fn is_key_field(&self, position: usize) -> bool {
        self.key_parts.iter().any(|part| part.0 == position)
    }

    /// A copy of `value` that holds another key.
    pub fn with_key(&self, value: &[u8], key: &[u8]) -> Result<Vec<u8>> {
        let fields = self.key.field_of_key(key)?;
        let mut fields = Input(&fields);
        self.key_parts.iter().try_fold(value.to_vec(), |value, &(position, node)| {
            self.schema.with_field(&value, position, self.schema.take(node, &mut fields)?)
        })
    }

    /// The number that ends a key, if the store has a counter for it.
    #[inline]
    pub fn counter_value(&self, key: &[u8]) -> Option<u128> {
        self.counter?.value(key)
    }

    /// Whether an entity of this store needs others to exist.
    pub fn has_dependencies(&self) -> bool {
        !self.required_parents.is_empty() || !self.references.is_empty()
    }

    /// Its indexes of one kind.
    pub fn indexes_of<Kind: Index>(&self) -> impl Iterator<Item = &Kind> {
        self.indexes.iter().filter_map(|index| index.as_kind())
    }

    pub fn index<Kind: Index>(&self, id: u32) -> Result<&Kind> {
        self.indexes_of::<Kind>().find(|index| index.entry().id == id).ok_or_else(|| self.has_changed("indexes"))
    }

    /// The reference that the field at `position` holds.
    pub fn reference(&self, position: usize, target: &Self) -> Result<&Reference> {
        let found = self.references.iter().find(|one| one.position == position && one.target == target.slot);
        found.ok_or_else(|| self.has_changed("relations"))
    }

    fn has_changed(&self, what: &str) -> Error {
        let message = format!("A later open of this database changed the {what} of {:?}", self.name());
        Error::new(Code::SchemaMismatch, message).with("store", self.name())
    }

    /// The trees of all its indexes.
    pub fn index_trees(&self) -> impl Iterator<Item = TreeId> {
        self.indexes.iter().map(|index| index.tree())
    }
}

impl Reference {
    /// The key that an entity of `holder` points at.
    pub fn target_key(&self, holder: &Store, target: &Store, value: &[u8]) -> Result<Option<Key>> {
        let mut field = Input(holder.schema.field_bytes(value, self.position)?);
        if self.is_optional && !field.flag()? {
            return Ok(None);
        }
        target.key.key_of_field(field.0).map(Some)
    }

    /// A copy of `value` that points at another key, or at none.
    pub fn retarget(&self, holder: &Store, target: &Store, value: &[u8], key: Option<&[u8]>) -> Result<Vec<u8>> {
        let mut field = if self.is_optional { vec![key.is_some().into()] } else { Vec::new() };
        if let Some(key) = key {
            field.extend(target.key.field_of_key(key)?);
        }
        holder.schema.with_field(value, self.position, &field)
    }

    /// The prefix of the index rows of all entities that refer to `key`. Each row ends in the referrer's key.
    pub fn prefix(&self, target: &Store, key: &[u8]) -> Bytes {
        let mut prefix = Bytes::new();
        if self.is_optional {
            // The flag that the field is not null.
            prefix.push(1);
        }
        target.key.push_closed(&mut prefix, key);
        prefix
    }
}
