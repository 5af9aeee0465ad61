//! The loads, stores and fences of the classic algorithms, and the rules that their proofs use.
//!
//! 1. **Publication.** Every write is Release and every read Acquire. So a thread that reads a
//!    write comes after all that the writer did before, its earlier critical sections included.
//! 2. **Fences.** All fences stand in one order. If A writes and then fences, and B fences later
//!    and then reads that register, B sees A's write or a newer one. If B writes it instead, B's
//!    write is the newer.
//! 3. **Flags.** Let each thread raise its flag, fence, enter only if it then sees all other flags
//!    down, and keep its own up until it has left. Of any two entries, the one with the later fence
//!    sees the other's flag as raised or newer (2). It saw it down, so it read a write made after
//!    the other's critical section, and comes after that (1). This is mutual exclusion.
//! 4. **Visibility.** A thread that keeps reading a register sees its newest write in the end.
//!    Progress rests on this, as it does for any spinlock.
//!
//! SeqCst accesses would serve as well as fences, but loom can check only the fences.

#![forbid(unsafe_code)]

use crate::sys::atomic::Ordering::{Acquire, Release, SeqCst};
use crate::sys::atomic::{self, AtomicUsize};
use crate::sys::{const_fn, spin};

/// A shared number that can only be read and written. It starts at 0.
pub(super) struct Register(AtomicUsize);

impl Register {
    const_fn! {
        pub(super) fn new() -> Self {
            Self(AtomicUsize::new(0))
        }
    }

    #[inline]
    pub(super) fn read(&self) -> usize {
        self.0.load(Acquire)
    }

    #[inline]
    pub(super) fn write(&self, value: usize) {
        spin::plain_store(&self.0, value, Release);
    }
}

/// A register that is up or down. It starts down.
pub(super) struct Flag(Register);

impl Flag {
    const_fn! {
        pub(super) fn new() -> Self {
            Self(Register::new())
        }
    }

    #[inline]
    pub(super) fn is_up(&self) -> bool {
        self.0.read() != 0
    }

    #[inline]
    pub(super) fn raise(&self) {
        self.0.write(1);
    }

    #[inline]
    pub(super) fn lower(&self) {
        self.0.write(0);
    }
}

#[inline]
pub(super) fn fence() {
    atomic::fence(SeqCst);
}

/// Every number below `N` but `me`.
#[inline]
pub(super) fn others<const N: usize>(me: usize) -> impl Iterator<Item = usize> {
    (0..N).filter(move |&other| other != me)
}
