//! How the strings of a field compare, where that is not by their bytes.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{fold, natural};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Collation {
    Caseless,
    Natural,
}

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
        match self {
            Self::Caseless => match self.fold(text) {
                Cow::Borrowed(folded) => folded.as_bytes().into(),
                Cow::Owned(folded) => folded.into_bytes().into(),
            },
            Self::Natural => natural::sort_key(text).into(),
        }
    }
}
