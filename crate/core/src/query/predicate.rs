//! A condition on the fields of a row, tested on its bincode. Each predicate is about a value of one type.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use memchr::memmem::Finder;

use super::bounds::{Ranges, behind, merged_ranges, narrow_by_form};
use crate::Result;
use crate::schema::{Bytes, Node, Number, Schema, invalid, push_escaped, sized, sized_text};
use crate::storage::{Key, KeyRange};
use crate::tags::operator::{GT, GTE, LT, LTE};
use crate::tags::{self, predicate as tag};
use crate::text::{Collation, Stretch, natural_spans};
use crate::wire::Input;

/// Far above what JavaScript lets through. It only guards the stack.
const MAX_DEPTH: usize = 512;
/// An index serves `notIn` for up to this many values.
const MOST_GAPS: usize = 16;

/// A `usize` that comes first is the node of the tested type.
pub enum Predicate {
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
    Not(Box<Predicate>),
    /// The field at a position of a struct passes.
    Member(usize, usize, Box<Predicate>),
    /// An option is not null, and its value passes.
    Present(Box<Predicate>),
    /// Some item of a list passes.
    Item(usize, Box<Predicate>),
    /// Ordered forms: sorted, without repeats.
    OneOf(usize, Vec<Key>, Option<Ranks>),
    /// An operator of `bounds`, and the ordered form that it compares with.
    Bound(usize, u8, Key, Option<Ranks>),
    Text(Box<Text>),
}

/// A quicker form of a comparison with a number: the range in which its rank must lie.
pub struct Ranks(Number, RangeInclusive<u64>);

impl Ranks {
    /// `operator` is one of `bounds`, or else means "equal".
    fn new(schema: &Schema, node: usize, operator: u8, form: &[u8]) -> Option<Self> {
        let number = Number::of(schema, node)?;
        let rank = number.rank_of_form(form, 0);
        let ranks = match operator {
            GT => rank.checked_add(1)?..=u64::MAX,
            GTE => rank..=u64::MAX,
            LT => 0..=rank.checked_sub(1)?,
            LTE => 0..=rank,
            _ => rank..=rank,
        };
        Some(Self(number, ranks))
    }
}

/// A prefix, a suffix or any part of a string or of bytes.
pub struct Text {
    pub operator: u8,
    collation: Option<Collation>,
    /// Folded by the collation.
    pub part: Finder<'static>,
    /// Under the natural collation, a stretch that equals the part counts too.
    stretch: Option<Stretch>,
    natural_ranges: OnceLock<Ranges>,
}

#[inline]
fn form_of(schema: &Schema, node: usize, mut value: Input) -> Result<Key> {
    let mut form = Bytes::new();
    schema.push_ordered(node, &mut value, &mut form)?;
    Ok(Key::new(&form))
}

impl Predicate {
    pub fn read(schema: &Schema, node: usize, input: &mut Input, depth: usize) -> Result<Self> {
        let unfit = || invalid("A condition does not fit its field");
        let inner = |node: usize, input: &mut Input| match depth {
            ..MAX_DEPTH => Self::read(schema, node, input, depth + 1),
            _ => Err(unfit()),
        };
        Ok(match (input.u8()?, schema.node(node)) {
            (tag::ALL, _) => Self::All(input.list(|input| inner(node, input))?),
            (tag::ANY, _) => Self::Any(input.list(|input| inner(node, input))?),
            (tag::NOT, _) => Self::Not(inner(node, input)?.into()),
            (tag::MEMBER, _) => {
                let position = input.u32()? as usize;
                Self::Member(node, position, inner(schema.member(node, position)?.1, input)?.into())
            }
            (tag::PRESENT, Node::Option(item)) => Self::Present(inner(*item, input)?.into()),
            (tag::ITEM, Node::Vec(item) | Node::Set(item) | Node::Array(item, _)) => {
                Self::Item(node, inner(*item, input)?.into())
            }
            (tag::ONE_OF, _) => {
                let mut forms = input.list(|input| form_of(schema, node, Input(input.frame()?)))?;
                forms.sort_unstable();
                forms.dedup();
                let ranks = if let [only] = &forms[..] { Ranks::new(schema, node, u8::MAX, only) } else { None };
                Self::OneOf(node, forms, ranks)
            }
            (tag::BOUND, _) => {
                let (operator, form) = (input.u8()?, form_of(schema, node, Input(input.frame()?))?);
                let ranks = Ranks::new(schema, node, operator, &form);
                Self::Bound(node, operator, form, ranks)
            }
            (tag::TEXT, Node::String | Node::Bytes) => Text::read(schema, node, input.u8()?, Input(input.frame()?))?,
            _ => return Err(unfit()),
        })
    }

