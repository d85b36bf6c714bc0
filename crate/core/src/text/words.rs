//! Splitting text into the terms of a search index.
//!
//! A word is a run of letters and digits. Scripts that put no spaces between words have a term at
//! every character instead: that character and the next. So any part of such text can be found,
//! with no dictionary.

use std::ops::Range;

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

use super::fold::{ZERO_WIDTH_SPACES, for_search, is_accent, is_apostrophe, is_rare_arabic_mark};

/// Only this much of a longer word counts.
pub const TERM_BYTES: usize = 128;

pub struct Token<'a> {
    /// Folded. It is not empty, and has no control character.
    pub term: &'a str,
    /// Where it is in the text.
    pub span: Range<usize>,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    /// Two characters of text without spaces. The first ends at `middle`.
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
        _ if is_accent(letter) || is_rare_arabic_mark(letter) => Class::Mark,
        _ if GeneralCategoryGroup::Mark.contains(category) => Class::Mark,
        _ if is_apostrophe(letter) => Class::Separator,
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

fn skip_zero_width_spaces(text: &str, at: usize) -> usize {
    text.len() - text[at..].trim_start_matches(ZERO_WIDTH_SPACES).len()
}

/// Where the marks of an unspaced character end, and where the next character starts. Zero-width spaces lie between.
fn skip_marks(text: &str, mut at: usize) -> (usize, usize) {
    loop {
        let end = skip(text, at, |class| class == Class::Mark);
        at = skip_zero_width_spaces(text, end);
        if at == end || peek(text, at).0 != Class::Mark {
            return (end, at);
        }
    }
}

/// Whether what follows a word makes a name of it, as in `C++` and `C#`. Punctuation does not, nor does `*`.
pub fn starts_with_symbol(rest: &str) -> bool {
    rest.chars().next().is_some_and(|first| match CodePointMapData::<GeneralCategory>::new().get(first) {
        GeneralCategory::MathSymbol | GeneralCategory::CurrencySymbol | GeneralCategory::OtherSymbol => true,
        _ => "#%&@^‰＃％＆＠".contains(first),
    })
}

fn push_folded(term: &mut String, text: &str) {
    if text.is_ascii() {
        let start = term.len();
        term.push_str(text);
        term[start..].make_ascii_lowercase();
    } else if text.chars().all(|letter| ('\u{4e00}'..='\u{9fff}').contains(&letter)) {
        term.push_str(text);
    } else {
        // A few letters come apart into an apostrophe and another letter.
        for_search(text).split('\'').for_each(|part| term.push_str(part));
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
            let mut end;
            (end, at) = skip_marks(text, at);
            push_folded(&mut term, &text[start..end]);
            while let (Class::Unspaced, length) = peek(text, at) {
                let (middle, second, first_bytes) = (end, at, term.len());
                (end, at) = skip_marks(text, at + length);
                push_folded(&mut term, &text[second..end]);
                emit(&term, start..end, Kind::Pair { middle });
                term.drain(..first_bytes);
                (start, kind) = (second, Kind::End);
            }
            emit(&term, start..end, kind);
        }
    }
}
