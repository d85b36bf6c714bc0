//! Taking an entity's change back field by field, so that later changes to its other fields stay.

use crate::catalog::{Model, Store};
use crate::entity::Entity;
use crate::wire::{Input, push_frame};
use crate::{Code, Result, limits};

/// One of the caller's entity classes.
struct Class<'a> {
    schema_id: u32,
    /// In the shape that the class has.
    store: &'a Store,
    /// The names of its fields with `onUpdate`. Every edit changes them, so a later value there is no conflict, and stays.
    renewed: Vec<&'a [u8]>,
}

pub struct Merger<'a>(Vec<Class<'a>>);

impl<'a> Merger<'a> {
    /// Takes each class as its schema id and a list of names. One whose store has been migrated since is left out.
    pub fn read(input: &mut Input<'a>, model: &'a Model) -> Result<Self> {
        let classes = input.rest(|input| {
            let (schema_id, renewed) = (input.u32()?, input.list(Input::frame)?);
            Ok(model.store(schema_id).ok().map(|store| Class { schema_id, store, renewed }))
        })?;
        Ok(Self(classes.into_iter().flatten().collect()))
    }

    fn class_of(&self, store: &Store) -> Option<&Class<'a>> {
        self.0.iter().find(|class| class.store.slot == store.slot)
    }

    /// Appends the schema id of a store's class, if it has one, and a frame with the row as that class reads it.
    pub fn push_for_class(&self, out: &mut Vec<u8>, store: &Store, row: &[u8]) -> Result<()> {
        if let Some(class) = self.class_of(store) {
            out.extend_from_slice(&class.schema_id.to_le_bytes());
            push_frame(out, class.store.narrow(row, &mut Vec::new())?);
        }
        Ok(())
    }

    /// What `current` becomes by the change from `from` to `to`. A removal, which has no `to`, alters every field.
    pub fn merge(&self, entity: &Entity, current: &[u8], from: &[u8], to: Option<&[u8]>) -> Result<Option<Vec<u8>>> {
        let (schema, is_removal) = (&entity.store.schema, to.is_none());
        let [mut current, mut from, mut to] = [current, from, to.unwrap_or(from)].map(Input);
        let renewed = self.class_of(entity.store).map_or(&[][..], |class| &class.renewed);
        let (mut merged, mut position) = (Vec::new(), 0);
        while !current.is_empty() {
            let (name, node) = schema.member(0, position)?;
            let now = schema.take(node, &mut current)?;
            let (old, new) = (schema.take(node, &mut from)?, schema.take(node, &mut to)?);
            let is_altered = is_removal || old != new;
            if is_altered && now != old && !renewed.contains(&name.as_bytes()) {
                let message = format!("The field {name:?} of {entity} has changed since");
                return Err(entity.error(Code::Conflict, message).with("field", name));
            }
            merged.extend_from_slice(if now == old { new } else { now });
            position += 1;
        }
        limits::VALUE.check(merged.len())?;
        Ok((!is_removal).then_some(merged))
    }
}
