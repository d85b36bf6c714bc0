//! The one thread that keeps every sled in the process from destroying what is not durably replaced.
//!
//! sled reuses a segment and deletes a blob as soon as their replacements are *written*. A power cut
//! could then keep the destruction and lose the replacement. But sled learns how far it has written
//! through a task that it defers to crossbeam's epoch collector, and no deferred task runs while a
//! thread that was pinned before it is still pinned.
//!
//! So the keeper is always pinned. To let things move on it takes a second pin, makes all that has
//! been written durable, and drops the first. The same collector frees sled's memory, so this has
//! to happen often, and writers wait if it falls behind.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{OnceLock, Weak};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::pool::Pool;
use crate::Result;
use crate::error::contain_damage;
use crate::storage::background::watchdog;
use crate::storage::sled_adapter::SledStore;

/// About how much of sled's memory may wait to be freed before the keeper moves on.
const TURN_AT_BYTES: usize = 512 << 10;
/// The same, before writers wait. Where syncs are slow they get more, so that one covers more writes.
const MOST_BYTES: RangeInclusive<usize> = 3 << 20..=12 << 20;
const MOST_BYTES_PER_MILLISECOND_OF_A_TURN: usize = 512 << 10;
const TURN_EVERY: Duration = Duration::from_millis(25);
/// Memory is freed two pins after it was given up.
const TURNS_TO_FREE: u32 = 3;
/// A push frees up to about 500 of sled's pages, which is well over this.
const BYTES_PER_PUSH: usize = 256 << 10;
const MOST_PUSHES: usize = 512;
const REST_AFTER: Duration = Duration::from_millis(300);

struct State {
    disks: Vec<Weak<SledStore>>,
    is_running: bool,
    /// The calls into sled that are under way.
    visits: usize,
    /// The memory that calls have left to be freed since the last turn began.
    garbage: usize,
    most_garbage: usize,
    /// Whether sled has been written since the last turn began.
    has_writers: bool,
    is_dozing: bool,
}

static STATE: Mutex<State> = Mutex::new(State {
    disks: Vec::new(),
    is_running: false,
    visits: 0,
    garbage: 0,
    most_garbage: *MOST_BYTES.start(),
    has_writers: false,
    is_dozing: false,
});
/// Wakes the keeper.
static WORK: Condvar = Condvar::new();
/// Wakes those who wait for it.
static TURNED: Condvar = Condvar::new();

static ON_REST: OnceLock<fn()> = OnceLock::new();

/// Has `listener` called, on another thread, whenever sled has fallen idle and its garbage is freed.
pub fn on_rest(listener: fn()) {
    ON_REST.get_or_init(|| listener);
}

/// Held for the length of every call into sled.
pub struct Visit {
    /// An estimate of the memory that the call has left to be freed.
    pub garbage: usize,
}

impl Visit {
    pub fn begin() -> Self {
        let mut state = STATE.lock();
        state.visits += 1;
        if std::mem::take(&mut state.is_dozing) {
            WORK.notify_one();
        }
        Self { garbage: 1 }
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        let mut state = STATE.lock();
        state.visits -= 1;
        state.garbage += self.garbage;
        if state.garbage >= TURN_AT_BYTES {
            WORK.notify_one();
        }
    }
}

/// For writers, who must hold no lock of a disk.
pub fn wait_if_behind() {
    let mut state = STATE.lock();
    while state.garbage >= state.most_garbage {
        TURNED.wait(&mut state);
    }
    state.has_writers = true;
}

/// Once this returns, the disk's sled may be written.
pub fn look_after(store: Weak<SledStore>, folder: &Path) -> Result<()> {
    static STARTING: Mutex<()> = Mutex::new(());
    let _starting = STARTING.lock();
    let mut state = STATE.lock();
    if !state.is_running {
        watchdog::spawn("pulka-keeper", folder, run)?;
        TURNED.wait_while(&mut state, |state| !state.is_running);
    }
    state.disks.retain(|store| store.strong_count() > 0);
    state.disks.push(store);
    Ok(())
}

fn run() {
    let hands = [(); 2].map(|()| crossbeam_epoch::default_collector().register());
    let (mut pin, mut pool, mut quiet_turns) = (hands[0].pin(), Pool::default(), 0);
    let mut state = STATE.lock();
    state.is_running = true;
    TURNED.notify_all();
    for hand in hands.iter().cycle().skip(1) {
        if quiet_turns >= TURNS_TO_FREE {
            rest(&mut state, &mut pool);
        }
        if state.garbage < TURN_AT_BYTES {
            WORK.wait_for(&mut state, TURN_EVERY);
        }
        quiet_turns = if state.garbage == 0 && state.visits == 0 { quiet_turns + 1 } else { 0 };
        // Writers run the collector every so many rows, and readers hardly ever. So it takes pushes.
        let pushes = if quiet_turns > 0 { MOST_PUSHES } else { (state.garbage / BYTES_PER_PUSH).clamp(1, MOST_PUSHES) };
        state.garbage = 0;
        TURNED.notify_all();
        let (began, has_writers) = (Instant::now(), std::mem::take(&mut state.has_writers));
        MutexGuard::unlocked(&mut state, || {
            if !has_writers {
                // With every core busy, waking may have taken one from a reader. It would then wait for the whole turn.
                std::thread::yield_now();
            }
            let next = hand.pin();
            let disks = STATE.lock().disks.clone();
            disks.iter().filter_map(Weak::upgrade).for_each(|store| store.catch_up());
            pin = next;
            let _ = contain_damage(|| {
                (0..pushes).for_each(|_| pin.flush());
                Ok(())
            });
        });
        let fitting = (began.elapsed().as_millis() as usize).saturating_mul(MOST_BYTES_PER_MILLISECOND_OF_A_TURN);
        state.most_garbage =
            (state.most_garbage / 8 * 7).saturating_add(fitting / 8).clamp(*MOST_BYTES.start(), *MOST_BYTES.end());
    }
}

/// Sleeps, and has sled's threads sleep, until the next call into sled.
fn rest(state: &mut MutexGuard<State>, pool: &mut Pool) {
    state.is_dozing = state.garbage == 0 && state.visits == 0;
    let woken_within = |time: Option<Duration>| {
        let mut state = STATE.lock();
        match time {
            Some(time) => drop(WORK.wait_while_for(&mut state, |state| state.is_dozing, time)),
            None => WORK.wait_while(&mut state, |state| state.is_dozing),
        }
        !state.is_dozing
    };
    MutexGuard::unlocked(state, || {
        if !woken_within(Some(REST_AFTER)) {
            ON_REST.get().inspect(|listener| listener());
            pool.hold(woken_within);
            woken_within(None);
        }
    });
}
