//! Text as people read it: collations, and the words that a search finds.

mod collation;
mod fold;
#[cfg(test)]
mod tests;
mod words;

pub use self::collation::Collation;
pub use self::words::{Kind, TERM_BYTES, each_token};

/// The libraries whose results indexes hold. The catalog records it for each such index, and an
/// index is rebuilt when it changes. A test holds it against Cargo.lock.
const VERSION: &str = "icu_casemap 2.4.0, icu_casemap_data 2.4.0, icu_collator 2.4.1, icu_collator_data 2.4.0, \
    icu_normalizer 2.4.0, icu_normalizer_data 2.4.0, icu_properties_data 2.4.0, rust-stemmers 1.2.0";

/// Raise these with any change to what `fold`, `collation` or `words` computes.
const COLLATOR: u32 = 1;
const TOKENIZER: u32 = 1;

pub fn collator_version() -> String {
    format!("collator {COLLATOR} ({VERSION})")
}

pub fn tokenizer_version() -> String {
    format!("tokenizer {TOKENIZER} ({VERSION})")
}
