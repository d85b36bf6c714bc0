//! A page in the order of a relative's field, without reading every row.
//!
//! The relatives are read in that order, and the entities of the first few make a *shortlist*. It ends where the field
//! changes, so every other entity sorts after it. If enough of the shortlist meet the conditions, the page is among them.

use super::types::Field;
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::query::order::Order;
use crate::query::source::join::{Join, KEY_OVERHEAD};
use crate::query::source::{Hit, Source, Visit};
use crate::query::{Held, Purpose, Query, Reader};
use crate::schema::{Bytes, Row};
use crate::storage::{Key, KeyRange};
use crate::tags::{clause, operator, predicate};
use crate::wire::{Input, push_frame};

/// A shortlist that falls short is made this many times longer.
const GROWTH: usize = 8;
/// Fetching an entity by its key costs about as much as scanning this many.
const FETCH_COST: usize = 4;

/// The way from an entity to a stored field of one relative, whose entities can be listed in turn.
pub struct Chain<'c, 'a> {
    /// From the entity on. There is at least one.
    pub joins: Vec<&'c Join<'a>>,
    pub position: usize,
}

struct Shortlist<'c, 'a> {
    query: &'c Query<'a>,
    chain: &'c Chain<'c, 'a>,
    keys: Vec<Key>,
    /// More keys than this would cost more than they save.
    most: usize,
    is_too_long: bool,
    held: Held<'a>,
}

impl<'a> Query<'a> {
    /// Some entities among which the first `wanted` of the result are, unless that is no quicker than reading all.
    #[inline]
    pub(in crate::query) fn shortlist(&self, wanted: u64) -> Result<Option<Source<'a>>> {
        let Order::Fields(fields) = &self.order else { return Ok(None) };
        let (&[position], backwards) = (&fields[0].path[..], fields[0].descends != self.reverse) else {
            return Ok(None);
        };
        match self.value_at(position).and_then(|value| value.chain()) {
            Some(chain) if wanted > 0 && !chain.joins.is_empty() => self.grow_shortlist(&chain, backwards, wanted),
            _ => Ok(None),
        }
    }

    fn grow_shortlist(&self, chain: &Chain<'_, 'a>, backwards: bool, wanted: u64) -> Result<Option<Source<'a>>> {
        let most = self.reader.estimate(self.store.tree) as usize / FETCH_COST;
        let (store, mut goal) = (chain.end(), usize::try_from(wanted).unwrap_or(usize::MAX));
        let is_indexed = store.indexes_of::<OrderedIndex>().any(|index| index.parts[0].0 == chain.position);
        let cost_of_sorting = if is_indexed { 0 } else { self.reader.estimate(store.tree) as usize / FETCH_COST };
        while goal < most && !self.reads_at_most(FETCH_COST * goal + cost_of_sorting)? {
            let held = self.reader.hold();
            let mut list = Shortlist { query: self, chain, keys: Vec::new(), most, is_too_long: false, held };
            let is_whole = list.fill(backwards, goal)?;
            if list.is_too_long {
                break;
            }
            let (length, source) = (list.keys.len(), Source::keys(list.keys));
            let takes_all = self.conditions.is_empty() && self.keys.is_everything() && self.after.is_none();
            let found = if takes_all { length as u64 } else { self.count(Some(&source), wanted)? };
            if is_whole || found >= wanted {
                return Ok(Some(source));
            }
            goal = goal.max(length).saturating_mul(GROWTH);
        }
        Ok(None)
    }
}

impl<'a> Chain<'_, 'a> {
    /// The store that has the field.
    fn end(&self) -> &'a Store {
        self.joins[self.joins.len() - 1].to
    }
}

impl Shortlist<'_, '_> {
    /// Lists about `goal` entities from where the page resumes, and returns whether those are all that are left.
    fn fill(&mut self, backwards: bool, goal: usize) -> Result<bool> {
        let resumed = self.query.values.resumes_at.get().map(|bytes| bytes.split_at(1));
        let (is_at_null, from) = match resumed {
            Some(([0], _)) => (true, None),
            other => (false, other.map(|(_, bytes)| bytes)),
        };
        if !backwards && from.is_none() {
            self.add_nulls()?;
        }
        let has_ended =
            (backwards && is_at_null) || (self.keys.len() < goal && self.add_present(from, backwards, goal)?);
        if backwards && has_ended {
            self.add_nulls()?;
        }
        Ok(has_ended)
    }

