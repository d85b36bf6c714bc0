//! Saying how a query ran.

use serde_json::json;

use crate::Result;
use crate::index::{Index, OrderedIndex};
use crate::query::run::Lead;
use crate::query::source::Source;
use crate::query::{Condition, Query, bit};

impl Query<'_> {
    /// Runs it, and returns an `Explanation` of `ts/interfaces/reports.ts` as JSON.
    pub fn explain(&self) -> Result<String> {
        let mut found = 0u64;
        let trace = self.run(None, self.offset.saturating_add(self.limit), &mut |_| {
            found += 1;
            Ok(true)
        })?;
        let (leads, index) = match trace.lead {
            Lead::Store => (if self.keys.is_everything() { "store" } else { "keys" }, None),
            Lead::Index(index) => by_index(index),
            Lead::Source(Source::Search(matches)) => ("search", Some(matches.terms.index.name())),
            Lead::Source(Source::Related(_) | Source::Having(_)) => ("relation", None),
            Lead::Source(source) => source.index().map_or(("keys", None), by_index),
        };
        let mut tested = Vec::new();
        let mut note = |name| {
            if !tested.contains(&name) {
                tested.push(name);
            }
        };
        for (_, condition) in self.conditions.iter().enumerate().filter(|(at, _)| trace.covered & bit(*at) == 0) {
            match condition {
                Condition::Predicate(predicate) => predicate
                    .each_field(&mut |field| note(self.store.schema.member(0, field).map_or("", |field| field.0))),
                Condition::Outside(_) => note("whereHasNo"),
                Condition::Within(source) => note(match &**source {
                    Source::Having(_) => "whereHas",
                    Source::Search(_) => "search",
                    Source::Related(_) => "relatedTo",
                    other => other.index().map_or("keys", OrderedIndex::name),
                }),
            }
        }
        let (sorted, examined, rows) = (trace.has_sorted, trace.examined, found.saturating_sub(self.offset));
        let facts = json!({
            "index": index, "leads": leads, "tested": tested, "sorted": sorted, "examined": examined, "rows": rows,
        });
        Ok(facts.to_string())
    }
}

fn by_index(index: &OrderedIndex) -> (&'static str, Option<&str>) {
    (if index.entry.name.is_some() { "index" } else { "reference" }, index.entry.name.as_deref())
}
