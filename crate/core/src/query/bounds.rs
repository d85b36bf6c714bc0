//! Turning a request's bounds into a range of bytes.

use crate::Result;
use crate::catalog::{Index, Store};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

const GT: u8 = 0;
const GTE: u8 = 1;
const LT: u8 = 2;
const LTE: u8 = 3;
const PREFIX: u8 = 4;

/// Narrows `range` by bounds that are keys, or for `PREFIX` the start of one.
pub fn read_key_range(input: &mut Input, range: &mut KeyRange) -> Result<()> {
    for _ in 0..input.u8()? {
        let (operator, key) = (input.u8()?, input.frame()?);
        match operator {
            GT => range.start_at(Key::after(key)),
            GTE => range.start_at(Key::new(key)),
            LT => range.end_before(Key::new(key)),
            LTE => range.end_before(Key::after(key)),
            _ => range.within_prefix(key),
        }
    }
    Ok(())
}

/// Narrows `range` by bounds that are the bincode of an index's leading fields. The last field of
/// a `PREFIX` is a string or bytes; an operator above `PREFIX` means "equal".
pub fn narrow_index_range(input: &mut Input, store: &Store, index: &Index, range: &mut KeyRange) -> Result<()> {
    for _ in 0..input.u8()? {
        let (operator, bound) = (input.u8()?, index.bound(&store.schema, input.frame()?)?);
        match operator {
            GT => range.start_past(&bound),
            GTE => range.start_at(Key::new(&bound)),
            LT => range.end_before(Key::new(&bound)),
            LTE => range.end_past(&bound),
            // Drop the two bytes that terminate the last field, so that longer strings match too.
            PREFIX => range.within_prefix(&bound[..bound.len().saturating_sub(2)]),
            _ => range.within_prefix(&bound),
        }
    }
    Ok(())
}
