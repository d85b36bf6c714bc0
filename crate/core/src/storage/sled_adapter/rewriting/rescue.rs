//! Reading around the damaged leaves of a tree, for a salvage.

use std::collections::BTreeSet;
use std::fs::File;
use std::ops::Bound::{Excluded, Unbounded};

use crate::error::IoContext;
use crate::storage::Key;
use crate::storage::folder::files;
use crate::storage::sled_adapter::file_format::sled_files::blob_path;
use crate::storage::sled_adapter::file_format::sled_log::{Message, read_number};
use crate::storage::sled_adapter::{SledStore, SledTree};
use crate::wire::Input;
use crate::{Code, Result};

/// A blob begins with a checksum and a kind.
const BLOB_HEADER: u64 = 5;

/// The least key of a node, which follows two page numbers and two single bytes.
fn start_of(node: &[u8]) -> Result<Key> {
    let mut input = Input(node);
    let _ = (read_number(&mut input)?, read_number(&mut input)?, input.take(2)?);
    let length = read_number(&mut input)?;
    input.take(length as usize).map(Key::new)
}

/// The keys at which the readable nodes of all trees begin.
pub struct NodeStarts(BTreeSet<Key>);

impl NodeStarts {
    pub fn find(store: &SledStore) -> Result<Self> {
        let (log, table) = store
            .track(&mut store.control.lock(), |tracker| Ok((tracker.log.clone(), tracker.survey.table.clone())))?;
        let (mut starts, mut bytes) = (BTreeSet::new(), Vec::new());
        for fragment in table.pages().iter().filter_map(|page| page.fragments.first()) {
            store.pulse.beat();
            let node = if let Some(blob) = table.blob_of(fragment) {
                let path = blob_path(store.path(), blob);
                bytes.resize(8 << 10, 0);
                let read = File::open(&path).and_then(|file| files::read_at(&file, BLOB_HEADER, &mut bytes));
                bytes.get(..read.doing("read the file", &path)?)
            } else {
                log.read(fragment.slot, fragment.position % log.segment_size, fragment.size.into(), &mut bytes)?;
                Message::parse(&bytes, fragment.position / log.segment_size).and_then(|message| message.node())
            };
            starts.extend(node.and_then(|node| start_of(node).ok()));
        }
        Ok(Self(starts))
    }

    /// Visits the rows in order. After a failed read it goes on from the next key at which a node begins.
    pub fn for_each_readable(&self, tree: SledTree, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        let mut next = Some(Key::default());
        while let Some(start) = next {
            next = match tree.first_from(&start) {
                Ok(Some((key, value))) => visit(&key, &value).map(|()| Some(Key::after(&key)))?,
                Ok(None) => None,
                Err(error) if error.code() == Code::Corrupt => {
                    self.0.range((Excluded(start), Unbounded)).next().cloned()
                }
                Err(error) => return Err(error),
            };
        }
        Ok(())
    }
}
