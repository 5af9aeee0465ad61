//! Semaphore sets and mailboxes that processes share by name, and that survive a kill.
//!
//! A [`Pool`] is a set of named semaphores with Swait and Ssignal. A [`Mailbox`] is a bounded queue of
//! byte messages. Each is one mapped file, and no daemon runs.
//!
//! # Names
//! A name with a slash is a path. A bare name is a file in `$SEINPAAL_DIR`, or else in a folder that
//! only this user can enter, and that logging out doesn't delete. The file must be on this machine.
//!
//! # Promises
//! - **Atomic, across a crash.** A process may be killed at any instruction. Each call has then
//!   happened whole or not at all, its leases come back, and a waiter gets them within 100 ms. What it
//!   forgot, signalled or sent stands.
//! - **Fair.** A semaphore's first waiter is overtaken at most 64 times, and a mailbox's 1,024
//!   times. Only a request from inside a [`Job`] doesn't count. A waiter that is dead or
//!   stopped is passed over.
//! - **Fast.** An uncontended call makes no system call.
//! - **Safe.** A damaged or foreign file gets an [`Error`] that names it. A child, forked or spawned,
//!   neither frees nor keeps its parent's leases, except through [`Lease::spawn`].
//!
//! # Limits
//! A pool has at most 64 semaphores, 4,096 handles and jobs that have asked for permits, and 2,048
//! waiters. A mailbox has at most 2,048 waiters a side. Past those, a call fails at once. On macOS and
//! Windows, waiters poll. `docs/ipc.md` has the rest, and `docs/ipc-format.md` the layout of the files.

#![cfg_attr(seinpaal_shuttle, allow(dead_code, reason = "the model starts no commands"))]

mod desk;
mod error;
mod header;
mod mailbox;
mod os;
mod pool;

pub use error::Error;
pub use mailbox::Mailbox;
#[cfg(not(seinpaal_shuttle))]
pub use pool::Job;
pub use pool::{Claim, Holder, Lease, Pool, Status, Supply, Usage, Waiter};

#[cfg(seinpaal_shuttle)]
pub use os::model::checker;
