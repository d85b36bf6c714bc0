//! The threads that run queries off their callers' threads. There is one pool in a process.
//!
//! A thread is started when work finds none idle, and sleeps for as long as there is no work. Work waits in *lanes*,
//! which take turns. No lane gets every thread, so one that is full of long queries does not hold up the others.

use std::collections::VecDeque;
use std::sync::LazyLock;
use std::thread::{self, ThreadId};

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::error::contain;
use crate::{Code, Error, Result};

/// As much as a worker of Node has, since a query recurses as deeply here as there.
const STACK_BYTES: usize = 4 << 20;

/// Each thread numbers its own lanes.
pub type LaneId = (ThreadId, u32);
pub type Work = Box<dyn FnOnce() + Send>;

pub static POOL: LazyLock<Pool> =
    LazyLock::new(|| Pool::new(thread::available_parallelism().map_or(0, usize::from).clamp(3, 4)));

pub struct Pool {
    most_threads: usize,
    state: Mutex<State>,
    has_work: Condvar,
}

#[derive(Default)]
struct State {
    /// Those that have work waiting or running. The one whose last turn is longest ago comes first.
    lanes: Vec<Lane>,
    threads: usize,
}

struct Lane {
    id: LaneId,
    waiting: VecDeque<Work>,
    running: usize,
}

impl Pool {
    fn new(most_threads: usize) -> Self {
        Self { most_threads, state: Mutex::default(), has_work: Condvar::new() }
    }

    fn most_of_a_lane(&self) -> usize {
        self.most_threads - 1
    }

    pub fn add(&'static self, id: LaneId, work: Work) -> Result<()> {
        let mut state = self.state.lock();
        let busy: usize = state.lanes.iter().map(|lane| lane.running + lane.waiting.len()).sum();
        if busy >= state.threads && state.threads < self.most_threads {
            let thread = thread::Builder::new().name("pulka-query".into()).stack_size(STACK_BYTES);
            match thread.spawn(|| self.serve()) {
                Ok(_) => state.threads += 1,
                Err(_) if state.threads > 0 => {}
                Err(error) => return Err(Error::new(Code::Io, format!("Cannot start a thread for a query: {error}"))),
            }
        }
        match state.lanes.iter_mut().find(|lane| lane.id == id) {
            Some(lane) => lane.waiting.push_back(work),
            None => state.lanes.push(Lane { id, waiting: [work].into(), running: 0 }),
        }
        self.has_work.notify_one();
        Ok(())
    }

    fn serve(&self) {
        let mut state = self.state.lock();
        loop {
            let Some((id, work)) = state.take_turn(self.most_of_a_lane()) else {
                self.has_work.wait(&mut state);
                continue;
            };
            // Work reports its own failures. This only keeps the thread alive.
            let _ = MutexGuard::unlocked(&mut state, || {
                contain(|| {
                    work();
                    Ok(())
                })
            });
            state.end_turn(id);
            // This thread may go on with another lane, and leave this one's next work to a thread that sleeps.
            if state.lanes.iter().any(|lane| !lane.waiting.is_empty()) {
                self.has_work.notify_one();
            }
        }
    }
}

impl State {
    /// The turn goes to the lane that has the fewest threads, and among those to the one that has waited longest.
    fn take_turn(&mut self, most_running: usize) -> Option<(LaneId, Work)> {
        let ready = self.lanes.iter().enumerate().filter(|(_, it)| !it.waiting.is_empty() && it.running < most_running);
        let (at, _) = ready.min_by_key(|(_, lane)| lane.running)?;
        self.lanes[at..].rotate_left(1);
        let lane = self.lanes.last_mut()?;
        lane.running += 1;
        Some((lane.id, lane.waiting.pop_front()?))
    }

    fn end_turn(&mut self, id: LaneId) {
        self.lanes.iter_mut().filter(|lane| lane.id == id).for_each(|lane| lane.running -= 1);
        self.lanes.retain(|lane| lane.running > 0 || !lane.waiting.is_empty());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;

    fn lane(number: u32) -> LaneId {
        (thread::current().id(), number)
    }

    #[test]
    fn a_lane_full_of_long_work_leaves_a_thread_to_the_others() {
        static GATE: Mutex<()> = Mutex::new(());
        let (pool, shut): (&Pool, _) = (Box::leak(Box::new(Pool::new(3))), GATE.lock());
        let (done, ended) = mpsc::channel();
        for number in [1, 1, 1, 1, 1, 2] {
            let done = done.clone();
            let work = move || {
                drop((number == 1).then(|| GATE.lock()));
                done.send(number).unwrap();
            };
            pool.add(lane(number), Box::new(work)).unwrap();
        }
        let next = || ended.recv_timeout(Duration::from_secs(20)).unwrap();
        assert_eq!(next(), 2);
        drop(shut);
        assert_eq!([(); 5].map(|()| next()), [1; 5]);
    }

    #[test]
    fn lanes_take_turns() {
        let waiting = |count| (0..count).map(|_| Box::new(|| ()) as Work).collect();
        let lanes =
            [(1, 3), (2, 1), (3, 2)].map(|(id, count)| Lane { id: lane(id), waiting: waiting(count), running: 0 });
        let (mut state, mut turns) = (State { lanes: lanes.into(), threads: 1 }, Vec::new());
        while let Some((id, _)) = state.take_turn(1) {
            state.end_turn(id);
            turns.push(id.1);
        }
        assert_eq!(turns, [1, 2, 3, 1, 3, 1]);
        assert!(state.lanes.is_empty());
    }
}
