//! The work of an open database that no caller waits for, and its long jobs.

pub mod applier;
pub mod jobs;
pub mod watchdog;
