//! Closing the gaps in a closed log. sled blanks every free slot each time that it opens.

use std::collections::HashMap;

use crate::Result;
use crate::error::IoContext;
use crate::storage::folder::held_file::HeldFile;
use crate::storage::sled_adapter::SledStore;
use crate::storage::sled_adapter::file_format::sled_files::LOG;
use crate::storage::sled_adapter::file_format::sled_log::Log;
use crate::storage::sled_adapter::file_format::survey::Survey;

/// Blanking this much takes less time than the syncs that it would take to avoid it.
const MOST_FREE_BYTES: u64 = 8 << 20;

impl SledStore {
    /// Moves the last segments into the free slots, and cuts the file short. The survey must be sealed.
    pub(in crate::storage::sled_adapter) fn fill_holes(&self, survey: &mut Survey) -> Result<()> {
        let (path, size) = (self.path.join(LOG), self.segment_size);
        // Until a new mark is recorded only free slots are written, so a failure leaves the sealed state whole.
        let copied = HeldFile::open(&path).and_then(|file| {
            let log = Log::new(file.file().try_clone().doing("open the file", &path)?, &path, size);
            let (used, free): (Vec<u32>, Vec<u32>) = (0..log.slots()?).partition(|&slot| survey.table.uses_slot(slot));
            if free.len() as u64 * size <= MOST_FREE_BYTES {
                return Ok(None);
            }
            let moves = used.iter().rev().copied().zip(free).take_while(|(from, to)| from > to);
            let (moves, mut bytes) = (moves.collect::<HashMap<_, _>>(), Vec::new());
            for (&from, &to) in &moves {
                log.read(from, 0, size, &mut bytes)?;
                file.write_at(u64::from(to) * size, &bytes)?;
            }
            file.sync()?;
            Ok(Some((file, moves, used.len() as u64 * size)))
        });
        let Ok(Some((file, moves, length))) = copied else { return Ok(()) };
        survey.table = survey.table.with_moves(&moves);
        // A snapshot is named for its position, and the last must stay until this one is recorded.
        survey.limit += size;
        self.seal(survey)?;
        // What is past the end only takes space.
        let _ = file.file().set_len(length);
        Ok(())
    }
}
