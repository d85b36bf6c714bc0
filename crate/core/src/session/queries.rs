//! The calls that run a query. A `store` argument is the store's schema id.

use super::Session;
use crate::Result;
use crate::catalog::Store;
use crate::query::{Answer, Purpose, Query, Reader};
use crate::search::Terms;
use crate::wire::Input;

impl Session {
    #[inline]
    fn query<T>(&mut self, store: u32, run: impl for<'a> FnOnce(&'a Reader<'a>, &'a Store) -> Result<T>) -> Result<T> {
        self.read(|view, model| run(&Reader::new(view, model), model.store(store)?))
    }

    /// Takes a query. Replies with a flag that says whether the page is full, and then with rows:
    /// at most `limit` of them, and at most `bytes` in all unless the first alone is larger.
    pub fn page(
        &mut self,
        store: u32,
        request: &[u8],
        skip: u64,
        limit: u64,
        bytes: usize,
        reply: &mut Vec<u8>,
    ) -> Result<()> {
        self.query(store, |reader, store| {
            Query::read(reader, store, Input(request), Purpose::Rows)?.write_page(skip, limit, bytes, reply)
        })
    }

    /// Takes a query, and counts its result up to `most`.
    pub fn count(&mut self, store: u32, request: &[u8], most: u64) -> Result<u64> {
        self.query(store, |reader, store| Query::read(reader, store, Input(request), Purpose::Count)?.count(None, most))
    }

    /// Takes what is wanted and a query, and replies with all of it at once.
    pub fn answer(&mut self, store: u32, request: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        self.query(store, |reader, store| Answer::read(reader, store, &mut Input(request), 0)?.write(None, reply))
    }

    /// Takes a query in a frame, and values. Replies with a flag for each, which says whether it meets the conditions.
    pub fn admits(&mut self, store: u32, request: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        self.query(store, |reader, store| {
            let mut input = Input(request);
            let query = Query::read(reader, store, Input(input.frame()?), Purpose::Count)?;
            reply.extend(input.rest(|input| query.admits(input.frame()?).map(u8::from))?);
            Ok(())
        })
    }

    /// Takes a query, runs it, and returns how that went as JSON.
    pub fn explain(&mut self, store: u32, request: &[u8]) -> Result<String> {
        self.query(store, |reader, store| Query::read(reader, store, Input(request), Purpose::Rows)?.explain())
    }

    /// Takes a search and a text, and replies with the start and the end of each match in the text.
    pub fn highlight(&mut self, store: u32, request: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        self.query(store, |_, store| {
            let mut input = Input(request);
            let terms = Terms::read(store.index(input.u32()?)?, &mut input)?;
            let spans = terms.highlight(&String::from_utf8_lossy(input.frame()?));
            reply.extend(spans.as_flattened().iter().flat_map(|&offset| (offset as u32).to_le_bytes()));
            Ok(())
        })
    }
}
