//! The sources that terms lead to, in the key and in the indexes.

use super::narrowing::{Narrowing, Term, Terms, fewest_forms, terms_on};
use super::{MOST_PATHS, rank};
use crate::Result;
use crate::catalog::Store;
use crate::index::OrderedIndex;
use crate::query::bounds::{hull, joined, narrow_by_key};
use crate::query::predicate::Predicate;
use crate::query::source::Source;
use crate::query::source::sorted_tree::{SortedTree, is_usable};
use crate::query::{Covered, bit};
use crate::storage::{Key, KeyRange};
use crate::tags::text::PREFIX;
use crate::wire::Input;

/// A `Path` whose source is not shared yet.
pub struct Found<'a> {
    pub source: Source<'a>,
    pub covered: Covered,
    pub used: Covered,
}

/// The terms use the first `bits` bits of the conditions.
pub fn find<'a>(store: &'a Store, terms: &[Term], bits: usize, found: &mut Vec<Found<'a>>) -> Result<()> {
    if terms.is_empty() {
        return Ok(());
    }
    each_source(store, terms, bits, &mut |one| found.push(one))?;
    // Leaping costs a seek for each value of the first field, so it is for terms that nothing else serves.
    let unused = !found.iter().fold(0, |used, one| used | one.used);
    if terms.iter().any(|term| term.bit & unused != 0) {
        found.extend(
            SortedTree::all_of(store).filter_map(|tree| behind_each(tree, terms)).filter(|one| one.used & unused != 0),
        );
    }
    Ok(())
}

fn each_source<'a>(store: &'a Store, terms: &[Term], bits: usize, keep: &mut dyn FnMut(Found<'a>)) -> Result<()> {
    let has_terms = |parts: &[(usize, usize)]| terms_on(terms, parts[0].0).next().is_some();
    if has_terms(&store.key_parts) {
        in_key(store, terms)?.into_iter().for_each(&mut *keep);
    }
    for index in store.indexes_of::<OrderedIndex>().filter(|index| has_terms(&index.parts) && is_usable(store, index)) {
        if !index.entry.each {
            in_index(index, terms).into_iter().for_each(&mut *keep);
            continue;
        }
        // Each term stands alone, since a different item may meet each.
        let of_items = terms_on(terms, index.parts[0].0).filter_map(|term| match term.predicate {
            Predicate::Item(_, predicate) => Some(Term { predicate, ..*term }),
            _ => None,
        });
        of_items.filter_map(|term| in_index(index, &[term])).take(MOST_PATHS).for_each(&mut *keep);
    }
    for term in terms {
        union_of(store, term, terms, bits)?.into_iter().for_each(&mut *keep);
    }
    Ok(())
}

/// A single range of keys is left to `key_range`.
fn in_key<'a>(store: &'a Store, terms: &[Term]) -> Result<Option<Found<'a>>> {
    let whole = Narrowing::by_lists(&store.key_parts, terms, usize::MAX);
    if whole.fields == store.key_parts.len() {
        let keys = whole.prefixes.iter().map(|form| store.key.read_closed(&mut Input(form)));
        let source = Source::Keys(keys.collect::<Result<_>>()?);
        return Ok(Some(Found { source, covered: whole.covered, used: whole.used }));
    }
    let leading = Narrowing::of(SortedTree::Store(store).closed_parts(), terms);
    let ranges = Some(leading.ranges()).filter(|ranges| ranges.len() != 1);
    Ok(ranges.map(|ranges| Found { source: Source::Ranges(ranges), covered: leading.covered, used: leading.used }))
}

fn in_index<'a>(index: &'a OrderedIndex, terms: &[Term]) -> Option<Found<'a>> {
    let found = Some(Narrowing::of(&index.parts, terms)).filter(Narrowing::narrows)?;
    let source = match &found.prefixes[..] {
        [whole] if found.fields == index.parts.len() => Source::Entries(index, whole.clone()),
        _ => Source::Indexed(index, found.ranges()),
    };
    Some(Found { source, covered: found.covered, used: found.used })
}

/// For terms on a tree's second field, where its first has no list of values.
fn behind_each<'a>(tree: SortedTree<'a>, terms: &[Term]) -> Option<Found<'a>> {
    let (first, rest) = tree.closed_parts().split_first()?;
    if rest.is_empty() || terms_on(terms, first.0).any(|term| term.predicate.forms().is_some()) {
        return None;
    }
    let found = Some(Narrowing::of(rest, terms)).filter(Narrowing::narrows)?;
    Some(Found { source: Source::BehindEach(tree, found.ranges()), covered: found.covered, used: found.used })
}

