use proptest::prelude::*;

use super::{Collation, VERSION, each_token};
use crate::testing::seeded;

#[test]
fn the_recorded_version_is_that_of_the_libraries() {
    let lock = include_str!("../../../../Cargo.lock").replace('\r', "");
    for library in VERSION.split(", ") {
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

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_natural_span_holds_every_text_with_the_prefix(
        start in "[a-cA-Cl é1]{0,3}",
        rest in prop_oneof!["[a-z0-9·\u{301}\u{fffd}\u{ffff} ]{0,4}", "\\PC{0,4}"],
    ) {
        let key = |text: &str| Collation::Natural.sort_key(text).into_owned();
        let [low, high] = Collation::natural_span(&Collation::Natural.fold(&start));
        let text = key(&format!("{start}{rest}"));
        prop_assert!(key(&low) <= text && (text <= key(&high) || text.starts_with(&key(&high))));
    }

    #[test]
    fn tokens_lie_within_any_text(letters in prop::collection::vec(any::<char>(), 0..200)) {
        let text: String = letters.into_iter().collect();
        each_token(&text, |token| assert!(text.get(token.span).is_some() && !token.term.contains('\0')));
    }
}
