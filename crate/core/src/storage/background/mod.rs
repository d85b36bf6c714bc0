//! The work of an open database that no caller waits for, its long jobs, and its close.

pub mod applier;
mod closing;
pub mod health;
mod jobs;
mod rebuild;
mod threads;
pub mod watchdog;
