//! The semaphore algorithm, under every blocking type. `docs/internals.md` has the whole picture.
//!
//! Each file imports only from those below it.
//!
//! | File | Job |
//! |---|---|
//! | `turnstile` | A semaphore of one permit, used as a lock |
//! | `acquire`, `poll` | P and Swait, for a thread and for a task |
//! | `release` | V, Ssignal and the other changes |
//! | `storage` | Room for the requests of a task, or of a thread with alternatives |
//! | `steps` | What a waiter does, none of which waits: join, retry, leave |
//! | `inspect` | What the report of a hang sees of a waiter |
//! | `choice` | A waiter's alternatives |
//! | `dispatch` | Who is woken |
//! | `grant` | Taking permits for a waiter |
//! | `tell` | How a thread or a task hears of it |
//! | `fairness` | Who may take |
//! | `shortcut` | Two steps of tasks, written out for speed |
//! | `lock`, `fast` | The lock of the queue, and what needs no lock |
//! | `raw` | The data: a semaphore, a claim on it, and a queued request |
//! | `state`, `config`, `class`, `error` | Plain values |

mod acquire;
mod choice;
mod class;
mod config;
mod dispatch;
mod error;
mod fairness;
mod fast;
mod grant;
mod inspect;
mod lock;
mod poll;
mod raw;
mod release;
mod shortcut;
mod state;
mod steps;
mod storage;
mod tell;
#[cfg(all(test, not(loom)))]
mod tests;
mod turnstile;

pub use config::Fairness;
pub use error::{AcquireError, Overflow};

pub(crate) use acquire::{acquire, acquire_all, acquire_any, acquire_one, await_free};
pub(crate) use choice::Choice;
pub(crate) use fast::{Receipt, give_all, take, take_all};
pub(crate) use lock::{Held, census, load_unlocked, locked};
pub(crate) use poll::{Lone, Wait};
pub(crate) use raw::{Entry, HasRaw, Need, Owner, Pending, Raw, merge};
pub(crate) use release::{Excess, add, close, forget, give_back, open_gate, reduce, release};
pub(crate) use state::MAX_PERMITS;
pub(crate) use steps::retry;
pub(crate) use storage::{Lists, Slots};
pub(crate) use tell::finish;
pub(crate) use turnstile::Turnstile;
