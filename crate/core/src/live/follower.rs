//! Telling readers of the commits that concern what they have read.
//!
//! A plain reader learns only that it is stale. One with *criteria* reads nothing but their store and its indexes. It
//! is given those changed rows that meet them, before or after, so that it need not read again. A row
//! that has changed only in fields that it does not read is no news.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use parking_lot::Mutex;

use super::spans::Spans;
use crate::Wake;
use crate::catalog::Store;
use crate::changes::logical::net_changes;
use crate::query::Criteria;
use crate::schema::Projection;
use crate::storage::{Committed, Draft, Key, KeyRange, MOST_RANGES, Past, Trail, TreeId, TreeKind, View, Write};
use crate::wire::push_frame;

/// A reader is given as many rows as it has read, within these bounds. With more, reading again is quicker.
const FEWEST_ROWS: usize = 64;
const MOST_ROWS: usize = 1 << 16;
/// What the rows that wait for all the readers of a follower may take.
const MOST_BYTES: usize = 32 << 20;

/// The readers of one thread. Dropping the last clone ends them all.
#[derive(Clone)]
pub struct Follower(pub(super) Arc<Mutex<Readers>>);

pub(super) struct Readers {
    wake: Wake,
    /// A change of the catalog makes every reader stale.
    catalog: TreeId,
    readers: BTreeMap<u32, Reader>,
    spans: BTreeMap<TreeId, Spans>,
    /// Each tree whose number of rows has been read, with the reader that read it.
    counters: BTreeSet<(TreeId, u32)>,
    /// For each reader with news, its changed rows with what they held before. `None` if it is stale.
    news: BTreeMap<u32, Option<BTreeMap<Key, Write>>>,
    news_bytes: usize,
}

#[derive(Default)]
struct Reader {
    criteria: Option<Arc<Criteria>>,
    trail: Trail,
}

impl Reader {
    fn store(&self) -> Option<TreeId> {
        self.criteria.as_ref().map(|criteria| criteria.tree())
    }
}

/// A key, and its values before and after.
type ChangedRow = (Key, Write, Write);

impl Follower {
    pub(crate) fn new(catalog: TreeId, wake: Wake) -> Self {
        let (readers, spans, counters, news) = Default::default();
        Self(Arc::new(Mutex::new(Readers { wake, catalog, readers, spans, counters, news, news_bytes: 0 })))
    }

    pub fn has_news(&self) -> bool {
        !self.0.lock().news.is_empty()
    }

    pub fn forget(&self, reader: u32) {
        self.0.lock().forget(reader);
    }

    /// From now until `forget`, it `knows` the reader.
    pub(crate) fn admit(&self, reader: u32) {
        self.0.lock().readers.entry(reader).or_default();
    }

    pub(crate) fn knows(&self, reader: u32) -> bool {
        self.0.lock().readers.contains_key(&reader)
    }

    pub(crate) fn drop_news(&self, reader: u32) {
        self.0.lock().news.remove(&reader);
    }

    /// Comes before the reader's first read.
    pub(crate) fn set_criteria(&self, reader: u32, criteria: Criteria) {
        self.0.lock().readers.entry(reader).or_default().criteria = Some(criteria.into());
    }

    /// Adds to what a reader has read. It read that as of a moment, and `since` is what has been written after it.
    pub(crate) fn extend(&self, reader: u32, trail: Trail, since: &Past, now: View) {
        let all = &mut *self.0.lock();
        let everything = KeyRange::default();
        let mut is_concerned = trail.counts.iter().any(|&tree| since.has_changed(tree, &everything));
        let own = all.readers.entry(reader).or_default();
        let criteria = own.criteria.clone();
        own.trail.rows += trail.rows;
        own.trail.lists_trees |= trail.lists_trees;
        own.trail.counts.extend(trail.counts.into_iter().filter(|&tree| all.counters.insert((tree, reader))));
        for (tree, mut ranges) in trail.ranges {
            if ranges.len() == MOST_RANGES {
                ranges = vec![everything.clone()];
            }
            for range in ranges {
                is_concerned |= since.has_changed(tree, &range);
                all.add_range(reader, tree, range);
            }
        }
        if since.has_changed(all.catalog, &everything) || (trail.lists_trees && since.has_other_trees(now)) {
            all.make_stale(reader);
        } else if is_concerned {
            let rows = criteria.as_ref().and_then(|criteria| {
                let store = criteria.tree();
                let row = |(key, old): (&Key, &Write)| Some((key.clone(), old.clone(), now.copy(store, key).ok()?));
                since.changed_rows(store).filter(|rows| rows.len() <= MOST_ROWS)?.map(row).collect::<Option<Vec<_>>>()
            });
            all.give(reader, rows.as_deref());
        }
    }

    /// Replies with each reader that has news: its number, a flag that is set unless it is stale, and then a count of
    /// rows, each as its key and its optional values before and now.
    pub(crate) fn take(&self, now: View, out: &mut Vec<u8>) {
        let all = &mut *self.0.lock();
        all.news_bytes = 0;
        for (reader, rows) in std::mem::take(&mut all.news) {
            out.extend_from_slice(&reader.to_le_bytes());
            let (start, store) = (out.len(), all.readers.get(&reader).and_then(|own| own.criteria.as_ref()?.store()));
            if rows.zip(store).and_then(|(rows, store)| write_rows(now, store, rows, out)).is_none() {
                out.truncate(start);
                out.push(0);
            }
        }
    }
}

