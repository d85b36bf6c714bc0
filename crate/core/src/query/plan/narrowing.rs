//! What some terms say of the leading fields of a key or an index.

use smallvec::{SmallVec, smallvec};

use crate::query::Covered;
use crate::query::bounds::{Ranges, behind, common_ranges, hull, is_in_any, joined};
use crate::query::predicate::Predicate;
use crate::query::source::join::KEY_OVERHEAD;
use crate::schema::Bytes;
use crate::storage::{Key, KeyRange};

/// Lists of values for several fields of one index multiply. They may grow this many times, in bytes.
const MOST_GROWTH: usize = 16;

/// A predicate that must hold, and the bit of the condition that it comes from.
#[derive(Clone, Copy)]
pub struct Term<'t> {
    /// The field that the predicate is on. Without one, it is on the entity.
    pub field: Option<usize>,
    pub predicate: &'t Predicate,
    pub bit: Covered,
}

pub type Terms<'t> = SmallVec<[Term<'t>; 4]>;

impl<'t> Term<'t> {
    /// For a predicate on the entity.
    pub fn new(predicate: &'t Predicate, bit: Covered) -> Self {
        match predicate {
            Predicate::Member(_, field, predicate) => Self { field: Some(*field), predicate, bit },
            _ => Self { field: None, predicate, bit },
        }
    }
}

pub fn terms_on<'s, 't>(terms: &'s [Term<'t>], field: usize) -> impl Iterator<Item = &'s Term<'t>> {
    terms.iter().filter(move |term| term.field == Some(field))
}

/// The shortest list of values that a term gives a field, with that term's bit.
pub fn fewest_forms<'t>(terms: &[Term<'t>], field: usize) -> Option<(&'t [Key], Covered)> {
    let lists = terms_on(terms, field).filter_map(|term| Some((term.predicate.forms()?, term.bit)));
    lists.min_by_key(|(forms, _)| forms.len())
}

pub struct Narrowing {
    /// Each way in which a row can start, in order.
    pub prefixes: SmallVec<[Bytes; 1]>,
    /// How many fields the prefixes hold.
    pub fields: usize,
    /// Those of the next field, unless it may be anything.
    next: Option<Ranges>,
    pub covered: Covered,
    pub used: Covered,
}

impl Narrowing {
    /// The leading fields for which the terms list values, and then the ranges of the next.
    pub fn of(parts: &[(usize, usize)], terms: &[Term]) -> Self {
        let found = Self::by_lists(parts, terms, usize::MAX);
        let next = parts.get(found.fields);
        next.into_iter().fold(found, |found, next| found.with_ranges(terms, next.0))
    }

    /// Only the leading fields for which the terms list at most so many values.
    pub fn by_lists(parts: &[(usize, usize)], terms: &[Term], most: usize) -> Self {
        let mut found = Self { prefixes: smallvec![Bytes::new()], fields: 0, next: None, covered: 0, used: 0 };
        for &(field, _) in parts {
            let fits = |forms: &[Key]| forms.len() <= most && found.stays_small(forms.iter().map(|form| form.len()));
            let Some((forms, bit)) = fewest_forms(terms, field).filter(|(forms, _)| fits(forms)) else { break };
            if let [only] = forms {
                found.prefixes.iter_mut().for_each(|prefix| prefix.extend_from_slice(only));
                found.settle_others(terms_on(terms, field), only);
            } else {
                let mut longer = SmallVec::with_capacity(found.prefixes.len() * forms.len());
                for prefix in &found.prefixes {
                    longer.extend(forms.iter().map(|form| joined(prefix, form)));
                }
                found.prefixes = longer;
            }
            (found.fields, found.covered, found.used) = (found.fields + 1, found.covered | bit, found.used | bit);
        }
        found
    }

    /// A field that has one value decides the other terms on it.
    fn settle_others<'s, 't: 's>(&mut self, terms: impl Iterator<Item = &'s Term<'t>>, form: &Key) {
        for term in terms {
            let by_ranges = || {
                term.predicate.ranges().filter(|(_, is_exact)| *is_exact).map(|(ranges, _)| is_in_any(&ranges, form))
            };
            let Some(holds) = term.predicate.forms().map(|forms| forms.binary_search(form).is_ok()).or_else(by_ranges)
            else {
                continue;
            };
            (self.covered, self.used) = (self.covered | term.bit, self.used | term.bit);
            if !holds {
                self.prefixes.clear();
            }
        }
    }

    /// Narrows `field`, which comes after the prefixes.
    pub fn with_ranges(mut self, terms: &[Term], field: usize) -> Self {
        let size = |range: &KeyRange| range.start.len() + range.end.as_ref().map_or(0, |end| end.len());
        for term in terms_on(terms, field) {
            let Some((mut ranges, mut is_exact)) = term.predicate.ranges() else { continue };
            if !self.stays_small(ranges.iter().map(size)) {
                (ranges, is_exact) = (smallvec![hull(&ranges)], false);
            }
            if self.stays_small(ranges.iter().map(size)) {
                self.next = Some(self.next.as_ref().map(|earlier| common_ranges(earlier, &ranges)).unwrap_or(ranges));
                self.covered |= if is_exact { term.bit } else { 0 };
                self.used |= term.bit;
            }
        }
        self
    }

    /// Whether each of the prefixes may be joined with each of some forms, which have these lengths.
    fn stays_small(&self, lengths: impl ExactSizeIterator<Item = usize>) -> bool {
        let before: usize = self.prefixes.iter().map(|prefix| prefix.len() + KEY_OVERHEAD).sum();
        let (count, added) = (lengths.len(), lengths.sum::<usize>());
        before * count + added * self.prefixes.len() <= MOST_GROWTH * (before + added + KEY_OVERHEAD * count)
    }

    pub fn narrows(&self) -> bool {
        self.fields > 0 || self.next.is_some()
    }

    /// The ranges of the rows.
    pub fn ranges(&self) -> Ranges {
        let Some(next) = &self.next else {
            return self.prefixes.iter().map(|prefix| KeyRange::prefix(prefix)).collect();
        };
        self.prefixes.iter().flat_map(|prefix| next.iter().map(|range| behind(prefix, range))).collect()
    }
}
