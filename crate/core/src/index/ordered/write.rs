//! Keeping an ordered index current, and its values unique if it says so.

use super::{IndexEntry, OrderedIndex};
use crate::index::{Index, IndexedEntity};
use crate::schema::Schema;
use crate::storage::{Edit, Key, KeyRange, View};
use crate::{Code, Result, limits};

impl OrderedIndex {
    /// Writes only the entries in which the two values differ.
    pub(super) fn replace(
        &self,
        edit: &mut Edit,
        entity: IndexedEntity,
        old: Option<&[u8]>,
        new: Option<&[u8]>,
    ) -> Result<()> {
        let owner = entity.owner;
        if let (Some(old), Some(new)) = (old, new)
            && self.is_same_in(owner.schema, old, new)?
        {
            return Ok(());
        }
        let entries =
            |value: Option<&[u8]>| value.map_or(Ok(Default::default()), |value| self.entries(owner.schema, value));
        let (old_entries, new_entries) = (entries(old)?, entries(new)?);
        for gone in old_entries.iter().filter(|entry| new_entries.binary_search(entry).is_err()) {
            edit.replace(self.tree, &gone.row_key(entity.key), Some(&gone.row_value()), None)?;
        }
        for added in new_entries.iter().filter(|entry| old_entries.binary_search(entry).is_err()) {
            if let Some(holder) = self.find_duplicate(edit.view(), entity.key, added)? {
                let holder = owner.entity(&holder);
                let message = format!("{entity} has the same value as {holder} in the unique index {:?}", self.name());
                return Err(entity
                    .error(Code::UniqueViolation, message)
                    .with("index", self.name())
                    .with("value", self.describe_entry(owner, new.unwrap_or_default(), added)?)
                    .with("existing", holder));
            }
            self.add_entry(edit, entity, added)?;
        }
        Ok(())
    }

    /// Whether two values have the same bytes in the indexed fields. That is quicker to tell than their entries are to make.
    fn is_same_in(&self, schema: &Schema, old: &[u8], new: &[u8]) -> Result<bool> {
        for &(position, _) in &self.parts {
            if schema.field_bytes(old, position)? != schema.field_bytes(new, position)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// If the index is unique, the key of another entity that already has this entry.
    pub(super) fn find_duplicate(&self, view: View, key: &Key, entry: &IndexEntry) -> Result<Option<Key>> {
        if !self.entry.unique || entry.has_null {
            return Ok(None);
        }
        let mut rows = view.cursor(self.tree, KeyRange::prefix(&entry.value), false);
        let holder = rows.next()?.map(|(row, _)| Key::new(&row[entry.value.len()..]));
        Ok(holder.filter(|holder| holder != key))
    }

    pub(super) fn add_entry(&self, edit: &mut Edit, entity: IndexedEntity, entry: &IndexEntry) -> Result<()> {
        // The limit is on the user's value, so allow for each field's null flag and terminator. The index of a
        // reference holds a key, which has a limit of its own, and which escaping can double.
        let slack = if self.entry.name.is_some() { 3 * self.entry.fields.len() } else { 2 * limits::KEY.bytes };
        let fits = limits::INDEXED_VALUE.check(entry.value.len().saturating_sub(slack));
        fits.map_err(|error| error.with("entity", entity).with("index", self.name()))?;
        edit.replace(self.tree, &entry.row_key(entity.key), None, Some(&entry.row_value()))
    }
}
