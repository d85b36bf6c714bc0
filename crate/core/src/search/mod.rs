//! Full-text search: an inverted index in one tree. `rows` and `blocks` have its layout, `vocabulary` its terms and
//! `labels` their places in a text. `write` keeps it current, `terms` reads the user's input, and `matches` finds and
//! scores the entities.

mod blocks;
mod changed_postings;
mod check;
mod document;
mod index;
mod labels;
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
