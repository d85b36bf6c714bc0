//! The entities in which some words follow each other directly.
//!
//! Each occurrence of the rarest word is a candidate. Each other word in turn keeps the candidates that it stands
//! beside, and reads only the blocks that hold their entities. So the rarest word sets the cost.

use std::ops::Range;

use super::lookup::Lookup;
use super::numbered::each_numbered;
use crate::Result;
use crate::scanner::{Held, Scanner};
use crate::search::SearchIndex;
use crate::search::blocks::{Block, count_labels, read_labels, skip_labels};
use crate::search::labels::Labels;
use crate::search::rows::{self, LABEL_RANGES, TAIL};
use crate::search::terms::Word;
use crate::storage::{Key, KeyRange};
use crate::wire::Input;

/// Passing over this many blocks costs about as much as a new scan.
const STEPS_BEFORE_LEAP: u64 = 8;

/// The numbers of the entities that have a phrase, ascending. Each word comes with its position in the phrase.
pub fn find<'w>(
    reader: &Scanner,
    index: &SearchIndex,
    words: impl Iterator<Item = (usize, &'w Word)>,
) -> Result<Vec<u64>> {
    let mut search = PhraseSearch { reader, index, moved: Vec::new(), held: reader.hold() };
    let words = words.map(|(position, word)| Ok((position as i64, Lookup::new(reader, index, word)?)));
    let words = search.rarest_first(words.collect::<Result<_>>()?)?;
    let Some(((anchor, rarest), others)) = words.split_first() else { return Ok(Vec::new()) };
    let mut candidates = search.occurrences_of(rarest)?;
    for (position, word) in others {
        if candidates.numbers.is_empty() {
            break;
        }
        search.keep_beside(&mut candidates, word, position - anchor)?;
    }
    Ok(candidates.numbers)
}

struct PhraseSearch<'a> {
    reader: &'a Scanner<'a>,
    index: &'a SearchIndex,
    /// The candidates' entities whose labels are not their positions, by number.
    moved: Vec<(u64, Labels)>,
    held: Held<'a>,
}

/// Occurrences of a word, by entity.
#[derive(Default)]
struct Occurrences {
    numbers: Vec<u64>,
    /// For each entity, where its part of `positions` ends.
    ends: Vec<usize>,
    positions: Vec<u32>,
}

impl Occurrences {
    #[inline]
    fn part(&self, entity: usize) -> Range<usize> {
        entity.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[entity]
    }

    /// Gives an entity the positions that have been pushed since the last.
    #[inline]
    fn end_entity(&mut self, number: u64) {
        self.numbers.push(number);
        self.ends.push(self.positions.len());
    }

    /// Sorts the entities, and joins the parts of one that came once for each of several terms.
    fn in_order(self) -> Self {
        if self.numbers.is_sorted_by(|a, b| a < b) {
            return self;
        }
        let mut order: Vec<(u64, usize)> = self.numbers.iter().copied().zip(0..).collect();
        order.sort();
        let mut joined = Self::default();
        for same in order.chunk_by(|a, b| a.0 == b.0) {
            let start = joined.positions.len();
            same.iter().for_each(|&(_, entity)| joined.positions.extend(&self.positions[self.part(entity)]));
            joined.positions[start..].sort_unstable();
            joined.end_entity(same[0].0);
        }
        joined
    }

    /// Keeps the positions that are marked, and the entities that still have one.
    fn retain(&mut self, is_marked: &[bool]) {
        let (mut start, mut positions, mut entities) = (0, 0, 0);
        for entity in 0..self.numbers.len() {
            let (end, before) = (self.ends[entity], positions);
            for (at, &is_marked) in (start..end).zip(&is_marked[start..end]) {
                self.positions[positions] = self.positions[at];
                positions += usize::from(is_marked);
            }
            (self.numbers[entities], self.ends[entities], start) = (self.numbers[entity], positions, end);
            entities += usize::from(positions > before);
        }
        self.positions.truncate(positions);
        self.numbers.truncate(entities);
        self.ends.truncate(entities);
    }
}

