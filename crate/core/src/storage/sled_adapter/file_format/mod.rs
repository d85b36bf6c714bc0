//! sled's files: their names, their bytes, and what a closed sled holds.

pub mod page_table;
pub mod sled_files;
pub mod sled_log;
pub mod snapshot;
pub mod survey;
