use std::sync::mpsc;

use crate::Code;
use crate::storage::background::watchdog::{Pulse, Watchdog};

#[test]
fn a_panic_in_watched_work_is_an_error() {
    let outcome = Watchdog::new(&Pulse::default(), &std::env::temp_dir()).run::<()>(|| panic!("no such page"));
    let error = outcome.unwrap_err();
    assert_eq!(error.code(), Code::Corrupt);
    assert!(error.to_string().contains("no such page"));
}

#[test]
fn work_that_stands_still_is_abandoned() {
    let (_sender, never) = mpsc::channel::<()>();
    let pulse = Pulse::default();
    let watchdog = Watchdog::new(&pulse, &std::env::temp_dir()).with_patience(crate::storage::watchdog::POLL);
    assert_eq!(watchdog.run(move || Ok(never.recv().is_ok())).unwrap_err().code(), Code::Io);
}
