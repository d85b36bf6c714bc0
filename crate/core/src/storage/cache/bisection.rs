//! Where to look next for the last row of a range, when rows can only be read forwards.

use crate::storage::Key;

pub struct Bisection {
    /// Where the next read starts. It is never below `low`, and always below `high`.
    pub probe: Key,
    low: Key,
    /// No row lies from here to the end of the range.
    pub high: Option<Key>,
    /// The last row shares fewer than this many bytes with `low`.
    reach: usize,
    /// The length of the prefix of `low` that `probe` lies just past, if it was made that way.
    depth: Option<usize>,
}

impl Bisection {
    pub fn new(low: Key, high: Option<Key>) -> Self {
        Self { probe: low.clone(), low, high, reach: 0, depth: None }
    }

    pub fn is_exhausted(&self) -> bool {
        self.probe == self.low
    }

    /// The read has left rows unread, from `next` on.
    pub fn raise(&mut self, next: Key) {
        self.reach = self.depth.unwrap_or(self.reach);
        self.low = next;
        self.aim();
    }

    /// The read has found nothing.
    pub fn lower(&mut self) {
        self.high = Some(std::mem::take(&mut self.probe));
        self.aim();
    }

    /// Halving the keys alone would take eight reads for each byte that they all start with. So
    /// this first halves the length of what they may share.
    fn aim(&mut self) {
        let high = self.high.as_ref();
        let shared = high.map_or(0, |high| high.iter().zip(&*self.low).take_while(|(a, b)| a == b).count());
        if self.reach <= shared || self.reach > self.low.len() {
            self.reach = self.low.len();
        }
        let depth = (shared + self.reach) / 2;
        let past =
            Key::past(&self.low[..depth]).filter(|past| depth > shared + 1 && high.is_none_or(|high| past < high));
        self.depth = past.is_some().then_some(depth);
        self.probe = past.unwrap_or_else(|| midpoint(&self.low, high));
    }
}

/// A key about halfway from `low` to `high`, reading both as fractions. It is below `high`, and
/// it is `low` itself once the two agree in all of `low`'s digits and one more.
fn midpoint(low: &Key, high: Option<&Key>) -> Key {
    let digit = |key: &Key, at: usize| u16::from(key.get(at).copied().unwrap_or(0));
    let mut sum = vec![0u8; low.len() + 1];
    let mut carry = 0;
    for at in (0..sum.len()).rev() {
        carry += digit(low, at) + high.map_or(0xff, |high| digit(high, at));
        sum[at] = carry as u8;
        carry >>= 8;
    }
    for byte in &mut sum {
        let wide = carry << 8 | u16::from(*byte);
        (*byte, carry) = ((wide >> 1) as u8, wide & 1);
    }
    let middle = Key::new(&sum);
    let is_between = middle > *low && high.is_none_or(|high| middle < *high);
    if is_between { middle } else { low.clone() }
}
