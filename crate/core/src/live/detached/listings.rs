//! The reads other than queries whose time grows with the data. A client's may leave the thread, as its queries do.
//!
//! A request is the listing's name in a frame, and then its arguments. A reply is frames.

use serde::Serialize;

use crate::catalog::Model;
use crate::entity::links::{self, Link};
use crate::entity::{Entity, removal::Plan};
use crate::query::read_key_range;
use crate::scanner::Scanner;
use crate::schema::invalid;
use crate::storage::{Committed, KeyRange, View};
use crate::tree::{self, Time, Tree};
use crate::wire::{Input, push_frame};
use crate::{Result, limits};

/// Describing a link takes about as long as reading this many rows.
const ROWS_PER_LINK: usize = 16;

pub struct Listing<'a> {
    pub committed: &'a Committed,
    pub view: View<'a>,
    pub model: &'a Model,
    pub scanner: &'a Scanner<'a>,
    pub reply: &'a mut Vec<u8>,
}

impl Listing<'_> {
    pub fn write(mut self, mut input: Input) -> Result<()> {
        match input.frame()? {
            b"links" => self.links(input),
            b"planRemoval" => self.plan_removal(input),
            b"range" => self.range(input),
            b"expired" => self.expired(input),
            b"count" => self.count(input),
            _ => Err(invalid("There is no such listing")),
        }
    }

    fn push(&mut self, bytes: &[u8]) -> Result<()> {
        push_frame(self.reply, bytes);
        limits::ANSWER.check(self.reply.len()).map_err(|error| error.adding("Read it in parts"))
    }

    fn push_json(&mut self, item: &impl Serialize) -> Result<()> {
        self.scanner.count_work(1)?;
        self.push(&serde_json::to_vec(item).map_err(|error| invalid(error.to_string()))?)
    }

    /// Takes an entity, and gives each of its links as JSON.
    fn links(&mut self, mut input: Input) -> Result<()> {
        let Self { scanner, model, .. } = *self;
        scanner.each(model.links, &links::prefix_of_all(&Entity::read(&mut input, model)?), |key, value| {
            scanner.count_work(ROWS_PER_LINK)?;
            Link::from_row(model, key, value)?.describe().map_or(Ok(()), |link| self.push_json(&link))
        })
    }

    /// Takes entities, and gives as JSON each entity that their removal takes, and then each blocker.
    /// It can be cancelled, but cannot keep to a budget of rows.
    fn plan_removal(&mut self, mut input: Input) -> Result<()> {
        let named = input.rest(|input| Entity::read(input, self.model))?;
        let plan = Plan::stoppable(self.view, self.model, named, || self.scanner.count_work(1))?;
        plan.removes().iter().try_for_each(|entity| self.push_json(entity))?;
        plan.blockers().iter().try_for_each(|blocker| self.push_json(blocker))
    }

    /// The request of each listing on a tree begins with the tree's name and the time.
    fn read_tree(&self, input: &mut Input) -> Result<(Tree, Time)> {
        let name = input.frame()?;
        tree::check_name(&String::from_utf8_lossy(name))?;
        let tree = Tree::new(self.committed, name, None).attach(self.view)?;
        Ok((tree, f64::from_le_bytes(input.array()?) as Time))
    }

    /// Takes a limit, a flag for the reverse order, and bounds. Gives keys and values by turns.
    fn range(&mut self, mut input: Input) -> Result<()> {
        let (tree, now) = self.read_tree(&mut input)?;
        let (mut left, reverse) = (f64::from_le_bytes(input.array()?) as u64, input.flag()?);
        let mut range = KeyRange::default();
        read_key_range(&mut input, &mut range)?;
        if left == 0 {
            return Ok(());
        }
        let scanned = self.scanner.scan(tree.rows, range, reverse, |key, value| {
            if !tree.is_expired(self.view, key, now)? {
                self.push(key)?;
                self.push(value)?;
                left -= 1;
            }
            Ok(left > 0)
        });
        scanned.map(drop)
    }

    /// Gives the keys whose deadline has passed.
    fn expired(&mut self, mut input: Input) -> Result<()> {
        let (tree, now) = self.read_tree(&mut input)?;
        tree.each_expired(self.scanner, now, |key| self.push(key))
    }

    /// Gives the number of entries, as an `f64`.
    fn count(&mut self, mut input: Input) -> Result<()> {
        let (tree, now) = self.read_tree(&mut input)?;
        self.push(&(tree.count(self.scanner, now)? as f64).to_le_bytes())
    }
}
