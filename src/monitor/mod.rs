//! Hoare monitors and conditional critical regions. The door of each is a binary semaphore.
//!
//! | Public face | How it works |
//! |---|---|
//! | `hoare` (`Monitor`) | `doors`: the entrance and the urgent queue |
//! | `condition` | `condition_queue`: who waits, and for which monitor; `congestion` |
//! | `region` | `predicates`: who waits, and the leaver's test |

mod condition;
mod condition_queue;
mod congestion;
mod doors;
mod hoare;
mod predicates;
mod region;

pub use condition::Condition;
pub use hoare::{Monitor, MonitorGuard};
pub use region::{Region, RegionGuard};
