//! Reading a query from its clauses, as `ts/operations/query` writes them.

use std::rc::Rc;

use smallvec::SmallVec;

use super::answer::Shape;
use super::bounds::{narrow_index_range, read_key_range};
use super::order::{Order, SortField};
use super::plan::{Plan, as_key_order};
use super::predicate::Predicate;
use super::source::Source;
use super::source::covering::Fields;
use super::source::having::Having;
use super::source::hierarchy::Hierarchy;
use super::source::related::Related;
use super::source::sorted_tree::SortedTree;
use super::{Condition, Purpose, Query, Reader};
use crate::catalog::Store;
use crate::entity::Entity;
use crate::entity::links::LinkFilter;
use crate::index::OrderedIndex;
use crate::schema::{Node, Row, invalid};
use crate::search::{Matches, Terms};
use crate::storage::{Key, KeyRange};
use crate::tags::clause;
use crate::wire::Input;
use crate::{Code, Result};

/// Far above what JavaScript lets through. It only guards the stack.
const MAX_DEPTH: usize = 64;

/// The clauses whose meaning depends on the others.
#[derive(Default)]
struct Unsettled<'a> {
    /// The range that each `where` asks for in its index.
    wheres: SmallVec<[(&'a OrderedIndex, KeyRange); 1]>,
    by_index: Option<&'a OrderedIndex>,
    by_fields: Vec<SortField>,
    first_search: Option<Rc<Source<'a>>>,
    after: Option<(u8, &'a [u8])>,
    /// The values that the row of `after` came with, by their positions.
    after_values: Vec<(usize, &'a [u8])>,
}

impl<'a> Query<'a> {
    pub fn read(reader: &'a Reader<'a>, store: &'a Store, input: Input<'a>, purpose: Purpose) -> Result<Self> {
        Self::read_nested(reader, store, input, purpose, 0)
    }

    /// `depth` is the number of relations around it.
    pub(super) fn read_nested(
        reader: &'a Reader<'a>,
        store: &'a Store,
        mut input: Input<'a>,
        purpose: Purpose,
        depth: usize,
    ) -> Result<Self> {
        if depth > MAX_DEPTH {
            return Err(invalid("A query nests too deeply"));
        }
        let mut query = Self {
            reader,
            number: reader.queries.replace(reader.queries.get() + 1),
            store,
            keys: KeyRange::default(),
            conditions: Vec::new(),
            order: Order::Key,
            reverse: false,
            is_unordered: false,
            takes_any_tie: false,
            after: None,
            offset: 0,
            limit: u64::MAX,
            shape: Shape::default(),
            values: Default::default(),
            shown: Fields::NONE,
            ordered: Fields::NONE,
            plan: Plan::default(),
            template: Default::default(),
        };
        let mut unsettled = Unsettled::default();
        while !input.is_empty() {
            query.read_clause(&mut input, &mut unsettled, depth)?;
        }
        query.settle(unsettled, purpose)?;
        query.prepare()?;
        Ok(query)
    }

    fn read_clause(&mut self, input: &mut Input<'a>, unsettled: &mut Unsettled<'a>, depth: usize) -> Result<()> {
        let (reader, store) = (self.reader, self.store);
        match input.u8()? {
            clause::RANGE => read_key_range(input, &mut self.keys)?,
            clause::KEYS => drop(self.require(Source::keys(input.list(|input| input.frame().map(Key::new))?))),
            clause::RELATED => {
                let (other, filter) = (Entity::read(input, reader.model)?, LinkFilter::read(input)?);
                self.require(Source::Related(Related::new(reader, store, &other, filter)?.into()));
            }
            clause::HIERARCHY => drop(self.require(Source::Hierarchy(Hierarchy::read(reader, store, input)?.into()))),
            clause::WHERE => {
                // Two clauses on one index are merged into one range. On an `each` index they stay apart,
                // since a different element of the list may meet each.
                let (index, wheres) = (store.index::<OrderedIndex>(input.u32()?)?, &mut unsettled.wheres);
                let earlier = wheres.iter().position(|(own, _)| own.tree == index.tree && !index.entry.each);
                let at = earlier.unwrap_or(wheres.len());
                if earlier.is_none() {
                    wheres.push((index, KeyRange::default()));
                }
                self.conditions
                    .extend(narrow_index_range(input, store, index, &mut wheres[at].1)?.map(Condition::Predicate));
            }
            clause::ORDER => unsettled.by_index = Some(store.index::<OrderedIndex>(input.u32()?)?),
            clause::REVERSE => self.reverse = true,
            tag @ (clause::AFTER_VALUE | clause::AFTER_KEY | clause::AFTER_FIELDS) => {
                unsettled.after = Some((tag, input.frame()?));
                unsettled.after_values.clear();
            }
            clause::AFTER_MEMBER => {
                unsettled.after_values.push((self.stored_fields() + input.u32()? as usize, input.frame()?));
            }
            clause::TEST => {
                Predicate::read(&store.schema, 0, input, 0)?
                    .split(&mut |predicate| self.conditions.push(Condition::Predicate(predicate)));
            }
            clause::VALUE => self.read_value(input, depth)?,
            clause::TEST_VALUES => {
                let stored = self.stored_fields();
                Predicate::read(self.wide_schema()?, 0, input, 0)?.split(&mut |predicate| {
                    let mut is_stored = true;
                    predicate.each_field(&mut |position| is_stored &= position < stored);
                    self.conditions.push(if is_stored { Condition::Predicate } else { Condition::Computed }(predicate));
                });
            }
            clause::HAS => match (input.flag()?, Source::Having(Having::read(reader, store, input, depth)?.into())) {
                (true, having) => drop(self.require(having)),
                (false, having) => self.conditions.push(Condition::Outside(having)),
            },
            clause::SEARCH => {
                let search = self.require(Source::Search(
                    Matches::new(reader, Terms::read(store.index(input.u32()?)?, input)?)?.into(),
                ));
                unsettled.first_search.get_or_insert(search);
            }
            clause::SORT => {
                let field = SortField::read(input)?;
                let is_decided = unsettled.by_fields.iter().any(|earlier| field.path.starts_with(&earlier.path));
                if !is_decided {
                    unsettled.by_fields.push(field);
                }
            }
            clause::WINDOW => (self.offset, self.limit) = (read_count(input)?, read_count(input)?),
            clause::SELECT => self.shape.read_selection(store, input)?,
            clause::MEMBER if input.flag()? => self.shape.show(self.values.last()?),
            clause::MEMBER => self.shape.read_member(reader, store, input, depth)?,
            _ => return Err(invalid("A query has an unknown clause")),
        }
        Ok(())
    }

    fn require(&mut self, source: Source<'a>) -> Rc<Source<'a>> {
        let source = Rc::new(source);
        self.conditions.push(Condition::Within(source.clone()));
        source
    }

    /// The order is that of `orderBy`, else of a search, else of the first `where` that names an index, else of the key.
    fn settle(&mut self, unsettled: Unsettled<'a>, purpose: Purpose) -> Result<()> {
        let Unsettled { mut wheres, by_index, mut by_fields, first_search, after, after_values } = unsettled;
        let named = by_index.map(|index| {
            wheres.iter().position(|(own, _)| own.tree == index.tree).unwrap_or_else(|| {
                wheres.push((index, KeyRange::default()));
                wheres.len() - 1
            })
        });
        // No two entities have the same key, so the fields after it decide nothing.
        let key = &self.store.key_parts;
        let end_of = |part: &(usize, usize)| by_fields.iter().position(|field| field.path == [part.0]).map(|at| at + 1);
        by_fields.truncate(key.iter().map(|part| end_of(part).unwrap_or(usize::MAX)).max().unwrap_or(usize::MAX));
        let is_windowed = self.offset > 0 || self.limit < u64::MAX;
        self.shown = match purpose {
            // A live result asks for the keys alone, and must hear of any change to their entities. So those are read,
            // even if an index has all that is selected.
            Purpose::Rows if self.number == 0 && self.reader.is_trailed() => Fields::ALL,
            Purpose::Rows => self.shape.fields(),
            Purpose::Totals(fields) => fields,
            Purpose::Extreme { field, .. } => Fields::of([field]),
            Purpose::Count => Fields::NONE,
        };
        self.is_unordered =
            after.is_none() && (purpose == Purpose::Count || (purpose != Purpose::Rows && !is_windowed));
        if let Purpose::Extreme { field, is_greatest } = purpose
            && self.is_unordered
            && SortedTree::all_of(self.store).any(|tree| tree.parts().iter().any(|part| part.0 == field))
        {
            by_fields = vec![SortField { path: vec![field], descends: is_greatest }];
            self.take_first_with_a_value(field)?;
        }
        if self.is_unordered {
            self.reverse = false;
        } else if !by_fields.is_empty() {
            match as_key_order(self.store, &by_fields) {
                Some(descends) => self.reverse ^= descends,
                None => self.order = Order::Fields(by_fields),
            }
        } else if let Some(search) = first_search.filter(|_| named.is_none()) {
            self.order = Order::Score(search);
        } else if !wheres.is_empty() {
            let (index, range) = wheres.remove(named.unwrap_or(0));
            self.order = Order::Index(index, range);
        }
        for (index, range) in wheres {
            // Only an `each` index leaves entities out.
            if index.entry.each || !range.is_everything() {
                self.require(Source::Indexed(index, [range].into()));
            }
        }
        self.ordered = self.order.fields();
        after.map_or(Ok(()), |(tag, bytes)| self.read_after(tag, bytes, &after_values))
    }

    /// A field's least value is that of the first entity in its order, nulls aside.
    fn take_first_with_a_value(&mut self, field: usize) -> Result<()> {
        (self.is_unordered, self.reverse, self.limit) = (false, false, 1);
        let (_, node) = self.store.schema.member(0, field)?;
        self.takes_any_tie = self.store.schema.has_one_spelling(node);
        if let Node::Option(_) = self.store.schema.node(node) {
            let is_null = Predicate::OneOf(node, vec![Key::new(&[0])], None);
            self.conditions.push(Condition::Predicate(Predicate::Member(
                0,
                field,
                Predicate::Not(is_null.into()).into(),
            )));
        }
        Ok(())
    }

    fn read_after(&mut self, tag: u8, bytes: &[u8], values: &[(usize, &[u8])]) -> Result<()> {
        let place = |key: &[u8], row: Row| self.place_with(key, row, values);
        self.after = Some(match tag {
            clause::AFTER_VALUE => place(&self.store.key_of(bytes)?, Row::Whole(bytes))?,
            clause::AFTER_KEY if matches!(self.order, Order::Key) => place(bytes, Row::Part(&[]))?,
            clause::AFTER_KEY => {
                let entity = Entity::new(self.store, bytes);
                let missing = || entity.error(Code::NotFound, format!("{entity} does not exist"));
                place(bytes, Row::Whole(&self.reader.row(self.store, bytes)?.ok_or_else(missing)?))?
            }
            _ => {
                let mut input = Input(bytes);
                let (key, fields) = (input.frame()?, input.rest(|input| Ok((input.u32()? as usize, input.frame()?)))?);
                place(key, Row::Part(&fields))?
            }
        });
        Ok(())
    }
}

/// A float, so that it can be infinite.
pub(super) fn read_count(input: &mut Input) -> Result<u64> {
    Ok(f64::from_le_bytes(input.array()?) as u64)
}
