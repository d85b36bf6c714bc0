//! Taking an entity's change back field by field, so that later changes to its other fields stay.

use crate::entity::Entity;
use crate::wire::Input;
use crate::{Code, Result, limits};

/// The fields with `onUpdate`, each as the names of its store and of itself. Every edit changes them, so a later value
/// there is no conflict, and stays.
pub struct RenewedFields<'a>(Vec<(&'a [u8], &'a [u8])>);

impl<'a> RenewedFields<'a> {
    pub fn read(input: &mut Input<'a>) -> Result<Self> {
        input.rest(|input| Ok((input.frame()?, input.frame()?))).map(Self)
    }

    /// What `current` becomes by the change from `from` to `to`. A removal, which has no `to`, alters every field.
    pub fn merge(&self, entity: &Entity, current: &[u8], from: &[u8], to: Option<&[u8]>) -> Result<Option<Vec<u8>>> {
        let (schema, is_removal) = (&entity.store.schema, to.is_none());
        let [mut current, mut from, mut to] = [current, from, to.unwrap_or(from)].map(Input);
        let (mut merged, mut position) = (Vec::new(), 0);
        while !current.is_empty() {
            let (name, node) = schema.member(0, position)?;
            let now = schema.take(node, &mut current)?;
            let (old, new) = (schema.take(node, &mut from)?, schema.take(node, &mut to)?);
            let is_altered = is_removal || old != new;
            if is_altered && now != old && !self.0.contains(&(entity.store.name().as_bytes(), name.as_bytes())) {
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
