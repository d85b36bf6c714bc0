//! Saying how a query ran. The notes are taken during the run itself, so a slow query need not run twice.

use serde::Serialize;

use super::Answer;
use crate::Result;
use crate::index::{Index, OrderedIndex};
use crate::query::plan::Path;
use crate::query::run::{Lead, Trace};
use crate::query::source::Source;
use crate::query::{Condition, Query, bit};
use crate::storage::TreeId;

/// An `Explanation` of `ts/interfaces/reports.ts`, without its time. Its `rows` include those that an offset skips.
#[derive(Serialize)]
pub struct Explanation {
    index: Option<String>,
    leads: &'static str,
    tested: Vec<String>,
    sorted: bool,
    examined: usize,
    rows: u64,
    plan: Vec<String>,
    /// The runs that `plan` has a line for. A query inside a relation runs for each entity, mostly in the same way.
    #[serde(skip)]
    described: Vec<RunKind>,
}

/// A query's number, the identities of the lead that lost and of the last lead, and whether it sorted.
type RunKind = (usize, Option<Identity>, Identity, bool);
/// A number for a kind of lead or for a path, and its index.
type Identity = (usize, Option<TreeId>);

impl Default for Explanation {
    fn default() -> Self {
        let (tested, plan, described) = Default::default();
        Self { index: None, leads: "store", tested, sorted: false, examined: 0, rows: 0, plan, described }
    }
}

impl Explanation {
    pub fn to_json(&self) -> String {
        serde_json::json!(self).to_string()
    }

    /// Adds the work of a later page of the same result.
    pub fn add(&mut self, later: Self) {
        self.examined += later.examined;
        self.sorted |= later.sorted;
        later.plan.into_iter().for_each(|line| push_new(&mut self.plan, line));
    }
}

fn push_new(list: &mut Vec<String>, item: String) {
    if !list.contains(&item) {
        list.push(item);
    }
}

impl Answer<'_> {
    pub fn run_for_explanation(&self) -> Result<()> {
        self.query.run_for_explanation()
    }
}

impl<'a> Query<'a> {
    /// Runs it with its members, and keeps none of its rows.
    pub fn run_for_explanation(&self) -> Result<()> {
        let mut row = Vec::new();
        self.each_in_window(None, &mut |hit| {
            row.clear();
            self.write_row(hit, &mut row).map(|()| true)
        })
    }

    /// For an entity that was read by its key, with no run.
    #[inline]
    pub(in crate::query) fn note_fetch(&self) {
        if let Some(explanation) = &self.reader.explanation {
            explanation.borrow_mut().examined += 1;
        }
    }

    /// For a count that needed no run.
    #[cold]
    pub(in crate::query) fn note_stored_count(&self, explanation: &mut Explanation, count: u64) {
        explanation.rows = count;
        push_new(&mut explanation.plan, format!("{}: the stored count", self.label()));
    }

    #[cold]
    pub(in crate::query) fn note_run(&self, explanation: &mut Explanation, trace: &Trace) {
        explanation.examined += trace.examined;
        let identity = |lead: Lead| {
            let kind = match lead {
                Lead::Store => 0,
                Lead::Index(_) => 1,
                Lead::Legs(..) => 2,
                Lead::Source(source) => 3 + place_of(source, trace.plan.paths.iter()).map_or(0, |at| at + 1),
            };
            (kind, lead.index().map(|index| index.tree))
        };
        let kind = (self.number, trace.overtaken.map(identity), identity(trace.lead), trace.has_sorted);
        if !explanation.described.contains(&kind) {
            explanation.described.push(kind);
            let leads = trace.overtaken.into_iter().chain([trace.lead]).map(|lead| self.describe_lead(lead, trace));
            let (leads, sorted) =
                (leads.collect::<Vec<_>>().join(", then "), if trace.has_sorted { ", sorted" } else { "" });
            // The outermost query ends last, and is listed first.
            let at = if self.number == 0 { 0 } else { explanation.plan.len() };
            let line = format!("{}: {leads}{sorted}", self.label());
            if !explanation.plan.contains(&line) {
                explanation.plan.insert(at, line);
            }
        }
        if self.number == 0 {
            // The outermost query has a scope only if that is a shortlist.
            let is_shortlisted = matches!((trace.lead, trace.scope), (Lead::Source(lead), Some(scope)) if std::ptr::addr_eq(lead, scope));
            let (leads, index) = if is_shortlisted { ("relation", None) } else { name_lead(trace) };
            (explanation.leads, explanation.index) = (leads, index.map(String::from));
            (explanation.tested, explanation.sorted, explanation.rows) =
                (self.tested(trace), trace.has_sorted, trace.found);
        }
    }