/// The least range that holds every key which the terms allow, and the conditions that all in it meet.
pub fn key_range(store: &Store, terms: &[Term]) -> Result<(KeyRange, Covered)> {
    if terms_on(terms, store.key_parts[0].0).next().is_none() {
        return Ok((KeyRange::default(), 0));
    }
    let fixed = Narrowing::by_lists(&store.key_parts[..store.key_parts.len() - 1], terms, 1);
    let (field, _) = store.key_parts[fixed.fields];
    if let ([prefix], Some(([first, .., last], _))) = (&fixed.prefixes[..], fewest_forms(terms, field))
        && fixed.fields < SortedTree::Store(store).closed_parts().len()
    {
        // A long list is not gone through for its two ends.
        return Ok((
            KeyRange { start: Key::new(&joined(prefix, first)), end: Key::past(&joined(prefix, last)) },
            fixed.covered,
        ));
    }
    if fixed.prefixes.is_empty() || fixed.fields < SortedTree::Store(store).closed_parts().len() {
        let (before, found) = (fixed.covered, fixed.with_ranges(terms, field));
        let ranges = found.ranges();
        return Ok((hull(&ranges), if ranges.len() > 1 { before } else { found.covered }));
    }
    // The field ends in a string, which a key holds as it is.
    let prefix = &fixed.prefixes[0];
    let (mut range, mut covered) = (KeyRange::prefix(prefix), fixed.covered);
    for term in terms_on(terms, field) {
        match term.predicate {
            Predicate::Bound(_, operator, form, _) => {
                narrow_by_key(&mut range, *operator, &store.key.read_closed(&mut Input(&joined(prefix, form)))?)
            }
            Predicate::Text(text) if text.operator == PREFIX => {
                range.within_prefix(&joined(prefix, text.part.needle()))
            }
            _ => continue,
        }
        covered |= term.bit;
    }
    Ok((range, covered))
}

/// The branches of a term that is an `OR`.
pub fn branches_of<'t>(term: &Term<'t>) -> Option<&'t [Predicate]> {
    if let Predicate::Any(branches) = term.predicate { Some(branches) } else { None }
}

/// The terms of one branch of an `OR`, which get the bits from the `bits`th on.
pub struct Branch<'t> {
    /// With those around the `OR`.
    pub terms: Terms<'t>,
    /// The bits of the branch's own terms.
    own: Covered,
    /// False if the bits have run out. The branch is then never covered.
    has_all_bits: bool,
    pub bits: usize,
}

impl<'t> Branch<'t> {
    /// `around` are the other terms that must hold.
    pub fn new(or: &Term<'t>, branch: &'t Predicate, around: &[Term<'t>], bits: usize) -> Self {
        let parts = if let Predicate::All(parts) = branch { &parts[..] } else { std::slice::from_ref(branch) };
        let term = |(at, part): (usize, &'t Predicate)| match or.field {
            None => Term::new(part, bit(bits + at)),
            field => Term { field, predicate: part, bit: bit(bits + at) },
        };
        let mut terms: Terms = parts.iter().enumerate().map(term).collect();
        let own = terms.iter().fold(0, |own, term| own | term.bit);
        let has_all_bits = terms.iter().all(|term| term.bit != 0);
        terms.extend(around.iter().copied());
        Self { terms, own, has_all_bits, bits: bits + parts.len() }
    }

    /// What a way within the branch covers, in the bits of the terms around it.
    pub fn outside(&self, or: &Term, covered: Covered) -> Covered {
        let covers_branch = self.has_all_bits && covered & self.own == self.own;
        covered & !self.own | if covers_branch { or.bit } else { 0 }
    }

    pub fn is_narrowing(&self, used: Covered) -> bool {
        used & self.own != 0
    }
}

/// For an `OR`, if each of its branches has a source.
fn union_of<'a>(store: &'a Store, or: &Term, terms: &[Term], bits: usize) -> Result<Option<Found<'a>>> {
    let Some(branches) = branches_of(or) else { return Ok(None) };
    // A list would be gone through again for each branch.
    let is_simple =
        |term: &Term| branches_of(term).is_none() && term.predicate.forms().is_none_or(|forms| forms.len() == 1);
    let around: Terms = terms.iter().copied().filter(is_simple).collect();
    let (mut sources, mut covered) = (Vec::with_capacity(branches.len()), Covered::MAX);
    for branch in branches {
        let (branch, mut best) = (Branch::new(or, branch, &around, bits), None::<Found>);
        let mut consider = |one: Found<'a>| {
            let is_better = |best: &Found| rank(&one.source, one.used) < rank(&best.source, best.used);
            if branch.is_narrowing(one.used) && best.as_ref().is_none_or(is_better) {
                best = Some(one);
            }
        };
        each_source(store, &branch.terms, branch.bits, &mut consider)?;
        let (keys, covered_by_keys) = key_range(store, &branch.terms)?;
        consider(Found { source: Source::range(keys), covered: covered_by_keys, used: covered_by_keys });
        let leaps = || SortedTree::all_of(store).filter_map(|tree| behind_each(tree, &branch.terms));
        let Some(best) = best.or_else(|| leaps().find(|one| branch.is_narrowing(one.used))) else { return Ok(None) };
        covered &= branch.outside(or, best.covered);
        sources.push(best.source);
    }
    let covered = if sources.is_empty() { or.bit } else { covered };
    Ok(Some(Found { source: Source::Union(sources), covered, used: covered | or.bit }))
}
