//! What later commits have replaced. Laid over them, it gives the trees as they were.

use std::collections::btree_map::Entry;
use std::sync::Arc;

use crate::Result;
use crate::storage::overlay::layer::{Layer, ROW_OVERHEAD, Table, Write};
use crate::storage::{Committed, Draft, Key, KeyRange, TreeId, View};

#[derive(Default)]
pub struct Past(Layer);

impl Past {
    pub fn view<'a>(&'a self, committed: &'a Committed) -> View<'a> {
        View { committed, overlay: Some(&self.0) }
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps what `commit` is about to replace in one tree. It stops early once it holds more than `most` bytes.
    pub fn keep(&mut self, tree: TreeId, commit: &Draft, before: View, most: usize) -> Result<()> {
        let (Layer { tables, bytes }, Some(written)) = (&mut self.0, commit.layer.tables.get(&tree)) else {
            return Ok(());
        };
        let table = tables.entry(tree).or_insert_with(|| {
            let tally = *before.tally(tree);
            *bytes += size_of::<Table>();
            Table { name: before.name(tree).clone(), cleared: tally.count == 0, tally, ..Table::default() }
        });
        // Such a table is the whole tree as it was.
        if table.cleared {
            return Ok(());
        }
        let mut keep = |key: Key, read: &dyn Fn() -> Result<Write>| {
            if let Entry::Vacant(row) = table.rows.entry(key) {
                let size = row.key().len() + ROW_OVERHEAD;
                *bytes += size + row.insert(read()?).as_ref().map_or(0, |value| value.len());
            }
            Result::Ok(*bytes <= most)
        };
        if written.cleared {
            let mut rows = before.cursor(tree, KeyRange::default(), false);
            while let Some((key, value)) = rows.next()?
                && keep(Key::new(key), &|| Ok(Some(Arc::from(value))))?
            {}
            table.cleared = true;
        } else {
            for key in written.rows.keys() {
                if !keep(key.clone(), &|| before.copy(tree, key))? {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Whether a row in the range may have been written since.
    pub fn has_changed(&self, tree: TreeId, range: &KeyRange) -> bool {
        let table = self.0.tables.get(&tree).filter(|_| !range.is_empty());
        table.is_some_and(|table| table.cleared || table.rows.range::<Key, _>(range.bounds()).next().is_some())
    }

    /// Each row that has been written since, with what it held. `None` if they are not known.
    pub fn changed_rows(&self, tree: TreeId) -> Option<impl Iterator<Item = (&Key, &Write)>> {
        let table = self.0.tables.get(&tree);
        table.is_none_or(|table| !table.cleared).then(|| table.into_iter().flat_map(|table| &table.rows))
    }
}