    /// `value` starts at the tested value, and may go on past it.
    #[inline]
    pub fn holds(&self, schema: &Schema, value: Input) -> Result<bool> {
        // The usual predicate compares one field with a number. It is decided here, with no further call.
        let (predicate, value) = match self {
            Self::Member(node, position, predicate) => (&**predicate, schema.enter(*node, *position, value)?),
            other => (other, value),
        };
        match predicate {
            Self::OneOf(.., Some(Ranks(number, ranks))) | Self::Bound(.., Some(Ranks(number, ranks))) => {
                Ok(ranks.contains(&number.rank(value)?))
            }
            _ => predicate.holds_in_general(schema, value),
        }
    }

    fn holds_in_general(&self, schema: &Schema, mut value: Input) -> Result<bool> {
        match self {
            Self::All(predicates) | Self::Any(predicates) => {
                // One that holds decides `Any`, and one that fails decides `All`.
                let decisive = matches!(self, Self::Any(_));
                for predicate in predicates {
                    if predicate.holds(schema, value)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(!decisive)
            }
            Self::Not(predicate) => Ok(!predicate.holds(schema, value)?),
            Self::Member(node, position, predicate) => predicate.holds(schema, schema.enter(*node, *position, value)?),
            Self::Present(predicate) => Ok(value.flag()? && predicate.holds(schema, value)?),
            Self::Item(node, predicate) => {
                let (item, count) = schema.items(*node, &mut value)?;
                for _ in 0..count {
                    if predicate.holds(schema, value)? {
                        return Ok(true);
                    }
                    // Items of no size are all alike.
                    if schema.take(item, &mut value)?.is_empty() {
                        break;
                    }
                }
                Ok(false)
            }
            Self::OneOf(node, forms, _) => Ok(forms.binary_search(&form_of(schema, *node, value)?).is_ok()),
            Self::Bound(node, operator, bound, _) => {
                let order = form_of(schema, *node, value)?.cmp(bound);
                // In the order of the operators' numbers.
                Ok([order.is_gt(), order.is_ge(), order.is_lt(), order.is_le()][usize::from(operator % 4)])
            }
            Self::Text(text) => text.holds(value),
        }
    }

    /// Splits it into predicates that must all hold, each on one field where that is possible.
    pub fn split(self, into: &mut dyn FnMut(Self)) {
        match self {
            Self::All(predicates) => predicates.into_iter().for_each(|predicate| predicate.split(into)),
            Self::Member(node, position, predicate) => {
                predicate.split(&mut |part| into(Self::Member(node, position, part.into())))
            }
            Self::Any(predicates) => into(Self::Any(predicates.into_iter().map(Self::into_parts).collect())),
            Self::Not(predicate) => predicate.split_negated(into),
            other => into(other),
        }
    }

    /// As `split`, for the opposite. The `Not` moves inwards, so that an index can serve `NOT: { due: null }`.
    fn split_negated(self, into: &mut dyn FnMut(Self)) {
        match self {
            Self::Any(predicates) => predicates.into_iter().for_each(|predicate| predicate.split_negated(into)),
            Self::All(mut only) if only.len() == 1 => only.remove(0).split_negated(into),
            Self::Member(node, position, predicate) => {
                predicate.split_negated(&mut |part| into(Self::Member(node, position, part.into())))
            }
            Self::Not(predicate) => predicate.split(into),
            other => into(Self::Not(other.into())),
        }
    }

    fn into_parts(self) -> Self {
        let mut parts = Vec::new();
        self.split(&mut |part| parts.push(part));
        Self::All(parts)
    }

    /// The ordered forms that pass, if it lists them.
    pub fn forms(&self) -> Option<&[Key]> {
        if let Self::OneOf(_, forms, _) = self { Some(forms) } else { None }
    }

    /// Ranges that hold the ordered form of every value that passes, and whether all in them pass.
    pub fn ranges(&self) -> Option<(Ranges, bool)> {
        let ranges = match self {
            Self::Present(predicate) => {
                let (ranges, is_exact) = predicate.ranges()?;
                return Some((ranges.iter().map(|range| behind(&[1], range)).collect(), is_exact));
            }
            Self::Bound(_, operator, form, _) => {
                let mut range = KeyRange::default();
                narrow_by_form(&mut range, *operator, form);
                [range].into()
            }
            Self::OneOf(_, forms, _) => forms.iter().map(|form| KeyRange::prefix(form)).collect(),
            Self::Not(predicate) => gaps_between(predicate.forms().filter(|forms| forms.len() <= MOST_GAPS)?),
            Self::Text(text) if text.operator == tags::text::PREFIX => return Some(text.ranges()),
            _ => return None,
        };
        Some((ranges, true))
    }

    /// Visits the position of each field of the entity that it reads.
    pub fn each_field(&self, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::All(predicates) | Self::Any(predicates) => {
                predicates.iter().for_each(|predicate| predicate.each_field(visit))
            }
            Self::Not(predicate) => predicate.each_field(visit),
            Self::Member(_, position, _) => visit(*position),
            _ => {}
        }
    }
}

