//! The only place that names atomics, cells, the futex and the clock: the real ones, or a model
//! checker's. Both back ends export the same names.

#[cfg(feature = "std")]
mod refuse;

#[cfg(feature = "std")]
pub(crate) use refuse::refuse;

cfg_select! {
    all(loom, feature = "loom") => {
        mod model;
        pub use model::*;
    }
    _ => {
        mod real;
        pub(crate) use real::*;
    }
}
