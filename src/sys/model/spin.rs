//! Busy waiting under loom.
//!
//! If a spin only yielded, loom would let two spinners yield to each other for ever. So a thread
//! whose last look saw the latest of everything sleeps until some word changes: another look would
//! add schedules, not states. A lock that makes no progress is then reported as a deadlock.

use super::atomic::{AtomicUsize, Ordering};
use super::sleepers::{self, Key};
use core::cell::{Cell, RefCell};
use loom::thread::{self, ThreadId};
use std::{thread_local, vec::Vec};

/// A wait that writes as it goes round never sleeps. After this many rounds, loom still finishes
/// and checks the execution, but no longer branches from it.
const EXPLORED_YIELDS: u32 = 3;

thread_local! {
    /// Counts the reasons that there have been to look again.
    static NEWS: Cell<u64> = const { Cell::new(0) };
    static AWAITING_NEWS: Key = Key::unique();
    static HAVE_SPUN: RefCell<Vec<ThreadId>> = const { RefCell::new(Vec::new()) };
    static WORD_MAX: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Tells the spinners that a word changed, or that a load returned an old value.
pub(super) fn look_again() {
    NEWS.set(NEWS.get() + 1);
    sleepers::wake(AWAITING_NEWS.with(|key| *key));
}

pub(crate) struct Spinner {
    news: u64,
    yields: u32,
}

impl Spinner {
    pub(crate) fn new() -> Self {
        Self { news: NEWS.get(), yields: 0 }
    }

    pub(crate) fn pause(&mut self, _hints: u32) {
        let me = thread::current().id();
        HAVE_SPUN.with_borrow_mut(|threads| {
            if !threads.contains(&me) {
                threads.push(me);
            }
        });
        if self.news == NEWS.get() {
            sleepers::sleep(AWAITING_NEWS.with(|key| *key));
        } else {
            self.yields += 1;
            if self.yields > EXPLORED_YIELDS {
                loom::skip_branch();
            }
            thread::yield_now();
        }
        self.news = NEWS.get();
    }

    pub(crate) fn give_way(&mut self, hints: u32) {
        self.pause(hints);
    }
}

/// Unlike a swap, this continues no release sequence, and may land before a store that ran first.
#[track_caller]
pub(crate) fn plain_store(word: &AtomicUsize, value: usize, order: Ordering) {
    assert!(value <= word_max(), "{value} doesn't fit in a word that holds {}", word_max());
    word.plain_store(value, order);
}

pub(crate) fn word_max() -> usize {
    WORD_MAX.get()
}

/// Models a machine whose words hold at most `max`, until the end of this execution.
#[cfg(seinpaal_models)]
pub fn narrow_words(max: usize) {
    WORD_MAX.set(max);
}

/// Whether `thread` has had to wait in a spin loop, in this execution.
#[cfg(seinpaal_models)]
pub fn has_spun(thread: ThreadId) -> bool {
    HAVE_SPUN.with_borrow(|threads| threads.contains(&thread))
}

#[cfg(seinpaal_models)]
pub(super) fn start_execution() {
    HAVE_SPUN.take();
    WORD_MAX.set(usize::MAX);
}

pub(crate) use crate::sys::not_const::{const_array, const_value};
