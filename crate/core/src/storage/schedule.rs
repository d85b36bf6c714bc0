//! The places at which it matters what other threads do meanwhile. A test tries many orders of the threads by
//! switching at each. Outside tests they do nothing.

use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

#[cfg(test)]
thread_local! {
    /// Set while this thread runs the threads of a test by turns.
    pub static IS_SIMULATED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Returns whether it has let a simulated thread run. The caller holds no lock that a reader takes.
#[inline(always)]
pub fn point() -> bool {
    #[cfg(test)]
    if IS_SIMULATED.get() {
        // Now and then for long enough that a whole round passes.
        let turns = if shuttle::rand::Rng::gen_ratio(&mut shuttle::rand::thread_rng(), 1, 8) { 100 } else { 1 };
        (0..turns).for_each(|_| shuttle::thread::yield_now());
        return true;
    }
    false
}

/// Waits a moment for other threads to get on.
pub fn pause() {
    if !point() {
        std::thread::sleep(Duration::from_micros(500));
    }
}

/// Takes a lock whose holder may pass a `point`.
#[inline]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    while cfg!(test) && mutex.is_locked() && point() {}
    mutex.lock()
}
