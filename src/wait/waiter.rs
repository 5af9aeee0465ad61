//! A waiter's futex word, the loop in which a thread waits on it, and the wake-ups that it is sent.
//!
//! | Word | Written by | Means |
//! |---|---|---|
//! | `IDLE` | the waiter | It is running, and needs no system call |
//! | `ASLEEP`, `ASLEEP_TIMED` | the waiter | It needs one, of that kind |
//! | `NUDGED` | a holder of its queue's lock | It is still queued, and should try for itself |
//! | `FINISHED` | whoever took it out | The wait is over, and its frame may be gone |
//!
//! Others only raise the word, and read it in the same step. So they see whether the waiter sleeps,
//! or the waiter sees their news before it does, and a nudge never hides an outcome. `FINISHED` is
//! written with Release and read with Acquire: it carries the permit, and ends the sender's use of
//! the frame. The rest is Relaxed, because a nudged waiter takes the lock before it acts or leaves.

use super::deadline::Patience;
use super::pace::{Awaited, Pace, Waiting};
use super::queue::Kind;
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{abandoned, cell::Cell, futex};
use core::ptr;

const IDLE: u32 = 0;
const ASLEEP: u32 = 1;
const ASLEEP_TIMED: u32 = 2;
const NUDGED: u32 = 3;
const FINISHED: u32 = 4;

/// How a wait ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Granted,
    Closed,
    TimedOut,
    Cancelled,
}

/// Where a waiter is after it has tried again, under its queue's lock.
pub(crate) enum Retried {
    Queued,
    /// It took itself out.
    Left(Outcome),
    /// Another thread had taken it out, and is about to send the outcome.
    TakenOut,
}

pub(crate) struct Waiter {
    word: AtomicU32,
    /// Set by the thread that takes it out of its queue, under that queue's lock.
    outcome: Cell<Option<Outcome>>,
    /// The next waiter in the same [`Wakeups`].
    next: Cell<*const Waiter>,
}

impl Kind for Waiter {}

impl Waiter {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { word: AtomicU32::new(IDLE), outcome: Cell::new(None), next: Cell::new(ptr::null()) }
    }

    /// Blocks a thread whose waiter is queued, until it is in no queue. Every wait ends this way.
    ///
    /// After a nudge, and when time runs out, it calls `retry`. That takes the queue's lock, and
    /// looks first at [`is_taken_out`](Self::is_taken_out). If not, the waiter tries for itself,
    /// and leaves if that works or its patience is spent. `retry` may change the pace.
    #[inline]
    pub(crate) fn block<'a>(
        &self,
        mut pace: Pace<'a>,
        mut retry: impl FnMut(&mut Pace<'a>) -> Retried,
    ) -> Outcome {
        loop {
            match self.await_news(pace) {
                Some(FINISHED) => return self.outcome.get().expect("it was set before the word"),
                // It takes the lock next, and so sees the cause of any nudge that this forgets.
                Some(_) => self.rearm(),
                None => pace.patience = Patience::Spent,
            }
            match retry(&mut pace) {
                Retried::Queued => {}
                Retried::Left(outcome) => return outcome,
                Retried::TakenOut => {
                    // The sender may have been preempted, so this is as a wait for a lock.
                    pace = Pace { waiting: pace.waiting.for_internal_lock(), ..pace };
                    pace.patience = Patience::Overtime;
                }
            }
        }
    }

    /// Returns the word once it is `NUDGED` or `FINISHED`, or `None` when time runs out.
    fn await_news(&self, pace: Pace<'_>) -> Option<u32> {
        let has_news = || self.word.load(Relaxed) >= NUDGED;
        if pace.waiting != Waiting::Spin {
            pace.spin(Awaited::OwnTurn, has_news);
        } else if !pace.spin_to_the_end(has_news) {
            return None;
        }
        loop {
            let word = self.word.load(Acquire);
            let announce =
                |sleep| self.word.compare_exchange(word, sleep, Relaxed, Relaxed).is_ok();
            match pace.patience {
                _ if word >= NUDGED => return Some(word),
                Patience::Spent => return None,
                Patience::Until(limit) => {
                    if announce(ASLEEP_TIMED) && futex::wait_timed(&self.word, ASLEEP_TIMED, limit)
                    {
                        return None;
                    }
                }
                Patience::Overtime | Patience::Endless => {
                    if announce(ASLEEP) {
                        futex::wait(&self.word, ASLEEP);
                    }
                }
            }
        }
    }

    /// Whether another thread has ended this wait. The caller holds the queue's lock.
    pub(crate) fn is_taken_out(&self) -> bool {
        self.outcome.get().is_some()
    }

    /// Whether an outcome has come. Only a hint.
    pub(crate) fn is_finished(&self) -> bool {
        self.word.load(Relaxed) == FINISHED
    }

    /// Forgets a nudge, but never an outcome.
    fn rearm(&self) {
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
        let word = waiter.word.fetch_max(NUDGED, Relaxed);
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
        waiter.outcome.set(Some(outcome));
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
                Wake::after((*waiter).word.swap(FINISHED, Release), address)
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
