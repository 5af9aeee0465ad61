//! The only place that names atomics, cells and the futex: the real ones, or a model checker's. All
//! back ends export the same names.

mod pause;
#[cfg(feature = "std")]
mod refuse;

pub(crate) use pause::*;
#[cfg(feature = "std")]
pub(crate) use refuse::refuse;

/// Atomics that no model checker sees, for hints that no result depends on.
#[cfg(feature = "std")]
pub(crate) use core::sync::atomic as unchecked;

cfg_select! {
    seinpaal_shuttle => {
        mod not_const;
        mod shuttle;
        pub(crate) use self::shuttle::*;
    }
    all(loom, feature = "loom") => {
        mod model;
        mod not_const;
        pub(crate) use model::*;
        #[cfg(seinpaal_models)]
        pub use model::checker;
    }
    _ => {
        mod real;
        pub(crate) use real::*;
    }
}