impl Text {
    pub fn read(schema: &Schema, node: usize, operator: u8, mut part: Input) -> Result<Predicate> {
        let collation = schema.collation(node);
        let (part, stretch) = match collation {
            None => (Finder::new(sized(&mut part)?).into_owned(), None),
            Some(collation) => {
                let part = sized_text(&mut part)?;
                let stretch = if collation == Collation::Natural { Stretch::of(part) } else { None };
                (Finder::new(collation.fold(part).as_bytes()).into_owned(), stretch)
            }
        };
        Ok(Predicate::Text(Box::new(Self { operator, collation, part, stretch, natural_ranges: OnceLock::new() })))
    }

    #[inline]
    fn holds(&self, mut value: Input) -> Result<bool> {
        let Some(collation) = self.collation else { return Ok(self.finds(&self.part, sized(&mut value)?)) };
        let text = sized_text(&mut value)?;
        let folded = collation.fold(text);
        let has_equal = |stretch: &Stretch| {
            stretch.units_to_search(text, &folded).is_some_and(|units| self.finds(&stretch.units, &units))
        };
        Ok(self.finds(&self.part, folded.as_bytes()) || self.stretch.as_ref().is_some_and(has_equal))
    }

    #[inline]
    fn finds(&self, part: &Finder, text: &[u8]) -> bool {
        match self.operator {
            tags::text::PREFIX => text.starts_with(part.needle()),
            tags::text::SUFFIX => text.ends_with(part.needle()),
            _ => part.find(text).is_some(),
        }
    }

    fn ranges(&self) -> (Ranges, bool) {
        let escaped = |text: &[u8]| {
            let mut form = Bytes::new();
            push_escaped(&mut form, text);
            form
        };
        if self.collation != Some(Collation::Natural) {
            return ([KeyRange::prefix(&escaped(self.part.needle()))].into(), true);
        }
        let range =
            |[low, high]: &[Vec<u8>; 2]| KeyRange { start: Key::new(&escaped(low)), end: Key::past(&escaped(high)) };
        let spans = || natural_spans(&String::from_utf8_lossy(self.part.needle()));
        (self.natural_ranges.get_or_init(|| merged_ranges(spans().iter().map(range).collect())).clone(), false)
    }
}

/// The ranges of all ordered forms but these.
fn gaps_between(forms: &[Key]) -> Ranges {
    let (mut gaps, mut rest) = (Ranges::new(), KeyRange::default());
    for form in forms {
        gaps.push(KeyRange { start: rest.start.clone(), end: Some(form.clone()) });
        rest.start_past(form);
    }
    gaps.push(rest);
    // No form comes before one of zeros, such as that of null.
    gaps.retain(|gap| !gap.is_empty() && gap.end.as_ref().is_none_or(|end| end.iter().any(|&byte| byte != 0)));
    gaps
}
