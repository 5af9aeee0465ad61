//! A waiting thread's futex word, and the wake-ups that others send to it.
//!
//! | Word | Written by | Means |
//! |---|---|---|
//! | `IDLE` | the waiter | It is running, and needs no system call |
//! | `ASLEEP`, `ASLEEP_TIMED` | the waiter | It needs one, of that kind |
//! | `NUDGED` | a holder of its queue's lock | It is still queued, and should try for itself |
//! | `GRANTED`, `CLOSED` | whoever unqueued it | The wait is over, and its frame may be gone |
//!
//! Others always swap the word, so they see whether the waiter sleeps, or the waiter sees their
//! news before it does. An outcome is swapped with Release and read with Acquire: it carries the
//! permit, and ends the sender's use of the frame. The rest is Relaxed, because a nudged waiter
//! takes the lock before it acts or leaves.

use super::{History, Patience, Stall, Waiting};
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{MODELLED, abandoned, cell::Cell, futex};
use core::ptr;

const IDLE: u32 = 0;
const ASLEEP: u32 = 1;
const ASLEEP_TIMED: u32 = 2;
const NUDGED: u32 = 3;
const GRANTED: u32 = 4;
const CLOSED: u32 = 5;

/// How a wait ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Granted,
    Closed,
}

/// Why [`Waiter::wait`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    Finished(Outcome),
    Nudged,
    TimedOut,
}

pub(crate) struct Waiter {
    word: AtomicU32,
    /// While a [`Wakeups`] holds this waiter: its outcome, and the next waiter held.
    outcome: Cell<Outcome>,
    next: Cell<*const Waiter>,
}

impl Waiter {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            word: AtomicU32::new(IDLE),
            outcome: Cell::new(Outcome::Granted),
            next: Cell::new(ptr::null()),
        }
    }

    /// Whether [`wait`](Self::wait) would return at once. Only a hint.
    pub(crate) fn has_news(&self) -> bool {
        self.word.load(Relaxed) >= NUDGED
    }

    /// Whether an outcome has come. Only a hint.
    pub(crate) fn is_finished(&self) -> bool {
        self.word.load(Relaxed) > NUDGED
    }

    pub(crate) fn wait(&self, waiting: Waiting, history: &History, patience: Patience) -> Signal {
        if waiting == Waiting::Spin && !MODELLED {
            let mut stall = Stall::new();
            while !self.has_news() {
                if patience.is_spent() {
                    return Signal::TimedOut;
                }
                stall.spin_or_yield();
            }
        } else if !patience.is_spent() {
            waiting.poll(history, || self.has_news());
        }
        loop {
            let word = match self.word.load(Acquire) {
                NUDGED => return Signal::Nudged,
                GRANTED => return Signal::Finished(Outcome::Granted),
                CLOSED => return Signal::Finished(Outcome::Closed),
                word => word,
            };
            let announce =
                |sleep| self.word.compare_exchange(word, sleep, Relaxed, Relaxed).is_ok();
            match patience {
                Patience::Spent => return Signal::TimedOut,
                Patience::Until(instant) => {
                    if futex::wait_timed(&self.word, || announce(ASLEEP_TIMED), instant) {
                        return Signal::TimedOut;
                    }
                }
                Patience::Endless => {
                    if announce(ASLEEP) {
                        futex::wait(&self.word, ASLEEP);
                    }
                }
            }
        }
    }

    /// Waits for the outcome of a waiter that nobody can nudge any more.
    pub(crate) fn outcome(&self, waiting: Waiting, history: &History) -> Outcome {
        loop {
            match self.wait(waiting, history, Patience::Endless) {
                Signal::Finished(outcome) => return outcome,
                Signal::Nudged | Signal::TimedOut => self.rearm(),
            }
        }
    }

    /// Forgets a nudge, but never an outcome.
    pub(crate) fn rearm(&self) {
        let _ = self.word.compare_exchange(NUDGED, IDLE, Relaxed, Relaxed);
    }
}

/// The system call that a waiter needs. It names the word without borrowing it.
#[derive(Clone, Copy)]
enum Wake {
    Untimed(futex::Address),
    Timed(futex::Address),
}

impl Wake {
    fn after(word: u32, address: futex::Address) -> Option<Self> {
        match word {
            ASLEEP => Some(Self::Untimed(address)),
            ASLEEP_TIMED => Some(Self::Timed(address)),
            _ => None,
        }
    }

    fn send(self) {
        match self {
            Self::Untimed(address) => futex::wake_sole(address),
            Self::Timed(address) => futex::wake_timed(address),
        }
    }
}

/// Wake-ups that are decided under a lock, and sent on drop, once it has been released.
pub(crate) struct Wakeups {
    first: core::cell::Cell<*const Waiter>,
    last: core::cell::Cell<*const Waiter>,
    nudged: [core::cell::Cell<Option<Wake>>; 3],
}

impl Wakeups {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            first: ptr::null::<Waiter>().into(),
            last: ptr::null::<Waiter>().into(),
            nudged: Default::default(),
        }
    }

    /// Tells a waiter, whose queue the caller has locked, to try for itself.
    pub(crate) fn nudge(&self, waiter: &Waiter) {
        let word = waiter.word.swap(NUDGED, Relaxed);
        debug_assert!(word <= NUDGED);
        if let Some(wake) = Wake::after(word, futex::Address::of(&waiter.word)) {
            match self.nudged.iter().find(|slot| slot.get().is_none()) {
                Some(slot) => slot.set(Some(wake)),
                None => wake.send(),
            }
        }
    }

    /// Ends a wait, when `self` drops.
    ///
    /// # Safety
    /// The caller has taken `waiter` out of its queue, so that nobody else finishes it, and it
    /// stays alive until it sees the outcome. No reference to its frame is used after the drop.
    pub(crate) unsafe fn finish(&self, waiter: &Waiter, outcome: Outcome) {
        waiter.outcome.set(outcome);
        // SAFETY: the last waiter has not had its outcome yet, so it is alive.
        match unsafe { self.last.replace(waiter).as_ref() } {
            Some(last) => last.next.set(waiter),
            None => self.first.set(waiter),
        }
    }

    fn send(&self) {
        let mut next = self.first.get();
        while !next.is_null() {
            // SAFETY: by `finish`'s contract the waiter is alive until the swap, and is ours
            // alone. Only its address is used after that.
            let wake = unsafe {
                let waiter = next;
                next = (*waiter).next.get();
                let address = futex::Address::of(&(*waiter).word);
                let outcome = match (*waiter).outcome.get() {
                    Outcome::Granted => GRANTED,
                    Outcome::Closed => CLOSED,
                };
                Wake::after((*waiter).word.swap(outcome, Release), address)
            };
            wake.into_iter().for_each(Wake::send);
        }
        self.nudged.iter().map_while(core::cell::Cell::get).for_each(Wake::send);
    }
}

impl Drop for Wakeups {
    #[inline]
    fn drop(&mut self) {
        if (!self.first.get().is_null() || self.nudged[0].get().is_some()) && !abandoned() {
            self.send();
        }
    }
}
