//! The futures of the `_async` calls. They work on any executor.
//!
//! Tasks and threads share a limit, and stand in one queue under the same
//! [`Fairness`](crate::Fairness):
//!
//! ```
//! use seinpaal::Semaphore;
//!
//! static DOWNLOADS: Semaphore = Semaphore::bounded(4);
//!
//! async fn download() -> Result<(), seinpaal::AcquireError> {
//!     let _slot = DOWNLOADS.acquire_async().await?;
//!     Ok(())
//! }
//!
//! let thread = std::thread::spawn(|| drop(DOWNLOADS.acquire()));
//! # futures_executor::block_on(download()).unwrap();
//! # thread.join().unwrap();
//! ```
//!
//! - A future arrives when it is first polled, and from then on counts in `waiters()`. It wakes the
//!   waker of its latest poll. It is `Send` if its claims are.
//! - Polling and dropping never wait or spin for a permit. With an array of claims, nothing is
//!   allocated.
//! - **To cancel, drop it.** No wake-up is lost, and permits that it had been handed go back as a
//!   guard's do. There is no timer: wrap the future in your executor's timeout.
//! - Under `Eager`, a future that is woken and not polled, as in a `select!` arm that is not
//!   running, holds no permits. It holds up no thread and no newcomer, and the next release of the
//!   semaphore that woke it passes over it. It is handed permits only after it has been polled in
//!   vain again and again, or if a release would otherwise pass the maximum. Under `Bounded` and
//!   `Fifo` it keeps its place, and so can hold up others until it is polled or dropped.
//! - A [`Mailbox`](crate::Mailbox)'s futures follow the rules of `Eager`, but are never handed a
//!   message or a slot. So dropping one loses no message, and newcomers can pass it without limit.
//! - Wakers are cloned, woken and dropped outside every lock. They may call this crate, but must not
//!   block: the thread that runs them may have a place in a queue.
//! - If cloning a waker panics, the poll unwinds with nothing changed. If waking or dropping one
//!   does, the panic hook reports it, and the call goes on.
//!
//! # Panics
//! Each future panics if it is polled again after it has ended.

pub use crate::mailbox::futures::{MailboxRecv, MailboxSend};
pub use crate::semaphore::futures::{Acquire, AcquireOwned, EventWait, Swait, SwaitAny};
