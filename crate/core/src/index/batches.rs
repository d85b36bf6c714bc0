//! For the kinds of index that keep many entities in a block, and so write a block once for many changes.

use super::IndexedEntity;
use crate::Result;
use crate::storage::{Edit, TreeId};

/// The changes to one index that are not in the draft yet.
///
/// It lasts for one call, such as a `saveMany` or a cascade. In an import or a rebuild it lasts over many commits, so
/// it must write early when it grows large. If the call fails, it is dropped and the draft is rolled back.
pub trait Batch {
    /// Notes that an entity's value `old` has become `new`. One entity may come several times.
    fn note(&mut self, edit: &mut Edit, entity: IndexedEntity, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()>;

    /// Writes all that it has collected.
    fn flush(&mut self, edit: &mut Edit) -> Result<()>;
}

/// The batch of each index that has one, by its tree. It allocates nothing while none has.
#[derive(Default)]
pub struct Batches<'i>(Vec<(TreeId, Box<dyn Batch + 'i>)>);

impl<'i> Batches<'i> {
    /// The batch of the index in `tree`, which `begin` makes at its first use.
    pub fn of<B: Batch + 'i>(&mut self, tree: TreeId, begin: impl FnOnce() -> B) -> &mut (dyn Batch + 'i) {
        let at = self.0.iter().position(|(own, _)| *own == tree).unwrap_or_else(|| {
            self.0.push((tree, Box::new(begin())));
            self.0.len() - 1
        });
        &mut *self.0[at].1
    }

    /// It must come before anything reads those indexes.
    #[inline]
    pub fn flush(&mut self, edit: &mut Edit) -> Result<()> {
        self.0.drain(..).try_for_each(|(_, mut batch)| batch.flush(edit))
    }
}
