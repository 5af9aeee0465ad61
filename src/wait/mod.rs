//! What every blocking primitive waits with.
//!
//! | File | Job |
//! |---|---|
//! | `waiter` | A word to sleep on, and the one loop in which a thread waits |
//! | `task` | The same for a future: its waker, and waking it outside every lock |
//! | `queue`, `tree` | A queue to stand in |
//! | `starvation` | How long a waiter may be overtaken |
//! | `pace`, `stall` | Spinning first: for a permit, and for an internal lock |
//! | `stand_back` | Letting a queue in strict order drain, before joining it |
//! | `deadline` | A time to give up |

mod deadline;
mod pace;
mod queue;
mod stall;
mod stand_back;
mod starvation;
mod task;
mod tree;
mod waiter;

pub use deadline::Deadline;
pub use pace::Waiting;

pub(crate) use deadline::Patience;
pub(crate) use pace::{Awaited, Pace, Savings};
pub(crate) use queue::{Kind, Node, Queue, Rank, older};
pub(crate) use stall::Stall;
pub(crate) use starvation::{LONGEST_STRIDE, Tolerance};
pub(crate) use task::{ENDED, Task, Wakers, wake};
pub(crate) use waiter::{Outcome, Retried, Waiter, Wakeups};
