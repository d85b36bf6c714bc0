//! Replacing the files of an open database by a copy, which may have another layout or another key.

use std::sync::atomic::Ordering::SeqCst;

use crate::storage::Storage;
use crate::storage::cipher::Cipher;
use crate::storage::journal::Journal;
use crate::storage::packed::Form;
use crate::storage::stored::copy::{OnDamage, Replica};
use crate::{Progress, Result};

impl Storage {
    /// The caller holds the applier's lock, with no round under way. For a new key, the last round was a checkpoint.
    pub(in crate::storage) fn rebuild(&self, form: Option<Form>, progress: &Progress) -> Result<()> {
        let [old, new] = [self.stored.form(), form.clone()].map(|form| form.and_then(|form| form.cipher));
        self.folder.with_scratch(|scratch| {
            let copy = self.stored.copy(scratch, form, self.stored.lineage(), OnDamage::Fail, progress)?;
            let is_same_key = old.as_ref().map(Cipher::id) == new.as_ref().map(Cipher::id);
            if is_same_key { self.stored.adopt(copy) } else { self.pulse.long_step(|| self.adopt_key(copy, new)) }
        })?;
        self.stuck_waste.store(0, SeqCst);
        self.head.lock().fit_cache();
        Ok(())
    }

    /// The commits made during the copy are in the journal under the old key. Writers wait while they
    /// are written under the new one too, and the mark then decides which file counts.
    fn adopt_key(&self, copy: Replica, cipher: Option<Cipher>) -> Result<()> {
        let mut journal = self.journal.lock();
        let adopted = journal.copy_under(cipher.as_ref()).and_then(|length| self.stored.adopt(copy).map(|()| length));
        let length = adopted.inspect_err(|_| drop(self.end_doubt(&mut journal)))?;
        journal.switch_key(cipher, length);
        let emptied = journal.discard_other_key();
        drop(journal);
        let removed = self.stored.remove_leftovers().and(emptied);
        removed.map_err(|error| {
            error.adding("The change of key is made, but a file from before it is left. The next open removes it")
        })
    }

    /// After a failed change of key either mark may be on the disk, so the journal must stay as it is.
    /// Resuming settles that.
    #[inline]
    pub(in crate::storage) fn end_doubt(&self, journal: &mut Journal) -> Result<()> {
        if journal.has_other_key() { self.stored.resume().and_then(|()| journal.discard_other_key()) } else { Ok(()) }
    }
}
