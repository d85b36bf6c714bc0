//! A term, as an index holds it: a folded word, such as `koyler`.
//!
//! In an index with a language, a word's stems also depend on its accents. So if it is spelled otherwise than it is
//! folded, `SPELLED` and the spelling follow: `koyler`, 1, `köyler`. All spellings of a word then lie side by side.

use super::SearchIndex;
use crate::text::{Kind, Stems, Token};

pub const SPELLED: u8 = 1;

/// Appends the term for a token of `text`.
#[inline]
pub fn push(out: &mut String, index: &SearchIndex, text: &str, token: &Token) {
    out.push_str(token.term);
    if let Some(stemmer) = index.stemmer
        && token.kind == Kind::Word
        && let Some(spelling) = stemmer.spelling(&text[token.span.clone()], token.term)
    {
        out.push(SPELLED.into());
        out.push_str(&spelling);
    }
}

/// The folded word of a term.
pub fn folded(term: &str) -> &str {
    term.split_once(char::from(SPELLED)).map_or(term, |(folded, _)| folded)
}

/// None if the index has no language.
pub fn stems(index: &SearchIndex, term: &str) -> Stems {
    let Some(stemmer) = index.stemmer else { return Stems::new() };
    match term.split_once(char::from(SPELLED)) {
        Some((folded, spelling)) => stemmer.stems(folded, Some(spelling)),
        None => stemmer.stems(term, None),
    }
}

/// The stems under which the index lists a term. One that is its own stem needs no row.
pub fn listed_stems(index: &SearchIndex, term: &str) -> impl Iterator<Item = String> {
    stems(index, term).into_iter().filter(move |stem| stem != term)
}
