//! The lock in a semaphore's state word, which guards its queue.
//!
//! A thread that needs several takes them in address order, and changes nothing before it has
//! them all. Out of that order it only tries. No user code runs under a lock.

use super::pending::Entry;
use super::raw::{Raw, Terms};
use super::state::State;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::{MODELLED, abandoned, cell::Cell, const_fn, futex};
use crate::wait::{Queue, Stall, Waiting, Wakeups};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::slice;

/// What only the lock's holder may touch.
pub(super) struct Guarded {
    queue: Queue<Entry>,
    /// The state that the unlock will publish.
    draft: Cell<State>,
}

// SAFETY: the fields are reached only through `Held`, so by one thread at a time, and the lock
// orders those threads. The queue's nodes are made to be used by whoever holds it.
unsafe impl Sync for Guarded {}
// SAFETY: waiters borrow the semaphore, so the queue is empty whenever it can be moved.
unsafe impl Send for Guarded {}
// No panic leaves it half changed.
impl UnwindSafe for Guarded {}
impl RefUnwindSafe for Guarded {}

impl Guarded {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { queue: Queue::new(), draft: Cell::new(State::idle(0)) }
        }
    }
}

impl Raw {
    /// The state, outside of any operation that is under way.
    ///
    /// Acquire, so that a thread that has seen one semaphore of a set change sees the others.
    #[inline]
    pub(crate) fn settled(&self) -> State {
        let mut stall = Stall::new();
        loop {
            let state = State(self.state.load(Acquire));
            if !state.has(State::LOCKED) {
                return state;
            }
            self.await_unlock(state, &mut stall);
        }
    }

    #[inline]
    pub(super) fn lock_order(&self) -> impl Ord + use<> {
        futex::order(&self.unlocks)
    }

    /// Runs `body` under this semaphore's lock alone.
    pub(crate) fn locked<R>(&self, body: impl FnOnce(Held<'_>) -> R) -> R {
        let terms = self.terms(0);
        let locks = Locks::new(slice::from_ref(&terms));
        body(Held { semaphore: self, locks: &locks })
    }

    /// Takes the lock, or returns the state in which another thread had it.
    #[inline]
    fn try_lock(&self) -> Result<(), State> {
        let mut state = self.guess();
        while !state.has(State::LOCKED) {
            match self.state.compare_exchange_weak(state.0, state.0 | State::HELD, Acquire, Relaxed)
            {
                Ok(_) => {
                    self.guarded.draft.set(state);
                    return Ok(());
                }
                Err(now) => state = State(now),
            }
        }
        Err(state)
    }

    #[inline]
    fn lock(&self) {
        let mut stall = Stall::new();
        while let Err(state) = self.try_lock() {
            self.await_unlock(state, &mut stall);
        }
    }

    /// Waits a while for the word to leave the locked `state`.
    #[cold]
    fn await_unlock(&self, state: State, stall: &mut Stall) {
        if self.config.waiting() == Waiting::Spin && !MODELLED {
            stall.spin_or_yield();
        } else if stall.spin() {
        } else if state.has(State::BRIEF) {
            // Its holder was preempted, or has a very long list, and will wake nobody.
            self.notices.while_napping(|| futex::nap(&self.state, state.0, stall.nap()));
        } else {
            // Release, and Acquire in `unlock`: the count is read before the unlock that sees
            // `PARKED` raises it. The write is needed even if `PARKED` is set already.
            let unlocks = self.unlocks.load(Relaxed);
            if self
                .state
                .compare_exchange(state.0, state.0 | State::PARKED, Release, Relaxed)
                .is_ok()
            {
                futex::wait(&self.unlocks, unlocks);
            }
        }
    }

    #[inline]
    fn unlock(&self) {
        if State(self.state.swap(self.guarded.draft.get().0, AcqRel)).has(State::PARKED) {
            self.unlocks.fetch_add(1, Relaxed);
            futex::wake(futex::Address::of(&self.unlocks));
        }
    }
}

/// The locks of a request's semaphores. Dropping it unlocks them, and then wakes waiters.
pub(crate) struct Locks<'a> {
    terms: &'a [Terms<'a>],
    wakeups: Wakeups,
}

impl<'a> Locks<'a> {
    /// `terms` name distinct semaphores in address order, or this may deadlock.
    #[inline]
    pub(crate) fn new(terms: &'a [Terms<'a>]) -> Self {
        terms.iter().for_each(|terms| terms.semaphore.lock());
        Self { terms, wakeups: Wakeups::new() }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Held<'_>, Terms<'a>)> {
        self.terms.iter().map(|&terms| (Held { semaphore: terms.semaphore, locks: self }, terms))
    }
}

impl Drop for Locks<'_> {
    #[inline]
    fn drop(&mut self) {
        if !abandoned() {
            self.terms.iter().for_each(|terms| terms.semaphore.unlock());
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
    pub(super) fn semaphore(self) -> &'l Raw {
        self.semaphore
    }

    pub(super) fn queue(self) -> &'l Queue<Entry> {
        &self.semaphore.guarded.queue
    }

    /// They are sent after `'l`, so a waiter that is finished under the lock outlives it.
    pub(crate) fn wakeups(self) -> &'l Wakeups {
        &self.locks.wakeups
    }

    pub(super) fn state(self) -> State {
        self.semaphore.guarded.draft.get()
    }

    pub(super) fn update(self, change: impl FnOnce(State) -> State) {
        self.semaphore.guarded.draft.set(change(self.state()));
    }

    /// Runs `body` under the lock of `other` too, unless that would mean waiting for it.
    pub(super) fn try_also<R>(self, other: &Raw, body: impl FnOnce(Held<'_>) -> R) -> Option<R> {
        let order = |terms: &Terms<'_>| terms.semaphore.lock_order();
        let terms = other.terms(0);
        if self.locks.terms.binary_search_by_key(&order(&terms), order).is_ok() {
            return Some(body(Held { semaphore: other, locks: self.locks }));
        }
        other.try_lock().ok()?;
        let locks = Locks { terms: slice::from_ref(&terms), wakeups: Wakeups::new() };
        Some(body(Held { semaphore: other, locks: &locks }))
    }
}
