//! Writing one entity's row together with its index rows and its store's counter.

use super::{Entity, relatives};
use crate::catalog::{Index, IndexEntry, Model, Store};
use crate::schema::Counter;
use crate::search::Postings;
use crate::storage::{Edit, Key, KeyRange, View};
use crate::{Code, Error, Result, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Overwrite,
    Insert,
    /// Overwrites a row from before the transaction, but refuses a key that the transaction has written.
    OverwriteOnce,
}

impl Mode {
    pub fn from_number(number: u32) -> Self {
        match number {
            0 => Self::Overwrite,
            1 => Self::Insert,
            _ => Self::OverwriteOnce,
        }
    }
}

const HOW_TO_ORDER: &str = ". Save that one first: each call is checked as it is made, in a transaction or a batch \
    too. Where entities refer to each other, give those of one store to one saveMany, or save the field as null and \
    update it afterwards";

/// Saves values, and then checks what they depend on, so that they may point at each other.
pub fn save_all(edit: &mut Edit, model: &Model, store: &Store, values: &[&[u8]], mode: Mode) -> Result<()> {
    let mut postings = Postings::default();
    values.iter().try_for_each(|value| put(edit, &mut postings, store, value, mode))?;
    postings.write(edit)?;
    if store.has_dependencies() {
        values.iter().try_for_each(|value| require_dependencies(edit.view(), model, store, value, HOW_TO_ORDER))?;
    }
    Ok(())
}

/// Writes an entity. The caller checks its dependencies, and writes `postings`.
#[inline]
pub fn put<'m>(edit: &mut Edit, postings: &mut Postings<'m>, store: &'m Store, value: &[u8], mode: Mode) -> Result<()> {
    let entity = Entity { store, key: store.key_of(value)? };
    limits::KEY.check(entity.key.len())?;
    limits::VALUE.check(value.len())?;
    // A key above the counter has never been stored, so a bulk load in key order needs no lookups.
    let is_new = store.counter_value(&entity.key) > edit.view().tally(store.tree).highest;
    let old = if is_new { None } else { entity.get(edit.view())? };
    if old.is_some() && mode == Mode::Insert {
        return Err(entity.error(Code::DuplicateKey, format!("{entity} already exists")));
    }
    if mode == Mode::OverwriteOnce && edit.wrote(store.tree, &entity.key) {
        return Err(entity.error(Code::DuplicateKey, format!("{entity} is given twice")));
    }
    replace(edit, postings, &entity, old.as_deref(), Some(value))
}

/// Replaces `old`, the entity's current value, by `new` in the store and its indexes. The caller writes `postings`.
#[inline]
pub fn replace<'m>(
    edit: &mut Edit,
    postings: &mut Postings<'m>,
    entity: &Entity<'m>,
    old: Option<&[u8]>,
    new: Option<&[u8]>,
) -> Result<()> {
    replace_with(edit, postings, entity, old, new, |_| old)
}

/// `indexed` gives the value that an index has the entries of.
#[inline]
fn replace_with<'m, 'v>(
    edit: &mut Edit,
    postings: &mut Postings<'m>,
    entity: &Entity<'m>,
    old: Option<&[u8]>,
    new: Option<&[u8]>,
    indexed: impl Fn(&Index) -> Option<&'v [u8]>,
) -> Result<()> {
    edit.replace(entity.store.tree, &entity.key, old, new)?;
    if old.is_none() {
        raise_counter(edit, entity);
    }
    entity.store.indexes.iter().try_for_each(|index| reindex(edit, entity, index, indexed(index), new))?;
    entity.store.searches.iter().try_for_each(|index| postings.replace(edit, entity, index, old, new))
}

/// The first half of `replace`, for when many entities trade values: it frees what `old` has taken in unique indexes.
pub fn vacate<'m>(
    edit: &mut Edit,
    postings: &mut Postings<'m>,
    entity: &Entity<'m>,
    old: Option<&[u8]>,
    new: Option<&[u8]>,
) -> Result<()> {
    if new.is_none() {
        return replace(edit, postings, entity, old, None);
    }
    entity
        .store
        .indexes
        .iter()
        .filter(|index| index.entry.unique)
        .try_for_each(|index| reindex(edit, entity, index, old, None))
}

/// The second half.
pub fn occupy<'m>(
    edit: &mut Edit,
    postings: &mut Postings<'m>,
    entity: &Entity<'m>,
    old: Option<&[u8]>,
    new: Option<&[u8]>,
) -> Result<()> {
    replace_with(edit, postings, entity, old, new, |index| old.filter(|_| !index.entry.unique))
}

/// Makes sure that the store's counter is at least the number that ends this key.
pub fn raise_counter(edit: &mut Edit, entity: &Entity) {
    if let Some(number) = entity.store.counter_value(&entity.key) {
        let tally = edit.tally(entity.store.tree);
        tally.highest = tally.highest.max(Some(number));
    }
}

