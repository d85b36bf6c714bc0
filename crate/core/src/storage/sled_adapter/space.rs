//! Looking at the free space before sled writes.

use std::path::Path;

use crate::Result;
use crate::storage::folder::files;

/// Keeps sled away from a full disk, where its writes would fail half done.
pub struct SpaceGuard<'a> {
    folder: &'a Path,
    /// The bytes that may be written before the next look at the disk.
    credit: usize,
    /// The sizes of the last rows. sled rewrites a whole leaf of up to 16.
    leaf: [usize; 16],
}

impl<'a> SpaceGuard<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, credit: 0, leaf: [0; 16] }
    }

    pub fn admit(&mut self, bytes: usize) -> Result<()> {
        const STRETCH: usize = 128 << 10;
        const RESERVE: usize = 2 << 20;
        let bytes = bytes + 32;
        self.leaf.rotate_left(1);
        self.leaf[15] = bytes;
        if bytes > self.credit {
            let wanted = (RESERVE + 2 * self.leaf.iter().sum::<usize>()) as u64;
            files::require_space(self.folder, wanted)?;
            self.credit = STRETCH;
        }
        self.credit = self.credit.saturating_sub(bytes);
        Ok(())
    }
}
