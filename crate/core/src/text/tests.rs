use icu_collator::options::Strength;
use proptest::prelude::*;
use proptest::sample::select;

use super::fold::{for_search, for_stemming, without_accents};
use super::stemmer::LANGUAGES;
use super::{Collation, SNOWBALL, Stemmer, Stretch, UNICODE, each_token, natural, natural_spans};
use crate::testing::seeded;

#[test]
fn the_recorded_version_is_that_of_the_libraries() {
    let lock = include_str!("../../../../Cargo.lock").replace('\r', "");
    for library in UNICODE.split(", ").chain([SNOWBALL]) {
        let (name, version) = library.split_once(' ').unwrap();
        assert!(
            lock.contains(&format!("name = \"{name}\"\nversion = \"{version}\"")),
            "{library} is not in Cargo.lock"
        );
    }
}

fn terms(text: &str) -> Vec<String> {
    let mut terms = Vec::new();
    each_token(text, |token| terms.push(token.term.to_owned()));
    terms
}

#[test]
fn terms_are_folded_words_and_pairs() {
    assert_eq!(terms("Crème BRÛLÉE, Straße-42 Łódź ﬁn"), ["creme", "brulee", "strasse", "42", "lodz", "fin"]);
    assert_eq!(terms("東京都とiPhone 雪"), ["東京", "京都", "都と", "と", "iphone", "雪"]);
    assert_eq!(terms("ｶﾞｽ"), terms("ガス"));
    assert_eq!(terms("\u{1112}\u{1161}\u{11ab}\u{1100}\u{1173}\u{11af}"), terms("한글"));
    assert_eq!(terms("กินข้าว"), ["กิน", "นข้", "ข้า", "าว", "ว"]);
    assert!(terms(" \0*\"\u{301} 🙂 ").is_empty());
}

#[test]
fn no_character_puts_a_control_character_or_an_apostrophe_into_a_term() {
    let alphabets_and_ligatures = ('\0'..'\u{3400}').chain('\u{a640}'..'\u{a800}').chain('\u{fb00}'..'\u{ffff}');
    for letter in alphabets_and_ligatures {
        each_token(&format!("a{letter} 雪{letter}"), |token| {
            assert!(!token.term.contains(|one: char| one.is_control() || one == '\''), "{letter:?}");
        });
    }
}

/// Letters, and endings that the language's stemmer acts on. Random letters alone seldom reach its rules.
fn pieces_of(language: &str) -> Vec<String> {
    let (letters, endings) = match language {
        "arabic" => ("اأإآبتةسفكلمنهوىيئؤء\u{64e}\u{651}ـ٢ﻻی", "ال وال بال كم هما ون ات تم ست"),
        "greek" => (
            "αβγδεηθικλμνοπρσςτυφχωάέίόύϊΐ",
            "αντ ιθ ετε ουμε αμε ανε ησα ιζα ισμοσ ματα ιων ουσα οντασ ηκα αδεσ ακι ιστε ησου",
        ),
        "russian" => ("авеёийклмнорстушщыьюя", "вши ость ейш ами ся ого нн ующ"),
        "tamil" => ("அஇஉஎகஙசடணதநபமயரலவளறன\u{bbe}\u{bbf}\u{bc1}\u{bc8}\u{bcb}\u{bcd}", "கள் உடன் இல் க்கு கிற த்த ும்"),
        _ => (
            "abdegijklmnrstuvyIİıäåæçéèêëïñóöőøãõüűßșțăâîğş7",
            "ing ies ed ly heid en ern ement ción mente ção azione ului ler ları ında nak ssa inen ene erne",
        ),
    };
    letters.chars().map(String::from).chain(endings.split(' ').map(String::from)).collect()
}

#[test]
fn no_word_makes_a_stemmer_panic() {
    for (language, algorithm) in LANGUAGES {
        let piece = prop_oneof![20 => select(pieces_of(language)), 1 => any::<char>().prop_map(String::from)];
        let words = prop::collection::vec(piece, 1..7).prop_map(|pieces| pieces.concat());
        proptest!(seeded(400), |(text in words)| {
            let stemmer = Stemmer::of(language).unwrap();
            each_token(&text, |token| {
                let spelling = stemmer.spelling(&text[token.span], token.term);
                // Past `Stemmer`, which would hide a panic.
                for word in spelling.as_deref().into_iter().chain([token.term]) {
                    frostem::Stemmer::new(algorithm).stem(word);
                }
                let stems = stemmer.stems(token.term, spelling.as_deref());
                assert!(stems.iter().all(|stem| !stem.is_empty() && !stem.contains(char::is_control)), "{stems:?}");
            });
        });
    }
}

