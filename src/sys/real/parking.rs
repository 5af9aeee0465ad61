//! A futex made of `parking_lot_core`, for the sleeps that a system offers us no other way.

use super::atomic::{AtomicU32, Ordering::Relaxed};
use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkToken};
use std::time::Instant;

/// Sleeps, if `word` holds `expected`, until [`unpark`] or the limit.
pub(super) fn park(word: &AtomicU32, expected: u32, until: Option<Instant>) {
    // Relaxed: the parking lot's bucket lock orders this against the waker.
    let validate = || word.load(Relaxed) == expected;
    // SAFETY: the key is the address of our own live word. `validate` is one load and the other
    // callbacks are empty, so none panics or calls the parking lot.
    unsafe {
        parking_lot_core::park(word.as_ptr().addr(), validate, || (), |_, _| (), our_token(), until)
    };
}

/// Wakes every thread in [`park`] on the word at `address`.
pub(super) fn unpark(address: usize) {
    let ours = |token| if token == our_token() { FilterOp::Unpark } else { FilterOp::Skip };
    // SAFETY: another library may own the address by now, but the filter leaves its threads
    // alone. Neither callback panics or calls the parking lot.
    unsafe { parking_lot_core::unpark_filter(address, ours, |_| DEFAULT_UNPARK_TOKEN) };
}

/// Marks the threads that this crate parked.
fn our_token() -> ParkToken {
    static MARK: u8 = 0;
    ParkToken((&raw const MARK).addr())
}
