//! Loom's atomics, made to explore every order of a load and a later write.
//!
//! Loom remembers only the last access to an atomic. When one thread loads, and another loads and
//! then writes, the second load hides the first, and the write is never tried ahead of it. So
//! each load first fails a compare-exchange on a shadow atomic, which loom does reorder, and which
//! orders no memory. The model `a_load_is_tried_on_both_sides_of_a_write` checks this.

// Each type gets the whole interface, whichever part of it the crate uses.
#![allow(dead_code, missing_docs, unused_imports)]

use super::sleepers::{self, Key};
use super::spin;
use core::cell::Cell;
use loom::sync::atomic as checked;

pub(crate) use checked::{Ordering, fence};

std::thread_local! {
    /// How many more loads of this execution may return a value that has been overwritten.
    static STALE_LOADS: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Lets at most `most` further loads of this execution be stale. Loom's bound on preemptions
/// doesn't limit them, and each multiplies the executions. Races are found all the same.
pub fn bound_stale_loads(most: usize) {
    STALE_LOADS.set(most);
}

macro_rules! atomic {
    ($name:ident, $value:ty, $($update:ident)*) => {
        #[derive(Debug)]
        pub struct $name {
            value: checked::$name,
            shadow: checked::AtomicBool,
            /// The value written last, where loom can't see it. It tells spinners what is news.
            latest: core::sync::atomic::$name,
            /// Who sleeps on this word as a futex.
            pub(super) futex: Key,
            /// Who sleeps until the next write.
            pub(super) watchers: Key,
        }

        impl $name {
            #[track_caller]
            pub fn new(value: $value) -> Self {
                Self {
                    value: checked::$name::new(value),
                    shadow: checked::AtomicBool::new(false),
                    latest: value.into(),
                    futex: Key::unique(),
                    watchers: Key::unique(),
                }
            }

            pub fn into_inner(self) -> $value {
                self.value.into_inner()
            }

            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                if STALE_LOADS.get() == 0 {
                    // A compare-exchange reads the latest value. This one changes nothing.
                    let rare = !<$value>::default();
                    let (Ok(value) | Err(value)) = self.value.compare_exchange(rare, rare, order, order);
                    return value;
                }
                let _ = self.shadow.compare_exchange(true, true, Ordering::Relaxed, Ordering::Relaxed);
                let value = self.value.load(order);
                if value != self.latest.load(Ordering::Relaxed) {
                    STALE_LOADS.set(STALE_LOADS.get().saturating_sub(1));
                    spin::look_again();
                }
                value
            }

            /// A swap, because loom lets a compare-exchange miss a plain store that came before.
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                self.swap(value, order);
            }

            #[track_caller]
            pub(super) fn plain_store(&self, value: $value, order: Ordering) {
                self.value.store(value, order);
                self.wrote(self.latest.swap(value, Ordering::Relaxed));
            }

            fn wrote(&self, old: $value) {
                sleepers::wake(self.watchers);
                if old != self.latest.load(Ordering::Relaxed) {
                    spin::look_again();
                }
            }

            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let result = self.value.compare_exchange(current, new, success, failure);
                result.inspect(|_| self.wrote(self.latest.swap(new, Ordering::Relaxed)))
            }

            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.compare_exchange(current, new, success, failure)
            }

            $(
                #[track_caller]
                pub fn $update(&self, operand: $value, order: Ordering) -> $value {
                    let old = self.value.$update(operand, order);
                    self.wrote(self.latest.$update(operand, Ordering::Relaxed));
                    old
                }
            )*
        }
    };
}

atomic!(AtomicBool, bool, swap fetch_and fetch_or);
atomic!(AtomicU8, u8, swap fetch_and fetch_or fetch_add fetch_sub);
atomic!(AtomicU32, u32, swap fetch_and fetch_or fetch_add fetch_sub fetch_max);
atomic!(AtomicU64, u64, swap fetch_and fetch_or fetch_add fetch_sub);
atomic!(AtomicUsize, usize, swap fetch_and fetch_or fetch_add fetch_sub);
