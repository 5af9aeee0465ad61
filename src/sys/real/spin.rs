//! What busy waiting needs from the processor and the scheduler.

use super::atomic::{AtomicUsize, Ordering};

/// Passes the time between two looks at shared words. Make it before the first look.
pub(crate) struct Spinner(());

impl Spinner {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(())
    }

    /// Keeps the CPU, for `hints` spin-loop hints.
    #[inline]
    pub(crate) fn pause(&mut self, hints: u32) {
        crate::sys::pause(hints);
    }

    /// Offers the CPU to another thread, or pauses for `hints` where there is no scheduler to ask.
    #[inline]
    pub(crate) fn give_way(&mut self, hints: u32) {
        cfg_select! {
            feature = "std" => {
                let _ = hints;
                std::thread::yield_now();
            }
            _ => self.pause(hints),
        }
    }
}

/// A store that a model checker keeps a store, for words that see no read-modify-write.
#[inline]
pub(crate) fn plain_store(word: &AtomicUsize, value: usize, order: Ordering) {
    word.store(value, order);
}

/// The largest value that [`plain_store`] can store. A model may make it small enough to reach.
#[inline]
pub(crate) fn word_max() -> usize {
    usize::MAX
}

/// The value of a constant that holds atomics. Under a model checker, using it doesn't compile.
macro_rules! const_value {
    ($value:expr) => {
        $value
    };
}
pub(crate) use const_value;

/// An array of `$value`, an expression that is `const` except under a model checker.
macro_rules! const_array {
    ($value:expr; $length:expr) => {
        [const { $value }; $length]
    };
}
pub(crate) use const_array;
