//! One step from a root to the next. It writes only to free space, so until it is finished nothing has changed.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::builder::Builder;
use super::file::BlockFile;
use super::node::{self, Pointer, Rows};
use super::root::{Listed, Root};
use super::space::Space;
use super::{Packed, header};
use crate::Result;
use crate::storage::cache::block::Row;
use crate::storage::folder::files;
use crate::storage::journal::lineage::Lineage;
use crate::storage::overlay::layer::{RowWrite, Table, TreeName};
use crate::storage::{Tally, TreeKind};

const MOST_UNWRITTEN: usize = 512 << 10;
/// The free space that is left to the journal and to the other files.
const RESERVE: u64 = 2 << 20;

pub struct Batch<'p> {
    packed: &'p Packed,
    space: Space,
    root: Root,
    changed: BTreeMap<TreeName, Listed>,
    /// Blocks that follow one another in the file, from the given offset.
    unwritten: (u64, Vec<u8>),
    /// How long the file may get before the next look at the disk's free space.
    allowance: u64,
    node: Vec<u8>,
    block: Vec<u8>,
}

impl<'p> Batch<'p> {
    pub(super) fn new(packed: &'p Packed, space: Space, root: Root) -> Self {
        let (changed, unwritten, node, block) = Default::default();
        Self { packed, allowance: space.end, space, root, changed, unwritten, node, block }
    }