fn reindex(edit: &mut Edit, entity: &Entity, index: &Index, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
    let entries = |value: Option<&[u8]>| value.map(|value| index.entries(&entity.store.schema, value)).transpose();
    let value = new.unwrap_or_default();
    let (old, new) = (entries(old)?.unwrap_or_default(), entries(new)?.unwrap_or_default());
    for gone in old.iter().filter(|entry| new.binary_search(entry).is_err()) {
        edit.replace(index.tree, &gone.row_key(&entity.key), Some(&gone.row_value()), None)?;
    }
    for added in new.iter().filter(|entry| old.binary_search(entry).is_err()) {
        if let Some(holder) = find_duplicate(edit.view(), entity, index, added)? {
            let message = format!("{entity} has the same value as {holder} in the unique index {:?}", index.name());
            return Err(entity
                .error(Code::UniqueViolation, message)
                .with("index", index.name())
                .with("value", index.describe_entry(&entity.store.schema, &entity.store.entry.shape, value, added)?)
                .with("existing", holder));
        }
        add_entry(edit, entity, index, added)?;
    }
    Ok(())
}

/// Another entity that already has this entry in a unique index.
pub fn find_duplicate<'m>(
    view: View,
    entity: &Entity<'m>,
    index: &Index,
    entry: &IndexEntry,
) -> Result<Option<Entity<'m>>> {
    if !index.entry.unique || entry.has_null {
        return Ok(None);
    }
    let mut rows = view.cursor(index.tree, KeyRange::prefix(&entry.value), false);
    let holder = rows.next()?.map(|(row, _)| Entity::new(entity.store, &row[entry.value.len()..]));
    Ok(holder.filter(|holder| holder != entity))
}

pub fn add_entry(edit: &mut Edit, entity: &Entity, index: &Index, entry: &IndexEntry) -> Result<()> {
    // The limit is on the user's value, so allow for each field's null flag and terminator. The index of a
    // reference holds a key, which has a limit of its own, and which escaping can double.
    let slack = if index.entry.name.is_some() { 3 * index.entry.fields.len() } else { 2 * limits::KEY.bytes };
    let fits = limits::INDEXED_VALUE.check(entry.value.len().saturating_sub(slack));
    fits.map_err(|error| error.with("entity", entity).with("index", index.name()))?;
    edit.replace(index.tree, &entry.row_key(&entity.key), None, Some(&entry.row_value()))
}

/// Fails unless the parents and the reference targets of a value exist.
pub fn check_dependencies(view: View, model: &Model, store: &Store, value: &[u8]) -> Result<()> {
    require_dependencies(view, model, store, value, "")
}

/// `advice` ends the message of the error.
fn require_dependencies(view: View, model: &Model, store: &Store, value: &[u8], advice: &str) -> Result<()> {
    let entity = Entity { store, key: store.key_of(value)? };
    let missing =
        |other: &Entity, message: String| Err(other.error(Code::NotFound, message + advice).with("neededBy", &entity));
    for &slot in &store.required_parents {
        let parent = relatives::parent(&entity, &model.stores[slot])?;
        if !parent.exists(view)? {
            return missing(&parent, format!("The parent of {entity}, {parent}, does not exist"));
        }
    }
    for reference in &store.references {
        if let Some(target) = relatives::target(model, reference, value)?
            && !target.exists(view)?
        {
            let field = &reference.field;
            return missing(
                &target,
                format!("The field {field:?} of {entity} refers to {target}, which does not exist"),
            );
        }
    }
    Ok(())
}

/// `prefix` and then the store's next number: one above the highest that it ever held.
pub fn next_key(view: View, store: &Store, prefix: &[u8]) -> Result<Key> {
    let name = store.name();
    let refuse = |code, message: String| Error::new(code, message).with("store", name);
    let counter = store.counter.ok_or_else(|| refuse(Code::InvalidKey, format!("{name:?} has no numbered keys")))?;
    let next = counter.key_after(prefix, view.tally(store.tree).highest);
    next.ok_or_else(|| refuse(Code::LimitExceeded, format!("{name:?} has used its highest key")))
}

/// Replaces the placeholder that ends a value's key by the next number, saves it, and returns the value.
pub fn save_next(edit: &mut Edit, model: &Model, store: &Store, value: &[u8]) -> Result<Vec<u8>> {
    let placeholder = store.key_of(value)?;
    let prefix = &placeholder[..placeholder.len() - store.counter.map_or(0, Counter::width)];
    let value = store.with_key(value, &next_key(edit.view(), store, prefix)?)?;
    save_all(edit, model, store, &[&value], Mode::Insert)?;
    Ok(value)
}
