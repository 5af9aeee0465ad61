//! Taking and giving without the lock. A refusal means only that the slow path must decide.
//!
//! Every write to the state word that gives permits or unlocks is Release, and every one that
//! takes permits or locks is Acquire. All writes but an unlock are read-modify-writes, so a take
//! is ordered after every earlier give, not only after the last.
//!
//! Models: `counting` and `sets` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use super::raw::{Need, Raw};
use super::state::{MAX_PERMITS, State};
use crate::sys::MODELLED;
use crate::sys::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

/// For so many claims, [`change_together`] keeps the states that it read. It reads the rest again,
/// which is slower but needs no room. A model can't afford many claims.
const REMEMBERED: usize = if MODELLED { 1 } else { 7 };

/// The state that a take left, without `DISPATCH`. If the word holds it, the permits fit and no
/// waiter needs to hear, so giving them back is one compare-exchange with no read and no test.
#[derive(Clone, Copy)]
pub(crate) struct Receipt(State);

impl Receipt {
    pub(crate) const NONE: Self = Self(State::IMPOSSIBLE);

    /// The receipt for the rest, once so many of its `permits` have been given back.
    #[inline]
    pub(crate) fn less(self, permits: usize) -> Self {
        if self.0 == State::IMPOSSIBLE { self } else { Self(self.0.plus(permits as i64)) }
    }
}

/// The state after a request of this `priority` takes `need`, if that needs no look at the queue.
#[inline]
pub(super) fn taken(need: Need<'_>, priority: i64, state: State) -> Option<State> {
    if state.idly_covers(need.threshold) {
        return Some(state.plus(-(need.demand as i64)));
    }
    core::hint::cold_path();
    // A bound is exact, so only a request that surely overtakes may spend it here.
    let may_spend = need.threshold > 0 && (priority >= 0 || need.semaphore.config.is_eager());
    let is_open = !state.has(State::LOCK | State::CLOSED | State::FIRST_DEFERS);
    (may_spend && is_open && state.budget() > 0 && state.covers(need.threshold))
        .then(|| state.plus(-(need.demand as i64)).with_budget(state.budget() - 1))
}

/// The state after giving the demand back, if it fits and no waiter needs to hear of it.
#[inline]
fn given(need: Need<'_>, state: State) -> Option<State> {
    let fits = need.demand <= MAX_PERMITS as u64
        && state.is_at_most(need.semaphore.config.max() as i64 - need.demand as i64);
    (fits && !state.has(State::LOCK | State::DISPATCH)).then(|| state.plus(need.demand as i64))
}

/// Applies `step` to the word, which probably holds `state`, unless `step` declines. Returns the
/// new state.
#[inline]
fn change(
    semaphore: &Raw,
    mut state: State,
    order: Ordering,
    step: impl Fn(State) -> Option<State>,
) -> Option<State> {
    while let Some(next) = step(state) {
        match semaphore.state.compare_exchange_weak(state.0, next.0, order, Relaxed) {
            Ok(_) => return Some(next),
            Err(now) => state = State(now),
        }
    }
    None
}

/// The fast path of P.
#[inline]
pub(crate) fn take(need: Need<'_>, priority: i64) -> Option<Receipt> {
    let mut state = need.semaphore.load_relaxed();
    // The uncontended case stands apart, so that it compiles to a straight line.
    if state.idly_covers(need.threshold) {
        let left = state.plus(-(need.demand as i64));
        match need.semaphore.state.compare_exchange_weak(state.0, left.0, Acquire, Relaxed) {
            Ok(_) => return Some(Receipt(left)),
            Err(now) => state = State(now),
        }
    }
    core::hint::cold_path();
    let left = change(need.semaphore, state, Acquire, |state| taken(need, priority, state))?;
    Some(Receipt(left.with(State::DISPATCH, false)))
}

/// The fast path of V, on a word that probably holds `state`.
#[inline]
pub(super) fn give(need: Need<'_>, state: State) -> bool {
    change(need.semaphore, state, Release, |state| given(need, state)).is_some()
}

