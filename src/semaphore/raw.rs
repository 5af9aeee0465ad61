//! The semaphore under every blocking primitive, and what it can do without its lock.
//!
//! Every write to the state word that gives permits or unlocks is Release, and every one that
//! takes permits or locks is Acquire. All writes but an unlock are read-modify-writes, so a take
//! is ordered after every earlier give, not only after the last.
//!
//! Models: `counting` and `sets` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use super::lock::Guarded;
use super::notices::Notices;
use super::state::{Config, Fairness, MAX_PERMITS, State};
use crate::sys::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU32, AtomicU64};
use crate::sys::{MODELLED, const_fn, prefetch_for_write, refuse};
use crate::wait::{History, Waiting};

/// For so many claims, [`change_together`] keeps the states that it read. It reads the rest again,
/// which is slower but needs no room. A model can't afford many claims.
const REMEMBERED: usize = if MODELLED { 1 } else { 7 };

pub(crate) struct Raw {
    pub(super) state: AtomicU64,
    pub(crate) config: Config,
    pub(super) guarded: Guarded,
    pub(super) notices: Notices,
    pub(crate) history: History,
    /// The futex of threads that wait for the lock. It counts the unlocks that woke some.
    pub(super) unlocks: AtomicU32,
}

/// What a request asks of one semaphore: `demand` permits, once `threshold` are free.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) semaphore: &'a Raw,
    pub(crate) threshold: u64,
    pub(crate) demand: u64,
}

/// The state that a take left. If the word still holds it, the permits fit and nobody watches, so
/// giving them back is one compare-exchange with no read and no test.
#[derive(Clone, Copy)]
pub(crate) struct Receipt(State);

impl Receipt {
    /// Matches no state.
    pub(super) const NONE: Self = Self(State(State::HELD | State::BRIEF));
}

impl Raw {
    const_fn! {
        #[track_caller]
        pub(crate) fn new(permits: usize) -> Self {
            if permits > MAX_PERMITS {
                refuse("# permits are more than a semaphore can hold: use at most #", &[permits, MAX_PERMITS]);
            }
            Self {
                state: AtomicU64::new(State::idle(permits as i64).0),
                config: Config::DEFAULT,
                guarded: Guarded::new(),
                notices: Notices::new(),
                history: History::new(),
                unlocks: AtomicU32::new(0),
            }
        }
    }

    const_fn! {
        pub(crate) fn binary(available: bool) -> Self {
            Self::new(available as usize).with_max(1)
        }
    }

    const_fn! {
        #[track_caller]
        pub(crate) fn with_max(self, max: usize) -> Self {
            let state = State(self.state.into_inner());
            if max > MAX_PERMITS {
                refuse("a maximum of # is more than a semaphore can hold: use at most #", &[max, MAX_PERMITS]);
            } else if max < state.available() {
                refuse("a maximum of # is below the # permits that the semaphore has", &[max, state.available()]);
            }
            Self { state: AtomicU64::new(state.0), config: self.config.with_max(max), ..self }
        }
    }

    pub(crate) const fn set_fairness(&mut self, fairness: Fairness) {
        self.config = self.config.with_fairness(fairness);
    }

    pub(crate) const fn set_waiting(&mut self, waiting: Waiting) {
        self.config = self.config.with_waiting(waiting);
    }

    /// The terms of a plain request for `permits`.
    #[inline]
    pub(crate) fn terms(&self, permits: usize) -> Terms<'_> {
        Terms { semaphore: self, threshold: permits as u64, demand: permits as u64 }
    }

    #[inline]
    pub(super) fn address(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }

    /// A recent state, which may be locked or stale.
    #[inline]
    pub(crate) fn glance(&self) -> State {
        State(self.state.load(Relaxed))
    }

    /// [`glance`](Self::glance), by a thread that is about to write.
    #[inline]
    pub(super) fn guess(&self) -> State {
        prefetch_for_write(&self.state);
        self.glance()
    }

    /// A recent number of waiters, for `Debug`.
    pub(crate) fn glance_at_waiters(&self) -> usize {
        self.notices.waiters()
    }

    /// Applies `step` to the word, which probably holds `state`, unless `step` declines.
    /// Returns the new state.
    #[inline]
    fn change(
        &self,
        mut state: State,
        order: Ordering,
        step: impl Fn(State) -> Option<State>,
    ) -> Option<State> {
        while let Some(next) = step(state) {
            match self.state.compare_exchange_weak(state.0, next.0, order, Relaxed) {
                Ok(_) => return Some(next),
                Err(now) => state = State(now),
            }
        }
        None
    }

    /// [`Terms::take`] for a lock, which is expected to be free, and so need not be read first.
    #[inline]
    pub(crate) fn take_only_permit(&self) -> bool {
        self.change(State::idle(1), Acquire, |state| self.terms(1).taken(state)).is_some()
    }

    /// Gives back at most the permits that `receipt` was issued for, or returns the present state.
    #[inline]
    pub(super) fn undo(&self, receipt: Receipt, permits: usize) -> Result<(), State> {
        let given = receipt.0.plus(permits as i64);
        self.state.compare_exchange(receipt.0.0, given.0, Release, Relaxed).map(drop).map_err(State)
    }

    /// [`Terms::give`] for the holder of a lock, for whom there is always room.
    #[inline]
    pub(crate) fn give_only_permit(&self) -> bool {
        let given =
            |state: State| (!state.has(State::LOCKED | State::WATCHED)).then(|| state.plus(1));
        self.change(State::idle(0), Release, given).is_some()
    }
}

