//! Counting, binary, AND and set semaphores. `docs/internals.md` has the whole picture.
//!
//! | Layer | Files |
//! |---|---|
//! | Public types | `counting`, `binary`, `permit`, `claim`, `set`, `error` |
//! | Slow paths | `acquire`, `compete` (spinning first), `release` |
//! | Rules, under the lock | `fairness` (who may take), `dispatch` (who is woken) |
//! | Machinery | `state` (the word), `raw` (fast paths), `lock`, `notices`, `pending` (a queued request) |

mod acquire;
mod binary;
mod claim;
mod compete;
mod counting;
mod dispatch;
mod error;
mod fairness;
mod lock;
mod notices;
mod pending;
mod permit;
mod raw;
mod release;
mod set;
mod state;
#[cfg(all(test, not(loom)))]
mod tests;

pub use binary::BinarySemaphore;
pub use claim::{Claim, Claimable, Claims, Gate};
pub use counting::Semaphore;
pub use error::{AcquireError, Overflow};
pub use permit::{OwnedPermit, Permit};
pub use set::{Permits, Request, ssignal, swait, swait_timeout, try_ssignal, try_swait};
pub use state::Fairness;

pub(crate) use acquire::acquire_one;
pub(crate) use claim::HasRaw;
pub(crate) use lock::Held;
pub(crate) use pending::{Entry, Pending};
pub(crate) use raw::{Raw, Receipt, Terms};
