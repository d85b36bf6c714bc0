//! Copying every row to new files, for a backup, a compaction, a conversion or a salvage.

use std::path::Path;
use std::sync::Arc;

use super::{Stored, is_packed};
use crate::storage::Tally;
use crate::storage::folder::files;
use crate::storage::format;
use crate::storage::journal::lineage::Lineage;
use crate::storage::overlay::layer::TreeName;
use crate::storage::packed::{Form, Packed, header};
use crate::storage::sled_adapter::meta::{self, Meta};
use crate::storage::sled_adapter::{DenseLoad, NodeStarts, Survey};
use crate::{Error, Progress, Result};

/// What a copy does about rows that are unreadable, or not those that were committed.
#[derive(Clone, Copy, PartialEq)]
pub enum OnDamage {
    Fail,
    LeaveOut,
}

/// A closed, sealed and synced database that is nobody's yet.
pub struct Replica {
    pub survey: Survey,
    /// The block file's form and root.
    blocks: Option<(Form, Vec<u8>)>,
}

struct Source<'a> {
    stored: &'a Stored,
    meta: Meta,
    /// Only for a salvage.
    node_starts: Option<NodeStarts>,
    progress: &'a Progress,
}

impl Source<'_> {
    /// Visits a tree's rows in order, and returns their tally.
    fn read(&self, name: &TreeName, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<Tally> {
        let stored = self.meta.tallies.get(name).copied().unwrap_or_default();
        let mut found = Tally { count: 0, digest: 0, ..stored };
        let take = |key: &[u8], value: &[u8]| {
            found.add(key, value);
            self.progress.advance(1)?;
            visit(key, value)
        };
        match (self.stored.home_of(name), &self.node_starts) {
            (Some(packed), _) => packed.for_each(name, take)?,
            (None, None) => self.stored.sled.tree(name).for_each(take)?,
            (None, Some(starts)) => starts.for_each_readable(self.stored.sled.tree(name), take)?,
        }
        if self.node_starts.is_none() && !found.same_rows(&stored) {
            let name = String::from_utf8_lossy(name);
            return Err(Error::corrupt(format!("the rows of {name:?} are not those that were committed")));
        }
        Ok(found)
    }
}

impl Stored {
    /// Fills the empty `folder`. The copy has format 1 without a `form`, and else format 2 without a `lineage`.
    /// Nothing may be written here meanwhile.
    pub fn copy(
        &self,
        folder: &Path,
        form: Option<Form>,
        lineage: Option<Lineage>,
        on_damage: OnDamage,
        progress: &Progress,
    ) -> Result<Replica> {
        let node_starts = (on_damage == OnDamage::LeaveOut).then(|| NodeStarts::find(&self.sled)).transpose()?;
        let source = Source { stored: self, meta: self.meta()?, node_starts, progress };
        progress.expect(source.meta.tallies.values().map(|tally| tally.count).sum());
        let layout = form.as_ref().map(|form| form.layout);
        let (for_blocks, for_sled): (Vec<_>, Vec<_>) =
            self.tree_names()?.into_iter().partition(|it| is_packed(layout, it));

        let packed = form.map(|form| Packed::create(folder, form, &self.setting)).transpose()?;
        if let Some(packed) = &packed {
            let mut batch = packed.begin()?;
            for name in &for_blocks {
                batch.load(name, |tree| source.read(name, |key, value| tree.push_row(key, value)))?;
            }
            batch.finish(source.meta.done, lineage)?;
            packed.vouch()?;
        }
        let id = packed.as_ref().map_or(0, |packed| packed.id);
        let blocks = packed.map(|packed| packed.root().map(|root| (packed.form, root))).transpose()?;

        let sled = self.sled.successor(folder, id)?;
        let (writer, mut bytes) = (sled.writer()?, 0);
        writer.create(meta::TREE)?;
        for name in &for_sled {
            let mut tree = DenseLoad::new(writer, name)?;
            let tally = source.read(name, |key, value| {
                bytes += (key.len() + value.len()) as u64;
                tree.push(key, value)
            })?;
            tree.finish()?;
            meta::put_tally(writer, name, &tally)?;
        }
        blocks.iter().try_for_each(|(_, root)| meta::put_root(writer, root))?;
        meta::put_format(writer, format::of(blocks.is_some(), lineage.is_none()))?;
        meta::put_row_bytes(writer, bytes)?;
        meta::put_done(writer, source.meta.done)?;
        let survey = sled.close_dense()?;
        progress.check().map(|()| Replica { survey, blocks })
    }

    /// Takes over the files of a copy that has the same rows. After a failure these files stay in use.
    pub fn adopt(&self, Replica { survey, blocks }: Replica) -> Result<()> {
        let (id, folder) = (survey.mark.blocks, self.folder());
        let open = |(form, root): (Form, Vec<u8>)| {
            files::rename(&header::path_of(&survey.folder, id), &header::path_of(folder, id))?;
            files::sync_folder(folder)?;
            let packed = Packed::open(folder, id, form, &self.setting)?;
            packed.load(Some(&root)).map(|()| Arc::new(packed))
        };
        let next = blocks.map(open).transpose();
        let adopted = next.and_then(|next| self.sled.adopt(survey, || *self.packed.write() = next));
        // After a failure either mark may be on the disk, until sled has started again.
        if adopted.is_ok() || self.sled.writer().is_ok() {
            // What is left only takes space, and the next open tries again.
            let _ = self.remove_other_block_files();
        }
        adopted
    }
}
