//! AND semaphores and semaphore sets: Swait and Ssignal.

#![forbid(unsafe_code)]

use super::Event;
use super::claim::Item;
use super::futures::Swait;
use super::list::{self, Claims};
use super::permits::{Permits, give};
use crate::engine::{self, AcquireError, Entry, Excess, HasRaw, Overflow, Raw};
use crate::trace;
use crate::wait::{Deadline, Patience};

/// Swait: waits until all of `claims` can be met, and takes them in one step.
///
/// It holds nothing while it waits, so the order of the claims doesn't matter, and requests can't
/// deadlock on each other. Claims on one semaphore merge: demands add, and the highest threshold
/// stands. With no claims it succeeds at once.
///
/// ```
/// use seinpaal::{Semaphore, swait};
///
/// let forks = [const { Semaphore::new(1) }; 5];
/// std::thread::scope(|scope| {
///     for seat in 0..5 {
///         let (left, right) = (&forks[seat], &forks[(seat + 1) % 5]);
///         scope.spawn(move || {
///             let _both = swait([left, right]).unwrap();
///         });
///     }
/// });
/// ```
///
/// # Errors
/// [`TooMany`](AcquireError::TooMany) at once if a claim is above its semaphore's maximum, and
/// [`Closed`](AcquireError::Closed) if any of the semaphores is closed before or during the wait.
#[doc(alias = "semop", alias = "AND")]
#[inline]
#[track_caller]
pub fn swait<C: Claims>(claims: C) -> Result<Permits<C>, AcquireError> {
    take(claims, 0, || Patience::Endless)
}

/// [`swait`], if that needs no waiting.
///
/// # Errors
/// As [`swait`], and [`WouldBlock`](AcquireError::WouldBlock) if a claim can't be met or fairness
/// forbids it. Contention alone never fails it.
#[inline]
#[track_caller]
pub fn try_swait<C: Claims>(claims: C) -> Result<Permits<C>, AcquireError> {
    take(claims, 0, || Patience::Spent).map_err(AcquireError::of_try)
}

/// [`swait`] until a [`Deadline`].
///
/// # Errors
/// As [`swait`], and [`TimedOut`](AcquireError::TimedOut), in which case nothing was taken.
#[inline]
#[track_caller]
pub fn swait_timeout<C: Claims>(
    claims: C,
    limit: impl Into<Deadline>,
) -> Result<Permits<C>, AcquireError> {
    take(claims, 0, || limit.into().start())
}

/// [`swait`] for a task. See [`awaiting`](crate::awaiting) for what every future promises.
///
/// The claims must be `'static`: put the semaphores in `static`s, or in `Arc`s. A release on one of
/// them looks at the others, and would still do so if the future were leaked.
///
/// ```
/// use seinpaal::{Claim, Semaphore, swait_async};
///
/// static CONNECTIONS: Semaphore = Semaphore::bounded(4);
/// static BYTES: Semaphore = Semaphore::bounded(1 << 20);
///
/// # futures_executor::block_on(async {
/// let _both = swait_async([Claim::new(&CONNECTIONS, 1), Claim::new(&BYTES, 4096)]).await?;
/// let _urgent = swait_async([&CONNECTIONS]).priority(-1).await?;
/// # Ok::<(), seinpaal::AcquireError>(()) }).unwrap();
/// ```
#[inline]
#[track_caller]
pub fn swait_async<C: Claims + 'static>(claims: C) -> Swait<C> {
    Swait::new(claims)
}

/// Ssignal: adds the demand of each of `claims`, in one step. Thresholds play no part.
///
/// ```
/// use seinpaal::{Semaphore, ssignal, swait};
///
/// let (paper, matches) = (Semaphore::new(0), Semaphore::new(0));
/// std::thread::scope(|scope| {
///     scope.spawn(|| swait([&paper, &matches]).unwrap().forget());
///     ssignal([&paper, &matches]);
/// });
/// ```
///
/// # Panics
/// Where [`try_ssignal`] fails, with nothing changed.
#[inline]
#[track_caller]
pub fn ssignal<C: Claims>(claims: C) {
    if let Err(overflow) = try_ssignal(claims) {
        overflow.panic();
    }
}

/// [`ssignal`], unless that would take a semaphore past its maximum.
///
/// # Errors
/// [`Overflow`] if a demand doesn't fit even after serving those who wait on its semaphore alone.
/// Then no semaphore is changed.
#[inline]
pub fn try_ssignal<C: Claims>(claims: C) -> Result<(), Overflow> {
    give(claims, Excess::Refuse)
}

