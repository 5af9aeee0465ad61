//! Synchronization primitives for real threads.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod busy;
pub mod classic;
pub mod spin;
mod sys;

#[cfg(seinpaal_models)]
pub use sys::checker;
