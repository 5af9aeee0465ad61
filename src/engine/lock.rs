//! The lock in a semaphore's state word, which guards its queue.
//!
//! A thread that needs several takes them in locking order, and changes nothing before it has
//! them all. Out of that order it only tries. No user code runs under a lock.

#![forbid(unsafe_code)]

use super::raw::{Entry, Need, Raw};
use super::state::State;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::{abandoned, futex};
use crate::wait::{Queue, Stall, Wakeups};
use core::slice;

/// Takes the lock, or returns the state in which another thread had it.
#[inline]
fn try_lock(semaphore: &Raw) -> Result<(), State> {
    let mut state = semaphore.load_relaxed_to_write();
    while !state.has(State::LOCK) {
        let held = state.0 | State::HELD;
        match semaphore.state.compare_exchange_weak(state.0, held, Acquire, Relaxed) {
            Ok(_) => {
                semaphore.guarded.draft.set(state);
                return Ok(());
            }
            Err(now) => state = State(now),
        }
    }
    Err(state)
}

#[inline]
fn lock(semaphore: &Raw) {
    let mut stall = Stall::new();
    while let Err(state) = try_lock(semaphore) {
        await_unlock(semaphore, state, &mut stall);
    }
}

/// Waits a while for the word to leave the locked `state`. It ends in a sleep whatever the
/// semaphore's `Waiting`, since the holder may need this core.
#[cold]
fn await_unlock(semaphore: &Raw, state: State, stall: &mut Stall) {
    if stall.spin() {
    } else if state.lock() == State::BRIEF {
        // Its holder was preempted, or has a very long list, and will wake nobody.
        semaphore.napping.store(true, Relaxed);
        futex::nap(&semaphore.state, state.0, stall.nap());
        semaphore.napping.store(false, Relaxed);
    } else {
        // Release, and Acquire in `unlock`: the count is read before the unlock that sees
        // `PARKED` raises it. The write is needed even if the word is `PARKED` already.
        let unlocks = semaphore.unlocks.load(Relaxed);
        let parked = state.0 | State::PARKED;
        if semaphore.state.compare_exchange(state.0, parked, Release, Relaxed).is_ok() {
            futex::wait(&semaphore.unlocks, unlocks);
        }
    }
}

#[inline]
fn unlock(semaphore: &Raw) {
    let waiters = semaphore.guarded.queue.len().try_into().unwrap_or(u16::MAX);
    semaphore.recent_waiters.store(waiters, Relaxed);
    let draft = semaphore.guarded.draft.get();
    if State(semaphore.state.swap(draft.0, AcqRel)).lock() == State::PARKED {
        semaphore.unlocks.fetch_add(1, Relaxed);
        futex::wake(futex::Address::of(&semaphore.unlocks));
    }
}

/// The state, outside of any operation that is under way.
///
/// Acquire, so that a thread that has seen one semaphore of a set change sees the others.
#[inline]
pub(crate) fn load_unlocked(semaphore: &Raw) -> State {
    let mut stall = Stall::new();
    loop {
        let state = State(semaphore.state.load(Acquire));
        if !state.has(State::LOCK) {
            return state;
        }
        await_unlock(semaphore, state, &mut stall);
    }
}

/// The free permits and the waiters, at one moment.
pub(crate) fn census(semaphore: &Raw) -> (usize, usize) {
    match load_unlocked(semaphore) {
        state if !state.has(State::QUEUED) => (state.available(), 0),
        _ => locked(semaphore, |held| (held.state().available(), held.queue().len())),
    }
}

/// Runs `body` under this semaphore's lock alone.
#[inline]
pub(super) fn locked<R>(semaphore: &Raw, body: impl FnOnce(Held<'_>) -> R) -> R {
    let need = semaphore.need(0);
    let locks = Locks::new(slice::from_ref(&need));
    body(Held { semaphore, locks: &locks })
}

/// The locks of a request's semaphores. Dropping it unlocks them, and then wakes waiters.
pub(super) struct Locks<'a> {
    needs: &'a [Need<'a>],
    wakeups: Wakeups,
}

impl<'a> Locks<'a> {
    /// `needs` name distinct semaphores in locking order, or this may deadlock.
    #[inline]
    pub(super) fn new(needs: &'a [Need<'a>]) -> Self {
        needs.iter().for_each(|need| lock(need.semaphore));
        Self { needs, wakeups: Wakeups::new() }
    }

    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = (Held<'_>, Need<'a>)> {
        self.needs.iter().map(|&need| (Held { semaphore: need.semaphore, locks: self }, need))
    }
}

impl Drop for Locks<'_> {
    #[inline]
    fn drop(&mut self) {
        if !abandoned() {
            self.needs.iter().for_each(|need| unlock(need.semaphore));
        }
    }
}

/// A semaphore whose lock this thread holds throughout `'l`.
#[derive(Clone, Copy)]
pub(crate) struct Held<'l> {
    semaphore: &'l Raw,
    locks: &'l Locks<'l>,
}

impl<'l> Held<'l> {
    #[inline]
    pub(super) fn semaphore(self) -> &'l Raw {
        self.semaphore
    }

    #[inline]
    pub(super) fn queue(self) -> &'l Queue<Entry> {
        &self.semaphore.guarded.queue
    }

    /// They are sent after `'l`, so a waiter that is finished under the lock outlives it.
    #[inline]
    pub(crate) fn wakeups(self) -> &'l Wakeups {
        &self.locks.wakeups
    }

    #[inline]
    pub(super) fn state(self) -> State {
        self.semaphore.guarded.draft.get()
    }

    #[inline]
    pub(super) fn update(self, change: impl FnOnce(State) -> State) {
        self.semaphore.guarded.draft.set(change(self.state()));
    }

    /// Runs `body` under the lock of `other` too, unless that would mean waiting for it.
    pub(super) fn try_also<R>(self, other: &Raw, body: impl FnOnce(Held<'_>) -> R) -> Option<R> {
        let order = |need: &Need<'_>| need.semaphore.lock_order();
        let need = other.need(0);
        if self.locks.needs.binary_search_by_key(&order(&need), order).is_ok() {
            return Some(body(Held { semaphore: other, locks: self.locks }));
        }
        try_lock(other).ok()?;
        let locks = Locks { needs: slice::from_ref(&need), wakeups: Wakeups::new() };
        Some(body(Held { semaphore: other, locks: &locks }))
    }
}
