//! Ids that never repeat. A block of ids (a lease) is reserved on disk before any of them is handed
//! out. That is a commit of its own, so no transaction can roll it back.

use std::ops::Range;

use crate::storage::{Draft, Storage};
use crate::wire::Input;
use crate::{Code, Error, Result};

const TREE: &str = "__pulka/ids";
const KEY: &[u8] = b"next";
const LEASE: u64 = 1 << 20;

#[derive(Default)]
pub struct Ids(Range<u64>);

impl Ids {
    pub fn generate(&mut self, storage: &Storage) -> Result<u64> {
        if self.0.is_empty() {
            self.lease(storage, 0)?;
        }
        self.0.next().ok_or_else(|| Error::new(Code::LimitExceeded, "Every id has been handed out"))
    }

    /// Takes a new lease that starts no lower than `floor`.
    pub fn lease(&mut self, storage: &Storage, floor: u64) -> Result<()> {
        let (mut draft, committed) = (Draft::default(), storage.pin());
        let tree = committed.tree(TREE);
        let start = committed.view().get(tree, KEY)?.map_or(Ok(0), |row| Input(&row).u64())?.max(floor);
        let end = start.saturating_add(LEASE);
        draft.edit(&committed).set(tree, KEY, Some(&end.to_le_bytes()))?;
        drop(committed);
        storage.commit(draft, |_, _| {})?;
        storage.flush()?;
        self.0 = start..end;
        Ok(())
    }
}
