//! The back end for loom. `docs/verification.md` lists the traps that it steps around.

pub(crate) mod atomic;
pub(crate) mod cell;
pub(crate) mod clock;
pub(crate) mod futex;
mod sleepers;
pub(crate) mod spin;

/// What our own models need besides the public API.
#[cfg(seinpaal_models)]
pub mod checker {
    pub use super::atomic::{AtomicBool, AtomicU32, AtomicUsize, bound_stale_loads};
    pub use super::clock::starvation_clock;
    pub use super::sleepers::{Sleep, sleep_by, sleeps, start_clock, stop_clock};
    pub use super::spin::{has_spun, narrow_words};
}

/// Whether a model checker runs the threads. It has no clock, and gains nothing from spinning.
pub(crate) const MODELLED: bool = true;

/// Whether loom has given up on this execution, so that guards must not unlock. After a deadlock
/// every loom operation panics, and a panic in a guard's drop would abort the test binary.
pub(crate) fn abandoned() -> bool {
    std::thread::panicking() && {
        IS_PROBING.set(true);
        let probe = std::panic::catch_unwind(|| loom::sync::atomic::AtomicBool::new(false));
        IS_PROBING.set(false);
        probe.is_err()
    }
}

std::thread_local!(static IS_PROBING: core::cell::Cell<bool> = const { core::cell::Cell::new(false) });

/// Whether a panic is only the answer to [`abandoned`], and so is not worth printing.
pub(crate) fn is_probing() -> bool {
    IS_PROBING.get()
}

pub(crate) use super::not_const::const_fn;
