//! Text as people read it: collations, and the words that a search finds.

mod collation;
mod fold;
mod natural;
mod natural_prefix;
mod stemmer;
mod stretch;
#[cfg(test)]
mod tests;
mod words;

pub use self::collation::Collation;
pub use self::fold::for_search as fold_for_search;
pub use self::natural_prefix::spans as natural_spans;
pub use self::stemmer::{Stemmer, Stems};
pub use self::stretch::Stretch;
pub use self::words::{Kind, TERM_BYTES, Token, each_token, starts_with_symbol};

/// The libraries whose results indexes hold. The catalog records them for each such index, and an
/// index is rebuilt when they change. A test holds them against Cargo.lock.
const UNICODE: &str = "icu_casemap 2.4.0, icu_casemap_data 2.4.0, icu_collator 2.4.1, icu_collator_data 2.4.0, \
    icu_normalizer 2.4.0, icu_normalizer_data 2.4.0, icu_properties_data 2.4.0";
const SNOWBALL: &str = "frostem 2.20261218.0";

/// Raise these with any change to the sort keys, or to the terms and stems, that this folder computes.
const COLLATOR: u32 = 2;
const TOKENIZER: u32 = 2;

pub fn collator_version() -> String {
    format!("collator {COLLATOR} ({UNICODE})")
}

pub fn tokenizer_version() -> String {
    format!("tokenizer {TOKENIZER} ({UNICODE}, {SNOWBALL})")
}
