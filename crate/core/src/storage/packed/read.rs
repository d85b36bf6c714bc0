//! Finding a leaf of a packed tree.

use super::file::BlockFile;
use super::node::{Decoded, Pointer};
use crate::Result;
use crate::storage::{Key, KeyRange};

/// All the rows that a tree has in a range.
pub struct Leaf {
    pub range: KeyRange,
    pub rows: Decoded,
}

/// The range around `key` that one leaf covers, and that leaf if the range has any rows. With
/// `is_before`, it is the range that ends at `key` or goes past it. No key stands for the end of all keys.
pub fn locate(
    file: &BlockFile,
    mut node: Option<Pointer>,
    key: Option<&[u8]>,
    is_before: bool,
) -> Result<(KeyRange, Option<Pointer>)> {
    let mut range = KeyRange::default();
    while let Some(parent) = node.filter(|node| node.height > 0) {
        let children = file.inner_node(parent)?;
        let mut next = key.map_or(children.len(), |key| children.seek(key));
        next += usize::from(!is_before && next < children.len() && Some(children.key(next)) == key);
        if next < children.len() {
            range.end = Some(Key::new(children.key(next)));
        }
        let Some((first, value)) = next.checked_sub(1).map(|at| children.row(at)) else { return Ok((range, None)) };
        (range.start, node) = (Key::new(first), Some(parent.child(value)?));
    }
    if node.is_some_and(|leaf| leaf.is_lone) && !is_before && key != Some(&range.start) {
        return Ok((KeyRange { start: Key::after(&range.start), ..range }, None));
    }
    Ok((range, node))
}

pub fn leaf(file: &BlockFile, root: Option<Pointer>, key: &[u8]) -> Result<Leaf> {
    let (range, leaf) = locate(file, root, Some(key), false)?;
    Ok(Leaf { range, rows: leaf.map_or_else(|| Ok(Decoded::default()), |leaf| Decoded::new(file.read_node(leaf)?))? })
}

/// Visits the rows in order, with no lock held during a visit.
pub fn for_each(
    leaf_at: impl Fn(&[u8]) -> Result<Leaf>,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
) -> Result<()> {
    let mut next = Some(Key::default());
    while let Some(start) = next {
        let Leaf { range, rows } = leaf_at(&start)?;
        rows.iter().try_for_each(|(key, value)| visit(key, value))?;
        next = range.end.filter(|end| *end > start);
    }
    Ok(())
}