/// Gives back `permits`, for which `receipt`'s count has room, or returns the present state.
#[inline]
pub(super) fn undo(semaphore: &Raw, receipt: Receipt, permits: usize) -> Result<(), State> {
    let (left, given) = (receipt.0, receipt.0.plus(permits as i64));
    semaphore.state.compare_exchange(left.0, given.0, Release, Relaxed).map(drop).map_err(State)
}

/// [`take`] for a lock, which is expected to be free, and so need not be read first.
#[inline]
pub(super) fn take_only_permit(lock: &Raw) -> bool {
    change(lock, State::idle(1), Acquire, |state| taken(lock.need(1), 0, state)).is_some()
}

/// [`give`] for the holder of a lock, for whom there is always room.
#[inline]
pub(super) fn give_only_permit(lock: &Raw) -> bool {
    let given = |state: State| (!state.has(State::LOCK | State::DISPATCH)).then(|| state.plus(1));
    change(lock, State::idle(0), Release, given).is_some()
}

/// The fast path of Swait. `claims` may be in any order, and may name a semaphore twice.
#[inline(always)]
pub(crate) fn take_all<'a, C>(
    claims: &'a [C],
    need: impl Fn(&'a C) -> Need<'a>,
    priority: i64,
) -> bool {
    change_together(claims, need, move |need, state| taken(need, priority, state))
}

/// The fast path of Ssignal, likewise.
#[inline(always)]
pub(crate) fn give_all<'a, C>(claims: &'a [C], need: impl Fn(&'a C) -> Need<'a>) -> bool {
    change_together(claims, need, given)
}

/// Applies `step` to the semaphores of all `claims` at once, or to none.
///
/// It locks all but the last as `BRIEF`, changes the last, and then stores the others: as many
/// read-modify-writes as there are claims. It never waits, so any order will do, and a semaphore
/// that is named twice just sends the caller to the slow path.
#[inline(always)]
fn change_together<'a, C>(
    claims: &'a [C],
    need: impl Fn(&'a C) -> Need<'a>,
    step: impl Fn(Need<'a>, State) -> Option<State>,
) -> bool {
    let Some((last, others)) = claims.split_last() else { return true };
    // All the reads come first, where they overlap, and where a refusal has nothing to undo.
    let mut remembered = [(State(0), State(0)); REMEMBERED];
    for (index, need) in others.iter().map(&need).enumerate() {
        let before = need.semaphore.load_relaxed();
        let Some(after) = step(need, before) else { return false };
        // A thread that repeats a set could have the word `BRIEF` at the end of every nap.
        if need.semaphore.napping.load(Relaxed) {
            return false;
        }
        if let Some(states) = remembered.get_mut(index) {
            *states = (before, after);
        }
    }
    let last = need(last);
    let mut before = last.semaphore.load_relaxed();
    let Some(mut after) = step(last, before) else { return false };
    let states = |index: usize, need: Need<'a>| {
        remembered.get(index).copied().or_else(|| {
            // If another thread has the lock, the exchange below fails.
            let before = need.semaphore.load_relaxed().with(State::LOCK, false);
            Some((before, step(need, before)?))
        })
    };
    let unlock = |locked: &'a [C], commit: bool| {
        for (index, need) in locked.iter().map(&need).enumerate() {
            // Nobody else writes to a word that is `BRIEF`, so it reads the same, and a plain
            // store will do.
            let (before, after) = states(index, need).expect("a locked word allows its step");
            need.semaphore.state.store(if commit { after.0 } else { before.0 }, Release);
        }
        commit
    };
    for (index, need) in others.iter().map(&need).enumerate() {
        let word = &need.semaphore.state;
        let lock = |(before, _): (State, State)| {
            word.compare_exchange(before.0, before.0 | State::BRIEF, Acquire, Relaxed).is_ok()
        };
        if !states(index, need).is_some_and(lock) {
            return unlock(&others[..index], false);
        }
    }
    // Release even for a take: whoever sees the last change must find the others locked or done.
    while let Err(now) = last.semaphore.state.compare_exchange(before.0, after.0, AcqRel, Relaxed) {
        core::hint::cold_path();
        let Some(next) = step(last, State(now)) else { return unlock(others, false) };
        (before, after) = (State(now), next);
    }
    unlock(others, true)
}
