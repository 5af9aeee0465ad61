//! The public face of counting, binary, AND and set semaphores, and of events. The algorithm is in
//! `engine`.

mod any;
mod binary;
mod claim;
mod counting;
mod event;
pub(crate) mod futures;
mod list;
mod permit;
mod permits;
mod set;

pub use any::{Alternatives, swait_any, swait_any_async, swait_any_timeout, try_swait_any};
pub use binary::BinarySemaphore;
pub use claim::{Claim, Claimable, Gate};
pub use counting::Semaphore;
pub use event::Event;
pub use list::Claims;
pub use permit::{OwnedPermit, Permit};
pub use permits::Permits;
pub use set::{Request, ssignal, swait, swait_async, swait_timeout, try_ssignal, try_swait};
