//! The Node-API binding. It converts and forwards; `pulka-core` decides.
//!
//! A call names its database by a number, and passes its bytes in a buffer that JavaScript owns.
//! The reply is copied over the request, so no external buffer is ever made. A function that
//! replies with bytes returns their length, or -1 for no reply.
//!
//! A function after which a read may give another result goes in the namespace `writes`. That is
//! how `ts/native/guard.ts` knows to refresh lazy scans and wake watchers.
//!
//! napi-rs generates `ts/native/binding.ts` from these functions: run `npm run build:types`.

// In a test build napi-rs registers nothing, so every function looks unused.
#![cfg_attr(test, allow(dead_code))]

// First, since napi-rs must see what a `Job` resolves to before it types the functions that return one.
mod jobs;

mod backups;
mod database;
mod foreign;
mod handles;
mod memory;
mod scratch;
mod session;
mod sharing;
mod text;
mod upgrade;

use napi_derive::napi;

/// The version of the package that this binary was built for.
#[napi]
pub fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

/// A checksum of these declarations. It tells apart two builds that have one version.
#[napi]
pub fn interface_id() -> &'static str {
    env!("PULKA_INTERFACE")
}
