//! Finding the ways to a query's entities that spare it a scan of the store. `run` chooses among them.

use std::cmp::Reverse;
use std::rc::Rc;

use super::bounds::{behind, intersect, narrow_by_key};
use super::order::{Order, SortField};
use super::predicate::Predicate;
use super::source::Source;
use super::source::join::KEY_OVERHEAD;
use super::{Condition, Covered, KEY_RANGE, Query, bit};
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::schema::Bytes;
use crate::storage::{Key, KeyRange};
use crate::tags::text::PREFIX;
use crate::wire::Input;

/// Each costs a probe, so a query with very many conditions tries only the best.
const MOST_PATHS: usize = 16;
/// Lists of values for several fields of one index multiply. They may grow this many times, in bytes.
const MOST_GROWTH: usize = 16;

/// A source that lists every entity of the result, and maybe others.
pub struct Path<'a> {
    pub source: Rc<Source<'a>>,
    /// The conditions that all that it lists meet.
    pub covered: Covered,
}

/// A range of an index whose rows come in the order of the query's first fields.
pub struct Walk<'a> {
    pub index: &'a OrderedIndex,
    /// The forms of the index's first `fixed` fields, which the conditions give one value each.
    pub prefix: Bytes,
    pub fixed: usize,
    pub range: KeyRange,
    /// The index's fields `fixed..depth` give the order.
    pub depth: usize,
    pub descends: bool,
    /// If ties go by the key alone, and the index holds them in key order: whether they descend.
    pub ties: Option<bool>,
    pub covered: Covered,
}

/// A predicate on one field that must hold, and the bit of the condition that it comes from.
#[derive(Clone, Copy)]
struct Term<'t> {
    field: usize,
    predicate: &'t Predicate,
    bit: Covered,
}

/// What the terms say of an index's leading fields.
struct Narrowing {
    prefixes: Vec<Bytes>,
    /// How many fields the prefixes hold.
    fields: usize,
    /// The range of the next field.
    range: KeyRange,
    covered: Covered,
}

impl<'a> Query<'a> {
    pub(super) fn plan(&mut self) -> Result<()> {
        self.conditions.sort_by_key(|condition| match condition {
            Condition::Predicate(_) => 0,
            Condition::Within(source) if !matches!(**source, Source::Having(_) | Source::Search(_)) => 1,
            _ => 2,
        });
        let (store, mut predicates) = (self.store, Vec::new());
        for (at, condition) in self.conditions.iter().enumerate() {
            match condition {
                Condition::Predicate(predicate) => predicates.push((predicate, bit(at))),
                Condition::Within(source) => {
                    let lists_too_many = matches!(**source, Source::Having(_));
                    self.paths.push(Path { source: source.clone(), covered: if lists_too_many { 0 } else { bit(at) } });
                }
                Condition::Outside(_) | Condition::Computed(_) => {}
            }
        }
        if !predicates.is_empty() || matches!(self.order, Order::Fields(_)) {
            let terms = terms_of(&predicates);
            intersect(&mut self.keys, &key_range(store, &terms)?);
            let found = sources_for(store, &predicates)?.into_iter();
            self.paths.extend(found.map(|(source, covered)| Path { source: source.into(), covered }));
            if let Order::Fields(fields) = &self.order {
                let walks =
                    store.indexes_of::<OrderedIndex>().filter_map(|index| walk_of(store, index, &terms, fields));
                let rank = |walk: &Walk| (walk.covered.count_ones(), walk.ties.is_some(), walk.depth);
                self.walk = match self.reader.steering {
                    None => walks.min_by_key(|walk| Reverse(rank(walk))),
                    Some(steering) => steering.leader(walks),
                };
            }
        }
        if !self.keys.is_everything() && !matches!(self.order, Order::Key) {
            self.paths.push(Path { source: Source::Range(self.keys.clone()).into(), covered: KEY_RANGE });
        }
        self.paths.sort_by_key(|path| rank(&path.source, path.covered));
        self.paths.truncate(MOST_PATHS);
        Ok(())
    }
}

