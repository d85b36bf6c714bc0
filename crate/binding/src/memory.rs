//! The allocator.

use napi_derive::napi;

// MinGW's compiler leaves out the hooks by which mimalloc frees the memory of a thread that has ended.
#[cfg(not(all(windows, target_env = "gnu")))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Returns to the system the free memory of this thread, and of those that have ended. Left alone,
/// mimalloc does so only in the course of later allocations.
#[napi]
pub fn give_back() {
    #[cfg(not(all(windows, target_env = "gnu")))]
    // SAFETY: it takes no pointer, and any thread may call it at any time.
    unsafe {
        libmimalloc_sys::mi_collect(true);
    }
}
