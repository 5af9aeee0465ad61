//! When a program hangs, this says why: who waits for what, who has it, and what to change.
//!
//! ```
//! use seinpaal::{Semaphore, diagnostics};
//! use std::time::Duration;
//!
//! static MEMORY: Semaphore = Semaphore::bounded(1 << 30).with_name("memory");
//!
//! // Prints each deadlock that has stood for five seconds, until it is dropped.
//! let _watch = diagnostics::watch(Duration::from_secs(5), |snapshot| eprintln!("{snapshot}"));
//!
//! let _buffer = MEMORY.acquire_many(4096)?;
//! assert!(diagnostics::snapshot().to_string().contains(r#"4096 permits of semaphore "memory""#));
//! # Ok::<(), seinpaal::AcquireError>(())
//! ```
//!
//! A *deadlock* is what is left after the textbook's reduction: let every thread that isn't waiting give
//! back what it holds, serve whom that allows, and repeat. So a cycle through a semaphore with permits to
//! spare is none, and a wait that fairness holds back is counted. So is a request for more permits than a
//! semaphore was made with, if it has never been signalled.
//!
//! These are shown, and are never called deadlocks, because something unseen may end them:
//! - a timed wait, an `acquire_unless`, and a future;
//! - a wait for a signal, a predicate or a message;
//! - a wait for permits that an owned guard or a task has.
//!
//! A borrowed guard counts as held by the thread that took it. If it was passed to another thread, the
//! report is wrong about it. `docs/diagnostics.md` has a sample report, and the costs.

#![forbid(unsafe_code)]

mod advice;
mod dot;
mod gather;
mod reduce;
mod report;
mod watch;

pub use watch::{Watch, watch};

use gather::{Holding, Waiter};
use std::{string::String, vec::Vec};

/// Every wait and every guard in the process. `Display` gives the report, with deadlocks first.
#[derive(Clone, Debug)]
pub struct Snapshot {
    waiters: Vec<Waiter>,
    holdings: Vec<Holding>,
    deadlocks: Vec<Deadlock>,
    is_partial: bool,
}

/// Threads that wait for each other for ever, and those that wait for them. `Display` gives its part of
/// the report.
#[derive(Clone, Debug)]
pub struct Deadlock {
    /// Indices into the snapshot's waiters, those in the cycle first.
    members: Vec<usize>,
    /// The waits that make the cycle, which stay the same as others pile up behind them.
    cycle: Vec<gather::WaitId>,
    threads: Vec<String>,
    report: String,
}

/// Looks at every wait and every guard. It stops no thread, and never waits for a holder.
///
/// What is changing may be seen a moment apart. A deadlock is reported only if all of it stood at once.
#[must_use]
pub fn snapshot() -> Snapshot {
    let (waiters, holdings, knots) = gather::gather();
    let deadlocks = report::deadlocks(&waiters, &holdings, &knots);
    Snapshot { waiters, holdings, deadlocks, is_partial: crate::trace::recorded::has_overflowed() }
}

impl Snapshot {
    /// The deadlocks, each apart from the others.
    #[must_use]
    pub fn deadlocks(&self) -> &[Deadlock] {
        &self.deadlocks
    }
}

impl Deadlock {
    /// The names of its threads, those in the cycle first. One that has no name is `#` and a number.
    #[must_use]
    pub fn threads(&self) -> &[String] {
        &self.threads
    }
}
