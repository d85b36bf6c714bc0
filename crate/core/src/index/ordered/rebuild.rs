//! Building an ordered index over stored entities. A unique one reports all duplicates, and not only the first.
//!
//! An update of pulka must not lock an app out of its data. So where only the collator is new, the index takes every
//! value that it held: also one whose sort key has outgrown the limit, or now equals another.

use serde_json::Value;

use super::OrderedIndex;
use crate::index::{CatalogIndex, History, Index, IndexedEntity, Owner, Rebuild};
use crate::storage::{Edit, Key};
use crate::{Code, Result};

/// The most pairs of duplicates that an error names.
const LISTED_DUPLICATES: usize = 20;

pub struct EntryRebuild<'i> {
    index: &'i OrderedIndex,
    is_for_new_collator: bool,
    /// Whether the earlier collator found these same values unique.
    allows_duplicates: bool,
    duplicate_count: usize,
    listed_duplicates: Vec<[Key; 2]>,
    first_duplicate_value: Option<Value>,
}

/// Whether they are one index with the same collations, as two releases of pulka compute them.
fn differ_in_collator(old: &CatalogIndex, new: &CatalogIndex) -> bool {
    let [Some((old_collations, old_collator)), Some((collations, collator))] =
        [old, new].map(|entry| entry.rules.as_deref()?.split_once(" by "))
    else {
        return false;
    };
    old.name == new.name && old_collations == collations && old_collator != collator
}

impl<'i> EntryRebuild<'i> {
    pub fn new(index: &'i OrderedIndex, history: History) -> Self {
        let earlier = history.indexes.iter().filter_map(|old| old.as_kind::<OrderedIndex>());
        let before = earlier.map(|old| &old.entry).find(|old| differ_in_collator(old, &index.entry));
        let was_unique =
            |old: &CatalogIndex| old.unique && old.fields == index.entry.fields && old.each == index.entry.each;
        Self {
            index,
            is_for_new_collator: before.is_some(),
            allows_duplicates: !history.is_migrated && before.is_some_and(was_unique),
            duplicate_count: 0,
            listed_duplicates: Vec::new(),
            first_duplicate_value: None,
        }
    }
}

impl Rebuild for EntryRebuild<'_> {
    fn add(&mut self, edit: &mut Edit, entity: IndexedEntity, value: &[u8]) -> Result<()> {
        let index = self.index;
        for entry in index.entries(entity.owner.schema, value)? {
            match index.find_duplicate(edit.view(), entity.key, &entry)? {
                Some(holder) if !self.allows_duplicates => {
                    self.duplicate_count += 1;
                    if self.duplicate_count == 1 {
                        self.first_duplicate_value = Some(index.describe_entry(entity.owner, value, &entry)?);
                    }
                    if self.duplicate_count <= LISTED_DUPLICATES {
                        self.listed_duplicates.push([holder, entity.key.clone()]);
                    }
                }
                _ if self.is_for_new_collator && entry.value.len() <= u16::MAX.into() => {
                    edit.replace(index.tree, &entry.row_key(entity.key), None, Some(&entry.row_value()))?;
                }
                _ => index.add_entry(edit, entity, &entry)?,
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &mut Edit, owner: Owner) -> Result<()> {
        let duplicates: Vec<_> =
            self.listed_duplicates.iter().map(|[a, b]| [owner.entity(a), owner.entity(b)]).collect();
        let Some([first, _]) = duplicates.first() else { return Ok(()) };
        let pairs: Vec<_> = duplicates.iter().map(|[a, b]| format!("{a} and {b}")).collect();
        let (name, unlisted) = (self.index.name(), self.duplicate_count - pairs.len());
        let more = if unlisted > 0 { format!("; and {unlisted} more") } else { String::new() };
        let message = format!(
            "The unique index {name:?} cannot be built, since these have equal values: {}{more}",
            pairs.join("; ")
        );
        let error = first.error(Code::UniqueViolation, message).with("index", name);
        Err(error.with("value", &self.first_duplicate_value).with("duplicates", &duplicates))
    }
}
