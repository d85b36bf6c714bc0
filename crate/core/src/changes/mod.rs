//! What a transaction has changed, for those who read that: undo and watchers.

pub mod undo;
pub mod watch;
