//! Where in the log each of sled's pages is. It mirrors the table that sled keeps to itself.
//!
//! A page is a node of a tree. It is stored as *fragments*: one message with the whole page, and
//! then up to nine with a change each. Whatever the table does not name is dead space.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::sled_log::{Effect, Message};
use crate::{Error, Result};

/// sled numbers its pages without gaps, so a number this far past the last one is damage.
const MOST_PAGES_SKIPPED: u64 = 1 << 26;

#[derive(Clone, Copy)]
pub struct Fragment {
    pub position: u64,
    pub slot: u32,
    pub size: u32,
}

#[derive(Clone, Default)]
pub struct Page {
    pub fragments: Box<[Fragment]>,
    pub is_free: bool,
}

#[derive(Clone, Default)]
pub struct PageTable {
    pages: Vec<Page>,
    /// The blob of each fragment that has one, by the fragment's position.
    blobs: HashMap<u64, u64>,
    fragments_in_slot: Vec<u32>,
    /// The bytes of the log that the fragments take.
    pub bytes: u64,
    pub free_pages: usize,
    /// The wrapping sum of the fragments' hashes. Equal digests mean equal tables.
    pub digest: u64,
}

impl PageTable {
    pub fn pages(&self) -> &[Page] {
        &self.pages
    }

    pub fn blob_of(&self, fragment: &Fragment) -> Option<u64> {
        self.blobs.get(&fragment.position).copied()
    }

    pub fn blobs(&self) -> impl Iterator<Item = u64> {
        self.blobs.values().copied()
    }

    pub fn uses_slot(&self, slot: u32) -> bool {
        self.fragments_in_slot.get(slot as usize).is_some_and(|&count| count > 0)
    }

    /// Follows the next message of the log. `on_dead_blob` hears of each blob that it outdates.
    pub fn follow(&mut self, position: u64, slot: u32, message: &Message, on_dead_blob: impl FnMut(u64)) -> Result<()> {
        let fragment = Fragment { position, slot, size: message.size as u32 };
        self.apply(message.page, message.effect(), fragment, message.blob(), on_dead_blob)
    }

    pub fn apply(
        &mut self,
        page: u64,
        effect: Effect,
        fragment: Fragment,
        blob: Option<u64>,
        mut on_dead_blob: impl FnMut(u64),
    ) -> Result<()> {
        match effect {
            Effect::Nothing => return Ok(()),
            Effect::Change => {
                // The page's beginning can be in a segment that has gone. A later message then replaces it all.
                let changed = self.pages.get_mut(page as usize);
                let Some(changed) = changed.filter(|page| !page.is_free && !page.fragments.is_empty()) else {
                    return Ok(());
                };
                changed.fragments = [&changed.fragments[..], &[fragment]].concat().into();
            }
            Effect::Replace | Effect::Free => {
                if page > self.pages.len() as u64 + MOST_PAGES_SKIPPED {
                    return Err(Error::corrupt(format!("sled's log names the impossible page {page}")));
                }
                self.pages.resize_with(self.pages.len().max(page as usize + 1), Page::default);
                let new = Page { fragments: [fragment].into(), is_free: effect == Effect::Free };
                self.free_pages += usize::from(new.is_free);
                let replaced = std::mem::replace(&mut self.pages[page as usize], new);
                self.free_pages -= usize::from(replaced.is_free);
                for old in replaced.fragments {
                    // sled moves a page that is one blob by writing only a new pointer to it.
                    self.forget(page, old).filter(|&old| Some(old) != blob).into_iter().for_each(&mut on_dead_blob);
                }
            }
        }
        self.count(page, fragment, blob);
        Ok(())
    }

    /// Adds the next page whole, as a snapshot lists it.
    pub fn push(&mut self, fragments: &[(Fragment, Option<u64>)], is_free: bool) {
        fragments.iter().for_each(|&(fragment, blob)| self.count(self.pages.len() as u64, fragment, blob));
        self.free_pages += usize::from(is_free);
        self.pages.push(Page { fragments: fragments.iter().map(|(fragment, _)| *fragment).collect(), is_free });
    }

    /// The same table, after the segments in some slots have been moved to others.
    pub fn with_moves(&self, moves: &HashMap<u32, u32>) -> Self {
        let mut table = Self::default();
        for page in &self.pages {
            let moved =
                |it: &Fragment| (Fragment { slot: *moves.get(&it.slot).unwrap_or(&it.slot), ..*it }, self.blob_of(it));
            table.push(&page.fragments.iter().map(moved).collect::<Vec<_>>(), page.is_free);
        }
        table
    }

    fn count(&mut self, page: u64, fragment: Fragment, blob: Option<u64>) {
        let slot = fragment.slot as usize;
        self.fragments_in_slot.resize(self.fragments_in_slot.len().max(slot + 1), 0);
        self.fragments_in_slot[slot] += 1;
        self.bytes += u64::from(fragment.size);
        self.digest = self.digest.wrapping_add(hash(page, fragment));
        self.blobs.extend(blob.map(|blob| (fragment.position, blob)));
    }

    fn forget(&mut self, page: u64, fragment: Fragment) -> Option<u64> {
        self.fragments_in_slot[fragment.slot as usize] -= 1;
        self.bytes -= u64::from(fragment.size);
        self.digest = self.digest.wrapping_sub(hash(page, fragment));
        if self.blobs.is_empty() { None } else { self.blobs.remove(&fragment.position) }
    }
}

fn hash(page: u64, fragment: Fragment) -> u64 {
    xxh3_64_with_seed(&(u128::from(fragment.position) << 32 | u128::from(fragment.slot)).to_le_bytes(), page)
}
