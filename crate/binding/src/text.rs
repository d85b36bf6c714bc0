//! The core's rules for order and for text, which the studio applies to rows in its own process.

use napi::Result;
use napi_derive::napi;
use pulka_core::SortField;

use crate::handles::{deliver, from_json, request, with_handles};
use crate::scratch::Scratch;

/// Replies to framed values with framed bytes that sort as they do. `field` is JSON: `shape`, `collations` and `field`.
#[napi]
pub fn ordered_forms(field: String, mut buffer: Scratch, length: u32) -> Result<f64> {
    with_handles(|handles| {
        handles.reply.clear();
        from_json::<SortField>(&field)?.ordered_forms(request(&buffer, length)?, &mut handles.reply)?;
        Ok(deliver(&mut handles.reply, &mut buffer))
    })
}

/// A text without the differences that a search ignores.
#[napi]
pub fn fold_for_search(text: String) -> Result<String> {
    with_handles(|_| Ok(pulka_core::fold_for_search(&text).into_owned()))
}
