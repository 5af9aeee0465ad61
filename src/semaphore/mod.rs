//! The public face of counting, binary, AND and set semaphores. The algorithm is in `engine`.

mod binary;
mod claim;
mod counting;
mod permit;
mod set;

pub use binary::BinarySemaphore;
pub use claim::{Claim, Claimable, Claims, Gate};
pub use counting::Semaphore;
pub use permit::{OwnedPermit, Permit};
pub use set::{Permits, Request, ssignal, swait, swait_timeout, try_ssignal, try_swait};

pub(crate) use claim::HasRaw;
