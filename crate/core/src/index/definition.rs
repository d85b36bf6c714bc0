//! An index as the catalog stores it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CatalogIndex {
    #[serde(default)]
    pub id: u32,
    /// `None` for the index behind a reference or an expiry.
    pub name: Option<String>,
    pub fields: Vec<String>,
    pub each: bool,
    pub unique: bool,
    /// Makes it a search index.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub search: Option<SearchOptions>,
    /// The collations and the collator, or the tokenizer, that made its rows. Under other rules it is built anew.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rules: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SearchOptions {
    /// One for each field.
    pub weights: Vec<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
}
