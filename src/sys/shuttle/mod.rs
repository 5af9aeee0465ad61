//! The back end for shuttle, which samples the schedules of more threads than loom can explore.
//! It treats every atomic as SeqCst, so it checks logic and not orderings.
//!
//! Only `shuttle-tests` builds this.

#[path = "../real/cell.rs"]
pub(crate) mod cell;
pub(crate) mod futex;

pub(crate) use super::not_const::const_fn;
pub(crate) use shuttle::sync::atomic;

/// Whether a model checker runs the threads. It has no clock, and gains nothing from spinning.
pub(crate) const MODELLED: bool = true;

/// Whether this execution has failed, so that guards must not unlock. All of its threads share one
/// real thread, so no scenario may catch a panic and go on.
pub(crate) fn abandoned() -> bool {
    std::thread::panicking()
}

/// The clock by which a waiter starves.
pub(crate) mod clock {
    use shuttle::rand::{Rng, thread_rng};

    #[derive(Clone, Copy)]
    pub(crate) struct Stopwatch(());

    impl Stopwatch {
        pub(crate) fn start() -> Self {
            Self(())
        }

        /// One more choice of the schedule.
        pub(crate) fn has_reached(self, _: core::time::Duration) -> bool {
            thread_rng().gen_ratio(1, 4)
        }
    }
}

pub(crate) mod spin {
    use super::atomic::{AtomicUsize, Ordering};
    pub(crate) use crate::sys::not_const::{const_array, const_value};

    /// Yields, which also puts this thread behind the others in a schedule by priorities.
    pub(crate) struct Spinner(());

    impl Spinner {
        pub(crate) fn new() -> Self {
            Self(())
        }

        pub(crate) fn pause(&mut self, _hints: u32) {
            shuttle::thread::yield_now();
        }

        pub(crate) fn give_way(&mut self, hints: u32) {
            self.pause(hints);
        }
    }

    pub(crate) fn plain_store(word: &AtomicUsize, value: usize, order: Ordering) {
        word.store(value, order);
    }

    pub(crate) fn word_max() -> usize {
        usize::MAX
    }
}
