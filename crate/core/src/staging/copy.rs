//! Giving one tree the rows of another, in many commits that watchers do not hear of.

use super::Walk;
use crate::storage::{TreeId, TreeKind};
use crate::{Engine, Progress, Result};

/// It may be interrupted at any point, and begun again. The caller holds the writer lock, or is alone with the engine.
///
/// A packed tree is emptied first, which costs nothing. Any other is changed only where it differs: emptying it would
/// take as long as filling it, and as much memory.
pub fn copy_tree(engine: &Engine, from: TreeId, to: TreeId, progress: &Progress) -> Result<()> {
    let is_packed = engine.storage.pin().is_packed(to);
    let was_empty = engine.write_quietly(|edit| {
        if is_packed {
            edit.clear(to);
        }
        let highest = edit.view().tally(from).highest;
        let tally = edit.tally(to);
        (tally.kind, tally.highest) = (TreeKind::Managed, highest);
        Ok(tally.count == 0)
    })?;
    Walk::new(from).each(engine, progress, |edit, key, value| {
        match if was_empty { None } else { edit.view().get(to, key)? } {
            None => edit.replace(to, key, None, Some(value)),
            Some(old) if *old == *value => Ok(()),
            Some(old) => edit.replace(to, key, Some(&old), Some(value)).map(|()| edit.note_rewrite(to)),
        }
    })?;
    let [wanted, held] = [from, to].map(|tree| engine.storage.pin().view().tally(tree).count);
    if held == wanted {
        return Ok(());
    }
    Walk::new(to).each(engine, &progress.uncounted(), |edit, key, value| {
        if edit.view().has(from, key)? { Ok(()) } else { edit.replace(to, key, Some(value), None) }
    })
}
