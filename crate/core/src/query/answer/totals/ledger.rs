//! A *ledger* holds the state of each group, so that a live result can adjust its totals from the rows that change.
//!
//! The caller keeps it, and sends it back with those rows. It is three frames for each group, in their order: the ordered
//! form of its fields, its state, and its part of the answer.
//!
//! The reply is the answer in a frame, and then how the ledger changes: the count of bytes that stay at its start and of
//! those that stay at its end, each as a `u32`, and the bytes that now lie between. That part is missing if the ledger is
//! too large to be worth keeping. The reply is empty if the totals cannot be adjusted, and the query has to run again.

use super::Groups;
use super::spelling::{Spelling, Step};
use crate::Result;
use crate::query::Query;
use crate::query::answer::check_size;
use crate::schema::Bytes;
use crate::wire::{Input, push_frame};

const MOST_LEDGER_BYTES: usize = 32 << 20;
/// About what a group with one count takes.
const LEAST_ENTRY_BYTES: usize = 64;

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

    fn read_all(mut input: Input<'a>) -> Result<Vec<Self>> {
        let mut entries = Vec::with_capacity(input.0.len() / LEAST_ENTRY_BYTES);
        while !input.is_empty() {
            entries.push(Self::read(&mut input)?);
        }
        Ok(entries)
    }
}

/// A reply that is being put together.
#[derive(Default)]
struct Reply {
    groups: u32,
    answer: Vec<u8>,
    /// How many bytes stay at the start and at the end of the ledger.
    kept: [usize; 2],
    between: Vec<u8>,
}

impl Reply {
    fn is_ledger_too_large(&self) -> bool {
        self.kept[0] + self.between.len() + self.kept[1] > MOST_LEDGER_BYTES
    }

    /// Adds groups that stay where they are at the ledger's start or end, and returns how many bytes they take there.
    fn keep(&mut self, entries: &[Entry]) -> usize {
        self.groups += entries.len() as u32;
        self.answer.reserve(entries.iter().map(|entry| entry.answer.len()).sum());
        entries.iter().for_each(|entry| self.answer.extend_from_slice(entry.answer));
        entries.iter().map(|entry| entry.bytes.len()).sum()
    }

    fn push(&mut self, entry: Entry) -> Result<()> {
        self.groups += 1;
        self.answer.extend_from_slice(entry.answer);
        if !self.is_ledger_too_large() {
            self.between.extend_from_slice(entry.bytes);
        }
        check_size(&self.answer)
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.extend([4 + self.answer.len() as u32, self.groups].map(u32::to_le_bytes).as_flattened());
        out.extend_from_slice(&self.answer);
        if !self.is_ledger_too_large() {
            out.extend(self.kept.map(|bytes| (bytes as u32).to_le_bytes()).as_flattened());
            out.extend_from_slice(&self.between);
        }
    }
}

impl Groups<'_> {
    /// Runs the query, which has no offset, limit or `after`.
    pub(super) fn open_ledger(&mut self, query: &Query, out: &mut Vec<u8>) -> Result<()> {
        self.add_result(query, None, |key| Step::Enter(key))?;
        self.merge(&[], out)
    }

    /// Takes a ledger in a frame, a list of the values that the changed rows had, and a list of those that they have now. It passes
    /// over those that do not meet the query's conditions, and reads nothing from the store.
    pub(super) fn adjust_ledger(&mut self, query: &Query, mut input: Input, out: &mut Vec<u8>) -> Result<()> {
        let entries = Entry::read_all(Input(input.frame()?))?;
        let saved =
            |form: &[u8]| entries.binary_search_by(|entry| entry.form.cmp(form)).ok().map(|at| entries[at].state);
        let (wanted, mut room) = (self.wanted, Bytes::new());
        for have_left in [true, false] {
            for _ in 0..input.u32()? {
                let value = input.frame()?;
                if query.admits(value)? {
                    let key = query.store.key_of(value)?;
                    let step = if have_left { Step::Leave(&key) } else { Step::Enter(&key) };
                    wanted.each_row(query, (&key, value), &mut room, |row| {
                        let group = self.group_of(row, saved)?;
                        self.add(group, row, step, 1)
                    })?;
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
    fn merge(&self, entries: &[Entry], out: &mut Vec<u8>) -> Result<()> {
        let (mut reply, groups) = (Reply::default(), self.in_order());
        let is_before_all = |entry: &Entry| groups.first().is_none_or(|&(form, _)| entry.form < form);
        let (start, mut entries) = entries.split_at(entries.partition_point(is_before_all));
        reply.kept[0] = reply.keep(start);
        let (mut state, mut answer, mut frames) = (Vec::new(), Vec::new(), Vec::new());
        for (form, group) in groups {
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
        reply.kept[1] = reply.keep(entries);
        reply.write(out);
        Ok(())
    }
}
