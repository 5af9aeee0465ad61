//! Receiving in a loop.

#![forbid(unsafe_code)]

use super::Mailbox;
use core::{fmt, iter::FusedIterator};

/// The iterator of [`Mailbox::iter`].
#[must_use = "an iterator receives nothing until it is used"]
pub struct MailboxIter<'a, T> {
    pub(super) mailbox: &'a Mailbox<T>,
}

/// The iterator of [`Mailbox::try_iter`]. After a `None`, it may have more.
#[must_use = "an iterator receives nothing until it is used"]
pub struct MailboxTryIter<'a, T> {
    pub(super) mailbox: &'a Mailbox<T>,
}

impl<T> Iterator for MailboxIter<'_, T> {
    type Item = T;

    #[inline]
    #[track_caller]
    fn next(&mut self) -> Option<T> {
        self.mailbox.recv().ok()
    }
}

impl<T> FusedIterator for MailboxIter<'_, T> {}

impl<T> Iterator for MailboxTryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.mailbox.try_recv().ok()
    }
}

impl<'a, T> IntoIterator for &'a Mailbox<T> {
    type Item = T;
    type IntoIter = MailboxIter<'a, T>;

    fn into_iter(self) -> MailboxIter<'a, T> {
        self.iter()
    }
}

impl<T> fmt::Debug for MailboxIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MailboxIter").field(self.mailbox).finish()
    }
}

impl<T> fmt::Debug for MailboxTryIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MailboxTryIter").field(self.mailbox).finish()
    }
}
