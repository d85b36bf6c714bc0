//! The stems of a word, by Snowball.
//!
//! A stemmer needs a word's accents: French `mangées` loses its whole ending, and `mangees` does not. But people type
//! words without them, in the text or in the search box. So a word has up to two stems, one from its spelling and one
//! from its folded form, and two words are forms of each other if they share a stem.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use frostem::Algorithm;
use smallvec::SmallVec;

use super::fold::{for_search, for_stemming};
use super::words::TERM_BYTES;

pub(super) const LANGUAGES: [(&str, Algorithm); 18] = [
    ("arabic", Algorithm::Arabic),
    ("danish", Algorithm::Danish),
    // Snowball's newer Dutch stemmer parts common forms, such as `woord` and `woorden`.
    ("dutch", Algorithm::DutchPorter),
    ("english", Algorithm::English),
    ("finnish", Algorithm::Finnish),
    ("french", Algorithm::French),
    ("german", Algorithm::German),
    ("greek", Algorithm::Greek),
    ("hungarian", Algorithm::Hungarian),
    ("italian", Algorithm::Italian),
    ("norwegian", Algorithm::Norwegian),
    ("portuguese", Algorithm::Portuguese),
    ("romanian", Algorithm::Romanian),
    ("russian", Algorithm::Russian),
    ("spanish", Algorithm::Spanish),
    ("swedish", Algorithm::Swedish),
    ("tamil", Algorithm::Tamil),
    ("turkish", Algorithm::Turkish),
];

/// Folded, and without repeats.
pub type Stems = SmallVec<[String; 2]>;

#[derive(Clone, Copy)]
pub struct Stemmer(Algorithm);

impl Stemmer {
    pub fn of(language: &str) -> Option<Self> {
        LANGUAGES.iter().find(|(name, _)| *name == language).map(|&(_, algorithm)| Self(algorithm))
    }

    /// A word in lower case, with its accents. Nothing if that is just its `folded` form, or is too long for a term.
    #[inline]
    pub fn spelling(self, word: &str, folded: &str) -> Option<String> {
        let spelling = if self.0 == Algorithm::Turkish && word.contains('I') {
            // The capital of ı. With a combining dot it is that of i.
            for_stemming(&word.replace("I\u{307}", "i").replace('I', "ı"))
        } else if word.is_ascii() || word == folded {
            return None;
        } else {
            for_stemming(word)
        };
        (spelling != folded && spelling.len() <= TERM_BYTES).then_some(spelling)
    }

    /// The stem of the `folded` word, and that of its `spelling` if it differs.
    pub fn stems(self, folded: &str, spelling: Option<&str>) -> Stems {
        let first = self.stem(folded).into_owned();
        let second = match spelling {
            Some(spelling) => Some(self.folded_stem(spelling)),
            None if self.0 == Algorithm::Turkish => self.stem_in_harmony(folded, &first),
            None => None,
        };
        let second = second.filter(|second| !second.is_empty() && *second != first);
        std::iter::once(first).chain(second).collect()
    }

    /// Turkish endings agree with the vowel before them, so the stemmer takes `koyler` and `kizlar` for words without
    /// one. This tries them as `köyler` and `kızlar`, and gives a stem that is shorter than the `known` one.
    fn stem_in_harmony(self, folded: &str, known: &str) -> Option<String> {
        let with_front_vowels = folded.replace('o', "ö").replace('u', "ü");
        let with_back_vowels = folded.replace('i', "ı");
        [with_front_vowels, with_back_vowels]
            .iter()
            .filter(|guess| *guess != folded)
            .map(|guess| self.folded_stem(guess))
            .filter(|stem| stem.len() < known.len())
            .min_by_key(String::len)
    }

    fn folded_stem(self, spelling: &str) -> String {
        for_search(&self.stem(spelling)).into_owned()
    }

    /// A word that the stemmer fails on, or leaves nothing of, is its own stem. So any text can be saved.
    fn stem(self, word: &str) -> Cow<'_, str> {
        let stem = catch_unwind(AssertUnwindSafe(|| frostem::Stemmer::new(self.0).stem(word)));
        stem.ok().filter(|stem| !stem.is_empty()).unwrap_or(word.into())
    }
}
