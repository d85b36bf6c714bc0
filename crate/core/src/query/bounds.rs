//! Turning a request's bounds into a range of bytes.

use smallvec::SmallVec;

use super::predicate::{Predicate, Text};
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::schema::{Bytes, Node, Schema};
use crate::storage::{Key, KeyRange};
use crate::tags::operator::{GT, GTE, LT, LTE, PREFIX};
use crate::tags::text;
use crate::wire::Input;

/// In order, and not overlapping.
pub type Ranges = SmallVec<[KeyRange; 1]>;

/// Narrows `range` by bounds that are keys, or for `PREFIX` the start of one.
pub fn read_key_range(input: &mut Input, range: &mut KeyRange) -> Result<()> {
    for _ in 0..input.u8()? {
        narrow_by_key(range, input.u8()?, input.frame()?);
    }
    Ok(())
}

pub fn narrow_by_key(range: &mut KeyRange, operator: u8, key: &[u8]) {
    match operator {
        GT => range.start_at(Key::after(key)),
        GTE => range.start_at(Key::new(key)),
        LT => range.end_before(Key::new(key)),
        LTE => range.end_before(Key::after(key)),
        _ => range.within_prefix(key),
    }
}

/// Narrows a range of ordered forms, which more bytes may follow. Any other operator means "equal".
pub fn narrow_by_form(range: &mut KeyRange, operator: u8, form: &[u8]) {
    match operator {
        GT => range.start_past(form),
        GTE => range.start_at(Key::new(form)),
        LT => range.end_before(Key::new(form)),
        LTE => range.end_past(form),
        _ => range.within_prefix(form),
    }
}

pub fn intersect(range: &mut KeyRange, other: &KeyRange) {
    range.start_at(other.start.clone());
    other.end.iter().for_each(|end| range.end_before(end.clone()));
}

pub fn intersection(one: &KeyRange, other: &KeyRange) -> KeyRange {
    let mut both = one.clone();
    if !other.is_everything() {
        intersect(&mut both, other);
    }
    both
}

/// What lies in both.
pub fn common_ranges(mut one: &[KeyRange], mut other: &[KeyRange]) -> Ranges {
    let mut common = Ranges::new();
    while let ([first, ..], [second, ..]) = (one, other) {
        common.extend(Some(intersection(first, second)).filter(|both| !both.is_empty()));
        let first_ends_first = second.end.as_ref().is_none_or(|end| first.end.as_ref().is_some_and(|own| own < end));
        if first_ends_first { one = &one[1..] } else { other = &other[1..] }
    }
    common
}

/// Puts any ranges in order, and joins those that overlap.
pub fn merged_ranges(mut ranges: Vec<KeyRange>) -> Ranges {
    ranges.sort_unstable_by(|a, b| a.start.cmp(&b.start));
    let mut merged = Ranges::new();
    for range in ranges {
        match merged.last_mut().filter(|last| last.contains(&range.start)) {
            Some(last) => last.end = last.end.take().zip(range.end).map(|(own, other)| own.max(other)),
            None => merged.push(range),
        }
    }
    merged
}

/// The least range that holds them all.
pub fn hull(ranges: &[KeyRange]) -> KeyRange {
    match ranges.first().zip(ranges.last()) {
        Some((first, last)) => KeyRange { start: first.start.clone(), end: last.end.clone() },
        None => KeyRange { start: Key::default(), end: Some(Key::default()) },
    }
}

pub fn is_in_any(ranges: &[KeyRange], key: &[u8]) -> bool {
    ranges[..ranges.partition_point(|range| *range.start <= *key)].last().is_some_and(|range| range.contains(key))
}

#[inline]
pub fn in_direction<T>(items: &[T], reverse: bool) -> impl Iterator<Item = &T> {
    (0..items.len()).map(move |at| &items[if reverse { items.len() - 1 - at } else { at }])
}

/// The keys that are `prefix` and then one of `range`.
pub fn behind(prefix: &[u8], range: &KeyRange) -> KeyRange {
    let bound = |key: &Key| if key.is_empty() { Key::new(prefix) } else { Key::new(&joined(prefix, key)) };
    KeyRange { start: bound(&range.start), end: range.end.as_ref().map(bound).or_else(|| Key::past(prefix)) }
}

pub fn joined(first: &[u8], second: &[u8]) -> Bytes {
    let mut both = Bytes::from_slice(first);
    both.extend_from_slice(second);
    both
}

/// Narrows `range` by bounds that are the bincode of an index's leading fields. The last field of
/// a `PREFIX` is a string or bytes; the one other operator is `EQUAL`.
///
/// A prefix is no exact range in the natural order. For that, it returns the predicate that must hold too.
pub fn narrow_index_range(
    input: &mut Input,
    store: &Store,
    index: &OrderedIndex,
    range: &mut KeyRange,
) -> Result<Option<Predicate>> {
    let mut remainder = None;
    for _ in 0..input.u8()? {
        match (input.u8()?, input.frame()?) {
            (PREFIX, fields) => remainder = narrow_by_prefix(&store.schema, index, fields, range)?,
            (operator, fields) => narrow_by_form(range, operator, &index.bound(&store.schema, fields)?),
        }
    }
    Ok(remainder)
}

fn narrow_by_prefix(
    schema: &Schema,
    index: &OrderedIndex,
    fields: &[u8],
    range: &mut KeyRange,
) -> Result<Option<Predicate>> {
    let (mut last, (position, node)) = (Input(fields), index.parts[index.parts.len() - 1]);
    index.parts[..index.parts.len() - 1].iter().try_for_each(|part| schema.take(part.1, &mut last).map(drop))?;
    let leading = index.bound(schema, &fields[..fields.len() - last.0.len()])?;
    let predicate = match schema.node(node) {
        Node::Option(item) => {
            Predicate::Present(Box::new(Text::read(schema, *item, text::PREFIX, Input(&last.0[1..]))?))
        }
        _ => Text::read(schema, node, text::PREFIX, last)?,
    };
    let Some((spans, is_exact)) = predicate.ranges() else { return Ok(None) };
    intersect(range, &behind(&leading, &hull(&spans)));
    let predicate =
        if index.entry.each { Predicate::Item(schema.member(0, position)?.1, Box::new(predicate)) } else { predicate };
    Ok((!is_exact).then(|| Predicate::Member(0, position, Box::new(predicate))))
}
