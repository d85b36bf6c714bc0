//! Writing one entity's row together with its index rows and its store's counter.

use std::borrow::Cow;

use super::{Entity, relatives};
use crate::catalog::{Model, Store};
use crate::index::{Batches, Index};
use crate::schema::{Counter, Projection};
use crate::storage::{Edit, Key, Value, View};
use crate::tags::save_mode;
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
        match u8::try_from(number) {
            Ok(save_mode::OVERWRITE) => Self::Overwrite,
            Ok(save_mode::INSERT) => Self::Insert,
            _ => Self::OverwriteOnce,
        }
    }
}

const HOW_TO_ORDER: &str = ". Save that one first: each call is checked as it is made, in a transaction or a batch \
    too. Where entities refer to each other, give those of one store to one saveMany, or save the field as null and \
    update it afterwards";

/// Saves values, and then checks what they depend on, so that they may point at each other.
pub fn save_all(edit: &mut Edit, model: &Model, store: &Store, values: &[&[u8]], mode: Mode) -> Result<()> {
    if let Some(projection) = &store.projection {
        return save_parts(edit, model, store, projection, values, mode);
    }
    with_writer(edit, |writer| values.iter().try_for_each(|value| writer.put(store, value, mode)))?;
    if store.has_dependencies() {
        values.iter().try_for_each(|value| require_dependencies(edit.view(), model, store, value, HOW_TO_ORDER))?;
    }
    Ok(())
}

/// As `save_all`, for a store in an earlier shape. The fields that it lacks stay as they are stored.
fn save_parts(
    edit: &mut Edit,
    model: &Model,
    earlier: &Store,
    projection: &Projection,
    parts: &[&[u8]],
    mode: Mode,
) -> Result<()> {
    let (store, mut dependents) = (model.whole(earlier), Vec::new());
    with_writer(edit, |writer| {
        parts.iter().try_for_each(|part| {
            let entity = Entity { store, key: earlier.key_of(part)? };
            let old = writer.overwritten(&entity, mode)?;
            let value = projection.widen(part, old.as_deref())?;
            limits::VALUE.check(value.len())?;
            writer.replace(&entity, old.as_deref(), Some(&value))?;
            dependents.extend(store.has_dependencies().then_some(value));
            Ok(())
        })
    })?;
    dependents.iter().try_for_each(|value| require_dependencies(edit.view(), model, store, value, HOW_TO_ORDER))
}

/// The row that saving a value makes. It is the value itself, unless the store is in an earlier shape.
pub fn row_for<'v>(view: View, store: &Store, value: &'v [u8]) -> Result<Cow<'v, [u8]>> {
    let Some(projection) = &store.projection else { return Ok(value.into()) };
    let old = stored_value(view, &Entity { store, key: store.key_of(value)? })?;
    projection.widen(value, old.as_deref()).map(Cow::Owned)
}

#[inline]
fn stored_value(view: View, entity: &Entity) -> Result<Option<Value>> {
    // A key above the counter has never been stored, so a bulk load in key order needs no lookups.
    let is_new = entity.store.counter_value(&entity.key) > view.tally(entity.store.tree).highest;
    if is_new { Ok(None) } else { entity.get(view) }
}

/// Runs `work` with a writer, and then writes what the indexes have collected.
#[inline]
pub fn with_writer<'e, 'm>(
    edit: &mut Edit<'e>,
    work: impl FnOnce(&mut Writer<'_, 'e, 'm>) -> Result<()>,
) -> Result<()> {
    let mut batches = Batches::default();
    work(&mut Writer::resume(edit, &mut batches))?;
    batches.flush(edit)
}

/// An entity, the value that it has, and the value that it is to have.
pub type Replacement<'m, 'v> = (Entity<'m>, Option<&'v [u8]>, Option<&'v [u8]>);

/// Writes entities, and keeps all their indexes in step. It does not check what the entities depend on.
///
/// Entities and ordered indexes can be read through `edit` at any time. An index that writes in batches is current
/// only after `with_writer`.
pub struct Writer<'w, 'e, 'm> {
    pub edit: &'w mut Edit<'e>,
    batches: &'w mut Batches<'m>,
}

impl<'w, 'e, 'm> Writer<'w, 'e, 'm> {
    /// For work that spans many edits. The caller flushes `batches` after the last.
    #[inline]
    pub fn resume(edit: &'w mut Edit<'e>, batches: &'w mut Batches<'m>) -> Self {
        Self { edit, batches }
    }

    /// Saves a value under the key that it holds.
    #[inline]
    pub fn put(&mut self, store: &'m Store, value: &[u8], mode: Mode) -> Result<()> {
        let entity = Entity { store, key: store.key_of(value)? };
        limits::VALUE.check(value.len())?;
        let old = self.overwritten(&entity, mode)?;
        self.replace(&entity, old.as_deref(), Some(value))
    }

    /// The value that a save would replace. It fails if the key is too long, or if `mode` forbids the save.
    #[inline]
    fn overwritten(&self, entity: &Entity, mode: Mode) -> Result<Option<Value>> {
        limits::KEY.check(entity.key.len())?;
        let old = stored_value(self.edit.view(), entity)?;
        if old.is_some() && mode == Mode::Insert {
            return Err(entity.error(Code::DuplicateKey, format!("{entity} already exists")));
        }
        if mode == Mode::OverwriteOnce && self.edit.wrote(entity.store.tree, &entity.key) {
            return Err(entity.error(Code::DuplicateKey, format!("{entity} is given twice")));
        }
        Ok(old)
    }

    /// Replaces `old`, the entity's current value, by `new`.
    #[inline]
    pub fn replace(&mut self, entity: &Entity<'m>, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        self.replace_row(entity, old, new)?;
        entity.store.indexes.iter().try_for_each(|index| self.reindex(&**index, entity, old, new))
    }

    /// As `replace` for each, where they may trade values: all leave the unique indexes before any enters one.
    pub fn replace_together(&mut self, replacements: &[Replacement<'m, '_>]) -> Result<()> {
        for &(ref entity, old, new) in replacements {
            if new.is_none() {
                self.replace(entity, old, None)?;
                continue;
            }
            for index in entity.store.indexes.iter().filter(|index| index.entry().unique) {
                self.reindex(&**index, entity, old, None)?;
            }
        }
        for &(ref entity, old, new) in replacements.iter().filter(|(_, _, new)| new.is_some()) {
            self.replace_row(entity, old, new)?;
            for index in &entity.store.indexes {
                let still_indexed = if index.entry().unique { None } else { old };
                self.reindex(&**index, entity, still_indexed, new)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn replace_row(&mut self, entity: &Entity, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        self.edit.replace(entity.store.tree, &entity.key, old, new)?;
        if old.is_none() {
            raise_counter(self.edit, entity);
        }
        Ok(())
    }

    #[inline]
    fn reindex(&mut self, index: &'m dyn Index, entity: &Entity, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        match (old, new) {
            (_, Some(new)) => index.write(self.edit, self.batches, entity.as_indexed(), old, new),
            (Some(old), None) => index.remove(self.edit, self.batches, entity.as_indexed(), old),
            (None, None) => Ok(()),
        }
    }
}

/// Makes sure that the store's counter is at least the number that ends this key.
pub fn raise_counter(edit: &mut Edit, entity: &Entity) {
    if let Some(number) = entity.store.counter_value(&entity.key) {
        let tally = edit.tally(entity.store.tree);
        tally.highest = tally.highest.max(Some(number));
    }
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
