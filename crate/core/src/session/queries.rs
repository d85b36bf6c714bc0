//! The calls that run a query. A `store` argument is the store's schema id.

use std::cell::RefCell;

use super::Session;
use crate::Result;
use crate::catalog::Store;
use crate::query::{Answer, Explanation, Lookup, Purpose, Query, Reader};
use crate::search::Terms;
use crate::wire::Input;

thread_local! {
    /// For each `begin_explaining` that has not ended, how the queries since then have run. The innermost is last.
    static EXPLANATIONS: RefCell<Vec<Option<Explanation>>> = const { RefCell::new(Vec::new()) };
}

#[cold]
fn keep(explanation: Explanation) {
    EXPLANATIONS.with_borrow_mut(|open| match open.last_mut() {
        Some(Some(earlier)) => earlier.add(explanation),
        Some(first) => *first = Some(explanation),
        None => {}
    });
}

impl Session {
    #[inline]
    fn query<T>(&mut self, store: u32, run: impl for<'a> FnOnce(&'a Reader<'a>, &'a Store) -> Result<T>) -> Result<T> {
        self.read(|view, model| {
            let reader = Reader::new(view, model).explaining(EXPLANATIONS.with_borrow(|open| !open.is_empty()));
            let outcome = run(&reader, model.store(store)?);
            if let Some(explanation) = reader.take_explanation().filter(|_| outcome.is_ok()) {
                keep(explanation);
            }
            outcome
        })
    }

    /// Until `end_explaining`, this thread's queries note how they run. Such spans may nest.
    pub fn begin_explaining() {
        EXPLANATIONS.with_borrow_mut(|open| open.push(None));
    }

    /// How the queries of the span ran, as JSON, if there were any and that `is_wanted`.
    pub fn end_explaining(is_wanted: bool) -> Option<String> {
        EXPLANATIONS.with_borrow_mut(Vec::pop).flatten().filter(|_| is_wanted).map(|explanation| explanation.to_json())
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
            if (skip, limit) == (0, 1)
                && let Some(lookup) = Lookup::read(reader, store, request)
                && lookup.write_page(reader, store, reply)?
            {
                return Ok(());
            }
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

    /// As `answer`, but it gives up once it has read more than about `rows` rows. It returns whether it has replied.
    pub fn answer_within(&mut self, store: u32, request: &[u8], rows: u64, reply: &mut Vec<u8>) -> Result<bool> {
        self.query(store, |reader, store| {
            reader.stop_after(rows);
            let outcome = Answer::read(reader, store, &mut Input(request), 0).and_then(|it| it.write(None, reply));
            if reader.has_stopped() { Ok(false) } else { outcome.map(|()| true) }
        })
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

    /// Takes a query, and runs it only so that `end_explaining` can say how that went.
    pub fn explain(&mut self, store: u32, request: &[u8]) -> Result<()> {
        self.query(store, |reader, store| {
            Query::read(reader, store, Input(request), Purpose::Rows)?.run_for_explanation()
        })
    }

    /// Takes a search and a text, and replies with three numbers for each match in the text: see `Terms::highlight`.
    pub fn highlight(&mut self, store: u32, request: &[u8], reply: &mut Vec<u8>) -> Result<()> {
        self.query(store, |_, store| {
            let mut input = Input(request);
            let terms = Terms::read(store.index(input.u32()?)?, &mut input)?;
            let spans = terms.highlight(&String::from_utf8_lossy(input.frame()?));
            reply.extend(spans.as_flattened().iter().flat_map(|&number| (number as u32).to_le_bytes()));
            Ok(())
        })
    }
}
