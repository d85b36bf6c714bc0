//! The calls by which a client's slow work is kept off the thread.

use super::{Session, refresh};
use crate::Result;
use crate::catalog::Model;
use crate::live::{DetachedQuery, Moment};
use crate::wire::push_frame;

impl Session {
    /// Takes the request of a listing, and replies unless that reads more than about `rows` rows. It returns whether it has.
    pub fn list_within(&mut self, request: &[u8], rows: u64, reply: &mut Vec<u8>) -> Result<bool> {
        let Some(mut answered) = self.detach(DetachedQuery::LISTING, request)?.run_within(rows)? else {
            return Ok(false);
        };
        self.follow_answer(&mut answered)?;
        reply.append(&mut answered.reply?);
        Ok(true)
    }

    /// Replies with the keys that commits since `moment` and the open transaction have written in a store, or without
    /// one among the links. It returns false if they are not known, or are more than `most`.
    pub fn written_since(
        &mut self,
        moment: &Moment,
        store: Option<u32>,
        most: usize,
        reply: &mut Vec<u8>,
    ) -> Result<bool> {
        let Ok((committed, past)) = moment.pin(&self.engine.storage) else { return Ok(false) };
        refresh(&mut self.model, &committed)?;
        let tree_in = |model: &Model| store.map_or(Ok(model.links), |store| model.store(store).map(|store| store.tree));
        let tree = tree_in(&self.model)?;
        // They differ if a large import has begun or ceased to use a stand-in.
        if tree_in(moment.model())? != tree || past.source_of(tree) != tree {
            return Ok(false);
        }
        let Some(open) = &self.transaction else { return Ok(false) };
        let Some((by_commits, by_draft)) = past.changed_rows(tree).zip(open.draft.written_keys(tree)) else {
            return Ok(false);
        };
        if by_commits.len() + by_draft.len() > most {
            return Ok(false);
        }
        by_commits.map(|(key, _)| key).chain(by_draft).for_each(|key| push_frame(reply, key));
        Ok(true)
    }
}