impl Terms<'_> {
    /// The state after taking these terms, if that needs no look at the queue. The last of the
    /// budget is spent under the lock, since the rules change when it runs out.
    #[inline]
    pub(super) fn taken(self, state: State) -> Option<State> {
        if state.idly_covers(self.threshold) {
            return Some(state.plus(-(self.demand as i64)));
        }
        core::hint::cold_path();
        let may_overtake = state.budget() > 1 && self.threshold > 0;
        (may_overtake && state.covers(self.threshold) && !state.has(State::LOCKED | State::CLOSED))
            .then(|| state.plus(-(self.demand as i64)).with_budget(state.budget() - 1))
    }

    /// The state after giving the demand back, if it fits and nobody needs to hear of it.
    #[inline]
    pub(super) fn given(self, state: State) -> Option<State> {
        let fits = self.demand <= MAX_PERMITS as u64
            && state.count() + self.demand as i64 <= self.semaphore.config.max() as i64;
        (fits && !state.has(State::LOCKED | State::WATCHED)).then(|| state.plus(self.demand as i64))
    }

    /// The fast path of P. `None` means only that the slow path must decide.
    #[inline]
    pub(crate) fn take(self) -> Option<Receipt> {
        let (word, mut state) = (&self.semaphore.state, self.semaphore.guess());
        // The uncontended case stands apart, so that it compiles to a straight line.
        if state.idly_covers(self.threshold) {
            let left = state.plus(-(self.demand as i64));
            match word.compare_exchange_weak(state.0, left.0, Acquire, Relaxed) {
                Ok(_) => return Some(Receipt(left)),
                Err(now) => state = State(now),
            }
        }
        core::hint::cold_path();
        let left = self.semaphore.change(state, Acquire, |state| self.taken(state))?;
        Some(Receipt(left.with(State::WATCHED, false)))
    }

    /// The fast path of V. False means only that the slow path must decide.
    #[inline]
    pub(crate) fn give(self, guess: State) -> bool {
        self.semaphore.change(guess, Release, |state| self.given(state)).is_some()
    }
}

/// The fast path of a set: applies `step` to the semaphores of all `claims` at once, or to none.
///
/// It marks all but the last `BRIEF`, changes the last, and then stores the others: as many
/// read-modify-writes as there are claims. It never waits, so any order will do, and a semaphore
/// that is named twice just sends the caller to the slow path.
#[inline(always)]
pub(super) fn change_together<'a, C>(
    claims: &'a [C],
    terms: impl Fn(&'a C) -> Terms<'a>,
    step: impl Fn(Terms<'a>, State) -> Option<State>,
) -> bool {
    let Some((last, others)) = claims.split_last() else { return true };
    // All the reads come first, where they overlap, and where a refusal has nothing to undo.
    let mut remembered = [(State(0), State(0)); REMEMBERED];
    for (index, terms) in others.iter().map(&terms).enumerate() {
        let before = terms.semaphore.guess();
        let Some(after) = step(terms, before) else { return false };
        if terms.semaphore.notices.has_napper() {
            return false;
        }
        if let Some(change) = remembered.get_mut(index) {
            *change = (before, after);
        }
    }
    let last = terms(last);
    let guess = last.semaphore.guess();
    if step(last, guess).is_none() {
        return false;
    }
    let change = |index: usize, terms: Terms<'a>| {
        remembered.get(index).copied().or_else(|| {
            let before = terms.semaphore.glance().with(State::BRIEF, false);
            Some((before, step(terms, before)?))
        })
    };
    let unlock = |marked: &'a [C], commit: bool| {
        for (index, terms) in marked.iter().map(&terms).enumerate() {
            // Nobody else writes to a word that is `BRIEF`, so it reads the same, and a plain
            // store will do.
            let (before, after) = change(index, terms).expect("a marked word allows its step");
            terms.semaphore.state.store(if commit { after.0 } else { before.0 }, Release);
        }
        commit
    };
    for (index, terms) in others.iter().map(&terms).enumerate() {
        let word = &terms.semaphore.state;
        let mark = |(before, _): (State, State)| {
            word.compare_exchange(before.0, before.0 | State::BRIEF, Acquire, Relaxed).is_ok()
        };
        if !change(index, terms).is_some_and(mark) {
            return unlock(&others[..index], false);
        }
    }
    // Release even for a take: whoever sees the last change must find the others locked or done.
    let changed = last.semaphore.change(guess, AcqRel, |state| step(last, state));
    unlock(others, changed.is_some())
}