/// Characters that the folding, the tokenizer or the collation treats specially.
const TRICKY: &str =
    "[ab 0-2٠١०½¼²₂①\u{301}\u{200b}\u{1}\u{2bc}ŉかがカっつ\u{3099}กิ\u{e48}क\u{902}\u{93c}יךכیي\u{6e1}\u{fe70}雪]";

fn tricky(most: usize) -> impl Strategy<Value = String> {
    prop::string::string_regex(&format!("{TRICKY}{{0,{most}}}")).unwrap()
}

fn natural_key(text: &str) -> Vec<u8> {
    Collation::Natural.sort_key(text).into_owned()
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_natural_spans_hold_every_text_with_the_prefix(
        texts in prop::collection::vec(
            prop_oneof!["[al0-29 ½²⒈\u{200b}٢.-]{0,6}", "[иіймσςßéかがカ가각一lk·\u{306}1]{0,4}", "\\PC{0,3}", tricky(4)],
            12,
        ),
    ) {
        let starts = texts.iter().flat_map(|text| text.char_indices().map(|(at, _)| &text[..at]).chain([&text[..]]));
        for start in starts {
            let (prefix, stretch) = (without_accents(start), Stretch::of(start));
            let spans = natural_spans(&prefix);
            for text in &texts {
                let (folded, key) = (without_accents(text), natural_key(text));
                let starts_equal = |stretch: &Stretch| {
                    stretch.units_to_search(text, &folded).is_some_and(|units| units.starts_with(stretch.units.needle()))
                };
                if folded.starts_with(&*prefix) || stretch.as_ref().is_some_and(starts_equal) {
                    let holds = |[low, high]: &[Vec<u8>; 2]| *low <= key && (key <= *high || key.starts_with(high));
                    prop_assert!(spans.iter().any(holds), "{text:?} starts with {start:?}");
                }
            }
        }
    }

    /// The first collator looked only at the letters of the folded text.
    #[test]
    fn texts_that_the_first_collator_told_apart_stay_apart(texts in prop::collection::vec(tricky(3), 20)) {
        let mut keys: Vec<_> = texts.iter().map(|text| {
            let mut first = Vec::new();
            natural::push_key(&mut first, &without_accents(text), Strength::Primary);
            (natural_key(text), first)
        }).collect();
        keys.sort();
        prop_assert!(keys.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1 == pair[1].1));
    }

    #[test]
    fn a_stretch_is_found_where_it_equals_the_input(
        [text, input] in [0, 1].map(|_| "[a0-1٠١\u{200b}ךכかが]{1,3}"),
    ) {
        let Some(stretch) = Stretch::of(&input) else { return Ok(()) };
        let folded = without_accents(&text);
        let is_found = match stretch.units_to_search(&text, &folded) {
            Some(units) => units == stretch.units.needle(),
            None => folded == without_accents(&input),
        };
        // Beside kana, the collator also tells the final forms of Hebrew letters apart.
        if !(text.contains(['か', 'が']) && text.contains(['ך', 'כ'])) {
            prop_assert_eq!(is_found, natural_key(&text) == natural_key(&input));
        }
    }

    #[test]
    fn a_spelling_folds_as_its_word_does(word in "[a-cIİıéÉßøÆйЁςΆأآىیۀ\u{301}\u{64e}\u{200c}\u{6e1}]{1,6}") {
        let spelling = for_stemming(&word);
        prop_assert_eq!(for_search(&spelling), for_search(&word));
    }

    #[test]
    fn tokens_lie_within_any_text_in_order(
        text in prop_oneof![prop::collection::vec(any::<char>(), 0..200).prop_map(String::from_iter), tricky(20)],
    ) {
        let mut last_start = 0;
        each_token(&text, |token| {
            assert!(token.span.start >= last_start && !token.term.contains(char::is_control));
            last_start = token.span.start;
            assert!(text.get(token.span).is_some());
        });
    }
}
