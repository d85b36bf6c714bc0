//! The engine of pulka, with no Node in it.
//!
//! [`Database::open`] gives a share in the one engine of a folder, and each thread talks to that
//! engine through a [`Session`]. Below them, `entity`, `query` and `tree` give the operations their
//! meaning, `catalog` and `schema` say what the bytes are, and `storage` keeps the bytes.

mod batch;
mod catalog;
mod database;
mod engine;
mod entity;
mod error;
mod ids;
mod limits;
mod options;
mod progress;
mod query;
mod schema;
mod session;
mod storage;
#[cfg(test)]
mod testing;
mod tree;
mod upgrade;
mod verify;
mod watch;
mod wire;

pub use batch::Batch;
pub use catalog::Declaration;
pub use database::Database;
pub use engine::Engine;
pub use error::{Code, Error, Result, contain};
pub use options::Options;
pub use progress::Progress;
pub use session::Session;
pub use storage::{Foreign, restore};
pub use tree::Expiry;
pub use upgrade::Upgrade;
pub use watch::{Wake, Watch};
