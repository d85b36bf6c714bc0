//! The calls that read and write data. They go to the thread's `Session`, whose modules document their bytes.

mod entities;
mod moments;
mod pooled;
mod queries;
mod trees;
mod undo;
mod watch;
