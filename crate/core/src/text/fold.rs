//! Removing the differences between texts that a reader would call the same.

use std::borrow::Cow;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};

fn lower_ascii(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte.is_ascii_uppercase()) { text.to_ascii_lowercase().into() } else { text.into() }
}

/// Without case, and in one normal form. It is the composed one, so that `e` is no prefix of `é`.
pub fn without_case(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return lower_ascii(text);
    }
    let decomposed = DecomposingNormalizer::new_nfd().normalize(text);
    ComposingNormalizer::new_nfc().normalize(&CaseMapper::new().fold_string(&decomposed)).into_owned().into()
}

/// Without case, accents, ligatures and differences of width.
pub fn without_accents(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return lower_ascii(text);
    }
    let decomposed = DecomposingNormalizer::new_nfkd().normalize(text);
    let mut bare = String::with_capacity(text.len());
    for letter in CaseMapper::new().fold_string(&decomposed).chars() {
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
    if bare.is_ascii() { bare.into() } else { ComposingNormalizer::new_nfc().normalize(&bare).into_owned().into() }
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
