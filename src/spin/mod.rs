//! Locks and a semaphore that wait by spinning. They need neither `std` nor an allocator.
//!
//! | Type | Waits by | Entries by others while one thread waits |
//! |---|---|---|
//! | [`TasLock`] | reading, then test-and-set | no bound |
//! | [`SwapLock`] | exchanging a key | no bound |
//! | [`FairTasLock`] | test-and-set and a waiting array | at most `N - 1` |
//! | [`SpinSemaphore`] | reading, then counting down | no bound |
//!
//! With `std`, a thread that has spun for a few microseconds yields between looks, so that a
//! preempted holder gets to run. It never sleeps. Nothing poisons: a panic unlocks.
//!
//! # When not to spin
//!
//! Spin where there is no scheduler, or where every hold is shorter than a context switch and each
//! thread has a core. Use a blocking primitive if the holder may sleep or do I/O, or if a waiter
//! may have a higher real-time priority than the holder. An interrupt or signal handler must not
//! wait for a lock that the code it interrupted may hold: that wait never ends.

mod fair;
mod mutex;
mod semaphore;
mod swap;
mod tas;

pub use crate::busy::{Seat, SeatGuard};
pub use fair::FairTasLock;
/// The version of `lock_api` whose traits the raw locks implement.
pub use lock_api;
pub use semaphore::{SpinPermit, SpinSemaphore};
pub use swap::{RawSwapLock, SwapLock, SwapLockGuard};
pub use tas::{RawTasLock, TasLock, TasLockGuard};