    fn label(&self) -> String {
        match self.number {
            0 => self.store.name().into(),
            number => format!("{} (relation {number})", self.store.name()),
        }
    }

    fn tested(&self, trace: &Trace) -> Vec<String> {
        let mut tested = Vec::new();
        let mut note = |name: &str| push_new(&mut tested, name.into());
        for (_, condition) in self.conditions.iter().enumerate().filter(|(at, _)| trace.covered & bit(*at) == 0) {
            match condition {
                Condition::Predicate(predicate) | Condition::Computed(predicate) => {
                    predicate.each_field(&mut |field| note(self.field_name(field)))
                }
                Condition::Outside(_) => note("whereHasNo"),
                Condition::Within(source) => note(match &**source {
                    Source::Having(_) => "whereHas",
                    Source::Hierarchy(hierarchy) => hierarchy.name(),
                    Source::Search(_) => "search",
                    Source::Related(_) => "relatedTo",
                    other => other.index().map_or("keys", OrderedIndex::name),
                }),
            }
        }
        tested
    }

    fn field_name(&self, position: usize) -> &str {
        self.field_at(position).map_or("", |field| field.name)
    }

    fn describe_lead(&self, lead: Lead, Trace { plan, scope, .. }: &Trace) -> String {
        match lead {
            Lead::Store if plan.keys.is_everything() => "the whole store".into(),
            Lead::Store => "a part of the store".into(),
            Lead::Index(index) => format!("{} in order", self.describe_index(index)),
            Lead::Legs(count, None) => format!("a merge of {count} ordered parts"),
            Lead::Legs(count, Some(index)) => {
                format!("a merge of {count} ordered parts ({})", self.describe_index(index))
            }
            Lead::Source(source) if scope.is_some_and(|scope| std::ptr::addr_eq(source, scope)) => {
                if self.number == 0 { "the entities of the first relatives" } else { "the relatives of each entity" }
                    .into()
            }
            Lead::Source(source) => {
                // Paths that read alike are told apart by their places.
                let words = self.describe_source(source);
                match place_of(source, plan.paths.iter().filter(|path| self.describe_source(&path.source) == words)) {
                    Some(at @ 1..) => format!("{words} #{}", at + 1),
                    _ => words,
                }
            }
        }
    }

    fn describe_source(&self, source: &Source) -> String {
        match source {
            Source::Ranges(ranges) if ranges.len() == 1 => "a range of keys".into(),
            Source::Ranges(_) => "ranges of keys".into(),
            Source::BehindEach(tree, _) => {
                let name = tree.index().map_or("the key".into(), |index| self.describe_index(index));
                format!("ranges of {name} for each {}", self.field_name(tree.parts()[0].0))
            }
            Source::Keys(_) => "a list of keys".into(),
            Source::Entries(index, _) => format!("one value of {}", self.describe_index(index)),
            Source::Indexed(index, _) => format!("ranges of {}", self.describe_index(index)),
            Source::Related(_) => "relatedTo".into(),
            Source::Having(_) => "whereHas".into(),
            Source::Hierarchy(hierarchy) => hierarchy.name().into(),
            Source::Search(matches) => format!("a search of {}", matches.terms.index.name()),
            Source::Union(sources) => {
                let mut each = Vec::new();
                sources.iter().for_each(|source| push_new(&mut each, self.describe_source(source)));
                format!("a union ({})", each.join(", "))
            }
        }
    }

    fn describe_index(&self, index: &OrderedIndex) -> String {
        match &index.entry.name {
            Some(name) => format!("the index {name}"),
            None => format!("the reference {}", self.field_name(index.parts[0].0)),
        }
    }
}

fn place_of<'p>(source: &Source, mut paths: impl Iterator<Item = &'p Path<'p>>) -> Option<usize> {
    paths.position(|path| std::ptr::addr_eq(&*path.source, source))
}

fn name_lead<'r>(trace: &Trace<'r, '_>) -> (&'static str, Option<&'r str>) {
    match (trace.lead, trace.lead.index()) {
        (Lead::Store, _) if trace.plan.keys.is_everything() => ("store", None),
        (Lead::Source(Source::Search(matches)), _) => ("search", Some(matches.terms.index.name())),
        (Lead::Source(Source::Related(_) | Source::Having(_) | Source::Hierarchy(_)), _) => ("relation", None),
        (_, Some(index)) => {
            (if index.entry.name.is_some() { "index" } else { "reference" }, index.entry.name.as_deref())
        }
        (_, None) => ("keys", None),
    }
}
