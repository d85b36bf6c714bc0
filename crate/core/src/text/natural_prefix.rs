//! Where the texts that start with a prefix lie in the natural order.
//!
//! They are not side by side. Numbers sort by their value, so those that start with `v1` are `v1`, then `v10` to `v19`,
//! then `v100` to `v199`, and so on.

use icu_collator::options::Strength;

use super::natural::{FRACTIONS, push_key};

/// Each digit of a prefix costs two spans, so the digits past these are not used.
const MOST_DIGITS: usize = 20;
/// A number with more digits than this after the prefix lies in one last span, with all such numbers.
const MOST_FURTHER_DIGITS: usize = 10;
/// The collator cuts a longer number into parts of this length.
const LONGEST_NUMBER: usize = 254;
/// It sorts after every character.
const HIGHEST: &str = "\u{ffff}\u{ffff}";

/// Two sort keys. The span holds those between them, and those that start with the second.
pub type Span = [Vec<u8>; 2];

/// Spans that hold every text which starts with the folded `prefix`, and maybe others. They may overlap.
pub fn spans(prefix: &str) -> Vec<Span> {
    let prefix = usable_start(prefix);
    let head = prefix.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let mut spans = match &prefix[head.len()..] {
        "" => vec![span(head, head)],
        digits => spans_of_numbers(head, digits.trim_start_matches('0')),
    };
    // `2³` folds to `23`, and `½` to `1⁄2`, but their sort keys have a separator where a digit of the prefix stands.
    let separators = [FRACTIONS, FRACTIONS + 1000].map(|code| char::from_u32(code).unwrap_or_default());
    for (at, _) in prefix.match_indices(|letter: char| letter.is_ascii_digit()) {
        for whole in ["", "0"] {
            let [first, last] = separators.map(|separator| format!("{}{whole}{separator}", &prefix[..at]));
            spans.push(span(&first, &last));
        }
    }
    spans
}

/// For `head` and then any number that starts with `digits`.
fn spans_of_numbers(head: &str, digits: &str) -> Vec<Span> {
    let number = |filler: &str, count: usize| format!("{head}{digits}{}", filler.repeat(count));
    let greatest = format!("{head}{}", "9".repeat(LONGEST_NUMBER));
    if digits.is_empty() {
        return vec![span(&number("0", 1), &greatest)];
    }
    let by_length = (0..=MOST_FURTHER_DIGITS).map(|count| span(&number("0", count), &number("9", count)));
    by_length.chain([span(&number("0", MOST_FURTHER_DIGITS + 1), &greatest)]).collect()
}

/// From `first` up to every text that starts with `last`.
fn span(first: &str, last: &str) -> Span {
    [first, &format!("{last}{HIGHEST}")].map(|text| {
        let mut key = Vec::with_capacity(text.len() + 8);
        push_key(&mut key, text, Strength::Primary);
        key
    })
}

fn usable_start(prefix: &str) -> &str {
    let mut digits = 0;
    let mut ends_it = |letter: char| {
        digits += usize::from(letter.is_ascii_digit());
        digits > MOST_DIGITS || !sorts_alone(letter)
    };
    &prefix[..prefix.char_indices().find(|&(_, letter)| ends_it(letter)).map_or(prefix.len(), |(at, _)| at)]
}

/// Whether a folded character has the same place in the order whatever stands around it. In Thai, for one, a vowel
/// sorts after the consonant that follows it.
fn sorts_alone(letter: char) -> bool {
    match letter {
        ' '..='~' => true,
        // Latin, Greek, Cyrillic, Armenian and Hebrew.
        '\u{df}'..='\u{24f}' | '\u{3b1}'..='\u{3c9}' | '\u{430}'..='\u{45f}' | '\u{561}'..='\u{586}' => {
            letter.is_alphabetic()
        }
        '\u{5d0}'..='\u{5ea}' => true,
        // Hiragana, which katakana folds to, Chinese characters and Hangul.
        '\u{3041}'..='\u{3096}' | '\u{4e00}'..='\u{9fff}' | '\u{ac00}'..='\u{d7a3}' => true,
        _ => false,
    }
}
