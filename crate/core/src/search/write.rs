//! Keeping search indexes current. Changes are collected by term, so that a bulk write touches each block once.

use super::SearchIndex;
use super::blocks::{Block, NewBlock, Posting, is_overfull};
use super::changed_postings::Log;
use super::document::Document;
use super::labels::{LEAST_POSITIONS, Labels};
use super::rows::{self, BLOCKS, LABEL_RANGES, NUMBERS, SUMMARY, Summary, TAIL, push_varint, varint};
use super::vocabulary;
use crate::Result;
use crate::index::{Batch, IndexedEntity};
use crate::schema::Row;
use crate::storage::{Edit, Key, KeyRange};
use crate::wire::Input;

/// The memory at which the collected changes are written without waiting for `flush`.
const MOST_BYTES: usize = 32 << 20;

/// An entity's number, and the bytes of its new posting.
type Change<'c> = (u64, &'c [u8]);

/// The changes to one search index that are not in the draft yet.
pub struct Postings<'m> {
    index: &'m SearchIndex,
    /// `None` while there are none.
    changes: Option<Changes<'m>>,
    /// An entity's text before and after. They are kept only to use their memory again.
    documents: [Document; 2],
}

struct Changes<'m> {
    index: &'m SearchIndex,
    summary: Summary,
    /// No stored block has this number, or a higher one.
    first_new: u64,
    log: Log,
}

impl<'m> Postings<'m> {
    pub fn new(index: &'m SearchIndex) -> Self {
        Self { index, changes: None, documents: Default::default() }
    }
}

impl Batch for Postings<'_> {
    fn note(&mut self, edit: &mut Edit, entity: IndexedEntity, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        let (index, schema, [before, after]) = (self.index, entity.owner.schema, &mut self.documents);
        let changes = match &mut self.changes {
            Some(changes) => changes,
            none => {
                let summary = Summary::decode(edit.view().get(index.tree, SUMMARY)?.as_deref())?;
                none.insert(Changes { index, first_new: summary.next, summary, log: Log::default() })
            }
        };
        before.read(index, schema, old.map(Row::Whole))?;
        after.read(index, schema, new.map(Row::Whole))?;
        let number = match old {
            Some(_) => changes.number_of(edit, entity.key, new.is_none())?,
            None => changes.give_number(edit, entity.key)?,
        };
        changes.summary.words = (changes.summary.words + after.words()).saturating_sub(before.words());
        let (old_labels, new_labels) = changes.relabel(edit, number, before, after)?;
        let mut stored = before.postings(&old_labels).peekable();
        for (term, posting) in after.postings(&new_labels) {
            while let Some((gone, _)) = stored.next_if(|(other, _)| *other < term) {
                changes.log.note(gone, number, &[]);
            }
            if stored.next_if(|(other, _)| *other == term).is_none_or(|(_, kept)| kept != posting) {
                changes.log.note(term, number, &posting);
            }
        }
        stored.for_each(|(gone, _)| changes.log.note(gone, number, &[]));
        if changes.log.bytes() > MOST_BYTES { self.flush(edit) } else { Ok(()) }
    }

    fn flush(&mut self, edit: &mut Edit) -> Result<()> {
        self.changes.take().map_or(Ok(()), |changes| changes.write(edit))
    }
}

