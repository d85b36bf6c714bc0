//! What an index knows of its store and of an entity: enough to read fields, and to name the entity in an error.

use std::fmt;

use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::schema::{KeyLayout, Node, Schema};
use crate::storage::Key;
use crate::{Code, Error};

/// The store that an index belongs to.
#[derive(Clone, Copy)]
pub struct Owner<'a> {
    pub name: &'a str,
    pub schema: &'a Schema,
    pub shape: &'a [Node],
    pub key: &'a KeyLayout,
}

#[derive(Clone, Copy)]
pub struct IndexedEntity<'a> {
    pub owner: Owner<'a>,
    pub key: &'a Key,
}

impl<'a> Owner<'a> {
    #[inline]
    pub fn entity(self, key: &'a Key) -> IndexedEntity<'a> {
        IndexedEntity { owner: self, key }
    }
}

impl IndexedEntity<'_> {
    /// An error with this entity's store and key as facts.
    pub fn error(self, code: Code, message: String) -> Error {
        Error::new(code, message).with("entity", self)
    }
}

impl fmt::Display for IndexedEntity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.owner.name.escape_debug(), self.owner.key.display(self.key))
    }
}

/// The key goes as hexadecimal bytes, and JavaScript decodes it to the type that it saved.
impl Serialize for IndexedEntity<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(2))?;
        map.serialize_entry("store", self.owner.name)?;
        map.serialize_entry("keyHex", &hex::encode(&**self.key))?;
        map.end()
    }
}
