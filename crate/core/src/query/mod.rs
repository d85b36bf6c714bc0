//! Queries over one store. A query keeps no state between pages: it resumes after a position.

mod bounds;
mod related;
mod run;

use self::bounds::narrow_index_range;
pub use self::bounds::read_key_range;
use self::related::Related;
use crate::Result;
use crate::catalog::{Index, IndexEntry, Model, Store};
use crate::entity::Entity;
use crate::storage::{Key, KeyRange, View};
use crate::wire::Input;

pub struct Query<'a> {
    view: View<'a>,
    pub store: &'a Store,
    keys: KeyRange,
    conditions: Vec<Condition<'a>>,
    /// The position of the leading condition: the one that is scanned, and so gives the result its order.
    /// Without one, the store itself is scanned.
    leader: Option<usize>,
    reverse: bool,
    /// A key, or an index row's key, that the result comes after.
    after: Option<Key>,
}

/// A condition can both list the entities that meet it and test a given entity.
enum Condition<'a> {
    /// Sorted, without repeats.
    Keys(Vec<&'a [u8]>),
    Related(Related<'a>),
    Indexed(&'a Index, KeyRange),
}

/// The tags of a request's clauses, which may come in any order.
mod clause {
    pub const RANGE: u8 = 0;
    pub const KEYS: u8 = 1;
    pub const RELATED: u8 = 2;
    pub const WHERE: u8 = 3;
    pub const ORDER: u8 = 4;
    pub const REVERSE: u8 = 5;
    pub const AFTER_VALUE: u8 = 6;
    pub const AFTER_KEY: u8 = 7;
}

impl<'a> Query<'a> {
    pub fn read(view: View<'a>, model: &'a Model, store: &'a Store, mut input: Input<'a>) -> Result<Self> {
        let keys = KeyRange::default();
        let mut query = Self { view, store, keys, conditions: Vec::new(), leader: None, reverse: false, after: None };
        let (mut order, mut after) = (None, None);
        while !input.is_empty() {
            match input.u8()? {
                clause::RANGE => read_key_range(&mut input, &mut query.keys)?,
                clause::KEYS => {
                    let mut keys = input.list(Input::frame)?;
                    keys.sort_unstable();
                    keys.dedup();
                    query.conditions.push(Condition::Keys(keys));
                }
                clause::RELATED => {
                    query.conditions.push(Condition::Related(Related::read(view, model, store, &mut input)?))
                }
                clause::WHERE => {
                    let index = store.index(input.u32()?)?;
                    order.get_or_insert(index);
                    query.read_where(index, &mut input)?;
                }
                clause::ORDER => order = Some(store.index(input.u32()?)?),
                clause::REVERSE => query.reverse = true,
                tag @ (clause::AFTER_VALUE | clause::AFTER_KEY) => after = Some((tag, input.frame()?)),
                _ => return Err(crate::schema::invalid("A query has an unknown clause")),
            }
        }
        query.choose_leader(order);
        query.after = match after {
            Some((clause::AFTER_VALUE, value)) => Some(query.position(&store.key_of(value)?, value)?),
            Some((_, key)) if order.is_some() => Some(query.position(key, &Entity::new(store, key).require(view)?)?),
            Some((_, key)) => Some(Key::new(key)),
            None => None,
        };
        Ok(query)
    }

    fn condition_on(&self, index: &Index) -> Option<usize> {
        self.conditions
            .iter()
            .position(|condition| matches!(condition, Condition::Indexed(own, _) if own.tree == index.tree))
    }

    /// Two `where` clauses on one index are merged into one range. On an `each` index they stay apart,
    /// since a different element of the list may meet each.
    fn read_where(&mut self, index: &'a Index, input: &mut Input) -> Result<()> {
        let earlier = self.condition_on(index).filter(|_| !index.entry.each);
        if let Some(Condition::Indexed(_, range)) = earlier.map(|at| &mut self.conditions[at]) {
            return narrow_index_range(input, self.store, index, range);
        }
        let mut range = KeyRange::default();
        narrow_index_range(input, self.store, index, &mut range)?;
        self.conditions.push(Condition::Indexed(index, range));
        Ok(())
    }

    fn choose_leader(&mut self, order: Option<&'a Index>) {
        self.leader = match order {
            Some(index) => self.condition_on(index).or_else(|| {
                self.conditions.push(Condition::Indexed(index, KeyRange::default()));
                Some(self.conditions.len() - 1)
            }),
            None => (!self.conditions.is_empty()).then_some(0),
        };
    }

    /// An entity's sort key in the result. In an `each` index an entity appears once, sorted by its
    /// smallest matching element.
    fn position(&self, key: &[u8], value: &[u8]) -> Result<Key> {
        let Some(Condition::Indexed(index, range)) = self.leader.map(|at| &self.conditions[at]) else {
            return Ok(Key::new(key));
        };
        let entries = index.entries(&self.store.schema, value)?;
        let row = |entry: &IndexEntry| entry.row_key(key);
        let rows = || entries.iter().map(row);
        Ok(Key::new(&rows().find(|row| range.contains(row)).or_else(|| rows().next()).unwrap_or_default()))
    }
}
