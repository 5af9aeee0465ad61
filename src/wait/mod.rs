//! What every blocking primitive waits with: a word to sleep on, a queue to stand in, a policy
//! for spinning first, and a time to give up.

mod deadline;
mod odds;
mod queue;
mod stall;
pub(crate) mod surplus;
mod waiter;
mod waiting;
mod yielding;

pub use deadline::Deadline;
pub use waiting::Waiting;

pub(crate) use deadline::Patience;
pub(crate) use queue::{Choice, Node, Queue};
pub(crate) use stall::Stall;
pub(crate) use waiter::{Outcome, Signal, Waiter, Wakeups};
pub(crate) use waiting::{History, Poll};
