//! What a transaction has changed. `logical` describes that, and undo, watchers and live results read it.

pub mod logical;
pub mod merge;
pub mod undo;
pub mod watch;
