//! The bounded buffer: a monitor with two conditions. No user code runs inside it.

#![forbid(unsafe_code)]

use crate::container::OrLocked;
use crate::engine::AcquireError;
use crate::monitor::{Condition, Monitor, MonitorGuard};
use crate::wait::{Deadline, Patience, Waiting};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::{error::Error, fmt};
use std::collections::VecDeque;

/// A mailbox allocates at most this many bytes of its capacity up front, and the rest as needed.
const MOST_PREALLOCATED: usize = 1 << 20;

/// A bounded first-in, first-out buffer of messages, which any number of threads share by
/// reference.
///
/// There are no sender and receiver handles, so it ends with an explicit [`close`](Self::close).
/// If you need `select`, or the most messages per second, use `crossbeam-channel`.
///
/// ```
/// let letters = seinpaal::Mailbox::new(2);
/// let total = std::thread::scope(|scope| {
///     scope.spawn(|| {
///         (1..=4).for_each(|number| letters.send(number).unwrap());
///         letters.close();
///     });
///     std::iter::from_fn(|| letters.recv().ok()).sum::<u32>()
/// });
/// assert_eq!(total, 10);
/// ```
#[doc(alias = "channel", alias = "BoundedBuffer", alias = "BlockingQueue")]
pub struct Mailbox<T> {
    contents: Monitor<Contents<T>>,
    not_full: Condition,
    not_empty: Condition,
    capacity: usize,
    /// For the conditions. The monitor is an internal lock, where a wait must end in a sleep.
    waiting: Waiting,
}

struct Contents<T> {
    messages: VecDeque<T>,
    closed: bool,
}

// No panic leaves it half changed.
impl<T> UnwindSafe for Mailbox<T> {}
impl<T> RefUnwindSafe for Mailbox<T> {}

impl<T> Mailbox<T> {
    /// Makes a mailbox that holds at most `capacity` messages.
    ///
    /// # Panics
    /// If `capacity` is 0.
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(
            capacity > 0,
            "a mailbox with a capacity of 0 could never take a message: use at least 1"
        );
        let messages =
            VecDeque::with_capacity(capacity.min(MOST_PREALLOCATED / size_of::<T>().max(1)));
        Self {
            contents: Monitor::new(Contents { messages, closed: false }),
            not_full: Condition::new(),
            not_empty: Condition::new(),
            capacity,
            waiting: Waiting::Adaptive,
        }
    }

    /// Sets whether waiting threads spin or sleep.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.waiting = waiting;
        self.contents.set_waiting(waiting.for_internal_lock());
        self
    }

    /// Waits for room, and adds `message`.
    ///
    /// # Errors
    /// [`Closed`](AcquireError::Closed), with the message, if the mailbox is closed before or
    /// during the wait.
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.send_within(message, Patience::Endless)
    }

    /// Adds `message` if there is room now.
    ///
    /// # Errors
    /// As [`send`](Self::send), and [`WouldBlock`](AcquireError::WouldBlock) if it is full.
    pub fn try_send(&self, message: T) -> Result<(), SendError<T>> {
        self.send_within(message, Patience::Spent)
            .map_err(|error| SendError { reason: error.reason.of_try(), ..error })
    }

    /// Waits for room until a [`Deadline`].
    ///
    /// # Errors
    /// As [`send`](Self::send), and [`TimedOut`](AcquireError::TimedOut).
    pub fn send_timeout(&self, message: T, limit: impl Into<Deadline>) -> Result<(), SendError<T>> {
        self.send_within(message, limit.into().start())
    }

    /// Waits for a message, and takes the oldest.
    ///
    /// # Errors
    /// [`Closed`](AcquireError::Closed) once the mailbox is closed and empty.
    #[doc(alias = "receive")]
    pub fn recv(&self) -> Result<T, AcquireError> {
        self.recv_within(Patience::Endless)
    }

    /// Takes the oldest message if there is one now.
    ///
    /// # Errors
    /// As [`recv`](Self::recv), and [`WouldBlock`](AcquireError::WouldBlock) if it is empty.
    pub fn try_recv(&self) -> Result<T, AcquireError> {
        self.recv_within(Patience::Spent).map_err(AcquireError::of_try)
    }

    /// Waits for a message until a [`Deadline`].
    ///
    /// # Errors
    /// As [`recv`](Self::recv), and [`TimedOut`](AcquireError::TimedOut).
    pub fn recv_timeout(&self, limit: impl Into<Deadline>) -> Result<T, AcquireError> {
        self.recv_within(limit.into().start())
    }

    fn send_within(&self, message: T, patience: Patience) -> Result<(), SendError<T>> {
        let has_room = |contents: &Contents<T>| contents.messages.len() < self.capacity;
        let mut contents = self.enter_when(&self.not_full, has_room, patience);
        if contents.closed || !has_room(&contents) {
            return Err(SendError { message, reason: contents.failure() });
        }
        contents.messages.push_back(message);
        self.not_empty.notify_one(&contents);
        Ok(())
    }

    fn recv_within(&self, patience: Patience) -> Result<T, AcquireError> {
        let mut contents =
            self.enter_when(&self.not_empty, |contents| !contents.messages.is_empty(), patience);
        let message = contents.messages.pop_front().ok_or_else(|| contents.failure())?;
        self.not_full.notify_one(&contents);
        Ok(message)
    }

    /// Returns inside, once `ready`, closed, or out of time. The caller then acts on what it finds,
    /// so a waiter that is notified just as it expires uses the notification.
    #[inline]
    fn enter_when(
        &self,
        condition: &Condition,
        ready: impl Fn(&Contents<T>) -> bool,
        patience: Patience,
    ) -> MonitorGuard<'_, Contents<T>> {
        let mut contents = self.contents.enter_without_limit(patience);
        while !ready(&contents)
            && !contents.closed
            && !patience.is_spent()
            && condition.wait_within(&mut contents, 0, Some(self.waiting), patience)
        {}
        contents
    }

    /// Refuses all further messages, and wakes every waiter. What was sent can still be received.
    pub fn close(&self) {
        let mut contents = self.contents.enter();
        contents.closed = true;
        self.not_full.notify_all(&contents);
        self.not_empty.notify_all(&contents);
    }

    /// Whether [`close`](Self::close) has been called.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.contents.enter().closed
    }

    /// How many messages it holds.
    #[must_use]
    pub fn len(&self) -> usize {
        self.contents.enter().messages.len()
    }

    /// Whether it holds no message.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many messages it can hold.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// How many threads wait for room or for a message.
    #[must_use]
    pub fn waiters(&self) -> usize {
        let contents = self.contents.enter();
        self.not_full.waiters(&contents) + self.not_empty.waiters(&contents)
    }
}

impl<T> Contents<T> {
    fn failure(&self) -> AcquireError {
        if self.closed { AcquireError::Closed } else { AcquireError::TimedOut }
    }
}

impl<T> fmt::Debug for Mailbox<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, closed) =
            self.contents.peek().map(|contents| (contents.messages.len(), contents.closed)).unzip();
        f.debug_struct("Mailbox")
            .field("len", &OrLocked(len))
            .field("capacity", &self.capacity)
            .field("closed", &OrLocked(closed))
            .field("waiters", &(self.not_full.recent_waiters() + self.not_empty.recent_waiters()))
            .finish()
    }
}

/// A message that a [`Mailbox`] did not take, and the reason.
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
    message: T,
    reason: AcquireError,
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
