//! The natural collation: Unicode's root order of the folded text, with numbers by their value.

use std::borrow::Cow;
use std::sync::LazyLock;

use icu_collator::options::{CollatorOptions, Strength};
use icu_collator::preferences::CollationNumericOrdering;
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use icu_normalizer::DecomposingNormalizer;
use icu_properties::CodePointMapData;
use icu_properties::props::GeneralCategory;
use xxhash_rust::xxh3::xxh3_64;

use super::fold::without_accents;

/// In a sort key, it ends the weights of the letters. What follows only tells apart texts with the same letters.
const LEVEL_SEPARATOR: u8 = 1;
/// A key keeps this many bytes after the separator, and a hash of any more. So marks add little to its size.
const MOST_TIE_BYTES: usize = 64;
/// A fraction is collated as this private-use character plus its thousandths: ½ as `FRACTIONS + 500`. Those sort after
/// all letters. The character itself keeps two numerals apart.
pub(super) const FRACTIONS: u32 = 0x10_f000;

fn collator(strength: Strength) -> CollatorBorrowed<'static> {
    let (mut preferences, mut options) = (CollatorPreferences::default(), CollatorOptions::default());
    preferences.numeric_ordering = Some(CollationNumericOrdering::True);
    options.strength = Some(strength);
    CollatorBorrowed::try_new(preferences, options).expect("the root collation is compiled in")
}

pub(super) fn push_key(key: &mut Vec<u8>, folded: &str, strength: Strength) {
    static COLLATORS: LazyLock<[CollatorBorrowed<'static>; 3]> =
        LazyLock::new(|| [Strength::Primary, Strength::Secondary, Strength::Tertiary].map(collator));
    let Ok(()) = COLLATORS[strength as usize].write_sort_key_to(folded, key);
}

/// How closely the collator must look at a character's script to tell its words apart. Unicode gives the marks that
/// spell a word the weight of an accent, and small kana the weight of case.
pub(super) fn strength_of_script(letter: char) -> Strength {
    match u32::from(letter) {
        0x3040..=0x30ff | 0x31f0..=0x31ff => Strength::Tertiary,
        // The scripts of India and of South-East Asia.
        0x900..=0x109f | 0x1700..=0x1c4f | 0xa800..=0xaaff | 0xabc0..=0xabff | 0x11000..=0x11fff => Strength::Secondary,
        _ => Strength::Primary,
    }
}

/// The highest strength that a letter of the text needs. Marks do not count: two texts with the same letters must get
/// the same strength, or their keys could not be compared.
fn strength_of(folded: &str) -> Strength {
    if folded.is_ascii() {
        return Strength::Primary;
    }
    let is_decisive = |&letter: &char| {
        strength_of_script(letter) != Strength::Primary && category_of(letter) == GeneralCategory::OtherLetter
    };
    folded.chars().filter(is_decisive).map(strength_of_script).max().unwrap_or(Strength::Primary)
}

pub(super) fn category_of(letter: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(letter)
}

pub fn sort_key(text: &str) -> Vec<u8> {
    let mut key = Vec::with_capacity(text.len() + 8);
    let separated = with_numbers_apart(text, "0");
    let folded = without_accents(&separated);
    push_key(&mut key, &folded, strength_of(&folded));
    if separated != text {
        // `½` and `0½` would now be equal. An earlier release let both into a unique index, so they must stay apart.
        key.push(LEVEL_SEPARATOR);
        push_key(&mut key, &without_accents(text), Strength::Primary);
    }
    shorten_ties(&mut key);
    key
}

fn shorten_ties(key: &mut Vec<u8>) {
    if key.len() > MOST_TIE_BYTES
        && let Some(separator) = memchr::memchr(LEVEL_SEPARATOR, key)
        && key.len() > separator + MOST_TIE_BYTES
    {
        let rest = key.split_off(separator + MOST_TIE_BYTES);
        key.extend(xxh3_64(&rest).to_be_bytes());
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Numeral {
    Digit,
    Superscript,
    Subscript,
    /// A whole number in one character, such as ⑫.
    Enclosed,
    /// With its thousandths.
    Fraction(u32),
}

fn numeral_of(letter: char) -> Option<Numeral> {
    match (category_of(letter), letter) {
        (GeneralCategory::DecimalNumber, _) => Some(Numeral::Digit),
        (_, '²' | '³' | '¹' | '⁰' | '⁴'..='⁹') => Some(Numeral::Superscript),
        (_, '₀'..='₉') => Some(Numeral::Subscript),
        (GeneralCategory::OtherNumber, _) => {
            let parts: String = DecomposingNormalizer::new_nfkd().normalize_iter([letter].into_iter()).collect();
            match parts.split_once('⁄').map(|(above, below)| (above.parse::<u32>(), below.parse::<u32>())) {
                Some((Ok(above), Ok(below))) => (1000 * above).checked_div(below).map(Numeral::Fraction),
                _ => parts.starts_with(|first: char| first.is_ascii_digit()).then_some(Numeral::Enclosed),
            }
        }
        _ => None,
    }
}

/// Folding spells `1½` as `11⁄2` and `2³` as `23`, which are other numbers. This keeps each numeral apart from the one
/// before it. A fraction that follows no digit gets `whole` in front, so that `½` can sort as `0½`.
pub(super) fn with_numbers_apart<'t>(text: &'t str, whole: &str) -> Cow<'t, str> {
    let is_special = |letter: char| !letter.is_ascii() && category_of(letter) == GeneralCategory::OtherNumber;
    if text.is_ascii() || !text.contains(is_special) {
        return text.into();
    }
    let (mut separated, mut before) = (String::with_capacity(text.len() + 8), None);
    for letter in text.chars() {
        let numeral = numeral_of(letter);
        if let Some(Numeral::Fraction(thousandths)) = numeral {
            separated.push_str(if before == Some(Numeral::Digit) { "" } else { whole });
            separated.extend(char::from_u32(FRACTIONS + thousandths));
        } else {
            let continues_number = before == numeral && numeral != Some(Numeral::Enclosed);
            if before.is_some() && numeral.is_some() && !continues_number {
                separated.extend(char::from_u32(FRACTIONS));
            }
            separated.push(letter);
        }
        before = numeral;
    }
    separated.into()
}
