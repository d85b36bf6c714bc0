//! How the strings of a field compare, where that is not by their bytes.

use std::borrow::Cow;
use std::sync::LazyLock;

use icu_collator::options::{CollatorOptions, Strength};
use icu_collator::preferences::CollationNumericOrdering;
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use serde::{Deserialize, Serialize};

use super::fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Collation {
    Caseless,
    Natural,
}

static NATURAL: LazyLock<CollatorBorrowed<'static>> = LazyLock::new(|| {
    let (mut preferences, mut options) = (CollatorPreferences::default(), CollatorOptions::default());
    preferences.numeric_ordering = Some(CollationNumericOrdering::True);
    options.strength = Some(Strength::Primary);
    CollatorBorrowed::try_new(preferences, options).expect("the root collation is compiled in")
});

impl Collation {
    /// The text that a prefix, a suffix or a part is looked for in.
    pub fn fold(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Caseless => fold::without_case(text),
            Self::Natural => fold::without_accents(text),
        }
    }

    /// Bytes that compare as the texts do.
    pub fn sort_key(self, text: &str) -> Cow<'_, [u8]> {
        match (self, self.fold(text)) {
            (Self::Caseless, Cow::Borrowed(folded)) => folded.as_bytes().into(),
            (Self::Caseless, Cow::Owned(folded)) => folded.into_bytes().into(),
            (Self::Natural, folded) => {
                let mut key = Vec::with_capacity(folded.len() + 8);
                let Ok(()) = NATURAL.write_sort_key_to(&folded, &mut key);
                key.into()
            }
        }
    }

    /// Two texts between which, in the natural order, lie all that start with the folded `prefix`, and maybe others.
    /// Only letters and spaces count: `v10` starts with `v1` and sorts after `v2`.
    pub fn natural_span(prefix: &str) -> [String; 2] {
        let start: String =
            prefix.chars().take_while(|letter| letter.is_ascii_alphabetic() || *letter == ' ').collect();
        let end = format!("{start}\u{ffff}\u{ffff}");
        [start, end]
    }
}
