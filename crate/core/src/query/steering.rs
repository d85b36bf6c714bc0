//! Making the planner's choices from outside, so that a test can run one query under each of its plans.

use std::cell::Cell;

/// Each choice is a position among the candidates. The one past the last means "none", and higher ones wrap around.
#[derive(Clone, Copy)]
pub struct Steering {
    /// The path or the index that leads.
    pub leader: usize,
    /// The path that takes over from it.
    pub rival: usize,
    /// The rows that are examined before that, and the most ties that are collected.
    pub budget: usize,
}

thread_local! {
    static STEERING: Cell<Option<Steering>> = const { Cell::new(None) };
    static MOST_CHOICES: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
}

/// Steers this thread's queries, or leaves them to the planner again. It returns the most choices of a leader, and
/// of a rival, that any query has had since the last call.
pub fn steer(steering: Option<Steering>) -> [usize; 2] {
    STEERING.set(steering);
    MOST_CHOICES.take()
}

impl Steering {
    #[inline]
    pub(super) fn current() -> Option<Self> {
        STEERING.get()
    }

    pub(super) fn leader<T>(self, candidates: impl Iterator<Item = T>) -> Option<T> {
        choose(0, self.leader, candidates.collect())
    }

    pub(super) fn rival<T>(self, candidates: impl Iterator<Item = T>) -> Option<T> {
        choose(1, self.rival, candidates.collect())
    }
}

#[cold]
fn choose<T>(role: usize, choice: usize, candidates: Vec<T>) -> Option<T> {
    let (choices, mut most) = (candidates.len() + 1, MOST_CHOICES.get());
    most[role] = most[role].max(choices);
    MOST_CHOICES.set(most);
    candidates.into_iter().nth(choice % choices)
}