/// A posting whose labels are to be read.
struct Wanted {
    number: u64,
    /// Where that number is among those that were asked for.
    at: usize,
    /// How many labels lie between it and the wanted posting before it.
    skipped: u64,
    count: u64,
}

impl PhraseSearch<'_> {
    /// Weighs the words by the bytes of their blocks, on a budget that grows until it is enough for one of them.
    fn rarest_first<'w>(&self, words: Vec<(i64, Lookup<'w>)>) -> Result<Vec<(i64, Lookup<'w>)>> {
        let mut weighed: Vec<_> = words.into_iter().map(|word| (usize::MAX, word)).collect();
        let mut budget = 1024;
        while weighed.first().is_some_and(|(bytes, _)| *bytes == usize::MAX) {
            for (bytes, (_, word)) in &mut weighed {
                *bytes = self.reader.probe(|| self.bytes_of(word, budget))?.unwrap_or(usize::MAX);
            }
            weighed.sort_by_key(|(bytes, _)| *bytes);
            budget *= 8;
        }
        Ok(weighed.into_iter().map(|(_, word)| word).collect())
    }

    /// Nothing if they are more than `most`.
    fn bytes_of(&self, word: &Lookup, most: usize) -> Result<Option<usize>> {
        let mut bytes = 0;
        for range in word.ranges() {
            let add = |_: &[u8], block: &[u8]| {
                bytes += block.len();
                Ok(bytes <= most)
            };
            if !self.reader.scan(self.index.tree, range, false, add)? {
                return Ok(None);
            }
        }
        Ok(Some(bytes))
    }

    fn occurrences_of(&mut self, word: &Lookup) -> Result<Occurrences> {
        let mut labelled = Occurrences::default();
        self.each_posting(word, None, |wanted, labels| {
            labelled.positions.extend_from_slice(labels);
            labelled.end_entity(wanted.number);
            // Twice what they take, since they may be copied once.
            self.held.add(2 * (size_of_val(labels) + size_of::<(u64, usize)>()))
        })?;
        let labelled = labelled.in_order();
        self.moved = self.moved_among(&labelled.numbers)?;
        if self.moved.is_empty() {
            return Ok(labelled);
        }
        let (mut placed, mut room) = (Occurrences::default(), Vec::new());
        for (entity, &number) in labelled.numbers.iter().enumerate() {
            placed.positions.extend(self.positions(number, &labelled.positions[labelled.part(entity)], &mut room));
            placed.end_entity(number);
        }
        Ok(placed)
    }

    fn moved_among(&self, numbers: &[u64]) -> Result<Vec<(u64, Labels)>> {
        let (tree, mut moved) = (self.index.tree, Vec::new());
        let has_none = self.reader.scan(tree, KeyRange::prefix(&[LABEL_RANGES]), false, |_, _| Ok(false))?;
        if !has_none {
            each_numbered(self.reader, tree, LABEL_RANGES, numbers, |number, row| {
                let labels = Labels::decode(Some(row))?;
                self.held.add(size_of_val(&number) + labels.bytes())?;
                moved.push((number, labels));
                Ok(true)
            })?;
        }
        Ok(moved)
    }

    /// The positions that some of an entity's labels stand for. It may put them in `room`.
    #[inline]
    fn positions<'p>(&self, number: u64, labels: &'p [u32], room: &'p mut Vec<u32>) -> &'p [u32] {
        let Ok(at) = self.moved.binary_search_by_key(&number, |moved| moved.0) else { return labels };
        room.clear();
        self.moved[at].1.push_positions(labels, room);
        room
    }

    /// Keeps the candidates that have the word `distance` positions on.
    fn keep_beside(&self, candidates: &mut Occurrences, word: &Lookup, distance: i64) -> Result<()> {
        let (mut is_marked, mut room) = (vec![false; candidates.positions.len()], Vec::new());
        self.each_posting(word, Some(&candidates.numbers), |wanted, labels| {
            let (part, others) = (candidates.part(wanted.at), self.positions(wanted.number, labels, &mut room));
            let (own, is_marked) = (&candidates.positions[part.clone()], &mut is_marked[part]);
            // A merge without branches: which side steps on cannot be predicted.
            let (mut at, mut other_at) = (0, 0);
            while at < own.len() && other_at < others.len() {
                let (needed, other) = (i64::from(own[at]) + distance, i64::from(others[other_at]));
                is_marked[at] |= needed == other;
                at += usize::from(needed <= other);
                other_at += usize::from(needed >= other);
            }
            Ok(())
        })?;
        candidates.retain(&is_marked);
        Ok(())
    }

    /// Visits a word's postings with their labels, term by term. With `among`, only those of these ascending numbers.
    fn each_posting(
        &self,
        word: &Lookup,
        among: Option<&[u64]>,
        mut visit: impl FnMut(&Wanted, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let (mut wanted, mut labels) = (Vec::new(), Vec::new());
        let mut read = |term: &[u8], bound: u64, block: Block| {
            self.choose(block, bound, among, &mut wanted)?;
            self.reader.count_work(wanted.len())?;
            let is_apart = bound != TAIL && !wanted.is_empty();
            let apart = if is_apart { self.reader.get(self.index.tree, &rows::labels_row(term, bound))? } else { None };
            let mut column = apart.as_deref().map_or(block.labels, Input);
            wanted.iter().try_for_each(|wanted| {
                skip_labels(&mut column, wanted.skipped)?;
                read_labels(&mut column, wanted.count, &mut labels)?;
                visit(wanted, &labels)
            })
        };
        word.ranges().try_for_each(|range| self.each_block(range, among, &mut read))
    }

    /// Visits the blocks of a range, each with its term and bound. It leaps over many that have none of `among`.
    fn each_block(
        &self,
        mut rest: KeyRange,
        among: Option<&[u64]>,
        visit: &mut impl FnMut(&[u8], u64, Block) -> Result<()>,
    ) -> Result<()> {
        loop {
            let has_ended = self.reader.scan(self.index.tree, rest.clone(), false, |row, value| {
                let ((term, bound), mut block) = (rows::split_block_row(row)?, Block::new(value)?);
                visit(term, bound, block)?;
                let Some(among) = among.filter(|_| bound != TAIL) else { return Ok(true) };
                let next = among.get(among.partition_point(|&number| number <= bound)).copied().unwrap_or(TAIL);
                let numbers_in_block = bound.saturating_sub(block.next_number()?.unwrap_or(0)) + 1;
                let is_near = next.saturating_sub(bound) / numbers_in_block < STEPS_BEFORE_LEAP;
                if !is_near {
                    rest.start_at(Key::new(&rows::block_row(term, next)));
                }
                Ok(is_near)
            })?;
            if has_ended {
                return Ok(());
            }
        }
    }

    /// Lists those of a block's postings that are `among` some numbers, or else all.
    fn choose(&self, mut block: Block, bound: u64, among: Option<&[u64]>, wanted: &mut Vec<Wanted>) -> Result<()> {
        wanted.clear();
        let among = among.map(|among| &among[..among.partition_point(|&number| number <= bound)]);
        let (mut at, mut skipped) = (0, 0u64);
        while let Some(number) = block.next_number()? {
            let count = count_labels(&mut block.entries, self.index.parts.len())?;
            if let Some(among) = among {
                if among.get(at).is_some_and(|&next| next < number) {
                    at += among[at..].partition_point(|&next| next < number);
                }
                match among.get(at) {
                    None => break,
                    Some(&next) if next == number => {}
                    Some(_) => {
                        skipped = skipped.saturating_add(count);
                        continue;
                    }
                }
            }
            wanted.push(Wanted { number, at, skipped: std::mem::take(&mut skipped), count });
            at += 1;
        }
        Ok(())
    }
}
