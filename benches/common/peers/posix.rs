//! POSIX `sem_t`.

use std::cell::UnsafeCell;
use std::{io, mem};

use crossbeam_utils::CachePadded;

use super::semaphores::Counting;

/// Boxed, because a `sem_t` must not move, and padded as the other contestants are.
pub struct SemT(Box<CachePadded<UnsafeCell<libc::sem_t>>>);

// SAFETY: only the `sem_*` functions touch the cell, and they are thread-safe.
unsafe impl Sync for SemT {}

impl Counting for SemT {
    fn new(permits: usize) -> Self {
        // SAFETY: a `sem_t` is plain bytes.
        let cell = Box::new(CachePadded::new(UnsafeCell::new(unsafe { mem::zeroed() })));
        // SAFETY: the cell is writable, and stays where it is until `drop`.
        retry(|| unsafe { libc::sem_init(cell.get(), 0, permits as u32) });
        Self(cell)
    }

    #[inline]
    fn wait(&self) {
        // SAFETY: `new` initialized it.
        retry(|| unsafe { libc::sem_wait(self.0.get()) });
    }

    #[inline]
    fn signal(&self) {
        // SAFETY: `new` initialized it.
        retry(|| unsafe { libc::sem_post(self.0.get()) });
    }

    fn free(&self) -> Option<usize> {
        let mut value = 0;
        // SAFETY: `new` initialized it, and `value` is writable.
        retry(|| unsafe { libc::sem_getvalue(self.0.get(), &mut value) });
        Some(value as usize)
    }
}

impl Drop for SemT {
    fn drop(&mut self) {
        // SAFETY: `new` initialized it, and a waiter would still borrow it.
        unsafe { libc::sem_destroy(self.0.get()) };
    }
}

/// Repeats a C call that a signal interrupted, and panics at any other error.
#[inline]
#[track_caller]
pub fn retry(mut call: impl FnMut() -> libc::c_int) -> libc::c_int {
    loop {
        let result = call();
        if result != -1 {
            return result;
        }
        let error = io::Error::last_os_error();
        assert!(error.kind() == io::ErrorKind::Interrupted, "{error}");
    }
}
