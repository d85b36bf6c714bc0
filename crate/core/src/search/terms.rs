//! What the user typed, as the terms that it asks for, and finding those in a text.

use std::collections::VecDeque;
use std::ops::Range;

use super::SearchIndex;
use super::typos::Typos;
use crate::tags::search_match::{ANY, PHRASE};
use crate::text::{Kind, Stems, Token, each_token, starts_with_symbol};
use crate::wire::Input;
use crate::{Code, Error, Result, limits};

/// Looking for a word's near misses takes milliseconds, so later words of a long input must be exact.
const FUZZY_WORDS: usize = 32;

/// How well a term fits a word, from worst to best.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    #[default]
    None,
    Typo,
    Completion,
    Stem,
    Exact,
}

pub struct Word {
    /// Folded.
    pub term: String,
    kind: Kind,
    pub is_prefix: bool,
    pub stems: Stems,
    pub typos: Option<Typos>,
}

pub struct Terms<'a> {
    pub index: &'a SearchIndex,
    words: Vec<Word>,
    /// The words that must follow each other directly: a phrase, or the pairs of text without spaces.
    runs: Vec<Range<usize>>,
    pub needs_all: bool,
}

/// A term of the text that is being looked through.
struct Found {
    term: String,
    stems: Stems,
    span: Range<usize>,
    kind: Kind,
    /// Where the highlight that starts with it ends, or 0.
    marked_to: usize,
    /// The bits of the words that it stands for there.
    words: u32,
}

fn stems_of(index: &SearchIndex, text: &str, token: &Token) -> Stems {
    match index.stemmer.filter(|_| token.kind == Kind::Word) {
        Some(stemmer) => stemmer.stems(token.term, stemmer.spelling(&text[token.span.clone()], token.term).as_deref()),
        None => Stems::new(),
    }
}

impl Word {
    /// `term` is folded, and `stems` are its own.
    pub fn fit(&self, term: &str, stems: &[String]) -> Fit {
        if term == self.term {
            Fit::Exact
        } else if stems.iter().any(|stem| self.stems.contains(stem)) {
            Fit::Stem
        } else if self.is_prefix && term.starts_with(&self.term) {
            self.completion()
        } else if self.typos.as_ref().is_some_and(|typos| typos.is_near(term)) {
            Fit::Typo
        } else {
            Fit::None
        }
    }

    /// The fit of a longer term that starts with it. One character is in the index as the start of pairs.
    pub fn completion(&self) -> Fit {
        if self.is_one_character() { Fit::Exact } else { Fit::Completion }
    }

    fn is_one_character(&self) -> bool {
        matches!(self.kind, Kind::End | Kind::Single)
    }
}

impl<'a> Terms<'a> {
    /// Takes how words combine, whether the last is a prefix, whether typos count, and the input.
    pub fn read(index: &'a SearchIndex, input: &mut Input) -> Result<Self> {
        let (mode, ends_in_prefix, is_fuzzy) = (input.u8()?, input.flag()?, input.flag()?);
        let (mut words, mut runs, mut goes_on) = (Vec::new(), Vec::<Range<usize>>::new(), false);
        let (text, mut last_end) = (String::from_utf8_lossy(input.frame()?), 0);
        each_token(&text, |token| {
            let (term, kind, is_word) = (token.term, token.kind, token.kind == Kind::Word);
            if (kind != Kind::End || mode == PHRASE) && words.len() <= limits::SEARCH_WORDS {
                match runs.last_mut().filter(|_| goes_on) {
                    Some(run) => run.end += 1,
                    None => runs.push(words.len()..words.len() + 1),
                }
                words.push(Word {
                    term: term.into(),
                    kind,
                    is_prefix: matches!(kind, Kind::End | Kind::Single),
                    stems: stems_of(index, &text, &token),
                    typos: Typos::of(term).filter(|_| is_word && is_fuzzy && words.len() < FUZZY_WORDS),
                });
            }
            last_end = token.span.end;
            goes_on = mode == PHRASE || (mode != ANY && matches!(kind, Kind::Pair { .. }));
        });
        if words.len() > limits::SEARCH_WORDS {
            let message = format!("A search may have {} words; this one has more", limits::SEARCH_WORDS);
            return Err(Error::new(Code::LimitExceeded, message).with("limit", limits::SEARCH_WORDS));
        }
        if let Some(last) = words.iter_mut().rfind(|word| word.kind != Kind::End) {
            last.is_prefix |= ends_in_prefix && !starts_with_symbol(&text[last_end..]);
        }
        Ok(Self { index, words, runs, needs_all: mode != ANY })
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.words.iter().map(|word| size_of::<Word>() + 6 * word.term.len()).sum()
    }