/// `None` if the rows are too large or cannot be read. The reader is then stale, and meets any error as it reads again.
fn write_rows(now: View, store: &Store, rows: BTreeMap<Key, Write>, out: &mut Vec<u8>) -> Option<()> {
    out.push(1);
    out.extend_from_slice(&(rows.len() as u32).to_le_bytes());
    for (key, old) in rows {
        push_frame(out, &key);
        for value in [old.as_deref(), now.get(store.tree, &key).ok()?.as_deref()] {
            Projection::push_optional(store.projection.as_deref(), out, value).ok()?;
        }
        if out.len() > 2 * MOST_BYTES {
            return None;
        }
    }
    Some(())
}

impl Readers {
    fn add_range(&mut self, reader: u32, tree: TreeId, mut range: KeyRange) {
        let Some(own) = self.readers.get_mut(&reader) else { return };
        let ranges = own.trail.ranges.entry(tree).or_default();
        if ranges.first().is_some_and(KeyRange::is_everything) || range.is_empty() {
            return;
        }
        if ranges.len() == MOST_RANGES || range.is_everything() {
            (*ranges, range) = (Vec::new(), KeyRange::default());
        }
        self.spans.entry(tree).or_default().set(&range, reader, true);
        ranges.push(range);
    }

    fn forget(&mut self, reader: u32) {
        self.news.remove(&reader);
        let Some(Reader { trail, .. }) = self.readers.remove(&reader) else { return };
        for tree in trail.counts {
            self.counters.remove(&(tree, reader));
        }
        for (tree, ranges) in trail.ranges {
            let spans = self.spans.entry(tree).or_default();
            ranges.iter().for_each(|range| spans.set(range, reader, false));
            if spans.is_empty() {
                self.spans.remove(&tree);
            }
        }
    }

    fn make_stale(&mut self, reader: u32) {
        if self.news.is_empty() {
            (self.wake)();
        }
        self.news.insert(reader, None);
    }

    /// Gives a reader the changed rows, or without them makes it stale. From now on it follows each of those rows:
    /// one that has just entered a range of an index is in its result, though it has never read it.
    fn give(&mut self, reader: u32, rows: Option<&[ChangedRow]>) {
        let (Some(Reader { criteria: Some(criteria), trail }), Some(rows)) = (self.readers.get(&reader), rows) else {
            return self.make_stale(reader);
        };
        let (criteria, store, most) = (criteria.clone(), criteria.tree(), trail.rows.clamp(FEWEST_ROWS, MOST_ROWS));
        let follows_all =
            trail.ranges.get(&store).is_some_and(|ranges| ranges.first().is_some_and(KeyRange::is_everything));
        let rows = rows.iter().filter(|(_, old, new)| criteria.may_notice(old.as_deref(), new.as_deref()));
        if rows.clone().nth(most).is_some() {
            return self.make_stale(reader);
        }
        for (key, old, new) in rows {
            if !follows_all && !self.spans.get(&store).is_some_and(|spans| spans.readers_of(key).contains(&reader)) {
                self.add_range(reader, store, KeyRange::only(key));
            }
            if !old.iter().chain(new).any(|value| criteria.may_hold(value)) {
                continue;
            }
            if self.news.is_empty() {
                (self.wake)();
            }
            let Some(known) = self.news.entry(reader).or_insert_with(|| Some(BTreeMap::new())) else { return };
            known.entry(key.clone()).or_insert_with(|| {
                self.news_bytes += key.len() + old.as_ref().map_or(0, |value| value.len());
                old.clone()
            });
            if known.len() > most || self.news_bytes > MOST_BYTES {
                return self.make_stale(reader);
            }
        }
    }

    pub(super) fn observe(&mut self, commit: &Draft, committed: &Committed) {
        let (before, after) = (committed.view(), commit.view(committed));
        let (mut concerned, mut stale) = (Vec::<u32>::new(), BTreeSet::new());
        for tree in commit.trees() {
            let (was, is) = (before.tally(tree), after.tally(tree));
            if (was.kind == TreeKind::User) != (is.kind == TreeKind::User) {
                stale.extend(self.readers.iter().filter(|(_, own)| own.trail.lists_trees).map(|(&reader, _)| reader));
            }
            let counters = self.counters.range((tree, 0)..=(tree, u32::MAX)).map(|counter| counter.1);
            let spans = self.spans.get(&tree);
            match commit.written_keys(tree) {
                _ if tree == self.catalog => stale.extend(self.readers.keys()),
                None => stale.extend(counters.chain(spans.into_iter().flat_map(Spans::all_readers))),
                Some(keys) => {
                    concerned.extend(counters.filter(|_| was.count != is.count));
                    let Some(spans) = spans else { continue };
                    // Neighbouring keys mostly have the same readers, who are then noted once.
                    let mut last: &[u32] = &[];
                    for readers in keys.map(|key| spans.readers_of(key)) {
                        if std::mem::replace(&mut last, readers) != readers {
                            concerned.extend(readers);
                            if concerned.len() > 2 * self.readers.len() {
                                concerned.sort_unstable();
                                concerned.dedup();
                            }
                        }
                    }
                }
            }
        }
        stale.into_iter().for_each(|reader| self.make_stale(reader));
        concerned.sort_unstable();
        concerned.dedup();
        // A store's rows are read once, however many readers are given them.
        let mut changed = BTreeMap::new();
        for reader in concerned {
            let store = self.readers.get(&reader).and_then(Reader::store);
            let rows =
                store.map(|store| changed.entry(store).or_insert_with(|| changed_rows(commit, committed, store)));
            self.give(reader, rows.and_then(|rows| rows.as_deref()));
        }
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
