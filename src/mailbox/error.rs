//! A send that failed.

#![forbid(unsafe_code)]

use crate::engine::AcquireError;
use core::{error::Error, fmt};

/// A message that a [`Mailbox`](crate::Mailbox) did not take, and the reason.
///
/// ```
/// use seinpaal::{AcquireError, Mailbox};
///
/// let mailbox = Mailbox::new(1);
/// mailbox.send("first")?;
/// let refused = mailbox.try_send("second").unwrap_err();
/// assert_eq!(refused.reason(), AcquireError::WouldBlock);
/// assert_eq!(refused.into_inner(), "second");
/// # Ok::<(), seinpaal::SendError<&str>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T> {
    pub(super) message: T,
    pub(super) reason: AcquireError,
}

impl<T> SendError<T> {
    /// Gives the message back.
    pub fn into_inner(self) -> T {
        self.message
    }

    /// `Closed`, `WouldBlock` or `TimedOut`.
    #[must_use]
    pub fn reason(&self) -> AcquireError {
        self.reason
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendError").field("reason", &self.reason).finish_non_exhaustive()
    }
}

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the message was not sent, as the mailbox is ")?;
        f.write_str(match self.reason {
            AcquireError::Closed => "closed: stop sending, and take it back with `into_inner`",
            _ => "full: take it back with `into_inner`, and try again later",
        })
    }
}

impl<T> Error for SendError<T> {}
