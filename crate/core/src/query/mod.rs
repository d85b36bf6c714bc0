//! Queries over one store. A query keeps no state between pages: it resumes after a position.
//!
//! `request` reads one, `plan` finds the ways to its entities, each a `source`, `run` races those ways, and
//! `answer` writes what was asked for. `values` computes what `include` adds for later steps to use like fields.

mod answer;
mod bounds;
mod criteria;
mod lookup;
mod order;
mod plan;
mod predicate;
mod reader;
mod request;
mod run;
mod source;
mod steering;
mod values;

use std::cell::OnceCell;
use std::rc::Rc;

use self::answer::Shape;
pub use self::answer::{Answer, Explanation};
pub use self::bounds::read_key_range;
pub use self::criteria::Criteria;
pub use self::lookup::Lookup;
use self::order::{After, Order};
use self::plan::{Plan, Template};
use self::predicate::Predicate;
pub use self::reader::Reader;
use self::source::covering::Fields;
use self::source::{Hit, Source};
pub use self::steering::{Steering, steer};
use self::values::Values;
use crate::catalog::Store;
use crate::entity::Entity;
use crate::scanner::Held;
use crate::storage::{KeyRange, Value};
use crate::{Error, Result};

/// A query that is ready to run. One inside a relation is run again for each entity's relatives.
pub struct Query<'a> {
    reader: &'a Reader<'a>,
    /// 0 for the outermost query. Those inside relations follow in the order in which they are written.
    number: usize,
    store: &'a Store,
    keys: KeyRange,
    /// All must hold. The cheap ones come first.
    conditions: Vec<Condition<'a>>,
    order: Order<'a>,
    reverse: bool,
    /// Whether any order will do.
    is_unordered: bool,
    /// Whether only the first row is wanted, and any that ties with it will do.
    takes_any_tie: bool,
    after: Option<After>,
    offset: u64,
    limit: u64,
    shape: Shape<'a>,
    values: Values<'a>,
    /// The fields that the answer reads, and those that the order does.
    shown: Fields,
    ordered: Fields,
    plan: Plan<'a>,
    /// Made at the first run that is planned for its scope.
    template: OnceCell<Option<Box<Template>>>,
}

enum Condition<'a> {
    Predicate(Predicate),
    /// One that reads some of the query's `values`, which no index has.
    Computed(Predicate),
    Within(Rc<Source<'a>>),
    Outside(Source<'a>),
}

/// What the result is for, which decides whether its order matters.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Rows,
    /// Any order will do, unless an offset, a limit or `after` makes the order choose the rows.
    Totals(Fields),
    /// As `Totals`, for only the least or the greatest value of a field.
    Extreme {
        field: usize,
        is_greatest: bool,
    },
    Count,
}

/// A set of a query's conditions, with a bit for each. Those that a source *covers* hold for all that it lists, and
/// need no check. A condition that has no bit is never covered.
type Covered = u64;

/// Being among the relatives that a query inside a relation is run for.
const SCOPE: Covered = 1 << 63;
const KEY_RANGE: Covered = 1 << 62;
/// Being within the range of the index that `Order::Index` names.
const ORDER_RANGE: Covered = 1 << 61;

/// The bits below those three are for the first conditions.
const CONDITIONS_WITH_A_BIT: usize = 61;

/// The set that holds only the condition at this position. It is empty for one that has no bit.
fn bit(condition: usize) -> Covered {
    if condition < CONDITIONS_WITH_A_BIT { 1 << condition } else { 0 }
}

impl Query<'_> {
    #[inline]
    fn bits_of_conditions(&self) -> Covered {
        (1 << self.conditions.len().min(CONDITIONS_WITH_A_BIT)) - 1
    }

    /// Whether the index that gives the order leaves entities out.
    #[inline]
    fn has_order_range(&self) -> bool {
        matches!(&self.order, Order::Index(index, range) if index.entry.each || !range.is_everything())
    }

    /// If not, some conditions need a check even where every bit is covered.
    #[inline]
    fn has_a_bit_for_each_condition(&self) -> bool {
        self.conditions.len() <= CONDITIONS_WITH_A_BIT
    }

    #[inline]
    fn with_value<T>(&self, hit: Hit, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        match hit.value {
            Some(value) => read(value),
            None => read(&self.fetch(hit.key)?),
        }
    }

    fn fetch(&self, key: &[u8]) -> Result<Value> {
        self.reader.row(self.store, key)?.ok_or_else(|| {
            Error::corrupt(format!("an index or a link points at {}, which is missing", Entity::new(self.store, key)))
        })
    }
}