    /// The words to look up in the index, each once.
    pub fn distinct(&self) -> Vec<&Word> {
        let mut words: Vec<_> = self.words.iter().filter(|word| word.kind != Kind::End).collect();
        words.sort_by_key(|word| (&word.term, word.is_prefix, &word.stems));
        words.dedup_by(|a, b| a.term == b.term && a.is_prefix == b.is_prefix && a.stems == b.stems);
        words
    }

    /// Each run of several words, as the words to look up with their positions in it. The end of text without spaces is
    /// left out, since the pair before it implies it.
    pub fn phrases(&self) -> impl Iterator<Item = impl Iterator<Item = (usize, &Word)>> {
        let long = self.runs.iter().filter(|run| run.len() > 1);
        long.map(|run| self.words[run.clone()].iter().enumerate().filter(|(_, word)| word.kind != Kind::End))
    }

    /// Whether some word is in none of the `phrases`.
    pub fn has_lone_words(&self) -> bool {
        self.runs.iter().any(|run| run.len() == 1)
    }

    /// Shows `look` the latest terms at each term of a text, as many as the longest run has. `leave` gets each term
    /// once it is no longer among those.
    fn slide(&self, text: &str, mut look: impl FnMut(&mut VecDeque<Found>), mut leave: impl FnMut(&Found)) {
        let (mut recent, longest) = (VecDeque::new(), self.runs.iter().map(Range::len).max().unwrap_or(1));
        each_token(text, |token| {
            let oldest = if recent.len() == longest { recent.pop_front().inspect(&mut leave) } else { None };
            let mut term = oldest.map(|found| found.term).unwrap_or_default();
            term.replace_range(.., token.term);
            let stems = stems_of(self.index, text, &token);
            recent.push_back(Found { term, stems, span: token.span, kind: token.kind, marked_to: 0, words: 0 });
            look(&mut recent);
        });
        recent.iter().for_each(leave);
    }

    fn ends(&self, run: &Range<usize>, recent: &VecDeque<Found>) -> bool {
        let fits = |(word, found): (&Word, &Found)| word.fit(&found.term, &found.stems) != Fit::None;
        run.len() <= recent.len() && self.words[run.clone()].iter().rev().zip(recent.iter().rev()).all(fits)
    }

    /// For each word, a bit that tells it from the others. Equal words share one, and after 32 the bits repeat.
    fn bits(&self) -> Vec<u32> {
        let first_like = |word: &Word| self.words.iter().take_while(|other| other.term != word.term).count();
        self.words.iter().map(|word| 1 << (first_like(word) % 32)).collect()
    }

    /// The parts of a text that match, in order and apart. Each is its start and its end as UTF-16 offsets, and the
    /// `bits` of the words that it stands for.
    pub fn highlight(&self, text: &str) -> Vec<[usize; 3]> {
        let (mut marks, bits) = (Vec::<[usize; 3]>::new(), self.bits());
        let mark = |recent: &mut VecDeque<Found>| {
            for run in &self.runs {
                let matched = if self.ends(run, recent) { run.clone() } else { 0..0 };
                for (at, found) in matched.rev().zip(recent.iter_mut().rev()) {
                    found.words |= bits[at];
                    found.marked_to = match found.kind {
                        Kind::Pair { middle } if self.words[at].is_one_character() => middle.max(found.marked_to),
                        _ => found.span.end,
                    };
                }
            }
        };
        self.slide(text, mark, |found| match marks.last_mut() {
            _ if found.marked_to == 0 => {}
            Some([_, end, words]) if found.span.start <= *end => {
                (*end, *words) = (found.marked_to.max(*end), *words | found.words as usize);
            }
            _ => marks.push([found.span.start, found.marked_to, found.words as usize]),
        });
        let (mut bytes, mut units) = (0, 0);
        for offset in marks.iter_mut().flat_map(|[start, end, _]| [start, end]) {
            units += text[bytes..*offset].encode_utf16().count();
            bytes = std::mem::replace(offset, units);
        }
        marks
    }
}
