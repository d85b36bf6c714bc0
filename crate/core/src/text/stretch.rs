//! Finding a stretch of a text that equals an input under the natural collation, as `scan 007` equals `scan 7`.
//!
//! Both become a row of units: one for each whole number, and one for each other character that the collation does not
//! ignore. Equal things have equal units, so a stretch is found as bytes are, and it cannot cut a number.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use icu_properties::props::GeneralCategory;
use memchr::memmem::Finder;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::fold::without_accents;
use super::natural::{category_of, push_key, strength_of_script, with_numbers_apart};

/// The unit of a character that the collation ignores.
const IGNORED: u64 = 1;

pub struct Stretch {
    pub units: Finder<'static>,
    /// This and the next two are facts about the folded input.
    is_printable_ascii: bool,
    has_digit: bool,
    has_zero: bool,
}

impl Stretch {
    /// Nothing for an input that the collation ignores altogether.
    pub fn of(input: &str) -> Option<Self> {
        let folded = without_accents(input);
        let units = units_of(input, &folded);
        (!units.is_empty()).then(|| Self {
            units: Finder::new(&units).into_owned(),
            is_printable_ascii: is_printable_ascii(&folded),
            has_digit: folded.contains(|letter: char| letter.is_ascii_digit()),
            has_zero: folded.contains('0'),
        })
    }

    /// The units of a text, to look for `self.units` in. Nothing where both are ASCII and no leading zero can matter:
    /// an equal stretch is then the folded input itself, which is quicker to look for.
    pub fn units_to_search(&self, text: &str, folded: &str) -> Option<Vec<u8>> {
        let may_differ_in_zeros = self.has_zero || (self.has_digit && folded.contains('0'));
        (may_differ_in_zeros || !self.is_printable_ascii || !is_printable_ascii(folded)).then(|| units_of(text, folded))
    }
}

fn is_printable_ascii(folded: &str) -> bool {
    folded.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\t'..=b'\r'))
}

fn units_of(text: &str, folded: &str) -> Vec<u8> {
    let separated = with_numbers_apart(text, "");
    let refolded = (separated != text).then(|| without_accents(&separated));
    let mut letters = refolded.as_deref().unwrap_or(folded).chars().peekable();
    let (mut units, mut digits) = (Vec::with_capacity(8 * folded.len()), Vec::new());
    // Only a unit's first byte has the high bit, so a match cannot start inside a unit.
    let mut push = |unit: u64| units.extend((unit & 0x7f7f_7f7f_7f7f_7f7f | 0x80).to_le_bytes());
    while let Some(letter) = letters.next() {
        let Some(digit) = digit_of(letter) else {
            match unit_of(letter) {
                IGNORED => {}
                unit => push(unit),
            }
            continue;
        };
        if digit > 0 || !digits.is_empty() {
            digits.push(digit);
        }
        if letters.peek().is_none_or(|&next| digit_of(next).is_none()) {
            push(xxh3_64_with_seed(&digits, 1));
            digits.clear();
        }
    }
    units
}

/// The value of a digit of any script. Unicode keeps each script's ten in a row, from zero.
fn digit_of(letter: char) -> Option<u8> {
    if letter.is_ascii() {
        return letter.to_digit(10).map(|digit| digit as u8);
    }
    let is_digit = |&letter: &char| category_of(letter) == GeneralCategory::DecimalNumber;
    if !is_digit(&letter) {
        return None;
    }
    let digits_below = ('\0'..letter).rev().take_while(is_digit).count();
    Some((digits_below % 10) as u8)
}

/// A hash of the character's sort key.
fn unit_of(letter: char) -> u64 {
    /// A cache by code point, in which zero means not yet computed.
    static KNOWN: [AtomicU64; 0x1_0000] = [const { AtomicU64::new(0) }; 0x1_0000];
    let slot = KNOWN.get(letter as usize);
    if let Some(unit @ 1..) = slot.map(|slot| slot.load(Relaxed)) {
        return unit;
    }
    let (strength, mut key, mut empty) = (strength_of_script(letter), Vec::new(), Vec::new());
    push_key(&mut key, letter.encode_utf8(&mut [0; 4]), strength);
    push_key(&mut empty, "", strength);
    let unit = if key == empty { IGNORED } else { xxh3_64(&key) };
    slot.inspect(|slot| slot.store(unit, Relaxed));
    unit
}
