//! Entities: writing them with their indexes, linking, removing and moving them.

pub mod links;
pub mod moving;
pub mod relatives;
pub mod removal;
pub mod write;

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Serialize, Serializer};

use crate::catalog::{Model, Store};
use crate::index::IndexedEntity;
use crate::storage::{Key, Value, View};
use crate::wire::Input;
use crate::{Code, Error, Result};

/// A store and a key. The entity that they name may or may not exist.
#[derive(Clone)]
pub struct Entity<'m> {
    pub store: &'m Store,
    pub key: Key,
}

impl<'m> Entity<'m> {
    pub fn new(store: &'m Store, key: &[u8]) -> Self {
        Self { store, key: Key::new(key) }
    }

    /// Reads a store's schema id and a key from a request. It gives the whole store, whichever shape the id stands for.
    pub fn read(input: &mut Input, model: &'m Model) -> Result<Self> {
        Ok(Self::new(model.whole(model.store(input.u32()?)?), input.frame()?))
    }

    #[inline]
    pub fn get(&self, view: View) -> Result<Option<Value>> {
        view.get(self.store.tree, &self.key)
    }

    pub fn exists(&self, view: View) -> Result<bool> {
        view.has(self.store.tree, &self.key)
    }

    pub fn require(&self, view: View) -> Result<Value> {
        self.get(view)?.ok_or_else(|| self.error(Code::NotFound, format!("{self} does not exist")))
    }

    /// An error with this entity's store and key as facts.
    pub fn error(&self, code: Code, message: String) -> Error {
        self.as_indexed().error(code, message)
    }

    #[inline]
    pub fn as_indexed(&self) -> IndexedEntity<'_> {
        self.store.as_owner().entity(&self.key)
    }
}

impl PartialEq for Entity<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.store.slot == other.store.slot && self.key == other.key
    }
}

impl Eq for Entity<'_> {}

impl Hash for Entity<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(xxhash_rust::xxh3::xxh3_64_with_seed(&self.key, self.store.slot as u64));
    }
}

impl fmt::Display for Entity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_indexed().fmt(f)
    }
}

impl Serialize for Entity<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.as_indexed().serialize(serializer)
    }
}
