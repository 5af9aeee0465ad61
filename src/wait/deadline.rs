//! When a wait gives up.

#![forbid(unsafe_code)]

use crate::sys::MODELLED;
use std::time::{Duration, Instant};

/// A time limit: a [`Duration`], an [`Instant`], or an `Option<Duration>` whose `None` means no
/// limit. Every timed call takes any of them.
///
/// The clock is monotonic, and a call never times out early. A duration counts from the call that
/// waits. A zero or past limit still tries once, and a limit too far to represent means forever.
///
/// ```
/// use seinpaal::{AcquireError, Semaphore};
/// use std::time::{Duration, Instant};
///
/// let none = Semaphore::new(0);
/// let patience = Duration::from_millis(1);
/// assert_eq!(none.acquire_timeout(patience).err(), Some(AcquireError::TimedOut));
/// assert_eq!(none.acquire_timeout(Instant::now() + patience).err(), Some(AcquireError::TimedOut));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deadline(Limit);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    After(Duration),
    At(Instant),
}

impl From<Duration> for Deadline {
    #[inline]
    fn from(duration: Duration) -> Self {
        Self(Limit::After(duration))
    }
}

impl From<Option<Duration>> for Deadline {
    #[inline]
    fn from(duration: Option<Duration>) -> Self {
        duration.unwrap_or(Duration::MAX).into()
    }
}

impl From<Instant> for Deadline {
    #[inline]
    fn from(instant: Instant) -> Self {
        Self(Limit::At(instant))
    }
}

impl Deadline {
    /// Starts the clock. Callers try their fast path first, which so never reads the time.
    pub(crate) fn start(self) -> Patience {
        match self.0 {
            Limit::After(Duration::ZERO) => Patience::Spent,
            Limit::After(duration) => {
                Instant::now().checked_add(duration).map_or(Patience::Endless, Patience::Until)
            }
            Limit::At(instant) => Patience::Until(instant),
        }
    }
}

/// How long a call that has begun may still wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Patience {
    Spent,
    Until(Instant),
    /// The call has a limit, but can't give up here: at an internal lock, or outside its monitor.
    Overtime,
    Endless,
}

impl Patience {
    /// A model must not depend on the real clock: there, time runs out only in a sleep.
    #[inline]
    pub(crate) fn is_spent(self) -> bool {
        match self {
            Self::Spent => true,
            Self::Until(instant) => !MODELLED && Instant::now() >= instant,
            Self::Overtime | Self::Endless => false,
        }
    }

    /// A patience that ends after `time`, if that is sooner. A model takes it to be.
    pub(crate) fn cut_to(self, time: Duration) -> Option<Self> {
        let cut = Instant::now() + time;
        match self {
            Self::Spent => None,
            Self::Until(limit) if limit <= cut && !MODELLED => None,
            Self::Until(_) | Self::Overtime | Self::Endless => Some(Self::Until(cut)),
        }
    }

    /// The patience of the same call, for a wait that it can't give up.
    #[inline]
    pub(crate) fn without_limit(self) -> Self {
        if self == Self::Endless { self } else { Self::Overtime }
    }
}
