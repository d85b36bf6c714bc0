//! A stack in pieces. A `Vec` that doubles would, for a large transaction, ask for gigabytes at once.

const PIECE: usize = 4096;

pub struct Stack<T> {
    full: Vec<Vec<T>>,
    top: Vec<T>,
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self { full: Vec::new(), top: Vec::new() }
    }
}

impl<T> Stack<T> {
    pub fn len(&self) -> usize {
        self.full.len() * PIECE + self.top.len()
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.top.len() == PIECE {
            self.full.push(std::mem::replace(&mut self.top, Vec::with_capacity(PIECE)));
        }
        self.top.push(item);
    }

    /// The last item, while there are more than `kept`.
    pub fn pop_above(&mut self, kept: usize) -> Option<T> {
        if self.len() <= kept {
            return None;
        }
        if self.top.is_empty() {
            self.top = self.full.pop()?;
        }
        self.top.pop()
    }

    /// From the bottom up, without the first `skipped`.
    pub fn iter_above(&self, skipped: usize) -> impl Iterator<Item = &T> {
        self.full.iter().chain([&self.top]).skip(skipped / PIECE).flatten().skip(skipped % PIECE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_its_order_across_pieces() {
        let (mut stack, mut model) = (Stack::default(), Vec::new());
        for (grow_to, cut_to) in [(3 * PIECE + 1, 2 * PIECE), (2 * PIECE + 5, PIECE - 1), (PIECE + 1, 0)] {
            for item in model.len()..grow_to {
                stack.push(item);
                model.push(item);
            }
            assert!(stack.iter_above(0).eq(&model));
            assert!(stack.iter_above(cut_to).eq(&model[cut_to..]));
            assert!(std::iter::from_fn(|| stack.pop_above(cut_to)).eq(model.drain(cut_to..).rev()));
            assert_eq!(stack.len(), cut_to);
        }
    }
}
