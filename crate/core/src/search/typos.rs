//! Whether a term is a few slips away from a word. A slip adds, drops or replaces a letter, or swaps two neighbours.
//! No slip changes the digits, since that makes another number.

use crate::text::TERM_BYTES;

pub struct Typos {
    letters: Vec<char>,
    digits: Vec<char>,
    most: u8,
}

#[derive(PartialEq)]
pub enum Distance {
    Near,
    Far,
    /// Its first so many bytes are already too far, so no term that starts with them is near.
    Hopeless(usize),
}

fn digits_in(word: &str) -> impl Iterator<Item = char> {
    word.chars().filter(|letter| letter.is_numeric())
}

impl Typos {
    /// Nothing for a short word or a number, where one slip makes quite another.
    pub fn of(word: &str) -> Option<Self> {
        let letters: Vec<char> = word.chars().collect();
        let most = (letters.len() / 4).min(2) as u8;
        let digits: Vec<char> = digits_in(word).collect();
        (most > 0 && digits.len() < letters.len()).then_some(Self { letters, digits, most })
    }

    pub fn is_near(&self, term: &str) -> bool {
        term.chars().count().abs_diff(self.letters.len()) <= self.most.into() && self.measure(term) == Distance::Near
    }

    /// The usual table of edit distances, with a row for each letter of `term`. Only the last three rows are kept.
    pub fn measure(&self, term: &str) -> Distance {
        let mut rows = [[0u8; TERM_BYTES + 1]; 3];
        let [mut older, mut above, mut row] = rows.each_mut().map(|row| &mut row[..=self.letters.len()]);
        row.iter_mut().zip(0..).for_each(|(slips, count)| *slips = count);
        let mut before = None;
        for (start, letter) in term.char_indices() {
            (older, above, row) = (above, row, older);
            row[0] = above[0] + 1;
            for (at, &wanted) in self.letters.iter().enumerate() {
                let mut slips = (above[at] + u8::from(wanted != letter)).min(above[at + 1] + 1).min(row[at] + 1);
                if at > 0 && before == Some(wanted) && self.letters[at - 1] == letter {
                    slips = slips.min(older[at - 1] + 1);
                }
                row[at + 1] = slips;
            }
            if row.iter().all(|&slips| slips > self.most) {
                return Distance::Hopeless(start + letter.len_utf8());
            }
            before = Some(letter);
        }
        let is_near = row[self.letters.len()] <= self.most && digits_in(term).eq(self.digits.iter().copied());
        if is_near { Distance::Near } else { Distance::Far }
    }
}
