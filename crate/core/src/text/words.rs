//! Splitting text into the terms of a search index.
//!
//! A word is a run of letters and digits. Scripts that put no spaces between words have a term at
//! every character instead: that character and the next. So any part of such text can be found,
//! with no dictionary.

use std::ops::Range;

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

use super::fold::{is_accent, without_accents};

/// Only this much of a longer word counts.
pub const TERM_BYTES: usize = 128;

pub struct Token<'a> {
    /// Folded. It is not empty, and has no zero byte.
    pub term: &'a str,
    /// Where it is in the text.
    pub span: Range<usize>,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    /// Two characters of text without spaces. The second starts at `middle`.
    Pair {
        middle: usize,
    },
    /// The last character of such text, which the pair before it holds too.
    End,
    /// Such a character with no other beside it.
    Single,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Separator,
    Letter,
    Unspaced,
    /// Belongs to the character before it.
    Mark,
}

fn class_of(letter: char) -> Class {
    if letter.is_ascii() {
        return if letter.is_ascii_alphanumeric() { Class::Letter } else { Class::Separator };
    }
    let category = CodePointMapData::<GeneralCategory>::new().get(letter);
    match u32::from(letter) {
        // The later parts of a decomposed Korean syllable, and the voicing marks of half-width katakana.
        0x1160..=0x11ff | 0xff9e..=0xff9f => Class::Mark,
        _ if is_accent(letter) || GeneralCategoryGroup::Mark.contains(category) => Class::Mark,
        _ if !GeneralCategoryGroup::Letter.union(GeneralCategoryGroup::Number).contains(category) => Class::Separator,
        // Thai, Lao, Burmese and Khmer.
        0xe00..=0xeff | 0x1000..=0x109f | 0x1780..=0x17ff => Class::Unspaced,
        // Korean, which joins particles to its words.
        0x1100..=0x115f | 0xac00..=0xd7a3 => Class::Unspaced,
        // Chinese and Japanese.
        0x3005..=0x30ff | 0x31f0..=0x31ff | 0x3400..=0x9fff | 0xf900..=0xfaff | 0xff66..=0xff9d | 0x20000..=0x3ffff => {
            Class::Unspaced
        }
        _ => Class::Letter,
    }
}

/// The class and the length of the character at `at`. The end of the text is a separator.
#[inline]
fn peek(text: &str, at: usize) -> (Class, usize) {
    match text.as_bytes().get(at) {
        Some(byte) if byte.is_ascii_alphanumeric() => (Class::Letter, 1),
        Some(0x80..) => text[at..].chars().next().map_or((Class::Separator, 1), |one| (class_of(one), one.len_utf8())),
        _ => (Class::Separator, 1),
    }
}

#[inline]
fn skip(text: &str, mut at: usize, goes_on: impl Fn(Class) -> bool) -> usize {
    while let (class, length) = peek(text, at)
        && goes_on(class)
    {
        at += length;
    }
    at
}

fn push_folded(term: &mut String, text: &str) {
    if text.is_ascii() {
        let start = term.len();
        term.push_str(text);
        term[start..].make_ascii_lowercase();
    } else if text.chars().all(|letter| ('\u{4e00}'..='\u{9fff}').contains(&letter)) {
        term.push_str(text);
    } else {
        term.push_str(&without_accents(text));
    }
}

pub fn each_token(text: &str, mut visit: impl FnMut(Token)) {
    let mut emit = |term: &str, span: Range<usize>, kind: Kind| {
        let end = (0..=term.len().min(TERM_BYTES)).rfind(|&end| term.is_char_boundary(end)).unwrap_or(0);
        if end > 0 {
            visit(Token { term: &term[..end], span, kind });
        }
    };
    let (mut term, mut at) = (String::new(), 0);
    while at < text.len() {
        let (mut start, (class, length)) = (at, peek(text, at));
        at += length;
        term.clear();
        if class == Class::Letter {
            at = skip(text, at, |class| matches!(class, Class::Letter | Class::Mark));
            push_folded(&mut term, &text[start..at]);
            emit(&term, start..at, Kind::Word);
        } else if class == Class::Unspaced {
            let mut kind = Kind::Single;
            at = skip(text, at, |class| class == Class::Mark);
            push_folded(&mut term, &text[start..at]);
            while let (Class::Unspaced, length) = peek(text, at) {
                let (middle, first) = (at, term.len());
                at = skip(text, at + length, |class| class == Class::Mark);
                push_folded(&mut term, &text[middle..at]);
                emit(&term, start..at, Kind::Pair { middle });
                term.drain(..first);
                (start, kind) = (middle, Kind::End);
            }
            emit(&term, start..at, kind);
        }
    }
}