    /// Adds the entities whose way ends at a null reference, or at a null field.
    fn add_nulls(&mut self) -> Result<()> {
        let (reader, chain) = (self.query.reader, self.chain);
        for hops in 0..=chain.joins.len() {
            let store = hops.checked_sub(1).map_or(self.query.store, |last| chain.joins[last].to);
            let position = match chain.joins.get(hops) {
                Some(join) => join.reference().map(|reference| reference.position),
                None => Some(chain.position),
            };
            if let Some(position) = position
                && Field::stored(&store.schema, position)?.is_optional
            {
                let mut request = test_of(position);
                request.push(predicate::ONE_OF);
                request.extend_from_slice(&1u32.to_le_bytes());
                push_frame(&mut request, &[0]);
                run(reader, store, &request, &mut |hit| self.add_entities_of(hit.key, hops))?;
            }
        }
        Ok(())
    }

    /// Adds the entities of the relatives whose field is not null, from a value on. It returns whether it came to the end.
    fn add_present(&mut self, from: Option<&[u8]>, backwards: bool, goal: usize) -> Result<bool> {
        let (reader, store, position) = (self.query.reader, self.chain.end(), self.chain.position);
        let (field, most_relatives) = (Field::stored(&store.schema, position)?, goal + 1);
        let request = request_in_order(field, position, from, backwards, most_relatives);
        let (mut form, mut last_form) = (Bytes::new(), Bytes::new());
        let (mut relatives, mut whole_length, mut is_full) = (0, self.keys.len(), false);
        run(reader, store, &request, &mut |hit| {
            let value = hit.value.unwrap_or_default();
            form.clear();
            let node = store.schema.member(0, position)?.1;
            store.schema.push_ordered(node, &mut Row::Whole(value).field(&store.schema, position)?, &mut form)?;
            if form != last_form {
                std::mem::swap(&mut form, &mut last_form);
                whole_length = self.keys.len();
                is_full = whole_length >= goal;
            }
            relatives += 1;
            Ok(!is_full && self.add_entities_of(hit.key, self.chain.joins.len())?)
        })?;
        let has_ended = !is_full && relatives < most_relatives;
        if !has_ended {
            // More relatives may tie with the last one.
            self.keys.truncate(whole_length);
        }
        Ok(has_ended)
    }

    /// Adds the entities that reach a relative in so many joins. It returns false if they are too many.
    fn add_entities_of(&mut self, key: &[u8], hops: usize) -> Result<bool> {
        let Some(last) = hops.checked_sub(1) else {
            self.keys.push(Key::new(key));
            self.is_too_long |= self.keys.len() > self.most || !self.held.add_if_spare(key.len() + KEY_OVERHEAD);
            return Ok(!self.is_too_long);
        };
        let (reader, back) = (self.query.reader, self.chain.joins[last].inverse());
        let visit = &mut |hit: Hit| self.add_entities_of(hit.key, last);
        back.relatives(key, &[])?.scan(reader, back.to, &KeyRange::default(), false, visit)
    }
}

/// The start of a clause that tests one field.
fn test_of(position: usize) -> Vec<u8> {
    [clause::TEST, predicate::MEMBER].into_iter().chain((position as u32).to_le_bytes()).collect()
}

/// The clauses for the first entities in the order of a field, from a value on, without those where it is null.
fn request_in_order(field: Field, position: usize, from: Option<&[u8]>, backwards: bool, limit: usize) -> Vec<u8> {
    let mut request = Vec::new();
    if field.is_optional || from.is_some() {
        request = test_of(position);
        request.extend(field.is_optional.then_some(predicate::PRESENT));
        match from {
            Some(from) => {
                request.extend([predicate::BOUND, if backwards { operator::LTE } else { operator::GTE }]);
                push_frame(&mut request, from);
            }
            None => request.extend([predicate::ALL].into_iter().chain(0u32.to_le_bytes())),
        }
    }
    request.push(clause::SORT);
    request.extend([1, position as u32].map(u32::to_le_bytes).as_flattened());
    request.push(backwards.into());
    request.push(clause::WINDOW);
    request.extend([0.0, limit as f64].map(f64::to_le_bytes).as_flattened());
    request
}

/// Visits the result of a query of its own, so that the planner finds the indexes. Each hit has its value.
fn run(reader: &Reader, store: &Store, request: &[u8], visit: Visit) -> Result<()> {
    let query = Query::read(reader, store, Input(request), Purpose::Rows)?;
    query.each_in_window(None, &mut |hit| query.with_value(hit, |value| visit(Hit::whole(hit.key, value))))
}
