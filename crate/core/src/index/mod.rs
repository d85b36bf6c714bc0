//! What every kind of index can do, and the ordinary kind, `ordered`.
//!
//! An index is one tree whose rows follow from its store's entities. So commits, snapshots, encryption and backups
//! need nothing from a kind, and neither does undo, which writes entities as a save does. `catalog/index_kinds.rs`
//! lists the kinds.

mod batches;
mod definition;
mod ordered;
mod owner;
mod size;

use std::any::Any;

pub use self::batches::{Batch, Batches};
pub use self::definition::CatalogIndex;
pub use self::ordered::{IndexEntry, OrderedIndex};
pub use self::owner::{IndexedEntity, Owner};
pub use self::size::Size;
use crate::schema::{Node, Schema};
use crate::storage::{Committed, Edit, TreeId, View};
use crate::text::Collation;
use crate::{Progress, Result};

/// An index of some kind. A query gets the kind's own type back from `Store::index`.
pub trait Index: Any + Send + Sync {
    /// Whether `entry` describes an index of this kind.
    fn claims(entry: &CatalogIndex) -> bool
    where
        Self: Sized;

    /// Fails if the fields do not suit the kind.
    fn open(entry: &CatalogIndex, schema: &Schema, tree: TreeId) -> Result<Self>
    where
        Self: Sized;

    /// Names whatever else its rows depend on, such as the version of a tokenizer. When that changes, it is rebuilt.
    fn rules(_entry: &CatalogIndex, _shape: &[Node], _collations: &[(usize, Collation)]) -> Result<Option<String>>
    where
        Self: Sized,
    {
        Ok(None)
    }

    fn entry(&self) -> &CatalogIndex;

    fn tree(&self) -> TreeId;

    /// An index without a name of its own, such as the one behind a reference, goes by its field.
    fn name(&self) -> &str {
        let CatalogIndex { name, fields, .. } = self.entry();
        name.as_ref().or(fields.first()).map_or("", String::as_str)
    }

    /// Whether a row holds many entities, so that adding one replaces rows. Those count towards no snapshot's limit.
    fn shares_rows(&self) -> bool {
        false
    }

    /// Takes in an entity's `new` value, in the place of `old` if it had one. It writes to `edit` at once, or
    /// collects the change in `batches`. An error refuses the save.
    fn write<'i>(
        &'i self,
        edit: &mut Edit,
        batches: &mut Batches<'i>,
        entity: IndexedEntity,
        old: Option<&[u8]>,
        new: &[u8],
    ) -> Result<()>;

    /// Takes out an entity whose value was `old`.
    fn remove<'i>(
        &'i self,
        edit: &mut Edit,
        batches: &mut Batches<'i>,
        entity: IndexedEntity,
        old: &[u8],
    ) -> Result<()>;

    /// Begins to fill its empty tree from the stored entities. Most kinds just `write` each.
    fn rebuild<'i>(&'i self, _history: History<'i>) -> Box<dyn Rebuild + 'i> {
        Box::new(WriteEach { index: self, batches: Batches::default() })
    }

    /// Begins to compare its rows with the stored entities.
    fn verify<'i>(&'i self, view: View<'i>) -> Box<dyn Audit + 'i>;

    /// The space that it takes. `progress` expects one step for each row of its tree.
    fn measure(&self, snapshot: &Committed, progress: &Progress) -> Result<Size> {
        Size::of_tree(snapshot, self.tree(), progress)
    }
}

/// What a store was before the upgrade that builds one of its indexes.
pub struct History<'i> {
    pub indexes: &'i [Box<dyn Index>],
    /// Whether the upgrade's migration has given the entities new values.
    pub is_migrated: bool,
}

/// Is given every entity of a store in key order, over many commits. Nobody reads the tree until `finish` succeeds.
pub trait Rebuild {
    fn add(&mut self, edit: &mut Edit, entity: IndexedEntity, value: &[u8]) -> Result<()>;

    fn finish(self: Box<Self>, edit: &mut Edit, owner: Owner) -> Result<()>;
}

/// Is given every entity of a store in key order. Each error becomes one problem in the report of `verify`.
pub trait Audit {
    /// Fails if the index lacks something of this entity.
    fn add(&mut self, entity: IndexedEntity, value: &[u8]) -> Result<()>;

    /// Fails if the index holds anything else.
    fn finish(self: Box<Self>, owner: Owner) -> Result<()>;
}

impl dyn Index {
    /// The index as its own type, if it is of that kind.
    #[inline]
    pub fn as_kind<Kind: Index>(&self) -> Option<&Kind> {
        (self as &dyn Any).downcast_ref()
    }
}

struct WriteEach<'i, Kind: ?Sized> {
    index: &'i Kind,
    batches: Batches<'i>,
}

impl<Kind: Index + ?Sized> Rebuild for WriteEach<'_, Kind> {
    fn add(&mut self, edit: &mut Edit, entity: IndexedEntity, value: &[u8]) -> Result<()> {
        self.index.write(edit, &mut self.batches, entity, None, value)
    }

    fn finish(mut self: Box<Self>, edit: &mut Edit, _: Owner) -> Result<()> {
        self.batches.flush(edit)
    }
}
