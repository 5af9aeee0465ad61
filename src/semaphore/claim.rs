//! What a set operation can be asked for: claims, and lists of them.
//!
//! The public traits are sealed by private ones, so no user code runs in the middle of an
//! operation, and a list gives the same claims each time that it is read.

#![forbid(unsafe_code)]
#![expect(private_bounds)]

use super::{BinarySemaphore, Semaphore};
use crate::engine::{Need, Raw};
use core::{array, fmt};
use std::{boxed::Box, rc::Rc, sync::Arc, vec::Vec};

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

/// What [`swait`](crate::swait) takes: an array, a `Vec` or a slice, or a reference to one. Only an
/// array needs no allocation. It is sealed.
///
/// The elements are [`Claim`]s, or else all `&Semaphore`, all `&BinarySemaphore` or all
/// `Arc<Semaphore>`, each of which stands for one permit.
///
/// ```
/// use seinpaal::{BinarySemaphore, Claim, Semaphore, ssignal, swait};
///
/// let (paper, printer) = (Semaphore::new(500), BinarySemaphore::new(true));
/// let claims = [Claim::new(&paper, 20), Claim::new(&printer, 1)];
/// swait(&claims)?.forget();
/// assert_eq!(paper.available_permits(), 480);
/// ssignal(&claims[1..]);
/// assert!(printer.try_acquire().is_ok());
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
pub trait Claims: List {}

/// Leads to a semaphore that can be a gate.
pub(crate) trait HasRaw {
    fn raw(&self) -> &Raw;
}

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
}

pub(crate) trait List {
    fn items(&self) -> &[impl Item];

    /// One value for each item, stored as the list itself is.
    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> impl AsRef<[T]> + AsMut<[T]>;
}

impl<I: Item, const N: usize> List for [I; N] {
    #[inline]
    fn items(&self) -> &[impl Item] {
        self
    }

    #[inline]
    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> impl AsRef<[T]> + AsMut<[T]> {
        array::from_fn::<T, N, _>(make)
    }
}

impl<I: Item> List for Vec<I> {
    #[inline]
    fn items(&self) -> &[impl Item] {
        self
    }

    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> impl AsRef<[T]> + AsMut<[T]> {
        (0..self.len()).map(make).collect::<Vec<T>>()
    }
}

impl<I: Item> List for &[I] {
    #[inline]
    fn items(&self) -> &[impl Item] {
        self
    }

    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> impl AsRef<[T]> + AsMut<[T]> {
        (0..self.len()).map(make).collect::<Vec<T>>()
    }
}

impl<C: Claims> List for &C {
    #[inline]
    fn items(&self) -> &[impl Item] {
        C::items(self)
    }

    #[inline]
    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> impl AsRef<[T]> + AsMut<[T]> {
        C::scratch(self, make)
    }
}

impl<I: Item, const N: usize> Claims for [I; N] {}
impl<I: Item> Claims for Vec<I> {}
impl<I: Item> Claims for &[I] {}
impl<C: Claims> Claims for &C {}