/// Lower is likely to list fewer entities.
fn rank(source: &Source, covered: Covered) -> (u8, Reverse<u32>) {
    let class = match source {
        Source::Keys(_) => 0,
        Source::Entries(index, _) if index.entry.unique => 1,
        Source::Related(_) => 2,
        Source::Entries(..) | Source::Indexed(..) => 3,
        Source::Search(_) => 4,
        Source::Union(_) | Source::Range(_) => 5,
        Source::Having(_) => 6,
    };
    (class, Reverse(2 * covered.count_ones() + u32::from(source.is_in_key_order())))
}

fn terms_of<'t>(predicates: &[(&'t Predicate, Covered)]) -> Vec<Term<'t>> {
    let term = |&(predicate, bit): &(&'t Predicate, Covered)| match predicate {
        Predicate::Member(_, field, predicate) => Some(Term { field: *field, predicate, bit }),
        _ => None,
    };
    predicates.iter().filter_map(term).collect()
}

/// The sources that some predicates, which must all hold, lead to.
fn sources_for<'a>(store: &'a Store, predicates: &[(&Predicate, Covered)]) -> Result<Vec<(Source<'a>, Covered)>> {
    let (terms, mut sources) = (terms_of(predicates), Vec::new());
    let Narrowing { prefixes, fields, covered, .. } = narrow(&store.key_parts, &terms, Values::Any);
    if fields == store.key_parts.len() {
        let keys = prefixes.iter().map(|form| store.key.read_closed(&mut Input(form)));
        sources.push((Source::keys(keys.collect::<Result<_>>()?), covered));
    } else if prefixes.len() > 1 {
        sources.push((Source::Union(prefixes.iter().map(|form| Source::Range(KeyRange::prefix(form))).collect()), 0));
    }
    for index in store.indexes_of::<OrderedIndex>().filter(|index| is_usable(store, index)) {
        if !index.entry.each {
            sources.extend(narrow(&index.parts, &terms, Values::Any).into_source(index));
            continue;
        }
        // Each term stands alone, since a different item may meet each.
        let of_items = terms.iter().filter_map(|term| match term.predicate {
            Predicate::Item(_, predicate) if term.field == index.parts[0].0 => Some(Term { predicate, ..*term }),
            _ => None,
        });
        let found = of_items.filter_map(|term| narrow(&index.parts, &[term], Values::Any).into_source(index));
        sources.extend(found.take(MOST_PATHS));
    }
    for (predicate, _) in predicates {
        if let Predicate::Any(branches) = predicate {
            let each = branches.iter().map(|branch| source_for_branch(store, branch));
            sources.extend(each.collect::<Result<Option<_>>>()?.map(|each| (Source::Union(each), 0)));
        }
    }
    Ok(sources)
}

fn source_for_branch<'a>(store: &'a Store, branch: &Predicate) -> Result<Option<Source<'a>>> {
    let Predicate::All(predicates) = branch else { return Ok(None) };
    let predicates: Vec<_> = predicates.iter().enumerate().map(|(at, predicate)| (predicate, bit(at))).collect();
    let best = sources_for(store, &predicates)?.into_iter().min_by_key(|(source, covered)| rank(source, *covered));
    let keys = key_range(store, &terms_of(&predicates))?;
    Ok(best.map(|best| best.0).or((!keys.is_everything()).then_some(Source::Range(keys))))
}

/// The index behind a reference ignores a collation of its field, so it cannot serve that field.
fn is_usable(store: &Store, index: &OrderedIndex) -> bool {
    index.entry.name.is_some()
        || store.entry.collations.is_empty()
        || store.schema.collations_in(index.parts[0].1, 0).iter().all(Option::is_none)
}

fn key_range(store: &Store, terms: &[Term]) -> Result<KeyRange> {
    let [(position, _)] = store.key_parts[..] else { return Ok(range_of_key_fields(store, terms)) };
    let mut range = KeyRange::default();
    for term in terms.iter().filter(|term| term.field == position) {
        match term.predicate {
            Predicate::Bound(_, operator, form, _) => {
                narrow_by_key(&mut range, *operator, &store.key.read_closed(&mut Input(form))?)
            }
            Predicate::Text(text) if text.operator == PREFIX => range.within_prefix(text.part.needle()),
            _ => {}
        }
    }
    Ok(range)
}

