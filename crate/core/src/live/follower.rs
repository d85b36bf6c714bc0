//! Telling readers of the commits that concern what they have read.
//!
//! A plain reader learns only that it is stale. One with *criteria* reads nothing but their store and its indexes. It
//! is given those changed rows that meet them, before or after, so that it need not read again. A row
//! that has changed only in fields that it does not read is no news.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use parking_lot::Mutex;

use super::digest::{Digest, Digests, MOST_BYTES, MOST_ROWS, Subscription, row_bytes};
use super::spans::Spans;
use crate::Wake;
use crate::catalog::Store;
use crate::query::Criteria;
use crate::schema::Projection;
use crate::storage::{Committed, Draft, Key, KeyRange, MOST_RANGES, Past, Trail, TreeId, TreeKind, View, Write};
use crate::wire::push_frame;

/// A reader is given as many rows as it has read, and at least this many. With more, reading again is quicker.
const FEWEST_ROWS: usize = 64;

/// Changed rows, with what they held before.
type OldRows = BTreeMap<Key, Write>;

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
    /// Each reader that has news. `None` if it is stale.
    news: BTreeMap<u32, Option<OldRows>>,
    news_bytes: usize,
}

#[derive(Default)]
struct Reader {
    criteria: Option<Arc<Criteria>>,
    trail: Trail,
}

impl Reader {
    fn subscription(&self) -> Option<Subscription> {
        let criteria = self.criteria.clone()?;
        let first_range = self.trail.ranges.get(&criteria.tree()).and_then(|ranges| ranges.first());
        let follows_all = first_range.is_some_and(KeyRange::is_everything);
        Some(Subscription { criteria, most_rows: self.trail.rows.clamp(FEWEST_ROWS, MOST_ROWS), follows_all })
    }
}

/// News that have been taken from a follower: each reader, with its criteria, and its rows unless it is stale.
pub(crate) struct News(Vec<(u32, Option<Arc<Criteria>>, Option<OldRows>)>);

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
            let digest = all.subscription_of(reader).and_then(|subscription| {
                let store = subscription.criteria.tree();
                let row = |(key, old): (&Key, &Write)| Some((key.clone(), old.clone(), now.copy(store, key).ok()?));
                let rows = since.changed_rows(store).filter(|rows| rows.len() <= MOST_ROWS)?;
                subscription.digest(&rows.map(row).collect::<Option<Vec<_>>>()?)
            });
            all.give(reader, digest);
        }
    }

    pub(crate) fn take(&self) -> News {
        let all = &mut *self.0.lock();
        all.news_bytes = 0;
        let criteria_of = |reader| all.readers.get(&reader).and_then(|own| own.criteria.clone());
        let news = std::mem::take(&mut all.news).into_iter();
        News(news.map(|(reader, rows)| (reader, criteria_of(reader), rows)).collect())
    }
}

impl News {
    /// Replies with each reader: its number, a flag that is set unless it is stale, and then a count of rows, each as its
    /// key and its optional values before and now. `now` must end with the last commit that these news tell of.
    pub fn write(self, now: View, out: &mut Vec<u8>) {
        for (reader, criteria, rows) in self.0 {
            out.extend_from_slice(&reader.to_le_bytes());
            let (start, store) = (out.len(), criteria.as_deref().and_then(Criteria::store));
            if rows.zip(store).and_then(|(rows, store)| write_rows(now, store, rows, out)).is_none() {
                out.truncate(start);
                out.push(0);
            }
        }
    }
}

/// `None` if the rows are too large or cannot be read. The reader is then stale, and meets any error as it reads again.
fn write_rows(now: View, store: &Store, rows: OldRows, out: &mut Vec<u8>) -> Option<()> {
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

    fn subscription_of(&self, reader: u32) -> Option<Subscription> {
        self.readers.get(&reader)?.subscription()
    }

    /// Gives a reader its changed rows, or without them makes it stale.
    fn give(&mut self, reader: u32, digest: Option<Digest>) {
        let Some((own, Digest { mut rows, bytes, to_follow })) = self.subscription_of(reader).zip(digest) else {
            return self.make_stale(reader);
        };
        self.follow(reader, own.criteria.tree(), &to_follow);
        if rows.is_empty() {
            return;
        }
        if self.news.is_empty() {
            (self.wake)();
        }
        let Some(known) = self.news.entry(reader).or_insert_with(|| Some(OldRows::new())) else { return };
        // The fewer rows are the ones to move. A row that both have keeps the earlier of its old values.
        let are_new_more = rows.len() > known.len();
        if are_new_more {
            std::mem::swap(known, &mut rows);
        }
        self.news_bytes += bytes;
        for (key, mut old) in rows {
            match known.entry(key) {
                Entry::Vacant(row) => drop(row.insert(old)),
                Entry::Occupied(mut row) => {
                    if are_new_more {
                        old = row.insert(old);
                    }
                    self.news_bytes -= row_bytes(row.key(), &old);
                }
            }
        }
        if known.len() > own.most_rows || self.news_bytes > MOST_BYTES {
            self.make_stale(reader);
        }
    }

    fn follow(&mut self, reader: u32, store: TreeId, keys: &[Key]) {
        if keys.len() == MOST_RANGES {
            return self.add_range(reader, store, KeyRange::default());
        }
        for key in keys {
            if !self.spans.get(&store).is_some_and(|spans| spans.readers_of(key).contains(&reader)) {
                self.add_range(reader, store, KeyRange::only(key));
            }
        }
    }

    /// The readers that a commit makes stale, and those that have read a row which it writes. Its time grows with the
    /// number of ranges that have been read, and no further with the size of the commit.
    fn affected_by(&self, commit: &Draft, committed: &Committed) -> (BTreeSet<u32>, Vec<u32>) {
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
                Some(mut keys) => {
                    concerned.extend(counters.filter(|_| was.count != is.count));
                    let Some(spans) = spans else { continue };
                    let (mut next, is_alone) = (keys.next(), keys.len() == 0);
                    while let Some(key) = next {
                        concerned.extend(spans.readers_of(key));
                        if concerned.len() > 2 * self.readers.len() {
                            concerned.sort_unstable();
                            concerned.dedup();
                        }
                        // The other keys of this span have the same readers.
                        let end = if is_alone { None } else { spans.end_of(key) };
                        next = end.and_then(|end| commit.written_key_from(tree, end));
                    }
                }
            }
        }
        concerned.sort_unstable();
        concerned.dedup();
        (stale, concerned)
    }

    pub(super) fn want_digests(&self, commit: &Draft, committed: &Committed, digests: &mut Digests) {
        let (_, concerned) = self.affected_by(commit, committed);
        concerned.into_iter().filter_map(|reader| self.subscription_of(reader)).for_each(|own| digests.want(own));
    }

    pub(super) fn observe(&mut self, commit: &Draft, committed: &Committed, digests: &mut Digests) {
        let (stale, concerned) = self.affected_by(commit, committed);
        stale.into_iter().for_each(|reader| self.make_stale(reader));
        for reader in concerned {
            let digest = self.subscription_of(reader).and_then(|own| digests.take(&own, commit, committed));
            self.give(reader, digest);
        }
    }
}
