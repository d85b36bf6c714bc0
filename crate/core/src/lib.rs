//! The engine of pulka, with no Node in it.
//!
//! A folder has one engine, which every [`Database::open`] of it shares. Each thread calls that
//! engine through a [`Session`]. Below them, `entity`, `query` and `tree` implement the operations, `index` and
//! `search` the indexes, `catalog` and `schema` describe the stored bytes, and `storage` keeps those bytes.
//!
//! The modules import each other one way only. `docs/internals/architecture.md` goes through them in that order.

pub mod backups;
mod catalog;
mod changes;
mod database;
mod engine;
mod entity;
mod error;
mod ids;
mod import;
mod index;
mod inspection;
mod limits;
mod live;
mod options;
mod progress;
mod query;
mod scanner;
mod schema;
mod search;
mod session;
mod staging;
mod storage;
mod tags;
#[cfg(test)]
mod testing;
mod text;
mod tree;
mod upgrade;
mod wire;

pub use catalog::Declaration;
pub use changes::watch::{Wake, Wanted, Watch};
pub use database::Database;
pub use engine::Engine;
pub use error::{Code, Error, Result, contain};
pub use import::Batch;
pub use live::{Follower, Moment};
pub use options::{Conversion, Options};
pub use progress::Progress;
pub use query::{Steering, steer};
pub use schema::SortField;
pub use session::Session;
pub use storage::{Foreign, Layout, Secret, on_rest, sharing_key_of, write_private};
pub use text::fold_for_search;
pub use tree::Expiry;
pub use upgrade::Upgrade;
