//! Finding a folder's block file, checking the key against it, and joining it to sled.

use std::path::Path;
use std::sync::Arc;

use super::Recovery;
use crate::storage::cipher::{self, Secret};
use crate::storage::journal::Commit;
use crate::storage::journal::state_file::State;
use crate::storage::packed::{Form, Header, Layout, Packed, Setting, header};
use crate::storage::sled_adapter::meta::Meta;
use crate::storage::sled_adapter::{DEFAULT_TREE, SledStore};
use crate::storage::stored::Stored;
use crate::{Code, Error, Result};

/// The sharing key of a database that another process may have open. It only reads, and takes no lock.
/// So it fails if a compaction replaces the block file between its two reads, and the caller then tries again.
pub fn sharing_key_of(folder: &Path, secret: Option<Secret>) -> Result<Option<String>> {
    let state = State::read(folder)?.ok_or_else(|| Error::at(Code::NotFound, folder, "there is no database here"))?;
    let envelope = if state.mark.blocks == 0 { None } else { Header::read(folder, state.mark.blocks)?.envelope };
    let cipher = cipher::unlock(envelope.as_ref(), secret.as_ref());
    Ok(cipher.map_err(|error| error.with("path", folder.to_string_lossy()))?.map(|cipher| cipher.sharing_key()))
}

impl Recovery<'_> {
    /// It comes before anything in the folder is changed.
    pub(super) fn unlock(&self) -> Result<Option<(u64, Form)>> {
        let secret = self.options.encryption_key.as_ref();
        let ids = self.state.map_or_else(|| header::ids(self.path()), |state| Ok(vec![state.mark.blocks]))?;
        match ids[..] {
            [] | [0] => cipher::unlock(None, secret).map(|_| None),
            [id] => match Header::read(self.path(), id) {
                Ok(header) => Ok(Some((id, self.pulse.long_step(|| header.unlock(secret))?))),
                // The stores may be in sled.
                Err(damage) if damage.code() == Code::Corrupt && secret.is_none() => {
                    self.tolerate(damage).map(|()| None)
                }
                Err(error) => Err(error),
            },
            _ => {
                Err(Error::corrupt("it has several files named pulka.blocks-…, and no pulka.state to say which counts"))
            }
        }
    }

    pub(super) fn layout(&self) -> Option<Layout> {
        self.blocks.as_ref().map(|(_, form)| form.layout)
    }

    /// `disk` is the folder's sled, or that of a copy.
    pub(super) fn open_stored(&self, sled: &Arc<SledStore>) -> Result<Stored> {
        let (meta, pulse) = (Meta::read(sled)?, self.pulse.clone());
        let setting = Setting { cache_bytes: self.options.node_cache_bytes(), pulse };
        let Some((id, form)) = self.blocks.clone() else {
            let stored = Stored::new(sled.clone(), None, setting);
            // With a state of format 1, sled's word is only that of an upgrade which was cut short.
            if self.state.map_or(meta.format > Some(1), |state| state.mark.blocks != 0) {
                let damage = Error::corrupt("its file pulka.blocks-… is missing, or has lost its header");
                let has_stores = stored.tree_names()?.iter().any(|name| **name != *DEFAULT_TREE.as_bytes());
                if has_stores { self.tolerate(damage)? } else { return Err(damage) }
            }
            return Ok(stored);
        };
        let packed = Packed::open(sled.path(), id, form, &setting)?;
        let load = if self.options.salvage { Packed::load_for_salvage } else { Packed::load };
        load(&packed, meta.root.as_deref())?;
        let says_format_2 = self.state.map_or(meta.format == Some(2), |state| state.is_format_2);
        let is_format_2 = says_format_2 && packed.lineage().is_none();
        let stored = Stored::new(sled.clone(), Some(packed), setting);
        if is_format_2 {
            stored.set_lineage(None);
        }
        Ok(stored)
    }

    /// Whether `commits` were made on top of these very trees, as far as encryption lets that be proved.
    /// If so, the roots that come of their replay get their lineage.
    pub(super) fn adopt_lineage(&self, stored: &Stored, commits: &[Commit]) -> bool {
        let Some(heading) = commits.first().map(|commit| commit.heading).filter(|_| self.cipher().is_some()) else {
            return true;
        };
        let of_root = stored.packed().and_then(|packed| packed.lineage());
        let continues = heading.lineage == of_root || heading.lineage == Some(stored.next_lineage(heading.stamp));
        let is_ours = continues && commits.iter().all(|commit| commit.heading.lineage == heading.lineage);
        if is_ours {
            stored.set_lineage(heading.lineage);
        }
        is_ours
    }
}