/// A key of several fields is their ordered forms in a row, like an index's, except for a string at its end.
fn range_of_key_fields(store: &Store, terms: &[Term]) -> KeyRange {
    let Narrowing { prefixes, fields, range, .. } = narrow(&store.key_parts, terms, Values::Leading);
    let is_as_in_index = fields + 1 < store.key_parts.len() || !store.key.is_open();
    behind(&prefixes[0], &if is_as_in_index { range } else { KeyRange::default() })
}

fn fewest_forms<'t>(terms: &[Term<'t>], field: usize) -> Option<(&'t [Key], Covered)> {
    let lists =
        terms.iter().filter(|term| term.field == field).filter_map(|term| Some((term.predicate.forms()?, term.bit)));
    lists.min_by_key(|(forms, _)| forms.len())
}

/// Which fields of an index a list of values may narrow.
#[derive(Clone, Copy, PartialEq)]
enum Values {
    Any,
    /// Those before the last, and only to one value. The last is narrowed to a range.
    Leading,
}

fn narrow(parts: &[(usize, usize)], terms: &[Term], values: Values) -> Narrowing {
    let mut found = Narrowing { prefixes: vec![Bytes::new()], fields: 0, range: KeyRange::default(), covered: 0 };
    for &(field, _) in parts {
        let fits = |forms: &[Key]| match values {
            Values::Any => stays_small(&found.prefixes, forms),
            Values::Leading => forms.len() == 1 && found.fields + 1 < parts.len(),
        };
        let Some((forms, bit)) = fewest_forms(terms, field).filter(|(forms, _)| fits(forms)) else {
            for term in terms.iter().filter(|term| term.field == field) {
                if let Some((range, is_exact)) = term.predicate.range()
                    && stays_small(&found.prefixes, &[range.start.clone(), range.end.clone().unwrap_or_default()])
                {
                    intersect(&mut found.range, &range);
                    found.covered |= if is_exact { term.bit } else { 0 };
                }
            }
            break;
        };
        let longer = |prefix: &Bytes, form: &Key| prefix.iter().chain(form.iter()).copied().collect();
        found.prefixes =
            found.prefixes.iter().flat_map(|prefix| forms.iter().map(|form| longer(prefix, form))).collect();
        (found.fields, found.covered) = (found.fields + 1, found.covered | bit);
    }
    found
}

/// Whether each of `prefixes` may be joined with each of `forms`.
fn stays_small(prefixes: &[Bytes], forms: &[Key]) -> bool {
    let before: usize = prefixes.iter().map(|prefix| prefix.len() + KEY_OVERHEAD).sum();
    let added: usize = forms.iter().map(|form| form.len()).sum();
    before * forms.len() + added * prefixes.len() <= MOST_GROWTH * (before + added + KEY_OVERHEAD * forms.len())
}

impl Narrowing {
    fn into_source(self, index: &OrderedIndex) -> Option<(Source<'_>, Covered)> {
        let source = match &self.prefixes[..] {
            _ if self.fields == 0 && self.range.is_everything() => return None,
            [whole] if self.fields == index.parts.len() => Source::Entries(index, whole.clone()),
            prefixes => Source::Indexed(index, prefixes.iter().map(|prefix| behind(prefix, &self.range)).collect()),
        };
        Some((source, self.covered))
    }
}

fn walk_of<'a>(store: &Store, index: &'a OrderedIndex, terms: &[Term], order: &[SortField]) -> Option<Walk<'a>> {
    if index.entry.each || !is_usable(store, index) {
        return None;
    }
    // The order's own field counts as not fixed even if a condition gives it one value.
    let first = index.parts.iter().position(|part| order[0].path == [part.0])?;
    let Narrowing { mut prefixes, fields: fixed, range, covered } =
        narrow(&index.parts[..=first], terms, Values::Leading);
    let descends = order[0].descends;
    let pairs = order.iter().zip(&index.parts[fixed..]);
    let matched = pairs.take_while(|(field, part)| field.path == [part.0] && field.descends == descends).count();
    let ties = match order.get(matched) {
        _ if fixed + matched < index.parts.len() => None,
        Some(next) => matches!(store.key_parts[..], [(key, _)] if next.path == [key]).then_some(next.descends),
        None => Some(false),
    };
    let prefix = prefixes.pop().filter(|_| matched > 0)?;
    let (range, depth) = (behind(&prefix, &range), fixed + matched);
    Some(Walk { index, prefix, fixed, range, depth, descends, ties, covered })
}
