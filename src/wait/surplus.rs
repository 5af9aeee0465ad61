//! Whether a thread that keeps taking and giving back the same permits is one thread too many.
//!
//! When it spends a third of its time waiting for them, they are in use all the time without it.
//! Its spins still win, but each moves the permits and their data to another core, which can cost
//! more than the work. It does better asleep, while the others go on with warm caches.
//!
//! A thread that waits for signals is not surplus, however long it waits. So a wait counts only if
//! the same thread then drops a guard for the permits: a `Permit`, or that of a `RwLock`.

#![forbid(unsafe_code)]

use core::cell::Cell;
use std::time::{Duration, Instant};

/// One wait in so many is timed, since a wait can be as short as a reading of the clock.
const TIMED_ONE_IN: u8 = 16;
/// What a timed wait adds to the evidence, or takes from it. Each spin that is skipped uses up one.
const WEIGHT: u8 = 8;
const PROOF: u8 = 4 * WEIGHT;

/// What a thread that finds the permits taken should do.
#[derive(Debug, PartialEq)]
pub(crate) enum Advice {
    Spin,
    /// Spin, and call [`note_wait`] if that wins.
    SpinTimed,
    Sleep,
}

/// One thread's waits at the place where it last waited.
#[derive(Clone, Copy)]
struct Record {
    place: usize,
    waits: u8,
    evidence: u8,
    timed: Option<TimedWait>,
}

#[derive(Clone, Copy)]
struct TimedWait {
    length: Duration,
    ended: Instant,
    gave_back: bool,
}

std::thread_local! {
    // Constant and without a destructor, so it works in an allocator and in other destructors.
    static RECORD: Cell<Record> = const { Cell::new(Record::new(0)) };
}

fn with_record<R>(change: impl FnOnce(&mut Record) -> R) -> R {
    let mut record = RECORD.get();
    let result = change(&mut record);
    RECORD.set(record);
    result
}

/// `place` is the address of the semaphore.
pub(crate) fn advise(place: usize) -> Advice {
    with_record(|record| record.advise(place, Instant::now))
}

pub(crate) fn note_wait(began: Instant) {
    with_record(|record| record.note_wait(began, Instant::now()));
}

#[inline]
pub(crate) fn note_give_back(place: usize) {
    with_record(|record| record.note_give_back(place));
}

impl Record {
    const fn new(place: usize) -> Self {
        Self { place, waits: 0, evidence: 0, timed: None }
    }

    fn advise(&mut self, place: usize, now: impl FnOnce() -> Instant) -> Advice {
        if self.place != place {
            *self = Self::new(place);
        }
        if let Some(wait) = self.timed.take() {
            self.evidence = if wait.gave_back && (now() - wait.ended) / 2 < wait.length {
                self.evidence + WEIGHT
            } else {
                self.evidence.saturating_sub(WEIGHT)
            };
        }
        if self.evidence > PROOF {
            self.evidence -= 1;
            return Advice::Sleep;
        }
        self.waits = (self.waits + 1) % TIMED_ONE_IN;
        if self.waits == 0 { Advice::SpinTimed } else { Advice::Spin }
    }

    /// Only after [`Advice::SpinTimed`], so the evidence is at most `PROOF`.
    fn note_wait(&mut self, began: Instant, ended: Instant) {
        self.timed = Some(TimedWait { length: ended - began, ended, gave_back: false });
    }

    fn note_give_back(&mut self, place: usize) {
        if let Some(wait) = &mut self.timed {
            wait.gave_back |= self.place == place;
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    const PLACE: usize = 8;
    const WAITS: usize = 1_000;

    /// A thread on a clock of its own.
    struct Thread {
        record: Record,
        now: Instant,
    }

    impl Thread {
        fn new() -> Self {
            Self { record: Record::new(0), now: Instant::now() }
        }

        /// Waits and works for so many nanoseconds, again and again. Returns how often it slept.
        fn sleeps(&mut self, place: usize, [wait, work]: [u64; 2], gives_to: usize) -> usize {
            let mut step = || {
                let (began, advice) = (self.now, self.record.advise(place, || self.now));
                self.now += Duration::from_nanos(wait);
                if advice == Advice::SpinTimed {
                    self.record.note_wait(began, self.now);
                }
                self.record.note_give_back(gives_to);
                self.now += Duration::from_nanos(work);
                advice
            };
            (0..WAITS).filter(|_| step() == Advice::Sleep).count()
        }
    }

    #[test]
    fn a_thread_sleeps_only_if_it_waits_for_over_a_third_of_its_time() {
        for scale in [1, 10_000] {
            assert!(Thread::new().sleeps(PLACE, [110 * scale, 200 * scale], PLACE) > WAITS / 4);
            assert_eq!(Thread::new().sleeps(PLACE, [90 * scale, 200 * scale], PLACE), 0);
        }
    }

    #[test]
    fn a_thread_that_gives_nothing_back_there_never_sleeps() {
        assert_eq!(Thread::new().sleeps(PLACE, [1_000, 1], 2 * PLACE), 0);
    }

    #[test]
    fn a_thread_whose_waits_become_short_soon_spins_again() {
        let mut thread = Thread::new();
        assert!(thread.sleeps(PLACE, [1_000, 1], PLACE) > 0);
        assert!(thread.sleeps(PLACE, [1, 1_000], PLACE) <= WEIGHT.into());
    }

    #[test]
    fn evidence_from_one_place_counts_for_nothing_at_another() {
        let mut thread = Thread::new();
        thread.record = Record { evidence: PROOF + WEIGHT, ..Record::new(PLACE) };
        assert_eq!(thread.sleeps(2 * PLACE, [1, 1_000], 2 * PLACE), 0);
    }
}