    pub(super) fn file(&self) -> &'p BlockFile {
        &self.packed.file
    }

    pub(super) fn write_node<'r>(&mut self, rows: impl Iterator<Item = Row<'r>>, height: u8) -> Result<Pointer> {
        self.node.clear();
        node::encode(rows, &mut self.node);
        let mut block = std::mem::take(&mut self.block);
        self.file().pack(&self.node, &mut block)?;
        let (length, checksum) = (block.len() as u32, xxh3_64(&block));
        let offset = self.space.take(length);
        self.write_block(offset, &block)?;
        self.block = block;
        Ok(Pointer { offset, length, checksum, height, is_lone: false })
    }

    fn write_block(&mut self, offset: u64, block: &[u8]) -> Result<()> {
        self.packed.pulse.beat();
        self.root.live += block.len() as u64;
        let (start, bytes) = &self.unwritten;
        if start + bytes.len() as u64 != offset || bytes.len() + block.len() > MOST_UNWRITTEN {
            self.write_unwritten()?;
            self.unwritten.0 = offset;
        }
        if block.len() > MOST_UNWRITTEN {
            return self.write_at(offset, block);
        }
        self.unwritten.1.extend_from_slice(block);
        Ok(())
    }

    fn write_unwritten(&mut self) -> Result<()> {
        let mut bytes = std::mem::take(&mut self.unwritten.1);
        self.write_at(self.unwritten.0, &bytes)?;
        bytes.clear();
        self.unwritten.1 = bytes;
        Ok(())
    }

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let end = offset + bytes.len() as u64;
        if end > self.allowance {
            files::require_space(self.packed.folder(), RESERVE + bytes.len() as u64)?;
            self.allowance = end + RESERVE / 2;
        }
        self.packed.writer.write_at(offset, bytes)
    }

    pub(super) fn retire(&mut self, node: Pointer) {
        self.root.live = self.root.live.saturating_sub(node.length.into());
        self.space.retire(node.offset..node.end());
        if node.height > 0 {
            self.file().forget(node);
        }
    }

    fn merge(&mut self, root: Option<Pointer>, writes: &[RowWrite]) -> Result<Option<Pointer>> {
        if writes.is_empty() {
            return Ok(root);
        }
        let mut tree = Builder::new(self);
        match root {
            Some(root) => tree.merge(&[], root, writes)?,
            None => tree.push_writes(writes)?,
        }
        tree.finish()
    }

    /// A batch writes each tree at most once.
    pub fn write_table(&mut self, table: &Table) -> Result<()> {
        let mut root = self.packed.listed(&table.name).and_then(|listed| listed.root);
        if let Some(root) = root.take_if(|_| table.cleared) {
            self.file().walk(root, &mut |node| self.retire(node))?;
        }
        let writes: Vec<RowWrite> = table.rows.iter().map(|(key, write)| (&key[..], write.as_deref())).collect();
        let root = self.merge(root, &writes)?;
        self.changed.insert(table.name.clone(), Listed { root, tally: table.tally });
        Ok(())
    }

    /// Makes a tree that the file does not have yet. `fill` pushes its rows, and returns their tally.
    pub fn load(&mut self, name: &TreeName, fill: impl FnOnce(&mut Builder) -> Result<Tally>) -> Result<()> {
        let mut tree = Builder::new(self);
        let (tally, root) = (fill(&mut tree)?, tree.finish()?);
        self.changed.insert(name.clone(), Listed { root, tally });
        Ok(())
    }

    /// Moves the blocks at the end of the file into the holes before them, so that it can be cut short.
    pub fn slide(&mut self) -> Result<()> {
        let limit = header::FIRST_BLOCK + self.root.live + self.root.live / 16 + (64 << 10);
        let trees = self.packed.version.read().trees.clone();
        for (name, listed) in trees {
            let root = listed.root.map(|root| self.slide_node(root, limit)).transpose()?;
            self.changed.extend((root != listed.root).then_some((name, Listed { root, ..listed })));
        }
        // The list is written anew, since one of its nodes may be past the limit too.
        if let Some(list) = self.root.list.take() {
            self.file().walk(list, &mut |node| self.retire(node))?;
        }
        for (name, listed) in &self.packed.version.read().trees {
            self.changed.entry(name.clone()).or_insert(*listed);
        }
        Ok(())
    }

    fn slide_node(&mut self, node: Pointer, limit: u64) -> Result<Pointer> {
        if node.height > 0 {
            let (mut children, mut has_changed) = (Rows::default(), false);
            for (first, value) in self.file().inner_node(node)?.rows() {
                let child = self.slide_node(node.child(value)?, limit)?.encode();
                has_changed |= child != value;
                children.push(first, &child);
            }
            if has_changed {
                self.retire(node);
                return self.write_node(children.iter(), node.height);
            }
        }
        let hole = (node.end() > limit).then(|| self.space.take_hole(node.length, node.offset));
        let Some(offset) = hole.flatten() else { return Ok(node) };
        self.write_block(offset, &self.file().read_block(node)?)?;
        self.retire(node);
        Ok(Pointer { offset, ..node })
    }

    /// Makes the blocks durable, and has reads see them. The trees then hold the commits up to `done`.
    pub fn finish(mut self, done: u64, lineage: Option<Lineage>) -> Result<()> {
        let changed = std::mem::take(&mut self.changed);
        let exists = |listed: &Listed| listed.tally.kind != TreeKind::Absent;
        let values: Vec<_> = changed.values().map(|listed| exists(listed).then(|| listed.encode())).collect();
        let writes: Vec<RowWrite> = changed.keys().zip(&values).map(|(name, it)| (&name[..], it.as_deref())).collect();
        let list = self.merge(self.root.list, &writes)?;
        self.write_unwritten()?;
        let Self { packed, space, root, .. } = self;
        packed.pulse.long_step(|| packed.writer.sync())?;
        let mut version = packed.version.write();
        let lineage = packed.form.cipher.as_ref().and(lineage);
        version.root = Root { list, done, lineage, generation: root.generation + 1, ..root };
        for (name, listed) in changed {
            if exists(&listed) {
                version.trees.insert(name, listed);
            } else {
                version.trees.remove(&name);
            }
        }
        drop(version);
        *packed.space.lock() = Some(space);
        // Only a salvage would miss it.
        let _ = packed.write_spare(None);
        Ok(())
    }
}
