//! Passing time without giving up the processor. Lengths are in spin-loop hints, which take from a
//! few to some 50 nanoseconds.

#![forbid(unsafe_code)]

#[inline]
pub(crate) fn pause(hints: u32) {
    (0..hints).for_each(|_| core::hint::spin_loop());
}

/// The gap before the next look at a word, by a thread that has `paused` so far. Each look takes
/// the cache line from its owner, so the gaps grow with the wait.
#[inline]
pub(crate) fn next_pause(paused: u32, longest: u32) -> u32 {
    (paused / 4).clamp(1, longest)
}
