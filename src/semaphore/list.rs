//! Lists of claims, and how values that go with each claim are stored.

#![forbid(unsafe_code)]
#![expect(private_bounds)]

use super::claim::Item;
use crate::engine::{self, Lists, Need, Receipt, Slots};
use core::array;
use std::vec::Vec;

/// What [`swait`](crate::swait) takes: an array, a `Vec` or a slice, or a reference to one. Only an
/// array needs no allocation. It is sealed.
///
/// The elements are [`Claim`](crate::Claim)s, or else all `&Semaphore`, all `&BinarySemaphore` or all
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

/// It gives the same claims each time that it is read.
pub(crate) trait List {
    type Scratch<T>: Slots<T>;
    /// `N` times as long.
    type Scratches<T, const N: usize>: Slots<T>;

    fn items(&self) -> &[impl Item];

    /// One value for each item, stored as the list itself is.
    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> Self::Scratch<T>;

    /// The same for `N` lists of this type, which have `total` items.
    fn scratches<T, const N: usize>(
        total: usize,
        make: impl FnMut(usize) -> T,
    ) -> Self::Scratches<T, N>;
}

/// `N` arrays, seen as one.
pub(crate) struct Flat<T, const M: usize, const N: usize>([[T; M]; N]);

impl<T, const M: usize, const N: usize> AsRef<[T]> for Flat<T, M, N> {
    fn as_ref(&self) -> &[T] {
        self.0.as_flattened()
    }
}

impl<T, const M: usize, const N: usize> AsMut<[T]> for Flat<T, M, N> {
    fn as_mut(&mut self) -> &mut [T] {
        self.0.as_flattened_mut()
    }
}

impl<I: Item, const M: usize> List for [I; M] {
    type Scratch<T> = [T; M];
    type Scratches<T, const N: usize> = Flat<T, M, N>;

    #[inline]
    fn items(&self) -> &[impl Item] {
        self
    }

    #[inline]
    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> [T; M] {
        array::from_fn(make)
    }

    fn scratches<T, const N: usize>(_: usize, mut make: impl FnMut(usize) -> T) -> Flat<T, M, N> {
        Flat(array::from_fn(|list| array::from_fn(|item| make(list * M + item))))
    }
}

macro_rules! of_any_length {
    ($($list:ty),*) => {$(
        impl<I: Item> List for $list {
            type Scratch<T> = Vec<T>;
            type Scratches<T, const N: usize> = Vec<T>;

            #[inline]
            fn items(&self) -> &[impl Item] {
                self
            }

            fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> Vec<T> {
                (0..self.len()).map(make).collect()
            }

            fn scratches<T, const N: usize>(total: usize, make: impl FnMut(usize) -> T) -> Vec<T> {
                (0..total).map(make).collect()
            }
        }
    )*};
}

of_any_length!(Vec<I>, &[I]);

impl<C: Claims> List for &C {
    type Scratch<T> = C::Scratch<T>;
    type Scratches<T, const N: usize> = C::Scratches<T, N>;

    #[inline]
    fn items(&self) -> &[impl Item] {
        C::items(self)
    }

    #[inline]
    fn scratch<T>(&self, make: impl FnMut(usize) -> T) -> C::Scratch<T> {
        C::scratch(self, make)
    }

    fn scratches<T, const N: usize>(
        total: usize,
        make: impl FnMut(usize) -> T,
    ) -> C::Scratches<T, N> {
        C::scratches(total, make)
    }
}

impl<I: Item, const N: usize> Claims for [I; N] {}
impl<I: Item> Claims for Vec<I> {}
impl<I: Item> Claims for &[I] {}
impl<C: Claims> Claims for &C {}

pub(super) fn needs(claims: &impl Claims) -> impl ExactSizeIterator<Item = Need<'_>> {
    claims.items().iter().map(Item::need)
}

/// The fast path of Swait.
#[inline(always)]
pub(super) fn take_fast(claims: &impl Claims, priority: i64) -> Option<Receipt> {
    engine::take_all(claims.items(), Item::need, priority).then_some(Receipt::NONE)
}

/// A list that is the only alternative.
pub(super) struct Only<C>(pub(super) C);

impl<C: Claims> Lists for Only<C> {
    type PerList<T> = [T; 1];
    type PerClaim<T> = C::Scratch<T>;
    type PerSemaphore<T> = [T; 0];

    fn per_list<T>(&self, mut make: impl FnMut(usize) -> T) -> [T; 1] {
        [make(0)]
    }

    fn per_claim<T>(&self, make: impl FnMut(usize) -> T) -> C::Scratch<T> {
        self.0.scratch(make)
    }

    fn per_semaphore<T>(&self, _: impl FnMut(usize) -> T) -> [T; 0] {
        []
    }

    fn count(&self) -> usize {
        1
    }

    fn needs(&self, _: usize) -> impl ExactSizeIterator<Item = Need<'_>> {
        needs(&self.0)
    }

    #[inline]
    fn take_first(&self, priority: i64) -> Option<Receipt> {
        take_fast(&self.0, priority)
    }
}
