//! Writes that are not stored yet, and the reads that merge them with the stored rows.

pub mod cursor;
pub mod draft;
pub mod layer;
pub mod past;
pub mod stack;
pub mod trail;
pub mod version;
pub mod view;
