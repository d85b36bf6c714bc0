//! Writes that are not in sled yet, and the reads that merge them with sled's rows.

pub mod cursor;
pub mod draft;
pub mod layer;
pub mod past;
pub mod stack;
pub mod trail;
pub mod view;
