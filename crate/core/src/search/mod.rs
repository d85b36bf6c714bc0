//! Full-text search: an inverted index in one tree. `rows` has its layout and `vocabulary` its terms, `write` keeps
//! it current, `terms` reads the user's input, and `matches` finds and scores the entities.

mod changed_postings;
mod check;
mod document;
mod index;
mod matches;
mod rows;
mod terms;
#[cfg(test)]
mod tests;
mod typos;
mod vocabulary;
mod write;

pub use self::index::SearchIndex;
pub use self::matches::Matches;
pub use self::terms::Terms;
