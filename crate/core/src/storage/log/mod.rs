//! The write-ahead log: the journal of commits, and the state file that says how far sled has come.

pub mod journal;
pub mod record;
pub mod state_file;
