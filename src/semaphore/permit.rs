//! Permits of one semaphore, which go back to it on drop.

#![forbid(unsafe_code)]

use super::Semaphore;
use crate::engine::{self, Receipt};
use crate::trace::Hold;
use core::{fmt, mem, ptr};
use std::sync::Arc;

/// Permits that were taken from a [`Semaphore`]. Dropping this gives them back, as far as the
/// semaphore's maximum allows.
///
/// ```
/// let memory = seinpaal::Semaphore::new(100);
/// let mut buffer = memory.acquire_many(80)?;
/// drop(buffer.split(30)); // The input was smaller than expected.
/// assert_eq!((buffer.num_permits(), memory.available_permits()), (50, 50));
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
#[must_use = "the permits go back at once if this is not kept"]
pub struct Permit<'a> {
    semaphore: &'a Semaphore,
    permits: usize,
    receipt: Receipt,
    hold: Hold,
}

/// A [`Permit`] that keeps its semaphore alive, and so can go to any thread.
///
/// ```
/// use std::sync::Arc;
///
/// let workers = Arc::new(seinpaal::Semaphore::new(4));
/// let permit = Arc::clone(&workers).acquire_owned()?;
/// std::thread::spawn(move || drop(permit)).join().unwrap();
/// assert_eq!(workers.available_permits(), 4);
/// # Ok::<(), seinpaal::AcquireError>(())
/// ```
#[must_use = "the permits go back at once if this is not kept"]
pub struct OwnedPermit {
    semaphore: Arc<Semaphore>,
    permits: usize,
    receipt: Receipt,
    hold: Hold,
}

impl<'a> Permit<'a> {
    /// The semaphore that the permits came from. For a [`BinarySemaphore`](crate::BinarySemaphore),
    /// it is the same object, seen as a semaphore whose maximum is 1.
    #[must_use]
    pub fn semaphore(&self) -> &'a Semaphore {
        self.semaphore
    }
}

impl OwnedPermit {
    /// The semaphore that the permits came from.
    #[must_use]
    pub fn semaphore(&self) -> &Arc<Semaphore> {
        &self.semaphore
    }
}

macro_rules! permit {
    ($(<$lifetime:lifetime>)? $name:ident, $pointer:ty, $is_owned:literal) => {
        impl$(<$lifetime>)? $name$(<$lifetime>)? {
            #[inline]
            pub(super) fn new(semaphore: $pointer, permits: usize, receipt: Receipt) -> Self {
                let hold = Hold::new([semaphore.raw.need(permits).held($is_owned)]);
                Self { semaphore, permits, receipt, hold }
            }

            /// How many permits this holds.
            #[must_use]
            pub fn num_permits(&self) -> usize {
                self.permits
            }

            /// Keeps the permits out of the semaphore. Any thread may add them again.
            #[inline]
            pub fn forget(mut self) {
                self.semaphore.raw.tag.consume(mem::take(&mut self.permits) as u64);
            }

            /// Moves `n` of the permits to a guard of their own, or returns `None` if there are
            /// fewer.
            #[must_use = "the permits go back at once if this is not kept"]
            pub fn split(&mut self, n: usize) -> Option<Self> {
                self.permits = self.permits.checked_sub(n)?;
                let hold = self.hold.changed(|_, _| n as u64);
                self.hold = self.hold.changed(|_, _| self.permits as u64);
                let semaphore = <$pointer>::clone(&self.semaphore);
                Some(Self { semaphore, permits: n, receipt: self.receipt, hold })
            }

            /// Takes over the permits of `other`.
            ///
            /// # Panics
            /// If they are of another semaphore, or the sum overflows. They then go back.
            #[track_caller]
            pub fn merge(&mut self, mut other: Self) {
                let (ours, theirs) = (self.permits, other.permits);
                let tag = &other.semaphore.raw.tag;
                assert!(
                    ptr::eq::<Semaphore>(&*self.semaphore, &*other.semaphore),
                    "{}can't merge {theirs} permits into {ours} of another semaphore: \
                     keep both guards",
                    tag.subject()
                );
                assert!(
                    ours.checked_add(theirs).is_some(),
                    "{}merging {theirs} permits into {ours} overflows: keep both guards",
                    tag.subject()
                );
                self.permits += mem::take(&mut other.permits);
                self.receipt = Receipt::NONE;
                let taken_by = if ours > 0 { &self.hold } else { &other.hold };
                self.hold = taken_by.changed(|_, _| self.permits as u64);
            }
        }

        impl$(<$lifetime>)? fmt::Debug for $name$(<$lifetime>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("semaphore", &self.semaphore)
                    .field("permits", &self.permits)
                    .finish()
            }
        }

        impl$(<$lifetime>)? Drop for $name$(<$lifetime>)? {
            #[inline]
            fn drop(&mut self) {
                if self.permits > 0 {
                    engine::give_back(&self.semaphore.raw, self.permits, self.receipt);
                }
            }
        }
    };
}

permit!(<'a> Permit, &'a Semaphore, false);
permit!(OwnedPermit, Arc<Semaphore>, true);
