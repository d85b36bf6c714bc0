//! Going through a whole tree a few rows at a time, with a commit after each few.

use crate::storage::{Edit, Key, KeyRange, TreeId, View};
use crate::{Engine, Progress, Result};

const ROWS: usize = 1024;
const BYTES: usize = 256 << 10;

pub struct Walk {
    tree: TreeId,
    rest: KeyRange,
}

impl Walk {
    pub fn new(tree: TreeId) -> Self {
        Self { tree, rest: KeyRange::default() }
    }

    pub fn next_rows(&mut self, view: View) -> Result<Vec<(Key, Vec<u8>)>> {
        let (mut cursor, mut rows, mut bytes) = (view.cursor(self.tree, self.rest.clone(), false), Vec::new(), 0);
        while rows.len() < ROWS
            && bytes < BYTES
            && let Some((key, value)) = cursor.next()?
        {
            bytes += value.len();
            rows.push((Key::new(key), value.to_vec()));
        }
        if let Some((key, _)) = rows.last() {
            self.rest.resume_after(key, false);
        }
        Ok(rows)
    }

    /// Watchers do not hear of its writes. The caller holds the writer lock.
    pub fn each(
        mut self,
        engine: &Engine,
        progress: &Progress,
        mut visit: impl FnMut(&mut Edit, &[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        loop {
            let visited = engine.write_quietly(|edit| {
                let rows = self.next_rows(edit.view())?;
                rows.iter().try_for_each(|(key, value)| visit(edit, key, value))?;
                Ok(rows.len())
            })?;
            if visited == 0 {
                return Ok(());
            }
            progress.advance(visited as u64)?;
        }
    }
}
