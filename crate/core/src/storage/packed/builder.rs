//! Writing a tree from left to right, out of rows and of those parts of an older tree that stay as they are.

use super::batch::Batch;
use super::node::{self, Pointer, Rows};
use crate::Result;
use crate::storage::Key;
use crate::storage::overlay::layer::RowWrite;

/// The size that a node is meant to have before it is compressed. A read that misses the cache decodes one leaf.
const NODE_BYTES: usize = 4 << 10;
/// So that even a tree of very long keys narrows toward its root.
const LEAST_CHILDREN: usize = 4;

/// Whether a row gets a leaf to itself.
pub fn is_large(value: &[u8]) -> bool {
    value.len() >= NODE_BYTES
}

pub struct Builder<'a, 'p> {
    batch: &'a mut Batch<'p>,
    /// For each height, the rows that are in no node yet.
    levels: Vec<Rows>,
}

impl<'a, 'p> Builder<'a, 'p> {
    pub fn new(batch: &'a mut Batch<'p>) -> Self {
        Self { batch, levels: vec![Rows::default()] }
    }

    /// Rows must come in key order.
    #[inline]
    pub fn push_row(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        if !is_large(value) {
            return self.push(0, key, value);
        }
        self.flush(0)?;
        let leaf = self.batch.write_node([(key, value)].into_iter(), 0)?;
        self.push(1, key, &Pointer { is_lone: true, ..leaf }.encode())
    }

    pub fn push_writes(&mut self, writes: &[RowWrite]) -> Result<()> {
        writes.iter().try_for_each(|(key, value)| value.map_or(Ok(()), |value| self.push_row(key, value)))
    }

    fn push(&mut self, height: usize, key: &[u8], value: &[u8]) -> Result<()> {
        if self.levels.len() <= height {
            self.levels.resize_with(height + 1, Rows::default);
        }
        self.levels[height].push(key, value);
        // A node's worth stays behind, so that the last node is not a small one.
        if self.levels[height].weight() >= 2 * NODE_BYTES { self.split_off(height, NODE_BYTES) } else { Ok(()) }
    }

    /// Writes about `weight` of a level's rows as a node, if enough are left for another.
    fn split_off(&mut self, height: usize, weight: usize) -> Result<()> {
        let (rows, least) = (&self.levels[height], if height == 0 { 1 } else { LEAST_CHILDREN });
        if rows.len() < 2 * least {
            return Ok(());
        }
        self.emit(height, rows.count_for(weight).clamp(least, rows.len() - least))
    }

    fn emit(&mut self, height: usize, count: usize) -> Result<()> {
        let rows = &mut self.levels[height];
        let (first, node) = (Key::new(rows.row(0).0), self.batch.write_node(rows.iter().take(count), height as u8)?);
        rows.remove_first(count);
        self.push(height + 1, &first, &node.encode())
    }

    fn flush(&mut self, height: usize) -> Result<()> {
        let Some(weight) = self.levels.get(height).map(Rows::weight).filter(|&weight| weight > 0) else {
            return Ok(());
        };
        if weight > NODE_BYTES / 2 * 3 {
            self.split_off(height, weight / 2)?;
        }
        self.emit(height, self.levels[height].len())
    }

    fn keep(&mut self, first: &[u8], node: Pointer) -> Result<()> {
        (0..=node.height.into()).try_for_each(|height| self.flush(height))?;
        self.push(usize::from(node.height) + 1, first, &node.encode())
    }

    /// Pushes an older node, whose first key is `first`, with some writes in key order laid over it.
    pub fn merge(&mut self, first: &[u8], node: Pointer, mut writes: &[RowWrite]) -> Result<()> {
        if node.is_lone {
            self.push_writes(take_below(&mut writes, first))?;
            if writes.first().is_some_and(|write| write.0 == first) {
                self.batch.retire(node);
            } else {
                self.keep(first, node)?;
            }
            return self.push_writes(writes);
        }
        // What removals have left of a node joins the next one.
        let waiting = self.levels.get(usize::from(node.height)).map_or(0, Rows::weight);
        if writes.is_empty() && !(1..NODE_BYTES / 4).contains(&waiting) {
            return self.keep(first, node);
        }
        let file = self.batch.file();
        if node.height == 0 {
            node::each(&file.read_node(node)?, |key, value| {
                while let Some((write, rest)) = writes.split_first().filter(|(write, _)| write.0 <= key) {
                    writes = rest;
                    self.push_writes(&[*write])?;
                    if write.0 == key {
                        return Ok(());
                    }
                }
                self.push(0, key, value)
            })?;
        } else {
            let children = file.inner_node(node)?;
            for (at, (first, value)) in children.rows().enumerate() {
                let is_last = at + 1 == children.len();
                let own =
                    if is_last { std::mem::take(&mut writes) } else { take_below(&mut writes, children.key(at + 1)) };
                self.merge(first, node.child(value)?, own)?;
            }
        }
        self.batch.retire(node);
        self.push_writes(writes)
    }

    /// The root, unless there are no rows.
    pub fn finish(mut self) -> Result<Option<Pointer>> {
        let mut height = 0;
        while height < self.levels.len() {
            let is_top = self.levels[height + 1..].iter().all(|rows| rows.len() == 0);
            if is_top && height > 0 && self.levels[height].len() == 1 {
                let only = Pointer::decode(&mut crate::wire::Input(self.levels[height].row(0).1))?;
                // A lone leaf needs a parent, to hold its key.
                if !only.is_lone {
                    return Ok(Some(only));
                }
            }
            self.flush(height)?;
            height += 1;
        }
        Ok(None)
    }
}

fn take_below<'w, 'r>(writes: &mut &'w [RowWrite<'r>], key: &[u8]) -> &'w [RowWrite<'r>] {
    let below;
    (below, *writes) = writes.split_at(writes.iter().take_while(|write| write.0 < key).count());
    below
}
