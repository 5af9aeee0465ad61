//! What a set operation can be asked for: claims.
//!
//! The public traits are sealed by private ones, so no user code runs in the middle of an
//! operation, and a claim is the same each time that it is read.

#![forbid(unsafe_code)]
#![expect(private_bounds)]

use super::{BinarySemaphore, Semaphore};
use crate::engine::{HasRaw, Need, Raw};
use core::fmt;
use std::{boxed::Box, rc::Rc, sync::Arc};

/// What a [`swait`](crate::swait) asks of one semaphore: the textbook's (S, t, d).
///
/// | Claim | Needs free | Takes |
/// |---|---|---|
/// | `Claim::new(s, d)` | d | d |
/// | `Claim::new(s, d).at_least(t)` | t | d |
/// | `Claim::gate(s, t)` | t | nothing |
///
/// ```
/// use seinpaal::{Claim, Semaphore, swait};
///
/// let (cpus, memory, running) = (Semaphore::new(4), Semaphore::new(100), Semaphore::new(1));
/// let job = swait([
///     Claim::new(&cpus, 2),
///     Claim::new(&memory, 60).at_least(80),
///     Claim::gate(&running, 1),
/// ])?;
/// assert_eq!([cpus.value(), memory.value(), running.value()], [2, 40, 1]);
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
#[derive(Clone)]
#[must_use = "a claim does nothing until it is passed to `swait` or `ssignal`"]
pub struct Claim<'a> {
    target: Target<'a>,
    threshold: usize,
    demand: usize,
}

#[derive(Clone)]
pub(crate) enum Target<'a> {
    Borrowed(&'a Raw),
    Shared(Arc<Semaphore>),
}

impl<'a> Claim<'a> {
    /// Claims `demand` permits of a `&Semaphore`, a `&BinarySemaphore` or an `Arc<Semaphore>`.
    #[inline]
    pub fn new(semaphore: impl Claimable<'a>, demand: usize) -> Self {
        Self { target: semaphore.target(), threshold: demand, demand }
    }

    /// Needs `threshold` permits to be free, and takes none. An [`&Event`](crate::Event) has one
    /// while it is set.
    #[inline]
    pub fn gate(semaphore: impl Gate<'a>, threshold: usize) -> Self {
        Self { target: semaphore.target(), threshold, demand: 0 }
    }

    /// Needs at least `threshold` permits to be free. It never lowers what the claim needs.
    #[inline]
    pub const fn at_least(mut self, threshold: usize) -> Self {
        if threshold > self.threshold {
            self.threshold = threshold;
        }
        self
    }
}

impl fmt::Debug for Claim<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Claim")
            .field("threshold", &self.threshold)
            .field("demand", &self.demand)
            .field("available", &self.need().semaphore.load_relaxed().available())
            .finish()
    }
}

/// What [`Claim::gate`] takes: whatever is [`Claimable`], or a reference to an
/// [`Event`](crate::Event). It is sealed.
pub trait Gate<'a>: IntoTarget<'a> {}

/// What [`Claim::new`] takes: an `Arc<Semaphore>`, or a reference to a [`Semaphore`] or a
/// [`BinarySemaphore`], which may be in an `Arc`, an `Rc` or a `Box`. It is sealed.
pub trait Claimable<'a>: Gate<'a> {}

/// Leads to a semaphore whose permits can be taken.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `Semaphore` or a `BinarySemaphore`")]
trait HasPermits: HasRaw {}

impl HasRaw for Semaphore {
    #[inline]
    fn raw(&self) -> &Raw {
        &self.raw
    }
}

impl HasRaw for BinarySemaphore {
    #[inline]
    fn raw(&self) -> &Raw {
        &self.inner.raw
    }
}

impl HasPermits for Semaphore {}
impl HasPermits for BinarySemaphore {}

macro_rules! through {
    ($($pointer:ty),*) => {$(
        impl<T: HasRaw> HasRaw for $pointer {
            #[inline]
            fn raw(&self) -> &Raw {
                T::raw(self)
            }
        }

        impl<T: HasPermits> HasPermits for $pointer {}
    )*};
}

through!(&T, Arc<T>, Rc<T>, Box<T>);

pub(crate) trait IntoTarget<'a> {
    fn target(self) -> Target<'a>;
}

impl<'a, T: HasRaw> IntoTarget<'a> for &'a T {
    #[inline]
    fn target(self) -> Target<'a> {
        Target::Borrowed(T::raw(self))
    }
}

impl<'a> IntoTarget<'a> for Arc<Semaphore> {
    #[inline]
    fn target(self) -> Target<'a> {
        Target::Shared(self)
    }
}

impl<'a, T: HasRaw> Gate<'a> for &'a T {}
impl Gate<'_> for Arc<Semaphore> {}
impl<'a, T: HasPermits> Claimable<'a> for &'a T {}
impl Claimable<'_> for Arc<Semaphore> {}

/// An element of a list of claims.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `Claim`, a `&Semaphore`, a `&BinarySemaphore` or an `Arc<Semaphore>`"
)]
pub(crate) trait Item {
    fn need(&self) -> Need<'_>;

    /// Whether it keeps its semaphore alive, so that its guard can go anywhere.
    #[inline]
    fn is_owned(&self) -> bool {
        false
    }
}

impl<T: HasPermits> Item for &T {
    #[inline]
    fn need(&self) -> Need<'_> {
        T::raw(self).need(1)
    }
}

impl Item for Arc<Semaphore> {
    #[inline]
    fn need(&self) -> Need<'_> {
        self.raw.need(1)
    }

    #[inline]
    fn is_owned(&self) -> bool {
        true
    }
}

impl Item for Claim<'_> {
    #[inline]
    fn need(&self) -> Need<'_> {
        let semaphore = match &self.target {
            Target::Borrowed(raw) => raw,
            Target::Shared(semaphore) => &semaphore.raw,
        };
        Need { semaphore, threshold: self.threshold as u64, demand: self.demand as u64 }
    }

    #[inline]
    fn is_owned(&self) -> bool {
        matches!(self.target, Target::Shared(_))
    }
}
