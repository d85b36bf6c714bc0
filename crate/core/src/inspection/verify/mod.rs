//! Checking every stored row against every rule. It reports what it finds, and changes nothing.

#[cfg(test)]
mod tests;

use serde::Serialize;
use serde_json::Value;

use crate::catalog::{Model, Store};
use crate::entity::links::Link;
use crate::entity::{Entity, write};
use crate::error::ensure;
use crate::storage::{Committed, TreeId, View};
use crate::tree::Tree;
use crate::{Error, Progress, Result};

const LISTED_PROBLEMS: usize = 1000;

#[derive(Default, Serialize)]
pub struct Report {
    pub ok: bool,
    pub problems: Vec<Problem>,
}

#[derive(Serialize)]
pub struct Problem {
    pub kind: Kind,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    entity: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Storage,
    Value,
    Key,
    Counter,
    Index,
    Orphan,
    Link,
    Deadline,
}

struct Checker<'a> {
    view: View<'a>,
    progress: &'a Progress,
    problems: Vec<Problem>,
    /// A read that the system failed, or a stop. It says nothing of the data, so there is no verdict.
    failure: Option<Error>,
}

pub fn run(snapshot: &Committed, progress: &Progress) -> Result<Report> {
    let (model, expiring) = (Model::load(snapshot), Tree::all_expiring(snapshot));
    let view = snapshot.view();
    let checked = model.iter().flat_map(|model| model.stores.iter().map(|store| store.tree).chain([model.links]));
    progress.expect(view.trees().chain(checked).map(|tree| view.tally(tree).count).sum());
    let mut checker = Checker { view, progress, problems: Vec::new(), failure: None };
    view.trees().for_each(|tree| checker.attempt(Kind::Storage, None, |checker| checker.check_tally(tree)));
    checker.attempt(Kind::Storage, None, |checker| {
        let model = model?;
        for store in &model.stores {
            checker.attempt(Kind::Storage, None, |checker| checker.check_store(&model, store));
        }
        checker.check_links(&model)
    });
    for tree in expiring {
        checker.attempt(Kind::Deadline, None, |checker| checker.check_deadlines(tree));
    }
    checker.failure.map_or(Ok(Report { ok: checker.problems.is_empty(), problems: checker.problems }), Err)
}

impl Checker<'_> {
    /// Runs a check, and records its failure as a problem.
    fn attempt(&mut self, kind: Kind, entity: Option<&Entity>, check: impl FnOnce(&mut Self) -> Result<()>) {
        let Some(Err(error)) = self.failure.is_none().then(|| check(self)) else { return };
        if error.code() == crate::Code::Io || error.fact("stopped").is_some() {
            self.failure = Some(error);
        } else if self.problems.len() < LISTED_PROBLEMS {
            let message = entity.map_or(String::new(), |entity| format!("{entity}: ")) + &error.to_string();
            self.problems.push(Problem { kind, message, entity: entity.and_then(|e| serde_json::to_value(e).ok()) });
        }
    }

    fn name(&self, tree: TreeId) -> String {
        format!("{:?}", String::from_utf8_lossy(self.view.name(tree)))
    }

    fn check_tally(&self, tree: TreeId) -> Result<()> {
        let (found, stored) = (self.view.recount(tree, |_| self.progress.advance(1))?, self.view.tally(tree));
        ensure(found.same_rows(stored), || {
            let (name, found, stored) = (self.name(tree), found.count, stored.count);
            format!("The rows of {name} are not those that were committed ({found} found, {stored} committed)")
        })
    }

    fn check_store(&mut self, model: &Model, store: &Store) -> Result<()> {
        let view = self.view;
        let mut audits: Vec<_> = store.indexes.iter().map(|index| index.verify(view)).collect();
        view.each(store.tree, &[], |key, value| {
            self.progress.advance(1)?;
            let entity = Entity::new(store, key);
            if let Err(unfit) = store.schema.validate(value) {
                self.attempt(Kind::Value, Some(&entity), |_| Err(unfit));
                return Ok(());
            }
            self.attempt(Kind::Key, Some(&entity), |_| {
                ensure(store.key_of(value)? == entity.key, || "its value holds another key".into())
            });
            self.attempt(Kind::Counter, Some(&entity), |_| {
                ensure(store.counter_value(key) <= view.tally(store.tree).highest, || {
                    "its key is above the counter".into()
                })
            });
            self.attempt(Kind::Orphan, Some(&entity), |_| write::check_dependencies(view, model, store, value));
            for audit in &mut audits {
                self.attempt(Kind::Index, Some(&entity), |_| audit.add(entity.as_indexed(), value));
            }
            Ok(())
        })?;
        for audit in audits {
            self.attempt(Kind::Index, None, |_| audit.finish(store.as_owner()));
        }
        Ok(())
    }

    fn check_links(&mut self, model: &Model) -> Result<()> {
        let view = self.view;
        view.each(model.links, &[], |key, value| {
            self.progress.advance(1)?;
            self.attempt(Kind::Link, None, |_| {
                let link = Link::from_row(model, key, value)?;
                let (Link { this, other, .. }, (key, value)) = (&link, link.mirror().row());
                ensure(other.exists(view)?, || format!("{this} is linked to {other}, which does not exist"))?;
                let mirror = view.get(model.links, &key)?;
                ensure(mirror.as_deref() == Some(&value), || format!("The link of {this} and {other} is one-sided"))
            });
            Ok(())
        })
    }

    fn check_deadlines(&self, tree: Tree) -> Result<()> {
        let strays = tree.stray_deadlines(self.view)?.len();
        ensure(strays == 0, || format!("The tree {} has {strays} deadlines without an entry", self.name(tree.rows)))
    }
}