impl Changes<'_> {
    fn give_number(&mut self, edit: &mut Edit, key: &Key) -> Result<u64> {
        let (summary, mut value) = (&mut self.summary, rows::Short::new());
        let number = summary.next;
        if summary.sorted == number && (number == 0 || *key > summary.last_sorted) {
            (summary.sorted, summary.last_sorted) = (number + 1, key.clone());
        }
        (summary.next, summary.entities) = (number + 1, summary.entities + 1);
        push_varint(&mut value, number);
        edit.replace(self.index.tree, &rows::row(NUMBERS, key), None, Some(&value))?;
        edit.replace(self.index.tree, &rows::key_row(number), None, Some(key))?;
        Ok(number)
    }

    fn number_of(&mut self, edit: &mut Edit, key: &Key, is_removed: bool) -> Result<u64> {
        let (tree, row) = (self.index.tree, rows::row(NUMBERS, key));
        let value = edit.view().get(tree, &row)?.ok_or_else(rows::malformed)?;
        let number = varint(&mut Input(&value))?;
        if is_removed {
            self.summary.entities = self.summary.entities.saturating_sub(1);
            edit.replace(tree, &row, Some(&value), None)?;
            edit.replace(tree, &rows::key_row(number), Some(key), None)?;
        }
        Ok(number)
    }

    /// Stores the labels that an entity has after a change, and returns those before and after.
    fn relabel(&self, edit: &mut Edit, number: u64, before: &Document, after: &Document) -> Result<(Labels, Labels)> {
        if before.positions() < LEAST_POSITIONS {
            return Ok(Default::default());
        }
        let row = rows::numbered_row(LABEL_RANGES, number);
        let stored = edit.view().get(self.index.tree, &row)?;
        let old = Labels::decode(stored.as_deref())?;
        let new = old.after(after.difference_from(before));
        self.put(edit, &row, stored.as_deref(), new.encode().as_deref())?;
        Ok((old, new))
    }

    fn put(&self, edit: &mut Edit, row: &[u8], old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
        if old == new { Ok(()) } else { edit.replace(self.index.tree, row, old, new) }
    }

    fn write(self, edit: &mut Edit) -> Result<()> {
        let mut block = NewBlock::default();
        self.log.each_term(|term, changes| self.write_term(edit, term, changes, &mut block))?;
        edit.set(self.index.tree, SUMMARY, Some(&self.summary.encode())).map(drop)
    }

    fn write_term(&self, edit: &mut Edit, term: &str, changes: &mut [Change], block: &mut NewBlock) -> Result<()> {
        changes.sort_by_key(|change| change.0);
        let mut rest = &*changes;
        while let Some(&(first, _)) = rest.first() {
            let (bound, old) = self.block_for(edit, term, first)?;
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|change| change.0 <= bound));
            self.write_block(edit, (term.as_bytes(), bound), old.as_deref(), own, block)?;
            if old.is_none() {
                self.set_stems(edit, term, true)?;
            }
        }
        if changes.iter().any(|change| change.1.is_empty())
            && self.first_block(edit, term, 0)?.1.is_some_and(|block| block.is_empty())
        {
            edit.replace(self.index.tree, &rows::block_row(term.as_bytes(), TAIL), Some(&[]), None)?;
            self.set_stems(edit, term, false)?;
        }
        Ok(())
    }

    /// Applies changes, sorted by number, to the block that holds `old`. Full blocks are split off its front.
    fn write_block(
        &self,
        edit: &mut Edit,
        (term, bound): (&[u8], u64),
        old: Option<&[u8]>,
        changes: &[Change],
        block: &mut NewBlock,
    ) -> Result<()> {
        let is_tail = bound == TAIL;
        let old_labels =
            if is_tail { None } else { edit.view().get(self.index.tree, &rows::labels_row(term, bound))? };
        let stored = Block::new(old.unwrap_or_default())?.with_labels(old_labels.as_deref());
        block.clear();
        let only_appends = changes[0].0 >= self.first_new;
        let mut postings = if only_appends {
            block.resume(stored)?;
            Vec::with_capacity(changes.len())
        } else {
            stored.postings(self.index.parts.len())?
        };
        for &(number, posting) in changes {
            postings.push((number, Posting::split(posting)?));
        }
        keep_latest(&mut postings);
        let may_split = is_tail || is_overfull(&postings);
        for &(number, posting) in &postings {
            block.push(number, posting);
            if may_split && block.is_full() && number < bound {
                self.put_block(edit, (term, number), (None, None), block)?;
                block.clear();
            }
        }
        self.put_block(edit, (term, bound), (old, old_labels.as_deref()), block)
    }

    /// Puts a block in the place of what its row and the row of its labels hold.
    fn put_block(
        &self,
        edit: &mut Edit,
        (term, bound): (&[u8], u64),
        (old, old_labels): (Option<&[u8]>, Option<&[u8]>),
        block: &mut NewBlock,
    ) -> Result<()> {
        let (row, (bare, whole)) = (rows::block_row(term, bound), block.encode());
        if bound == TAIL {
            return self.put(edit, &row, old, Some(whole));
        }
        let exists = !whole.is_empty();
        self.put(edit, &row, old, exists.then_some(bare))?;
        self.put(edit, &rows::labels_row(term, bound), old_labels, exists.then_some(&whole[bare.len()..]))
    }

    /// The bound and the bytes of the block in which a number belongs.
    fn block_for(&self, edit: &Edit, term: &str, number: u64) -> Result<(u64, Option<Vec<u8>>)> {
        if self.first_new == 0 {
            return Ok((TAIL, None));
        }
        if number < self.first_new {
            return self.first_block(edit, term, number);
        }
        let tail = edit.view().get(self.index.tree, &rows::block_row(term.as_bytes(), TAIL))?;
        Ok((TAIL, tail.map(|block| block.to_vec())))
    }

    fn first_block(&self, edit: &Edit, term: &str, from: u64) -> Result<(u64, Option<Vec<u8>>)> {
        let mut range = KeyRange::prefix(&rows::under(BLOCKS, term.as_bytes()));
        range.start_at(Key::new(&rows::block_row(term.as_bytes(), from)));
        let mut blocks = edit.view().cursor(self.index.tree, range, false);
        let Some((row, block)) = blocks.next()? else { return Ok((TAIL, None)) };
        Ok((rows::split_block_row(row)?.1.max(from), Some(block.to_vec())))
    }

    fn set_stems(&self, edit: &mut Edit, term: &str, exists: bool) -> Result<()> {
        let (old, new) = if exists { (None, Some(&[][..])) } else { (Some(&[][..]), None) };
        vocabulary::listed_stems(self.index, term)
            .try_for_each(|stem| edit.replace(self.index.tree, &rows::stem_row(&stem, term), old, new))
    }
}

/// Sorts by number, and keeps the last posting of each unless that is a removal.
fn keep_latest(postings: &mut Vec<(u64, Posting)>) {
    postings.sort_by_key(|posting| posting.0);
    postings.dedup_by(|later, earlier| {
        let is_same = later.0 == earlier.0;
        if is_same {
            *earlier = *later;
        }
        is_same
    });
    postings.retain(|posting| !posting.1.is_removal());
}
