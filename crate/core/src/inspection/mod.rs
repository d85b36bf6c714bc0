//! The jobs that read every row of a snapshot, and change nothing.

pub mod space;
pub mod verify;
