//! The calls that record a transaction, and undo and redo it.

use super::{Session, refresh};
use crate::changes::logical::Recording;
use crate::changes::undo;
use crate::{Error, Result};

impl Session {
    /// Begins to record the open transaction or savepoint, until it ends. Returns the mark that `take_record` needs.
    pub fn begin_record(&mut self) -> Result<usize> {
        let open = self.transaction.as_mut().ok_or_else(Error::closed)?;
        open.recorded_from.get_or_insert(open.savepoints.len());
        Ok(open.draft.begin_recording())
    }

    /// Replies with the record of all that has been written since `mark`.
    pub fn take_record(&mut self, mark: usize, reply: &mut Vec<u8>) -> Result<()> {
        let draft = &self.transaction.as_ref().ok_or_else(Error::closed)?.draft;
        let committed = self.engine.storage.pin();
        // An import may have begun or ceased to use stand-ins since the last call.
        refresh(&mut self.model, &committed)?;
        undo::record(draft.view(&committed), &self.model, &Recording::since(mark, draft, &committed), reply)
    }

    /// Takes a record, and undoes it. With `forward`, redoes it.
    pub fn replay(&mut self, record: &[u8], forward: bool) -> Result<()> {
        self.write(|edit, model| undo::replay(edit, model, record, forward))
    }

    /// The same, field by field. `undo::replay_merging` describes the request and the reply.
    pub fn replay_merging(&mut self, request: &[u8], forward: bool, reply: &mut Vec<u8>) -> Result<()> {
        self.write(|edit, model| undo::replay_merging(edit, model, request, forward, reply))
    }
}
