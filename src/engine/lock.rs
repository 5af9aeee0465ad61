//! The lock in a semaphore's state word, which guards its queue.
//!
//! A thread that needs several takes them in locking order, and changes nothing before it has
//! them all. Out of that order it only tries. No user code runs under a lock.

#![forbid(unsafe_code)]

use super::class::Class;
use super::raw::{Entry, Need, Owner, Pending, Raw};
use super::state::State;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::{abandoned, futex};
use crate::wait::{Node, Queue, Stall, Wakers, Wakeups};
use core::slice;

/// Takes the lock, or returns the state in which another thread had it.
#[inline]
fn try_lock(semaphore: &Raw) -> Result<(), State> {
    let mut state = semaphore.load_relaxed();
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
pub(crate) fn locked<R>(semaphore: &Raw, body: impl FnOnce(Held<'_>) -> R) -> R {
    let need = semaphore.need(0);
    let locks = Locks::new(slice::from_ref(&need));
    body(Held { semaphore, locks: &locks })
}

/// Runs `shortcut` under the lock of `need`, with no room for wake-ups. If it declines, `otherwise`
/// runs in the same hold.
#[inline(always)]
pub(super) fn shortcut_or_else<S, R>(
    need: &Need<'_>,
    shortcut: impl FnOnce() -> Option<S>,
    otherwise: impl FnOnce(&Locks<'_>) -> R,
) -> Result<S, R> {
    lock(need.semaphore);
    let Some(done) = shortcut() else {
        return Err(otherwise(&Locks::taken(slice::from_ref(need))));
    };
    unlock(need.semaphore);
    Ok(done)
}

/// The locks of a request's semaphores. Dropping it unlocks them, and then wakes waiters: threads
/// first, since a waker may take its time.
pub(super) struct Locks<'a> {
    wakeups: Wakeups,
    tasks: TaskWakeups<'a>,
}

impl<'a> Locks<'a> {
    /// `needs` name distinct semaphores in locking order, or this may deadlock.
    #[inline]
    pub(super) fn new(needs: &'a [Need<'a>]) -> Self {
        needs.iter().for_each(|need| lock(need.semaphore));
        Self::taken(needs)
    }

    #[inline]
    fn taken(needs: &'a [Need<'a>]) -> Self {
        Self { wakeups: Wakeups::new(), tasks: TaskWakeups { needs, wakers: Wakers::new() } }
    }

    fn includes(&self, semaphore: &Raw) -> bool {
        let order = |need: &Need<'_>| need.semaphore.lock_order();
        self.tasks.needs.binary_search_by_key(&semaphore.lock_order(), order).is_ok()
    }

    #[inline]
    pub(super) fn all(&self) -> impl Iterator<Item = Held<'_>> {
        self.of(self.tasks.needs).map(|(held, _)| held)
    }

    /// `needs` name only semaphores that are locked here.
    #[inline]
    pub(super) fn of<'l>(
        &'l self,
        needs: &'l [Need<'l>],
    ) -> impl Iterator<Item = (Held<'l>, Need<'l>)> {
        debug_assert!(needs.iter().all(|need| self.includes(need.semaphore)));
        needs.iter().map(|&need| (Held { semaphore: need.semaphore, locks: self }, need))
    }

    /// The queues of `request`, each with its node.
    #[inline]
    pub(super) fn places<'l>(
        &'l self,
        request: &Pending<'l>,
    ) -> impl Iterator<Item = (Held<'l>, &'l Node<Entry>)> + use<'l, 'a> {
        self.of(request.needs).map(|(held, _)| held).zip(request.nodes)
    }
}

impl Drop for Locks<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if !abandoned() {
            self.tasks.needs.iter().for_each(|need| unlock(need.semaphore));
        }
    }
}

/// Wakes tasks on drop: those in the batch, and those whose bells hang in the queues of `needs`.
struct TaskWakeups<'a> {
    needs: &'a [Need<'a>],
    wakers: Wakers,
}

impl TaskWakeups<'_> {
    #[inline(never)]
    fn send(&mut self) {
        let may_have_bells = self.wakers.is_full();
        self.wakers.wake();
        for need in if may_have_bells { self.needs } else { &[] } {
            while self.answer_bells(need.semaphore) {}
        }
    }

    /// Wakes one batch. Returns whether there may be more.
    fn answer_bells(&mut self, semaphore: &Raw) -> bool {
        let queue = &semaphore.guarded.queue;
        lock(semaphore);
        while !self.wakers.is_full()
            && let Some(bell) = queue.oldest_in([Class::Bell.all()])
            && let Owner::Task(task, _) = bell.request().owner
        {
            queue.remove(bell);
            self.wakers.take_from(task);
        }
        unlock(semaphore);
        let is_full = self.wakers.is_full();
        self.wakers.wake();
        is_full
    }
}

impl Drop for TaskWakeups<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.wakers.is_empty() && !abandoned() {
            self.send();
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
    pub(super) fn wakers(self) -> &'l Wakers {
        &self.locks.tasks.wakers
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
    /// `body` must wake nobody: this lock is still held when that one is released.
    pub(super) fn try_also<R>(self, other: &Raw, body: impl FnOnce(Held<'_>) -> R) -> Option<R> {
        if self.locks.includes(other) {
            return Some(body(Held { semaphore: other, locks: self.locks }));
        }
        try_lock(other).ok()?;
        let need = other.need(0);
        Some(body(Held { semaphore: other, locks: &Locks::taken(slice::from_ref(&need)) }))
    }
}
