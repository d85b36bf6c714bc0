//! A sled while it runs: starting and stopping it, following its log, and holding it back.

pub mod instance;
pub mod keeper;
pub mod pool;
pub mod refresh;
pub mod tracker;
