//! The futures of semaphores, sets and events. `awaiting` has their rules.

use super::any::{Alternatives, chosen};
use super::list::{Claims, Only};
use super::{Event, OwnedPermit, Permit, Permits, Semaphore};
use crate::engine::{AcquireError, Lone, Wait};
use core::task::{Context, Poll};
use core::{fmt, pin::Pin};
use std::sync::Arc;

/// Declares a future around a `Wait`. `$end` makes its output of what that gives.
macro_rules! future {
    (
        $(#[$doc:meta])*
        $name:ident $(<$parameter:tt $(: $bound:ident)?>)? ($lists:ty) -> $output:ty = $end:expr
    ) => {
        $(#[$doc])*
        #[must_use = "a future does nothing until it is awaited"]
        pub struct $name $(<$parameter $(: $bound)?>)? {
            wait: Wait<$lists>,
        }

        impl $(<$parameter $(: $bound)?>)? Future for $name $(<$parameter>)? {
            type Output = $output;

            #[inline(always)]
            #[track_caller]
            fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<$output> {
                // SAFETY: the field is pinned with the future: nothing moves it out of a pinned one.
                let wait = unsafe { self.map_unchecked_mut(|future| &mut future.wait) };
                wait.poll(context.waker()).map($end)
            }
        }

        impl $(<$parameter $(: $bound)?>)? fmt::Debug for $name $(<$parameter>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut fields = f.debug_struct(stringify!($name));
                fields.field("arrived", &self.wait.is_queued()).finish_non_exhaustive()
            }
        }
    };
}

future! {
    /// The future of [`Semaphore::acquire_async`] and [`Semaphore::acquire_many_async`].
    Acquire<'a>(Lone<&'a Semaphore>) -> Result<Permit<'a>, AcquireError> = |taken| {
        taken.map(|(claim, _, receipt)| Permit::new(claim.semaphore, claim.demand, receipt))
    }
}

future! {
    /// The future of [`Semaphore::acquire_owned_async`] and
    /// [`Semaphore::acquire_many_owned_async`].
    AcquireOwned(Lone<Arc<Semaphore>>) -> Result<OwnedPermit, AcquireError> = |taken| {
        taken.map(|(claim, _, receipt)| OwnedPermit::new(claim.semaphore, claim.demand, receipt))
    }
}

future! {
    /// The future of [`swait_async`](crate::swait_async).
    Swait<C: Claims>(Only<C>) -> Result<Permits<C>, AcquireError> = |taken| {
        taken.map(|(Only(claims), ..)| Permits::new(claims))
    }
}

future! {
    /// The future of [`swait_any_async`](crate::swait_any_async).
    SwaitAny<A: Alternatives>(A) -> Result<(usize, Permits<A::Claims>), AcquireError> = |taken| {
        taken.map(|(alternatives, index, _)| chosen(alternatives, index))
    }
}

future! {
    /// The future of [`Event::wait_async`].
    // An event is never closed, so this can't fail.
    EventWait<'a>(Lone<&'a Event>) -> () = drop
}

impl<'a> Acquire<'a> {
    #[inline]
    #[track_caller]
    pub(super) fn new(semaphore: &'a Semaphore, permits: usize) -> Self {
        Self { wait: Wait::lone(semaphore, permits, permits) }
    }
}

impl AcquireOwned {
    #[inline]
    #[track_caller]
    pub(super) fn new(semaphore: Arc<Semaphore>, permits: usize) -> Self {
        Self { wait: Wait::lone(semaphore, permits, permits) }
    }
}

impl<C: Claims + 'static> Swait<C> {
    #[inline]
    #[track_caller]
    pub(super) fn new(claims: C) -> Self {
        Self { wait: Wait::several(Only(claims)) }
    }
}

impl<C: Claims> Swait<C> {
    /// Waits ahead of all requests with a larger number, and behind earlier ones with the same.
    /// The default is 0.
    #[inline]
    pub fn priority(mut self, priority: i64) -> Self {
        self.wait.priority = priority;
        self
    }
}

impl<A: Alternatives + 'static> SwaitAny<A> {
    #[inline]
    #[track_caller]
    pub(super) fn new(alternatives: A) -> Self {
        Self { wait: Wait::several(alternatives) }
    }
}

impl<'a> EventWait<'a> {
    #[inline]
    #[track_caller]
    pub(super) fn new(event: &'a Event) -> Self {
        Self { wait: Wait::lone(event, 1, 0) }
    }
}
