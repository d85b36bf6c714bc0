//! Picking the changed rows that one reader is to be given. It needs no lock, so a large commit does it ahead of time.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::changes::logical::net_changes;
use crate::query::Criteria;
use crate::storage::{Committed, Draft, Key, MOST_RANGES, TreeId, Write};

/// No reader is given more rows at once. Reading again is then quicker.
pub(super) const MOST_ROWS: usize = 1 << 16;
/// What the rows that wait for all the readers of a follower may take.
pub(super) const MOST_BYTES: usize = 32 << 20;

/// A key, and its values before and after.
pub(super) type ChangedRow = (Key, Write, Write);

/// What a reader with criteria wants of a commit.
pub(super) struct Subscription {
    pub criteria: Arc<Criteria>,
    pub most_rows: usize,
    /// Whether it has read its whole store, and so follows every key.
    pub follows_all: bool,
}

#[derive(Default)]
pub(super) struct Digest {
    /// The rows that may be in its result before or after, with what they held before.
    pub rows: BTreeMap<Key, Write>,
    pub bytes: usize,
    /// The keys that it has to follow from now on, up to `MOST_RANGES`. A row that has just entered a range of an index
    /// is in its result, though it has never read that row. And a change that is no news to it can still move a row
    /// out of the part of an index that it has read.
    pub to_follow: Vec<Key>,
}

pub(super) fn row_bytes(key: &Key, old: &Write) -> usize {
    key.len() + old.as_ref().map_or(0, |value| value.len())
}

impl Subscription {
    /// `None` if the rows are too many.
    pub fn digest(&self, rows: &[ChangedRow]) -> Option<Digest> {
        let (mut digest, criteria) = (Digest::default(), &self.criteria);
        if !self.follows_all {
            digest.to_follow = rows.iter().take(MOST_RANGES).map(|(key, ..)| key.clone()).collect();
        }
        let noticed = rows.iter().filter(|(_, old, new)| criteria.may_notice(old.as_deref(), new.as_deref()));
        for (count, (key, old, new)) in noticed.enumerate() {
            if count == self.most_rows {
                return None;
            }
            if old.iter().chain(new).any(|value| criteria.may_hold(value)) {
                digest.bytes += row_bytes(key, old);
                digest.rows.insert(key.clone(), old.clone());
            }
        }
        Some(digest)
    }

    /// No two readers share criteria, so their address tells the readers apart for as long as it is held.
    fn id(&self) -> *const Criteria {
        Arc::as_ptr(&self.criteria)
    }
}

/// The digests of one commit.
#[derive(Default)]
pub(super) struct Digests {
    /// A store's rows are read once, however many readers are given them.
    changed: BTreeMap<TreeId, Option<Vec<ChangedRow>>>,
    wanted: Vec<Subscription>,
    prepared: BTreeMap<*const Criteria, (Subscription, Option<Digest>)>,
    prepared_bytes: usize,
}

impl Digests {
    /// Has the next `prepare` make this digest, unless an earlier one has.
    pub fn want(&mut self, subscription: Subscription) {
        if !self.prepared.contains_key(&subscription.id()) {
            self.wanted.push(subscription);
        }
    }

    pub fn are_wanted(&self) -> bool {
        !self.wanted.is_empty()
    }

    pub fn prepare(&mut self, commit: &Draft, before: &Committed) {
        while let Some(subscription) = self.wanted.pop() {
            let digest =
                (self.prepared_bytes <= MOST_BYTES).then(|| self.make(&subscription, commit, before)).flatten();
            self.prepared_bytes += digest.as_ref().map_or(0, |digest| digest.bytes);
            self.prepared.insert(subscription.id(), (subscription, digest));
        }
    }

    /// `None` if the reader has to read again. So does one that a large commit has prepared nothing for.
    pub fn take(&mut self, subscription: &Subscription, commit: &Draft, before: &Committed) -> Option<Digest> {
        if commit.is_large() {
            self.prepared.get_mut(&subscription.id())?.1.take()
        } else {
            self.make(subscription, commit, before)
        }
    }

    fn make(&mut self, subscription: &Subscription, commit: &Draft, before: &Committed) -> Option<Digest> {
        let store = subscription.criteria.tree();
        subscription.digest(self.changed.entry(store).or_insert_with(|| changed_rows(commit, before, store)).as_ref()?)
    }
}

/// `None` if they are too many or too large, or cannot be read.
fn changed_rows(commit: &Draft, committed: &Committed, store: TreeId) -> Option<Vec<ChangedRow>> {
    let (mut rows, mut bytes) = (Vec::new(), 0);
    if commit.written_keys(store)?.len() > MOST_ROWS {
        return None;
    }
    for change in net_changes(commit, committed, store)? {
        let (old, new) = (change.before().ok()?, change.after.cloned());
        bytes += old.iter().chain(&new).map(|value| value.len()).sum::<usize>();
        if bytes > MOST_BYTES {
            return None;
        }
        rows.push((change.key.clone(), old, new));
    }
    Some(rows)
}
