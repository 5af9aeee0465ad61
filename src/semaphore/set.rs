//! AND semaphores and semaphore sets: Swait and Ssignal.

#![forbid(unsafe_code)]

use super::claim::{Claims, Item};
use crate::engine::{self, AcquireError, Entry, Excess, Need, Overflow};
use crate::sys::abandoned;
use crate::wait::{Deadline, Patience};
use core::ptr;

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
pub fn swait<C: Claims>(claims: C) -> Result<Permits<C>, AcquireError> {
    take(claims, 0, || Patience::Endless)
}

/// [`swait`], if that needs no waiting.
///
/// # Errors
/// As [`swait`], and [`WouldBlock`](AcquireError::WouldBlock) if a claim can't be met or fairness
/// forbids it. Contention alone never fails it.
#[inline]
pub fn try_swait<C: Claims>(claims: C) -> Result<Permits<C>, AcquireError> {
    take(claims, 0, || Patience::Spent).map_err(AcquireError::of_try)
}

/// [`swait`] until a [`Deadline`].
///
/// # Errors
/// As [`swait`], and [`TimedOut`](AcquireError::TimedOut), in which case nothing was taken.
#[inline]
pub fn swait_timeout<C: Claims>(
    claims: C,
    limit: impl Into<Deadline>,
) -> Result<Permits<C>, AcquireError> {
    take(claims, 0, || limit.into().start())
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
    pub fn acquire(self) -> Result<Permits<C>, AcquireError> {
        take(self.claims, self.priority, || self.limit.map_or(Patience::Endless, Deadline::start))
    }
}

/// What a [`swait`] took. Dropping this gives it all back in one step, as far as each semaphore's
/// maximum allows.
///
/// `C` is the list of claims. If they own their semaphores, the guard is `Send + 'static`.
///
/// ```
/// use seinpaal::{Permits, Semaphore, swait};
/// use std::sync::Arc;
///
/// let disks = [Arc::new(Semaphore::new(1)), Arc::new(Semaphore::new(1))];
/// let both: Permits<[Arc<Semaphore>; 2]> = swait(disks.clone())?;
/// std::thread::spawn(move || drop(both)).join().unwrap();
/// assert!(disks.iter().all(|disk| disk.available_permits() == 1));
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
#[derive(Debug)]
#[must_use = "the permits go back at once if this is not kept"]
pub struct Permits<C: Claims> {
    /// `None` once forgotten.
    claims: Option<C>,
}

impl<C: Claims> Permits<C> {
    /// Keeps the permits out of their semaphores. Any thread may [`ssignal`] them later.
    #[inline]
    pub fn forget(mut self) {
        self.claims = None;
    }
}

impl<C: Claims> Drop for Permits<C> {
    #[inline]
    fn drop(&mut self) {
        if let Some(claims) = self.claims.take()
            && !abandoned()
        {
            let _ = give(claims, Excess::Discard);
        }
    }
}

#[inline(always)]
fn take<C: Claims>(
    claims: C,
    priority: i64,
    patience: impl FnOnce() -> Patience,
) -> Result<Permits<C>, AcquireError> {
    let taken = engine::take_all(claims.items(), Item::need, priority);
    let claims = if taken { claims } else { take_slowly(claims, priority, patience())? };
    Ok(Permits { claims: Some(claims) })
}

#[inline(always)]
fn give(claims: impl Claims, excess: Excess) -> Result<(), Overflow> {
    if engine::give_all(claims.items(), Item::need) { Ok(()) } else { give_slowly(claims, excess) }
}

/// The slow paths take the claims by value, so that the fast paths can keep them in registers.
#[cold]
#[inline(never)]
fn take_slowly<C: Claims>(claims: C, priority: i64, patience: Patience) -> Result<C, AcquireError> {
    merge_and_acquire(&claims, priority, patience).map(|()| claims)
}

fn merge_and_acquire(
    claims: &impl Claims,
    priority: i64,
    patience: Patience,
) -> Result<(), AcquireError> {
    let mut needs = claims.scratch(|index| claims.items()[index].need());
    let needs = merge(needs.as_mut());
    // Merging may have left fewer needs than claims. The nodes past their end are not used.
    let nodes = || claims.scratch(|index| Entry::node(needs, index.min(needs.len() - 1)));
    engine::acquire_all(needs, priority, patience, nodes).map(drop)
}

#[cold]
#[inline(never)]
fn give_slowly(claims: impl Claims, excess: Excess) -> Result<(), Overflow> {
    let mut needs = claims.scratch(|index| claims.items()[index].need());
    engine::release(merge(needs.as_mut()), excess)
}

/// Sorts `needs` into locking order, and makes one of all that name the same semaphore. A sum
/// that saturates is above every maximum.
fn merge<'s, 'a>(needs: &'s mut [Need<'a>]) -> &'s [Need<'a>] {
    needs.sort_unstable_by_key(|need| need.semaphore.lock_order());
    let mut distinct = 0;
    for index in 0..needs.len() {
        let next = needs[index];
        match needs[..distinct].last_mut() {
            Some(last) if ptr::eq(last.semaphore, next.semaphore) => {
                last.demand = last.demand.saturating_add(next.demand);
                last.threshold = last.threshold.max(next.threshold).max(last.demand);
            }
            _ => {
                needs[distinct] = next;
                distinct += 1;
            }
        }
    }
    &needs[..distinct]
}
