//! A *ledger* holds the state of each group, so that a live result can adjust its totals from the rows that change.
//!
//! The caller keeps it, and sends it back with those rows. It is the count of groups as a `u32`, and then three frames
//! for each group, in their order: the ordered form of its fields, its state, and its part of the answer. So a group
//! that no row touches is only copied.
//!
//! The reply is the answer in a frame, and then the new ledger, unless that is too large to be worth keeping. It is
//! empty if the totals cannot be adjusted, and the query has to run again.

use super::Groups;
use super::spelling::{Spelling, Step};
use crate::Result;
use crate::query::Query;
use crate::query::answer::check_size;
use crate::wire::{Input, push_frame};

const MOST_LEDGER_BYTES: usize = 32 << 20;

/// One group of a ledger.
#[derive(Clone, Copy)]
struct Entry<'a> {
    form: &'a [u8],
    state: &'a [u8],
    answer: &'a [u8],
    /// The three frames.
    bytes: &'a [u8],
}

impl<'a> Entry<'a> {
    #[inline]
    fn read(input: &mut Input<'a>) -> Result<Self> {
        let start = input.0;
        let (form, state, answer) = (input.frame()?, input.frame()?, input.frame()?);
        Ok(Self { form, state, answer, bytes: &start[..start.len() - input.0.len()] })
    }

    fn read_all(input: &mut Input<'a>) -> Result<Vec<Self>> {
        let count = input.u32()? as usize;
        let mut entries = Vec::with_capacity(count.min(input.0.len()));
        for _ in 0..count {
            entries.push(Self::read(input)?);
        }
        Ok(entries)
    }
}

/// A reply that is being put together.
struct Reply {
    groups: u32,
    answer: Vec<u8>,
    ledger: Vec<u8>,
}

impl Reply {
    /// With room for these entries, and for a few more.
    fn replacing(entries: &[Entry]) -> Self {
        let room = |size: fn(&Entry) -> usize| Vec::with_capacity(entries.iter().map(size).sum::<usize>() + 256);
        Self { groups: 0, answer: room(|entry| entry.answer.len()), ledger: room(|entry| entry.bytes.len()) }
    }

    #[inline]
    fn push(&mut self, entry: Entry) -> Result<()> {
        self.groups += 1;
        self.answer.extend_from_slice(entry.answer);
        if self.ledger.len() <= MOST_LEDGER_BYTES {
            self.ledger.extend_from_slice(entry.bytes);
        }
        check_size(&self.answer)
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.extend([4 + self.answer.len() as u32, self.groups].map(u32::to_le_bytes).as_flattened());
        out.extend_from_slice(&self.answer);
        if self.ledger.len() <= MOST_LEDGER_BYTES {
            out.extend_from_slice(&self.groups.to_le_bytes());
            out.extend_from_slice(&self.ledger);
        }
    }
}

impl Groups<'_> {
    /// Runs the query, which has no offset, limit or `after`.
    pub(super) fn open_ledger(&mut self, query: &Query, out: &mut Vec<u8>) -> Result<()> {
        self.add_result(query, None, |key| Step::Enter(key))?;
        self.merge(&[], out)
    }

    /// Takes a ledger, a list of the values that the changed rows had, and a list of those that they have now. It passes
    /// over those that do not meet the query's conditions, and reads nothing from the store.
    pub(super) fn adjust_ledger(&mut self, query: &Query, mut input: Input, out: &mut Vec<u8>) -> Result<()> {
        let entries = Entry::read_all(&mut input)?;
        let saved =
            |form: &[u8]| entries.binary_search_by(|entry| entry.form.cmp(form)).ok().map(|at| entries[at].state);
        for have_left in [true, false] {
            for _ in 0..input.u32()? {
                let value = input.frame()?;
                if query.admits(value)? {
                    let (group, key) = (self.group_of(value, saved)?, query.store.key_of(value)?);
                    self.add(group, value, if have_left { Step::Leave(&key) } else { Step::Enter(&key) })?;
                }
            }
        }
        self.merge(&entries, out)
    }

    pub(super) fn load(&mut self, group: usize, state: &[u8]) -> Result<()> {
        let (mut state, span) = (Input(state), self.span(group));
        self.spellings[group] = Spelling::load(&mut state)?;
        self.totals[span].iter_mut().try_for_each(|total| total.load(&mut state, &self.held))
    }

    /// Replies with these groups, and with those of `entries` that are not among them.
    fn merge(&self, mut entries: &[Entry], out: &mut Vec<u8>) -> Result<()> {
        let mut reply = Reply::replacing(entries);
        let (mut state, mut answer, mut frames) = (Vec::new(), Vec::new(), Vec::new());
        for (form, group) in self.in_order() {
            let (earlier, rest) = entries.split_at(entries.partition_point(|entry| entry.form < form));
            earlier.iter().try_for_each(|&entry| reply.push(entry))?;
            entries = &rest[usize::from(rest.first().is_some_and(|entry| entry.form == form))..];
            let (spelling, totals) = (&self.spellings[group], &self.totals[self.span(group)]);
            let has_fields = !self.wanted.by.is_empty();
            if has_fields && spelling.rows == 0 {
                continue;
            }
            if (has_fields && !spelling.is_known()) || !totals.iter().all(|total| total.is_known()) {
                return Ok(());
            }
            [&mut state, &mut answer, &mut frames].into_iter().for_each(Vec::clear);
            spelling.save(&mut state);
            totals.iter().for_each(|total| total.save(&mut state));
            self.write(group, &mut answer);
            [form, &state, &answer].iter().for_each(|part| push_frame(&mut frames, part));
            reply.push(Entry::read(&mut Input(&frames))?)?;
        }
        entries.iter().try_for_each(|&entry| reply.push(entry))?;
        reply.write(out);
        Ok(())
    }
}
