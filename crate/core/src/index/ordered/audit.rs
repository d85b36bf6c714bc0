//! Checking an ordered index: it has every entry of every entity, and no more rows than that.

use super::OrderedIndex;
use crate::Result;
use crate::error::ensure;
use crate::index::{Audit, Index, IndexedEntity, Owner};
use crate::storage::View;

pub struct EntryAudit<'i> {
    index: &'i OrderedIndex,
    view: View<'i>,
    wanted: u64,
}

impl<'i> EntryAudit<'i> {
    pub fn new(index: &'i OrderedIndex, view: View<'i>) -> Self {
        Self { index, view, wanted: 0 }
    }
}

impl Audit for EntryAudit<'_> {
    fn add(&mut self, entity: IndexedEntity, value: &[u8]) -> Result<()> {
        let (entries, name) = (self.index.entries(entity.owner.schema, value)?, self.index.name());
        self.wanted += entries.len() as u64;
        entries.iter().try_for_each(|entry| {
            let row = self.view.get(self.index.tree, &entry.row_key(entity.key))?;
            ensure(row.as_deref() == Some(&entry.row_value()), || format!("it is missing from the index {name:?}"))?;
            let duplicate = self.index.find_duplicate(self.view, entity.key, entry)?;
            ensure(duplicate.is_none(), || format!("its value in the unique index {name:?} is not unique"))
        })
    }

    fn finish(self: Box<Self>, Owner { name: store, .. }: Owner) -> Result<()> {
        let (name, held, wanted) = (self.index.name(), self.view.tally(self.index.tree).count, self.wanted);
        ensure(held == wanted, || {
            format!("The index {name:?} of {store:?} has {held} entries, and should have {wanted}")
        })
    }
}
