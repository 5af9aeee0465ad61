//! Synchronization primitives for real threads.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod sys;

#[cfg(seinpaal_models)]
pub use sys::checker;
