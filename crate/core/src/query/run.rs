//! Running a query.
//!
//! There are two strategies. One scans the leading condition, which gives the order, and tests the
//! others. The other lists another condition's entities and sorts them. There are no statistics to
//! choose by, so they alternate with a growing budget of rows until one finishes. A query therefore
//! costs a small multiple of the better strategy.

use super::{Condition, Query};
use crate::catalog::Index;
use crate::entity::Entity;
use crate::storage::{Key, KeyRange, Value};
use crate::{Error, Result};

const FIRST_BUDGET: usize = 32;

/// An entity that a scan has met. Its value is read only if someone needs it.
pub struct Hit<'h> {
    position: &'h [u8],
    pub key: &'h [u8],
    value: Option<&'h [u8]>,
}

impl Query<'_> {
    /// The size of the result, if it is known without a scan.
    pub fn known_count(&self) -> Option<u64> {
        let is_whole = self.conditions.is_empty() && self.keys.is_everything() && self.after.is_none();
        is_whole.then(|| self.view.tally(self.store.tree).count)
    }

    /// Visits the result in order, until `visit` returns false.
    pub fn run(&self, mut visit: impl FnMut(&Hit) -> Result<bool>) -> Result<()> {
        let leads_by_index = self.leader.is_some_and(|at| matches!(self.conditions[at], Condition::Indexed(..)));
        let mut others: Vec<_> = (0..self.conditions.len()).map(Some).filter(|at| *at != self.leader).collect();
        others.extend((leads_by_index && !self.keys.is_everything()).then_some(None));
        let mut budget = if others.is_empty() { usize::MAX } else { FIRST_BUDGET };
        let mut after = self.after.clone();
        loop {
            let (mut left, mut paused_at) = (budget, None);
            self.scan(self.leader, after.as_ref(), |hit| {
                if self.admits(hit, self.leader)? && !visit(hit)? {
                    return Ok(false);
                }
                left -= 1;
                paused_at = (left == 0).then(|| Key::new(hit.position));
                Ok(left > 0)
            })?;
            let Some(paused_at) = paused_at else { return Ok(()) };
            for &other in &others {
                if let Some(keys) = self.list(other, budget)? {
                    return self.visit_sorted(keys, &paused_at, visit);
                }
            }
            (after, budget) = (Some(paused_at), budget * 4);
        }
    }

    #[inline]
    pub fn with_value<T>(&self, hit: &Hit, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        match hit.value {
            Some(value) => read(value),
            None => read(&self.fetch(hit.key)?),
        }
    }

    fn fetch(&self, key: &[u8]) -> Result<Value> {
        self.view.get(self.store.tree, key)?.ok_or_else(|| {
            Error::corrupt(format!("an index or a link points at {}, which is missing", Entity::new(self.store, key)))
        })
    }

    /// Visits what meets one condition, or without one the store's rows, until `visit` returns false.
    #[inline]
    fn scan(
        &self,
        condition: Option<usize>,
        after: Option<&Key>,
        mut visit: impl FnMut(&Hit) -> Result<bool>,
    ) -> Result<()> {
        let narrowed = |range: &KeyRange| {
            let mut range = range.clone();
            after.inspect(|after| range.resume_after(after, self.reverse));
            range
        };
        match condition.map(|at| &self.conditions[at]) {
            None => {
                let mut rows = self.view.cursor(self.store.tree, narrowed(&self.keys), self.reverse);
                while let Some((key, value)) = rows.next()?
                    && visit(&Hit { position: key, key, value: Some(value) })?
                {}
            }
            Some(Condition::Indexed(index, range)) => {
                let mut rows = self.view.cursor(index.tree, narrowed(range), self.reverse);
                while let Some((position, length)) = rows.next()?
                    && visit(&Hit { position, key: Index::split(position, length)?.1, value: None })?
                {}
            }
            Some(Condition::Related(related)) => {
                related
                    .scan(&narrowed(&self.keys), self.reverse, |key| visit(&Hit { position: key, key, value: None }))?;
            }
            Some(Condition::Keys(keys)) => {
                let range = narrowed(&self.keys);
                let keys = &keys[keys.partition_point(|key| **key < *range.start)..];
                let mut keys = keys[..keys.partition_point(|key| range.contains(key))].iter();
                while let Some(key) = if self.reverse { keys.next_back() } else { keys.next() } {
                    if let Some(value) = self.view.get(self.store.tree, key)?
                        && !visit(&Hit { position: key, key, value: Some(&value) })?
                    {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether a hit meets every condition. `source` is the one that found it, which needs no test.
    #[inline]
    fn admits(&self, hit: &Hit, source: Option<usize>) -> Result<bool> {
        for (at, condition) in self.conditions.iter().enumerate() {
            let holds = match condition {
                // The scan meets an entity once for each element of its list. Keep only its smallest match.
                Condition::Indexed(index, _) if source == Some(at) && index.entry.each => {
                    self.with_value(hit, |value| Ok(*self.position(hit.key, value)? == *hit.position))?
                }
                _ if source == Some(at) => true,
                Condition::Keys(keys) => keys.binary_search(&hit.key).is_ok(),
                Condition::Related(related) => related.contains(hit.key)?,
                Condition::Indexed(index, range) => self.with_value(hit, |value| {
                    Ok(index.entries(&self.store.schema, value)?.iter().any(|entry| range.contains(&entry.value)))
                })?,
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(self.conditions.is_empty() || self.keys.contains(hit.key))
    }

    /// The keys that meet one condition, unless there are more than `most`.
    fn list(&self, condition: Option<usize>, most: usize) -> Result<Option<Vec<Key>>> {
        let mut keys = Vec::new();
        self.scan(condition, None, |hit| {
            keys.push(Key::new(hit.key));
            Ok(keys.len() <= most)
        })?;
        Ok((keys.len() <= most).then_some(keys))
    }

    fn visit_sorted(&self, keys: Vec<Key>, after: &Key, mut visit: impl FnMut(&Hit) -> Result<bool>) -> Result<()> {
        let mut found = Vec::new();
        for key in keys {
            let value = self.fetch(&key)?;
            let position = self.position(&key, &value)?;
            let is_ahead = if self.reverse { position < *after } else { position > *after };
            if is_ahead && self.admits(&Hit { position: &position, key: &key, value: Some(&value) }, None)? {
                found.push((position, key, value));
            }
        }
        found.sort_unstable_by(|a, b| if self.reverse { b.0.cmp(&a.0) } else { a.0.cmp(&b.0) });
        found.dedup_by(|a, b| a.0 == b.0);
        for (position, key, value) in &found {
            if !visit(&Hit { position, key, value: Some(value) })? {
                break;
            }
        }
        Ok(())
    }
}
