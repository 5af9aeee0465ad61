//! The manual-reset event: a binary semaphore that is only ever used as a gate.

#![forbid(unsafe_code)]

use super::futures::EventWait;
use crate::engine::{self, HasRaw, Need, Raw};
use crate::sys::const_fn;
use crate::trace::{self, Kind};
use crate::wait::{Deadline, Patience, Waiting};
use core::fmt;

/// A flag that threads and tasks can wait for. It stays set until it is reset, and lets everybody pass
/// meanwhile. For an event that lets one thread pass, use a
/// [`BinarySemaphore`](crate::BinarySemaphore).
///
/// ```
/// use seinpaal::{Claim, Event, Semaphore, swait};
///
/// let (running, workers) = (Event::new(false), Semaphore::new(2));
/// std::thread::scope(|scope| {
///     scope.spawn(|| running.wait());
///     // As a gate: takes a worker, but only while the event is set.
///     scope.spawn(|| drop(swait([Claim::gate(&running, 1), Claim::new(&workers, 1)])));
///     running.set();
/// });
/// ```
#[doc(alias = "ManualResetEvent", alias = "latch")]
pub struct Event {
    raw: Raw,
}

impl Event {
    const_fn! {
        /// Makes an event that is set or not.
        #[must_use]
        pub fn new(set: bool) -> Self {
            Self { raw: Raw::binary(set).of_kind(Kind::Event) }
        }
    }

    /// Names it in reports, with the feature `diagnostics`. Without, this does nothing.
    #[must_use]
    pub const fn with_name(mut self, name: &'static str) -> Self {
        self.raw.tag.set_name(Some(name));
        self
    }

    /// Sets whether waiting threads spin or sleep.
    #[must_use]
    pub const fn with_waiting(mut self, waiting: Waiting) -> Self {
        self.raw.set_waiting(waiting);
        self
    }

    /// Sets the event. All who wait on it alone go on, even if a [`reset`](Self::reset) follows at
    /// once. A [`swait`](crate::swait) that has other claims too needs it to stay set.
    ///
    /// This happens-before the return of every wait that it ends.
    pub fn set(&self) {
        engine::open_gate(&self.raw);
    }

    /// Makes threads wait from now on.
    pub fn reset(&self) {
        engine::forget(&self.raw, 1);
    }

    /// Whether the event is set. If it is, that [`set`](Self::set) happened-before this.
    #[inline]
    #[must_use]
    pub fn is_set(&self) -> bool {
        engine::load_unlocked(&self.raw).available() > 0
    }

    /// Waits until the event is set.
    #[inline]
    #[track_caller]
    pub fn wait(&self) {
        self.wait_within(|| Patience::Endless);
    }

    /// Waits until a [`Deadline`]. Returns true if the event was set.
    #[inline]
    #[track_caller]
    pub fn wait_timeout(&self, limit: impl Into<Deadline>) -> bool {
        self.wait_within(|| limit.into().start())
    }

    /// [`wait`](Self::wait) for a task. See [`awaiting`](crate::awaiting).
    #[inline]
    #[track_caller]
    pub fn wait_async(&self) -> EventWait<'_> {
        EventWait::new(self)
    }

    #[inline]
    #[track_caller]
    fn wait_within(&self, patience: impl FnOnce() -> Patience) -> bool {
        trace::called();
        let gate = Need { semaphore: &self.raw, threshold: 1, demand: 0 };
        self.is_set() || engine::acquire_one(gate, 0, patience()).is_ok()
    }

    /// How many threads and tasks wait: on the event alone, in a [`swait`](crate::swait), or in an
    /// [`acquire_unless`](crate::Request::acquire_unless).
    #[must_use]
    pub fn waiters(&self) -> usize {
        engine::census(&self.raw).1
    }
}

impl HasRaw for Event {
    #[inline]
    fn raw(&self) -> &Raw {
        &self.raw
    }
}

/// An event that is not set.
impl Default for Event {
    fn default() -> Self {
        Self::new(false)
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("set", &(self.raw.load_relaxed().available() > 0))
            .field("waiters", &self.raw.recent_waiters())
            .finish()
    }
}
