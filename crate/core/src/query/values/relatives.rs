//! A value that is read from an entity's relatives: one of the first of them, or an aggregate of all.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use foldhash::HashMap;

use super::shortlist::Chain;
use super::{Type, Value};
use crate::Result;
use crate::query::order::Order;
use crate::query::source::Source;
use crate::query::source::join::{Join, KEY_OVERHEAD};
use crate::query::{Answer, Held, Purpose, Query};
use crate::schema::Bytes;
use crate::storage::Key;
use crate::wire::Input;

/// A longer value is not kept as the last one, which no limit on memory counts.
const MOST_LAST_BYTES: usize = 4096;

pub struct FromRelatives<'a> {
    join: Join<'a>,
    wanted: Wanted<'a>,
    /// Whether the same relatives can be asked about for many rows. If not, only the last value is kept.
    keeps_all: bool,
    has_run: Cell<bool>,
    known: RefCell<Known>,
    held: Held<'a>,
}

enum Wanted<'a> {
    OfFirst(Query<'a>, Value<'a>),
    Total(Answer<'a>),
}

/// The values so far, by the key that decides the relatives. Without them, the time would grow exponentially with the
/// depth of relations.
#[derive(Default)]
struct Known {
    /// A row's conditions, its order and its result may each ask for a value, and the next row often has the same.
    last: Option<(Key, Bytes)>,
    places: HashMap<Key, Range<u32>>,
    bytes: Vec<u8>,
}

impl<'a> FromRelatives<'a> {
    /// Takes a join, a query, and a value of that query's rows.
    pub fn read_first(owner: &Query<'a>, input: &mut Input<'a>, depth: usize, level: usize) -> Result<Self> {
        let join = Join::read(owner.reader, owner.store, input)?;
        let query = Query::read_nested(owner.reader, join.to, Input(input.frame()?), Purpose::Rows, depth + 1)?;
        let value = Value::read(&query, input, depth + 1, level)?;
        Ok(Self::new(owner, join, Wanted::OfFirst(query, value), depth))
    }

    /// Takes a join, and what `Answer::read` does.
    pub fn read_total(owner: &Query<'a>, input: &mut Input<'a>, depth: usize) -> Result<Self> {
        let join = Join::read(owner.reader, owner.store, input)?;
        let answer = Answer::read(owner.reader, join.to, input, depth + 1)?;
        Ok(Self::new(owner, join, Wanted::Total(answer), depth))
    }

    fn new(owner: &Query<'a>, join: Join<'a>, wanted: Wanted<'a>, depth: usize) -> Self {
        let keeps_all = depth > 0 || join.is_shared();
        Self {
            join,
            wanted,
            keeps_all,
            has_run: Cell::new(false),
            known: RefCell::default(),
            held: owner.reader.hold(),
        }
    }

    pub fn type_of(&self) -> Result<Type<'a>> {
        match &self.wanted {
            Wanted::OfFirst(_, value) => Ok(value.of),
            Wanted::Total(answer) => answer.type_of_total(),
        }
    }

    /// The query and the value, if that is of a reference's target or of a parent, and no step can leave it out.
    fn of_target(&self) -> Option<(&Query<'a>, &Value<'a>)> {
        let Wanted::OfFirst(query, value) = &self.wanted else { return None };
        let takes_any = query.conditions.is_empty() && query.keys.is_everything() && matches!(query.order, Order::Key);
        let takes_first = query.after.is_none() && query.offset == 0 && query.limit > 0;
        (takes_any && takes_first && self.join.is_shared()).then_some((query, value))
    }

    pub fn chain(&self) -> Option<Chain<'_, 'a>> {
        let (_, value) = self.of_target().filter(|_| self.join.target_exists())?;
        let mut chain = value.chain()?;
        chain.joins.insert(0, &self.join);
        Some(chain)
    }

    /// Writes an aggregate as a query of its own would, and returns whether this is one. In that form, a sum has no limit.
    pub fn write_total(&self, key: &[u8], value: &[u8], out: &mut Vec<u8>) -> Result<bool> {
        let Wanted::Total(answer) = &self.wanted else { return Ok(false) };
        answer.write(Some(&self.join.relatives(key, value)?), out).map(|()| true)
    }

    pub fn push(&self, key: &[u8], value: &[u8], out: &mut Bytes) -> Result<()> {
        let Some(subject) = self.join.subject(key, value)? else {
            return self.compute(&Source::Keys(Vec::new()), out);
        };
        if let Some(known) = self.known.borrow().get(&subject) {
            out.extend_from_slice(known);
            return Ok(());
        }
        let start = out.len();
        // One run is enough for an explanation to describe the relation. After it, the target is only fetched.
        match self.of_target().filter(|_| self.has_run.replace(true)) {
            Some((query, wanted)) => match query.reader.row(query.store, &subject)? {
                Some(target) => {
                    query.note_fetch();
                    wanted.push(&subject, &target, out)?;
                }
                None => out.push(0),
            },
            None => self.compute(&self.join.relatives(key, value)?, out)?,
        }
        self.keep(subject, &out[start..]);
        Ok(())
    }

    fn compute(&self, relatives: &Source<'a>, out: &mut Bytes) -> Result<()> {
        match &self.wanted {
            Wanted::Total(answer) => answer.push_total(relatives, out),
            Wanted::OfFirst(query, wanted) => {
                let start = out.len();
                query.each_in_window(Some(relatives), &mut |hit| {
                    query.with_value(hit, |value| wanted.push(hit.key, value, out)).map(|()| false)
                })?;
                if out.len() == start {
                    out.push(0);
                }
                Ok(())
            }
        }
    }

    fn keep(&self, subject: Key, value: &[u8]) {
        let known = &mut *self.known.borrow_mut();
        // A table and a list may each be half empty.
        if self.keeps_all && self.held.add_if_spare(subject.len() + 2 * (KEY_OVERHEAD + value.len())) {
            let start = known.bytes.len() as u32;
            known.bytes.extend_from_slice(value);
            known.places.insert(subject, start..known.bytes.len() as u32);
        } else if value.len() <= MOST_LAST_BYTES {
            known.last = Some((subject, Bytes::from_slice(value)));
        }
    }
}

impl Known {
    #[inline]
    fn get(&self, subject: &Key) -> Option<&[u8]> {
        match &self.last {
            Some((last, value)) if last == subject => Some(value),
            _ => self.places.get(subject).map(|place| &self.bytes[place.start as usize..place.end as usize]),
        }
    }
}
