//! The number that says how a folder is written. `docs/internals/format.md` describes each.

use crate::{Code, Error, Result};

pub const NEWEST: u32 = 3;

pub fn of(has_block_file: bool, is_format_2: bool) -> u32 {
    match (has_block_file, is_format_2) {
        (false, _) => 1,
        (true, true) => 2,
        (true, false) => NEWEST,
    }
}

pub fn check(format: u32) -> Result<u32> {
    if (1..=NEWEST).contains(&format) {
        return Ok(format);
    }
    let message = format!(
        "This database has format {format}, and this version of pulka reads up to format {NEWEST}. Upgrade pulka."
    );
    Err(Error::new(Code::UnsupportedFormat, message).with("format", format).with("supported", NEWEST))
}
