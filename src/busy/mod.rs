//! What the busy-waiting locks of `spin` and `classic` share.

mod backoff;
mod seat;
mod seated_lock;

pub(crate) use backoff::Backoff;
pub(crate) use seat::{Protocol, Table};
pub use seat::{Seat, SeatGuard};
pub(crate) use seated_lock::seated_lock;
