//! Removing the differences between texts that a reader would call the same.

use std::borrow::Cow;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};

pub(super) const ZERO_WIDTH_SPACES: [char; 2] = ['\u{200b}', '\u{feff}'];

fn lower_ascii(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte.is_ascii_uppercase()) { text.to_ascii_lowercase().into() } else { text.into() }
}

fn composed(text: String) -> String {
    match ComposingNormalizer::new_nfc().normalize(&text) {
        Cow::Borrowed(_) => text,
        Cow::Owned(composed) => composed,
    }
}

/// Without case, and in one normal form. It is the composed one, so that `e` is no prefix of `é`.
pub fn without_case(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return lower_ascii(text);
    }
    let decomposed = DecomposingNormalizer::new_nfd().normalize(text);
    ComposingNormalizer::new_nfc().normalize(&CaseMapper::new().fold_string(&decomposed)).into_owned().into()
}

/// Decomposes a text into letters and marks, without case, ligatures and differences of width. `push` gets each, and
/// adds to the result what should stay of it. The result is then composed again.
fn refold(text: &str, push: impl Fn(&mut String, char)) -> String {
    let decomposed = DecomposingNormalizer::new_nfkd().normalize(text);
    let mut kept = String::with_capacity(text.len());
    for letter in CaseMapper::new().fold_string(&decomposed).chars() {
        push(&mut kept, letter);
    }
    if kept.is_ascii() { kept } else { composed(kept) }
}

/// Without case, accents, ligatures and differences of width.
pub fn without_accents(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { lower_ascii(text) } else { refold(text, push_bare).into() }
}

/// The same, and without the differences that come from the keyboard: the kind of apostrophe, the Persian forms of
/// Arabic letters, and zero-width spaces.
pub fn for_search(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return if text.contains('`') { text.to_ascii_lowercase().replace('`', "'").into() } else { lower_ascii(text) };
    }
    let push = |bare: &mut String, letter| match letter {
        // Alef maksura, which looks like the Persian yeh at the end of a word.
        '\u{649}' => bare.push('\u{64a}'),
        // The Persian heh with a hamza comes apart into another letter than heh.
        '\u{654}' if bare.ends_with('\u{6d5}') => {
            bare.pop();
            bare.push('\u{647}');
        }
        _ if is_apostrophe(letter) => bare.push('\''),
        _ if is_unwritten(letter) => {}
        _ => push_bare(bare, in_arabic_form(letter)),
    };
    refold(&without_spacing_marks(text), push).into()
}

/// As a stemmer wants a word: like `for_search`, but with its accents.
pub(super) fn for_stemming(word: &str) -> String {
    refold(&without_spacing_marks(word), |kept, letter| match letter {
        // What the case folding leaves of İ.
        '\u{307}' if kept.ends_with('i') => {}
        // Accents, and the hamza and madda that make other letters of alef, waw and yeh.
        '\u{300}'..='\u{36f}' | '\u{653}'..='\u{655}' => kept.push(letter),
        _ if is_accent(letter) || is_unwritten(letter) => {}
        _ => kept.push(in_arabic_form(letter)),
    })
}

/// Some marks have a form that stands alone, such as `´`. Decomposing it would put a space into the word.
fn without_spacing_marks(text: &str) -> Cow<'_, str> {
    const ACUTE_AS_APOSTROPHE: char = '´';
    if !text.contains(|letter| letter == ACUTE_AS_APOSTROPHE || is_spacing_vowel(letter)) {
        return text.into();
    }
    text.replace(is_spacing_vowel, "").replace(ACUTE_AS_APOSTROPHE, "'").into()
}

fn push_bare(bare: &mut String, letter: char) {
    match letter {
        // Й is a letter of its own.
        '\u{306}' if bare.ends_with('и') => bare.push(letter),
        _ if is_accent(letter) => {}
        // Unicode does not decompose these.
        'æ' => bare.push_str("ae"),
        'œ' => bare.push_str("oe"),
        'đ' | 'ð' => bare.push('d'),
        'ħ' => bare.push('h'),
        'ı' => bare.push('i'),
        'ł' => bare.push('l'),
        'ø' => bare.push('o'),
        // Katakana, as hiragana.
        '\u{30a1}'..='\u{30f6}' => bare.extend(char::from_u32(u32::from(letter) - 0x60)),
        _ => bare.push(letter),
    }
}

/// The letter or digit that an Arabic keyboard has for one of a Persian or an Urdu keyboard, or of the Quran.
fn in_arabic_form(letter: char) -> char {
    match letter {
        // Alef with wasla, or with a wavy hamza.
        '\u{671}'..='\u{673}' => '\u{627}',
        // Kaf, heh, teh marbuta and yeh.
        '\u{6a9}' | '\u{6aa}' => '\u{643}',
        '\u{6c1}' => '\u{647}',
        '\u{6c3}' => '\u{629}',
        '\u{6cc}' => '\u{64a}',
        '\u{6f0}'..='\u{6f9}' => char::from_u32(u32::from(letter) - 0x6f0 + 0x660).unwrap_or(letter),
        _ => letter,
    }
}

/// What is written for an apostrophe. Unicode counts many of these as letters.
pub(super) fn is_apostrophe(letter: char) -> bool {
    matches!(
        u32::from(letter),
        0x60 | 0x2b9 | 0x2bb..=0x2bf | 0x2c8 | 0x2ca..=0x2cb | 0x374 | 0x55a | 0x5f3 | 0x2018..=0x2019 | 0x201b | 0x2032
            | 0xa78b..=0xa78c
    )
}

/// What someone who types the word leaves out, beside accents.
fn is_unwritten(letter: char) -> bool {
    is_rare_arabic_mark(letter) || ZERO_WIDTH_SPACES.contains(&letter)
}

/// The Arabic vowels and reading signs that `is_accent` lacks, most of them from the Quran.
pub(super) fn is_rare_arabic_mark(letter: char) -> bool {
    is_spacing_vowel(letter)
        || matches!(
            u32::from(letter),
            0x610..=0x61a
                | 0x6d6..=0x6dc
                | 0x6df..=0x6e8
                | 0x6ea..=0x6ed
                | 0x897..=0x89f
                | 0x8c9..=0x8e1
                | 0x8e3..=0x8ff
                | 0x10efa..=0x10eff
        )
}

/// The presentation forms of Arabic vowels.
fn is_spacing_vowel(letter: char) -> bool {
    matches!(u32::from(letter), 0xfc5e..=0xfc63 | 0xfcf2..=0xfcf4 | 0xfe70..=0xfe7f)
}

/// Accents, the optional vowels of Hebrew and Arabic, and what is invisible inside a word. The marks of Thai and of
/// the Indic scripts are not among them: those spell the word.
pub(super) fn is_accent(letter: char) -> bool {
    matches!(
        u32::from(letter),
        0xad | 0x300..=0x36f
            | 0x591..=0x5bd
            | 0x5bf
            | 0x5c1..=0x5c2
            | 0x5c4..=0x5c5
            | 0x5c7
            | 0x640
            | 0x64b..=0x65f
            | 0x670
            | 0x1ab0..=0x1aff
            | 0x1dc0..=0x1dff
            | 0x200c..=0x200d
            | 0x2060
            | 0x20d0..=0x20ff
            | 0xfe00..=0xfe0f
            | 0xfe20..=0xfe2f
            | 0xe0100..=0xe01ef
    )
}
