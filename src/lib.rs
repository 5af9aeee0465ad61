//! Synchronization primitives for real threads.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod busy;
pub mod classic;
#[cfg(feature = "std")]
mod container;
pub mod spin;
mod sys;

#[cfg(feature = "std")]
mod event;
#[cfg(feature = "std")]
mod mailbox;
#[cfg(feature = "std")]
mod monitor;
#[cfg(feature = "std")]
mod rwlock;
#[cfg(feature = "std")]
mod semaphore;
#[cfg(feature = "std")]
mod wait;

#[cfg(feature = "std")]
pub use {
    event::Event,
    mailbox::{Mailbox, SendError},
    monitor::{Condition, Monitor, MonitorGuard, Region, RegionGuard},
    rwlock::{Preference, RwLock, RwLockReadGuard, RwLockWriteGuard},
    semaphore::{
        AcquireError, BinarySemaphore, Claim, Claimable, Claims, Fairness, Gate, Overflow,
        OwnedPermit, Permit, Permits, Request, Semaphore, ssignal, swait, swait_timeout,
        try_ssignal, try_swait,
    },
    wait::{Deadline, Waiting},
};

#[cfg(all(feature = "std", not(target_has_atomic = "64")))]
compile_error!(
    "the semaphores need 64-bit atomics: set `default-features = false` to use the spinlocks alone"
);

#[cfg(seinpaal_models)]
pub use sys::checker;
