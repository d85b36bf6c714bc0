//! What became of the saves that depend on the stored rows. The later passes over a batch read its spool again, and
//! learn from here which saves were skipped and which keys were handed out.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::{Operation, Save};
use crate::catalog::Store;
use crate::storage::TreeId;
use crate::{Error, Result};

#[derive(Default)]
pub struct Outcomes {
    /// By the position of the operation. It ends with the last one that was skipped.
    is_skipped: Vec<bool>,
    /// Each store's counter before its first numbered save. Numbers follow each other, so this gives them all.
    counters: BTreeMap<TreeId, Option<u128>>,
}

impl Outcomes {
    pub fn note_skipped(&mut self, position: usize) {
        self.is_skipped.resize(position, false);
        self.is_skipped.push(true);
    }

    pub fn note_numbered(&mut self, store: &Store, counter_before: Option<u128>) {
        self.counters.entry(store.tree).or_insert(counter_before);
    }

    pub fn skipped(&self) -> usize {
        self.is_skipped.iter().filter(|&&is_skipped| is_skipped).count()
    }

    /// For one more pass, which must show it every operation in order.
    pub fn replay(&self) -> Replay<'_> {
        Replay { is_skipped: self.is_skipped.iter(), counters: self.counters.clone() }
    }
}

/// A store, and a value as it was saved there.
type Saved<'m, 'a> = (&'m Store, Cow<'a, [u8]>);

pub struct Replay<'o> {
    is_skipped: std::slice::Iter<'o, bool>,
    counters: BTreeMap<TreeId, Option<u128>>,
}

impl Replay<'_> {
    /// `None` for a link, and for a save that was skipped.
    pub fn saved<'m, 'a>(&mut self, operation: &Operation<'m, 'a>) -> Result<Option<Saved<'m, 'a>>> {
        let is_skipped = self.is_skipped.next() == Some(&true);
        match *operation {
            Operation::Save(store, value, Save::Numbered) => {
                let highest = self.counters.entry(store.tree).or_default();
                let key = store.counter.and_then(|counter| counter.key_after(&[], *highest));
                let key = key.ok_or_else(|| Error::corrupt("an import has lost count of its keys"))?;
                *highest = store.counter_value(&key);
                Ok(Some((store, store.with_key(value, &key)?.into())))
            }
            Operation::Save(store, value, _) if !is_skipped => Ok(Some((store, value.into()))),
            _ => Ok(None),
        }
    }
}
