//! What every blocking primitive waits with: a word to sleep on, a queue to stand in, a policy
//! for spinning first, and a time to give up.

mod deadline;
mod queue;
mod spin;
mod waiter;

pub use deadline::Deadline;
pub use spin::Waiting;

pub(crate) use deadline::Patience;
pub(crate) use queue::{Choice, Node, Queue};
pub(crate) use spin::{Site, Stall};
pub(crate) use waiter::{Outcome, Signal, Waiter, Wakeups};
