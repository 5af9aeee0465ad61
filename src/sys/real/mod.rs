//! The back end that ships.

pub(crate) mod cell;
#[cfg(feature = "std")]
pub(crate) mod clock;
#[cfg(feature = "std")]
pub(crate) mod futex;
#[cfg(all(feature = "std", not(any(target_os = "linux", target_os = "android"))))]
mod parking;
pub(crate) mod spin;

pub(crate) use core::sync::atomic;

/// Whether a model checker runs the threads. It has no clock, and gains nothing from spinning.
#[cfg(feature = "std")]
pub(crate) const MODELLED: bool = false;

/// Whether a model checker has given up on this execution, so that guards must not unlock.
#[inline(always)]
pub(crate) fn abandoned() -> bool {
    false
}

/// Declares a function that is `const`, except under a model checker, whose types are not.
macro_rules! const_fn {
    ($(#[$attribute:meta])* $visibility:vis fn $($rest:tt)*) => {
        $(#[$attribute])* $visibility const fn $($rest)*
    };
}
pub(crate) use const_fn;
