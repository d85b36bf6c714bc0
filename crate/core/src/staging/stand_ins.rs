//! Making the copies that [`StandIns`] lists, and writing them back.

use super::copy_tree;
use crate::catalog::StandIns;
use crate::storage::TreeId;
use crate::{Engine, Progress, Result};

/// Gives a tree a stand-in, if it has none. The caller has a claim on it.
pub fn cover(engine: &Engine, stand_ins: &mut StandIns, tree: TreeId, progress: &Progress) -> Result<()> {
    if stand_ins.of(tree).is_some() {
        return Ok(());
    }
    let stand_in = stand_ins.add(&engine.storage.pin(), tree);
    copy_tree(engine, tree, stand_in, &progress.uncounted())?;
    engine.write(|edit| stand_ins.save(edit))?;
    engine.observers.lock().moments.use_stand_in(tree, stand_in, &engine.storage.pin());
    Ok(())
}

/// Undoes an unfinished import, if there is one. It may itself be interrupted at any point. The caller holds the
/// writer lock or the claim of that import, or is alone with the engine.
pub fn restore(engine: &Engine) -> Result<()> {
    let stand_ins = StandIns::load(&engine.storage.pin())?;
    stand_ins.pairs().try_for_each(|(tree, stand_in)| copy_tree(engine, stand_in, tree, &Progress::default()))?;
    engine.write(|edit| stand_ins.dismiss(edit))
}
