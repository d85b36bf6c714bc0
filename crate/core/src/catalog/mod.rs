//! The stored description of a database's entities. [`Model`] is its working form.

mod declaration;
mod history;
mod index_kinds;
mod model;
mod stand_ins;
mod store;

use serde::{Deserialize, Serialize};

pub use self::declaration::Declaration;
use self::history::ShapeHistory;
pub use self::model::Model;
pub use self::stand_ins::StandIns;
pub use self::store::{Edge, Reference, Store};
use crate::index::CatalogIndex;
use crate::schema::Node;
use crate::tags::behaviour;
use crate::text::Collation;

/// Names that start like this are pulka's own.
pub const RESERVED: &str = "__pulka";
pub const CATALOG_TREE: &str = "__pulka/catalog";
pub const CATALOG_KEY: &[u8] = b"catalog";
pub const LINKS_TREE: &str = "__pulka/links";
pub const INDEX_TREES: &str = "__pulka/index/";
pub const STAGE_TREES: &str = "__pulka/stage/";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Catalog {
    /// The next store id, schema id or index id. They share one sequence, which starts at 1.
    pub next_id: u32,
    /// The tree that holds the links: `LINKS_TREE`, or a staging tree until a migration is tidied up.
    pub links: String,
    pub stores: Vec<CatalogStore>,
    pub relations: Vec<CatalogRelation>,
}

impl Default for Catalog {
    fn default() -> Self {
        Self { next_id: 1, links: LINKS_TREE.into(), stores: Vec::new(), relations: Vec::new() }
    }
}

impl Catalog {
    pub fn take_id(&mut self) -> u32 {
        self.next_id += 1;
        self.next_id - 1
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CatalogStore {
    /// Identifies the store in link rows. It never changes.
    pub id: u32,
    /// Identifies the store under its current schema, and is new after each migration. Calls name a
    /// store by it, so a caller with an outdated schema is refused.
    #[serde(rename = "revision")]
    pub schema_id: u32,
    pub name: String,
    /// The names that it has had, or that a class of it has given in `renamedFrom`.
    #[serde(default, rename = "earlierNames", skip_serializing_if = "Vec::is_empty")]
    pub earlier_names: Vec<String>,
    /// The tree that holds the rows: `name`, or a staging tree until a migration is tidied up.
    pub tree: String,
    pub version: u32,
    pub shape: Vec<Node>,
    /// The strings of `shape` that have a collation, by their position in it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub collations: Vec<(usize, Collation)>,
    pub key: KeyFields,
    /// The field that says when an entity expires.
    #[serde(default, rename = "expiresAt", skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<String>,
    pub indexes: Vec<CatalogIndex>,
    #[serde(default, skip_serializing_if = "ShapeHistory::is_empty")]
    pub history: ShapeHistory,
}

/// The field that holds an entity's key, or the fields whose tuple is the key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum KeyFields {
    One(String),
    Tuple(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum RelationKind {
    Sibling,
    Children,
    Reference,
    /// A link joins two single entities, so it is never in the catalog.
    Link,
}

/// What removing one end of a relation does to the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Behaviour {
    BreakLink = behaviour::BREAK_LINK as isize,
    Cascade = behaviour::CASCADE as isize,
    Error = behaviour::ERROR as isize,
}

impl Behaviour {
    pub fn read(input: &mut crate::wire::Input) -> crate::Result<Self> {
        match input.u8()? {
            behaviour::BREAK_LINK => Ok(Self::BreakLink),
            behaviour::CASCADE => Ok(Self::Cascade),
            behaviour::ERROR => Ok(Self::Error),
            _ => Err(crate::Error::corrupt("a link has an unknown behaviour")),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CatalogRelation {
    pub kind: RelationKind,
    /// The first sibling, the parent, or the store that holds the reference.
    pub from: String,
    pub to: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// What removing `from` does to `to`; for a reference, what removing `to` does to `from`.
    pub on_delete: Behaviour,
    pub on_reverse_delete: Behaviour,
    /// Whether the second sibling can exist only with the first.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub required: bool,
}