/// The general form of [`swait`], with options.
///
/// ```
/// use seinpaal::{Request, Semaphore};
/// use std::time::Duration;
///
/// let (printer, scanner) = (Semaphore::new(1), Semaphore::new(1));
/// let copier = Request::new([&printer, &scanner])
///     .priority(-1)
///     .timeout(Duration::from_secs(5))
///     .acquire()?;
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a request does nothing until `acquire` is called"]
pub struct Request<C> {
    claims: C,
    priority: i64,
    limit: Option<Deadline>,
}

impl<C: Claims> Request<C> {
    /// A request for `claims`, of priority 0 and with no time limit.
    pub const fn new(claims: C) -> Self {
        Self { claims, priority: 0, limit: None }
    }

    /// Gives up at a [`Deadline`]. A duration counts from [`acquire`](Self::acquire).
    pub fn timeout(mut self, limit: impl Into<Deadline>) -> Self {
        self.limit = Some(limit.into());
        self
    }

    /// Waits ahead of all requests with a larger number, and behind earlier ones with the same.
    pub const fn priority(mut self, priority: i64) -> Self {
        self.priority = priority;
        self
    }

    /// Waits for all the claims, and takes them in one step.
    ///
    /// # Errors
    /// As [`swait_timeout`].
    #[inline]
    #[track_caller]
    pub fn acquire(self) -> Result<Permits<C>, AcquireError> {
        take(self.claims, self.priority, || patience(self.limit))
    }

    /// [`acquire`](Self::acquire), but it gives up if `stop` is set.
    ///
    /// An event that is already set wins, even over free permits. If a `set` races a grant, the
    /// call ends as exactly one of the two. The event must stay set until the call has returned.
    /// Meanwhile the call counts in the event's [`waiters`](Event::waiters).
    ///
    /// ```
    /// use seinpaal::{AcquireError, Event, Request, Semaphore};
    ///
    /// let (printer, shutdown) = (Semaphore::new(0), Event::new(false));
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| shutdown.set());
    ///     let job = Request::new([&printer]).acquire_unless(&shutdown);
    ///     assert_eq!(job.err(), Some(AcquireError::Cancelled));
    /// });
    /// ```
    ///
    /// # Errors
    /// As [`swait_timeout`], and [`Cancelled`](AcquireError::Cancelled), in which case nothing was
    /// taken.
    #[doc(alias = "cancel", alias = "interrupt", alias = "stop_token")]
    #[track_caller]
    pub fn acquire_unless(self, stop: &Event) -> Result<Permits<C>, AcquireError> {
        trace::called();
        if stop.is_set() {
            return Err(AcquireError::Cancelled);
        }
        merge_and_acquire(&self.claims, self.priority, patience(self.limit), Some(stop.raw()))?;
        Ok(Permits::new(self.claims))
    }
}

fn patience(limit: Option<Deadline>) -> Patience {
    limit.map_or(Patience::Endless, Deadline::start)
}

#[inline(always)]
#[track_caller]
fn take<C: Claims>(
    claims: C,
    priority: i64,
    patience: impl FnOnce() -> Patience,
) -> Result<Permits<C>, AcquireError> {
    trace::called();
    if list::take_fast(&claims, priority).is_some() {
        return Ok(Permits::new(claims));
    }
    let (claims, acquired) = take_slowly(claims, priority, patience());
    acquired.map(|()| Permits::new(claims))
}

/// It takes the claims by value, so that the fast path can keep them in registers.
#[cold]
#[inline(never)]
fn take_slowly<C: Claims>(
    claims: C,
    priority: i64,
    patience: Patience,
) -> (C, Result<(), AcquireError>) {
    let acquired = merge_and_acquire(&claims, priority, patience, None);
    (claims, acquired)
}

#[inline(always)]
fn merge_and_acquire(
    claims: &impl Claims,
    priority: i64,
    patience: Patience,
    stop: Option<&Raw>,
) -> Result<(), AcquireError> {
    let mut needs = claims.scratch(|index| claims.items()[index].need());
    let needs = engine::merge(needs.as_mut());
    // Merging may have left fewer needs than claims. The nodes past their end are not used.
    let nodes = || claims.scratch(|index| Entry::node(needs, index.min(needs.len() - 1)));
    engine::acquire_all(needs, priority, patience, stop, nodes).map(drop)
}
