//! The entities of a store that links or references join to one other entity.

use smallvec::SmallVec;

use crate::Result;
use crate::catalog::Store;
use crate::entity::links::{self, LinkFilter};
use crate::entity::{Entity, relatives};
use crate::query::Reader;
use crate::query::bounds::behind;
use crate::schema::Bytes;
use crate::storage::{Key, KeyRange, TreeId};
use crate::wire::Input;

pub struct Related<'a> {
    reader: &'a Reader<'a>,
    store: &'a Store,
    filter: LinkFilter<'a>,
    /// The link tree, and the prefix of the other entity's links to this store.
    links: (TreeId, Bytes),
    /// For each reference that can point at the other entity: its index, and the prefix of the rows that do.
    referrers: Vec<(TreeId, Bytes)>,
    /// The keys that the other entity's own references hold.
    targets: Vec<Key>,
}

/// Each call gives the next key in order, or `None` at the end. A key may repeat.
type Stream<'a> = Box<dyn FnMut() -> Result<Option<Key>> + 'a>;

impl<'a> Related<'a> {
    pub fn new(reader: &'a Reader<'a>, store: &'a Store, other: &Entity, filter: LinkFilter<'a>) -> Result<Self> {
        let (model, mut referrers, mut targets) = (reader.model, Vec::new(), Vec::new());
        // Every stored reference counts, also one in a field that an earlier shape lacks.
        let other = &Entity::new(model.whole(other.store), &other.key);
        for reference in &other.store.referrers {
            if reference.holder == store.slot && filter.takes(true, reference.field.as_bytes()) {
                referrers.push((reference.index, reference.prefix(other.store, &other.key)));
            }
        }
        for reference in &other.store.references {
            if reference.target == store.slot
                && filter.takes(false, reference.field.as_bytes())
                && let Some(value) = reader.row(other.store, &other.key)?
            {
                targets.extend(relatives::target(model, reference, &value)?.map(|target| target.key));
            }
        }
        Ok(Self { reader, store, filter, links: (model.links, links::prefix(other, store)), referrers, targets })
    }

    pub fn contains(&self, key: &[u8]) -> Result<bool> {
        Ok(!self.scan(&KeyRange::only(key), false, |_| Ok(false))?)
    }

    /// Visits each key in `range` once, in order, until `visit` returns false. It returns whether it came to the end.
    pub fn scan(&self, range: &KeyRange, reverse: bool, mut visit: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let mut linked = self.linked(range, reverse);
        // Links alone are the usual case. One stream needs no merge, and so no boxes and no copy of each key.
        if self.referrers.is_empty() && self.targets.is_empty() {
            let mut last = None;
            while let Some(key) = linked()? {
                if last.as_ref() != Some(&key) && !visit(last.insert(key))? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        let mut streams: SmallVec<[Stream; 2]> = SmallVec::new();
        streams.push(Box::new(linked));
        streams.extend(self.referrers.iter().map(|(tree, prefix)| self.referring(*tree, prefix, range, reverse)));
        for target in self.targets.iter().filter(|target| range.contains(target)) {
            let mut once = Some(target.clone());
            streams.push(Box::new(move || Ok(once.take())));
        }
        let mut heads = streams.iter_mut().map(|next| next()).collect::<Result<SmallVec<[_; 2]>>>()?;
        loop {
            let waiting = heads.iter().flatten();
            let Some(key) = (if reverse { waiting.max() } else { waiting.min() }).cloned() else { return Ok(true) };
            if !visit(&key)? {
                return Ok(false);
            }
            for (head, next) in heads.iter_mut().zip(&mut streams) {
                while head.as_ref() == Some(&key) {
                    *head = next()?;
                }
            }
        }
    }

    fn linked(&self, range: &KeyRange, reverse: bool) -> impl FnMut() -> Result<Option<Key>> {
        let (tree, prefix) = &self.links;
        let bound = |key: &Key| {
            let mut row = Bytes::from_slice(prefix);
            self.store.key.push_bound(&mut row, self.store.key.trim(key));
            row
        };
        // A row has more bytes after the key, so this range can take in a few rows too many.
        let mut rows = KeyRange { start: Key::new(&bound(&range.start)), end: Key::past(prefix) };
        range.end.iter().for_each(|end| rows.end_past(&bound(end)));
        let is_bounded = !range.is_everything();
        self.reader.stream(*tree, rows, reverse, move |row| {
            let mut rest = Input(&row[prefix.len()..]);
            let key = self.store.key.read_closed(&mut rest)?;
            Ok(((!is_bounded || range.contains(&key)) && self.filter.takes_tail(rest)?).then_some(key))
        })
    }

    fn referring<'s>(&'s self, tree: TreeId, prefix: &'s [u8], range: &KeyRange, reverse: bool) -> Stream<'s> {
        Box::new(
            self.reader.stream(tree, behind(prefix, range), reverse, |row| Ok(Some(Key::new(&row[prefix.len()..])))),
        )
    }
}
