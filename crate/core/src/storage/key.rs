//! Keys, key ranges and values as the storage layer holds them.

use std::cmp::Ordering;
use std::ops::{Bound, Deref, Range};
use std::sync::Arc;

use smallvec::SmallVec;

/// A byte string in byte order. Short ones need no allocation, and most comparisons are decided
/// by `head`, the first eight bytes as a number.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    head: u64,
    bytes: SmallVec<[u8; 24]>,
}

#[inline]
fn head(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(eight) => u64::from_be_bytes(*eight),
        None => bytes
            .iter()
            .fold(0u64, |head, &byte| head << 8 | u64::from(byte))
            .unbounded_shl(64 - 8 * bytes.len() as u32),
    }
}

impl Key {
    #[inline]
    pub fn new(bytes: &[u8]) -> Self {
        Self { head: head(bytes), bytes: SmallVec::from_slice(bytes) }
    }

    #[inline]
    pub(super) fn head(&self) -> u64 {
        self.head
    }

    /// The least key above `bytes`.
    pub fn after(bytes: &[u8]) -> Self {
        let mut next = SmallVec::from_slice(bytes);
        next.push(0);
        Self { head: head(bytes), bytes: next }
    }

    /// The least key above all that start with `prefix`, if there is one.
    pub fn past(prefix: &[u8]) -> Option<Self> {
        let last = prefix.iter().rposition(|&byte| byte != 0xff)?;
        let mut bytes = SmallVec::<[u8; 24]>::from_slice(&prefix[..=last]);
        bytes[last] += 1;
        Some(Self { head: head(&bytes), bytes })
    }
}

impl Clone for Key {
    #[inline]
    fn clone(&self) -> Self {
        Self { head: self.head, bytes: SmallVec::from_slice(&self.bytes) }
    }
}

impl Deref for Key {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.head.cmp(&other.head).then_with(|| match (self.bytes.get(8..), other.bytes.get(8..)) {
            (Some(tail), Some(other_tail)) => tail.cmp(other_tail),
            // One is all in its head, so it is a prefix of the other.
            _ => self.bytes.len().cmp(&other.bytes.len()),
        })
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The keys from `start` up to, but not including, `end`. The default holds every key.
#[derive(Clone, Debug, Default)]
pub struct KeyRange {
    pub start: Key,
    pub end: Option<Key>,
}

impl KeyRange {
    pub fn prefix(prefix: &[u8]) -> Self {
        Self { start: Key::new(prefix), end: Key::past(prefix) }
    }

    pub fn only(key: &[u8]) -> Self {
        Self { start: Key::new(key), end: Some(Key::after(key)) }
    }

    pub fn is_empty(&self) -> bool {
        self.end.as_ref().is_some_and(|end| *end <= self.start)
    }

    pub fn is_everything(&self) -> bool {
        self.start.is_empty() && self.end.is_none()
    }

    pub fn contains(&self, key: &[u8]) -> bool {
        *self.start <= *key && self.end.as_ref().is_none_or(|end| *key < **end)
    }

    pub fn start_at(&mut self, start: Key) {
        if start > self.start {
            self.start = start;
        }
    }

    pub fn end_before(&mut self, end: Key) {
        if self.end.as_ref().is_none_or(|current| end < *current) {
            self.end = Some(end);
        }
    }

    /// Leaves out all keys that start with `prefix`, and all below them.
    pub fn start_past(&mut self, prefix: &[u8]) {
        match Key::past(prefix) {
            Some(start) => self.start_at(start),
            None => self.end = Some(Key::default()),
        }
    }

    /// Leaves out all keys above those that start with `prefix`.
    pub fn end_past(&mut self, prefix: &[u8]) {
        if let Some(end) = Key::past(prefix) {
            self.end_before(end);
        }
    }

    pub fn within_prefix(&mut self, prefix: &[u8]) {
        self.start_at(Key::new(prefix));
        self.end_past(prefix);
    }

    /// Leaves what a scan in the given direction meets after `key`.
    pub fn resume_after(&mut self, key: &[u8], reverse: bool) {
        if reverse { self.end_before(Key::new(key)) } else { self.start_at(Key::after(key)) }
    }

    pub(super) fn bounds(&self) -> (Bound<&Key>, Bound<&Key>) {
        (Bound::Included(&self.start), self.end.as_ref().map_or(Bound::Unbounded, Bound::Excluded))
    }
}

/// A value that stays readable whatever happens to the layer or block that it came from.
#[derive(Clone)]
pub struct Value {
    owner: Arc<[u8]>,
    span: Range<usize>,
}

impl Value {
    pub(super) fn within(owner: &Arc<[u8]>, span: Range<usize>) -> Self {
        Self { owner: owner.clone(), span }
    }

    pub(super) fn whole(owner: &Arc<[u8]>) -> Self {
        Self::within(owner, 0..owner.len())
    }
}

impl From<&[u8]> for Value {
    fn from(bytes: &[u8]) -> Self {
        Self { owner: bytes.into(), span: 0..bytes.len() }
    }
}

impl Deref for Value {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.owner[self.span.clone()]
    }
}
