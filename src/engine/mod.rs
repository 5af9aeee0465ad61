//! The semaphore algorithm, under every blocking type. `docs/internals.md` has the whole picture.
//!
//! Each file imports only from those below it.
//!
//! | File | Job |
//! |---|---|
//! | `turnstile` | A semaphore of one permit, used as a lock |
//! | `acquire`, `release` | P and Swait for a thread; V, Ssignal and the other changes |
//! | `steps` | What a request does, none of which waits: join, retry, leave |
//! | `dispatch` | Who is woken |
//! | `fairness` | Who may take |
//! | `lock`, `fast` | The lock of the queue, and what needs no lock |
//! | `raw` | The data: a semaphore, a claim on it, and a queued request |
//! | `state`, `config`, `error` | Plain values |

mod acquire;
mod config;
mod dispatch;
mod error;
mod fairness;
mod fast;
mod lock;
mod raw;
mod release;
mod state;
mod steps;
#[cfg(all(test, not(loom)))]
mod tests;
mod turnstile;

pub use config::Fairness;
pub use error::{AcquireError, Overflow};

pub(crate) use acquire::{acquire, acquire_all, acquire_one};
pub(crate) use fast::{Receipt, give_all, take, take_all};
pub(crate) use lock::{Held, census, load_unlocked};
pub(crate) use raw::{Entry, Need, Pending, Raw};
pub(crate) use release::{Excess, add, close, forget, give_back, open_gate, reduce, release};
pub(crate) use state::MAX_PERMITS;
pub(crate) use steps::retry;
pub(crate) use turnstile::Turnstile;
