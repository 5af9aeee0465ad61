//! Swait for the first of several alternatives.

#![forbid(unsafe_code)]
#![expect(private_bounds)]

use super::futures::SwaitAny;
use super::list::{self, Claims};
use super::permits::Permits;
use crate::engine::{self, AcquireError, Lists, Need, Receipt};
use crate::trace;
use crate::wait::{Deadline, Patience};
use core::array;
use std::vec::Vec;

/// Waits until one of `alternatives` can be met, and takes all of its claims in one step. Returns
/// its index, and its permits.
///
/// Of those that can be met at once, the lowest index wins. The request holds nothing while it
/// waits, and counts once in the `waiters()` of each semaphore. Over
/// [`Bounded`](crate::Fairness::Bounded) semaphores it never starves.
///
/// ```
/// use seinpaal::{Claim, Semaphore, swait_any};
///
/// let (cpus, cards) = (Semaphore::bounded(8), [Semaphore::bounded(24), Semaphore::bounded(16)]);
/// let _training = cards[0].acquire_many(20)?;
///
/// // Two cores, and 8 GB on either card.
/// let (card, _permits) =
///     swait_any(cards.each_ref().map(|card| [Claim::new(&cpus, 2), Claim::new(card, 8)]))?;
/// assert_eq!(card, 1);
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
///
/// # Errors
/// An alternative that is closed or above a maximum is left out, and the call fails only when none
/// is left. That is [`TooMany`](AcquireError::TooMany), at once, if all were too large or there were
/// none, and otherwise [`Closed`](AcquireError::Closed).
#[doc(alias = "select", alias = "OR", alias = "WaitForMultipleObjects")]
#[inline]
#[track_caller]
pub fn swait_any<A: Alternatives>(
    alternatives: A,
) -> Result<(usize, Permits<A::Claims>), AcquireError> {
    choose(alternatives, || Patience::Endless)
}

/// [`swait_any`], if that needs no waiting.
///
/// # Errors
/// As [`swait_any`], and [`WouldBlock`](AcquireError::WouldBlock) if no alternative can be met, or
/// fairness forbids it. Contention alone never fails it.
#[inline]
#[track_caller]
pub fn try_swait_any<A: Alternatives>(
    alternatives: A,
) -> Result<(usize, Permits<A::Claims>), AcquireError> {
    choose(alternatives, || Patience::Spent).map_err(AcquireError::of_try)
}

/// [`swait_any`] until a [`Deadline`].
///
/// # Errors
/// As [`swait_any`], and [`TimedOut`](AcquireError::TimedOut), in which case nothing was taken.
#[inline]
#[track_caller]
pub fn swait_any_timeout<A: Alternatives>(
    alternatives: A,
    limit: impl Into<Deadline>,
) -> Result<(usize, Permits<A::Claims>), AcquireError> {
    choose(alternatives, || limit.into().start())
}

/// [`swait_any`] for a task. The claims must be `'static`, as those of
/// [`swait_async`](crate::swait_async).
///
/// ```
/// use seinpaal::{Semaphore, swait_any_async};
/// use std::sync::Arc;
///
/// let mirrors = [Arc::new(Semaphore::new(0)), Arc::new(Semaphore::new(2))];
/// # futures_executor::block_on(async {
/// let (mirror, _connection) = swait_any_async(mirrors.clone().map(|mirror| [mirror])).await?;
/// assert_eq!(mirror, 1);
/// # Ok::<(), seinpaal::AcquireError>(()) }).unwrap();
/// ```
#[inline]
#[track_caller]
pub fn swait_any_async<A: Alternatives + 'static>(alternatives: A) -> SwaitAny<A> {
    SwaitAny::new(alternatives)
}

#[inline]
#[track_caller]
fn choose<A: Alternatives>(
    alternatives: A,
    patience: impl FnOnce() -> Patience,
) -> Result<(usize, Permits<A::Claims>), AcquireError> {
    trace::called();
    let index = match alternatives.take_first(0) {
        Some(_) => 0,
        None => engine::acquire_any(&alternatives, patience())?,
    };
    Ok(chosen(alternatives, index))
}

/// The guard of the alternative that was taken.
#[inline]
pub(super) fn chosen<A: Alternatives>(
    alternatives: A,
    index: usize,
) -> (usize, Permits<A::Claims>) {
    (index, Permits::new(alternatives.into_nth(index).expect("it was one of them")))
}

/// What [`swait_any`] takes: an array or a `Vec` of lists of [`Claims`]. It is sealed.
///
/// The lists are of one type, so use `Vec`s or slices where their lengths differ. Only an array of
/// arrays needs no allocation.
pub trait Alternatives: Lists + IntoNth<Self::Claims> {
    /// One alternative.
    type Claims: Claims;
}

impl<C: Claims, const N: usize> Alternatives for [C; N] {
    type Claims = C;
}

impl<C: Claims> Alternatives for Vec<C> {
    type Claims = C;
}

/// `IntoIterator` itself would be part of the API.
trait IntoNth<T> {
    fn into_nth(self, index: usize) -> Option<T>;
}

impl<I: IntoIterator> IntoNth<I::Item> for I {
    #[inline]
    fn into_nth(self, index: usize) -> Option<I::Item> {
        self.into_iter().nth(index)
    }
}

fn total(lists: &[impl Claims]) -> usize {
    lists.iter().map(|claims| claims.items().len()).sum()
}

/// The part of [`Lists`] that doesn't depend on how they are stored.
macro_rules! as_slice {
    () => {
        type PerSemaphore<T> = Self::PerClaim<T>;

        fn per_semaphore<T>(&self, make: impl FnMut(usize) -> T) -> Self::PerClaim<T> {
            self.per_claim(make)
        }

        fn count(&self) -> usize {
            self.len()
        }

        fn needs(&self, list: usize) -> impl ExactSizeIterator<Item = Need<'_>> {
            list::needs(&self[list])
        }

        #[inline]
        fn take_first(&self, priority: i64) -> Option<Receipt> {
            list::take_fast(self.first()?, priority)
        }
    };
}

impl<C: Claims, const N: usize> Lists for [C; N] {
    type PerList<T> = [T; N];
    type PerClaim<T> = C::Scratches<T, N>;

    fn per_list<T>(&self, make: impl FnMut(usize) -> T) -> [T; N] {
        array::from_fn(make)
    }

    fn per_claim<T>(&self, make: impl FnMut(usize) -> T) -> C::Scratches<T, N> {
        C::scratches(total(self), make)
    }

    as_slice!();
}

impl<C: Claims> Lists for Vec<C> {
    type PerList<T> = Vec<T>;
    type PerClaim<T> = Vec<T>;

    fn per_list<T>(&self, make: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.len()).map(make).collect()
    }

    fn per_claim<T>(&self, make: impl FnMut(usize) -> T) -> Vec<T> {
        (0..total(self)).map(make).collect()
    }

    as_slice!();
}
