//! The space that an index, or any other tree, takes.

use serde::Serialize;

use crate::storage::{Committed, TreeId};
use crate::{Progress, Result};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Size {
    pub rows: u64,
    /// Of the keys and the values, before compression.
    pub bytes: u64,
    /// Of the values alone.
    pub value_bytes: u64,
    /// What it takes in the block file, if it is there.
    pub stored: Option<u64>,
}

impl Size {
    /// It reads every row.
    pub fn of_tree(snapshot: &Committed, tree: TreeId, progress: &Progress) -> Result<Self> {
        let (view, mut key_bytes, mut value_bytes) = (snapshot.view(), 0, 0);
        view.each(tree, &[], |key, value| {
            key_bytes += key.len() as u64;
            value_bytes += value.len() as u64;
            progress.advance(1)
        })?;
        let stored = snapshot.block_bytes(tree)?;
        Ok(Self { rows: view.tally(tree).count, bytes: key_bytes + value_bytes, value_bytes, stored })
    }
}
