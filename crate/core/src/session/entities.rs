//! The calls on entities. A `store` argument is the store's schema id.

use super::Session;
use crate::Result;
use crate::catalog::{Model, Store};
use crate::changes::watch::{Interest, Wake, Wanted, Watch};
use crate::entity::links::{self, Link, LinkFilter};
use crate::entity::removal::Plan;
use crate::entity::write::{self, Mode};
use crate::entity::{Entity, moving};
use crate::query::{Purpose, Query, Reader};
use crate::schema::{Projection, invalid};
use crate::wire::Input;

fn read_pair<'m>(input: &mut Input, model: &'m Model) -> Result<(Entity<'m>, Entity<'m>)> {
    Ok((Entity::read(input, model)?, Entity::read(input, model)?))
}

/// The store of the second of two entities, in the shape that the caller has.
fn second_store<'m>(request: &[u8], model: &'m Model) -> Result<&'m Store> {
    let mut input = Input(request);
    Entity::read(&mut input, model)?;
    model.store(input.u32()?)
}

impl Session {
    /// Replies with the value, and returns whether there is one.
    #[inline]
    pub fn get(&mut self, store: u32, key: &[u8], reply: &mut Vec<u8>) -> Result<bool> {
        self.read(|view, model| {
            let store = model.store(store)?;
            view.get(store.tree, key)?.map_or(Ok(false), |row| store.push_row(reply, &row).map(|()| true))
        })
    }

    /// Takes keys, and replies with an optional value for each, all as of one moment.
    pub fn get_many(&mut self, store: u32, request: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        self.read(|view, model| {
            let (store, mut keys) = (model.store(store)?, Input(request));
            while !keys.is_empty() {
                let row = view.get(store.tree, keys.frame()?)?;
                Projection::push_optional(store.projection.as_deref(), reply, row.as_deref())?;
            }
            Ok(())
        })
    }

    pub fn has(&mut self, store: u32, key: &[u8]) -> Result<bool> {
        self.read(|view, model| view.has(model.store(store)?.tree, key))
    }

    /// Takes values.
    pub fn save(&mut self, store: u32, mode: u32, request: &[u8]) -> Result<()> {
        let values = Input(request).rest(Input::frame)?;
        self.write(|edit, model| write::save_all(edit, model, model.store(store)?, &values, Mode::from_number(mode)))
    }

    /// Replies with the value as it was saved.
    pub fn save_next(&mut self, store: u32, value: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        let saved = self.write(|edit, model| write::save_next(edit, model, model.store(store)?, value))?;
        reply.extend_from_slice(&saved);
        Ok(())
    }

    /// Takes entities, and returns how many were removed, cascades included.
    pub fn remove(&mut self, request: &[u8]) -> Result<usize> {
        self.write(|edit, model| {
            let named = Input(request).rest(|input| Entity::read(input, model))?;
            Plan::new(edit.view(), model, named)?.carry_out(edit, model)
        })
    }

    /// Takes a query on `store` in a frame, and entities. It removes those that no relation blocks, and returns how many
    /// of the removed entities met the query, cascades included.
    pub fn remove_unblocked(&mut self, store: u32, request: &[u8]) -> Result<usize> {
        self.write(|edit, model| {
            let (store, view, mut input) = (model.store(store)?, edit.view(), Input(request));
            let counted = input.frame()?;
            let plan = Plan::unblocked(view, model, input.rest(|input| Entity::read(input, model))?)?;
            let count = {
                let reader = Reader::new(view, model);
                let query = Query::read(&reader, store, Input(counted), Purpose::Count)?;
                let own = plan.removes().iter().filter(|entity| entity.store.slot == store.slot);
                let admits = |entity: &Entity| query.admits(store.narrow(&entity.require(view)?, &mut Vec::new())?);
                own.map(|entity| admits(entity).map(usize::from)).sum::<Result<usize>>()?
            };
            plan.carry_out(edit, model).map(|_| count)
        })
    }

    /// Takes entities, and returns JSON.
    pub fn plan_removal(&mut self, request: &[u8]) -> Result<String> {
        self.read(|view, model| {
            let plan = Plan::new(view, model, Input(request).rest(|input| Entity::read(input, model))?)?;
            serde_json::to_string(&plan).map_err(|error| invalid(error.to_string()))
        })
    }

    /// Takes the new parent and the child, and replies with the moved child.
    pub fn adopt(&mut self, request: &[u8], keep_index: bool, reply: &mut Vec<u8>) -> Result<()> {
        self.write(|edit, model| {
            let (parent, child) = read_pair(&mut Input(request), model)?;
            second_store(request, model)?.push_row(reply, &moving::adopt(edit, model, &parent, &child, keep_index)?)
        })
    }

    /// Takes an entity and where it is to be, and replies with its new value.
    pub fn rekey(&mut self, request: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        self.write(|edit, model| {
            let (from, to) = read_pair(&mut Input(request), model)?;
            second_store(request, model)?.push_row(reply, &moving::rekey(edit, model, &from, to.key)?)
        })
    }

    pub fn link(&mut self, request: &[u8]) -> Result<()> {
        self.write(|edit, model| Link::read(&mut Input(request), model)?.save(edit, model))
    }

    /// Takes two entities and a link filter, and returns how many links were removed.
    pub fn unlink(&mut self, request: &[u8]) -> Result<usize> {
        self.write(|edit, model| {
            let mut input = Input(request);
            let (this, other) = read_pair(&mut input, model)?;
            let links = links::between(edit.view(), model, &this, &other, &LinkFilter::read(&mut input)?)?;
            links.iter().try_fold(0, |gone, link| Ok(gone + usize::from(link.remove(edit, model)?)))
        })
    }

    /// Takes two entities and a link filter.
    pub fn is_linked(&mut self, request: &[u8]) -> Result<bool> {
        self.read(|view, model| {
            let mut input = Input(request);
            let (this, other) = read_pair(&mut input, model)?;
            Ok(!links::between(view, model, &this, &other, &LinkFilter::read(&mut input)?)?.is_empty())
        })
    }

    /// Takes an entity, and returns its links as JSON.
    pub fn links(&mut self, request: &[u8]) -> Result<String> {
        self.read(|view, model| {
            let links = links::of(view, model, &Entity::read(&mut Input(request), model)?)?;
            Ok(serde_json::Value::from_iter(links.iter().filter_map(Link::describe)).to_string())
        })
    }

    pub fn watch_store(&mut self, store: u32, wanted: Wanted, wake: Wake) -> Result<Watch> {
        let (tree, projection) = self.read(|_, model| {
            model.store(store).map(|store| (model.stand_ins.original(store.tree), store.projection.clone()))
        })?;
        let mut watch = self.engine.watchers.add(Interest::Rows(tree, wanted), wake);
        watch.projection = projection;
        Ok(watch)
    }

    /// Signals any change to these stores and, with `links`, to any link.
    pub fn watch_changes(&mut self, stores: &[u32], links: bool, wake: Wake) -> Result<Watch> {
        let trees = self.read(|_, model| {
            let stores = stores.iter().map(|&store| Ok(model.store(store)?.tree));
            let trees = stores.chain(links.then_some(Ok(model.links)));
            trees.map(|tree| tree.map(|tree| model.stand_ins.original(tree))).collect()
        })?;
        Ok(self.engine.watchers.add(Interest::AnyChange(trees), wake))
    }
}
