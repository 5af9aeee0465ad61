//! Permits of several semaphores, which go back to them on drop.

#![forbid(unsafe_code)]

use super::claim::Item;
use super::list::Claims;
use crate::engine::{self, Excess, Need, Overflow};
use crate::sys::abandoned;
use core::{fmt, mem};
use std::{boxed::Box, vec};

/// What a [`swait`](crate::swait) took. Dropping this gives it all back in one step, as far as each semaphore's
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
#[must_use = "the permits go back at once if this is not kept"]
pub struct Permits<C: Claims> {
    /// `None` once forgotten.
    claims: Option<C>,
    released: Released,
}

/// The claims that have been given back early, by index.
#[derive(Default)]
struct Released {
    first: u64,
    rest: Option<Box<[bool]>>,
}

impl Released {
    const FIRST: usize = u64::BITS as usize;

    #[inline]
    fn is_empty(&self) -> bool {
        self.first == 0 && self.rest.is_none()
    }

    fn contains(&self, index: usize) -> bool {
        match index.checked_sub(Self::FIRST) {
            None => self.first & 1 << index != 0,
            Some(later) => self.rest.as_ref().is_some_and(|rest| rest[later]),
        }
    }

    fn insert(&mut self, index: usize, claims: usize) {
        let none = || vec![false; claims - Self::FIRST].into();
        match index.checked_sub(Self::FIRST) {
            None => self.first |= 1 << index,
            Some(later) => self.rest.get_or_insert_with(none)[later] = true,
        }
    }
}

impl<C: Claims> Permits<C> {
    /// The caller has taken `claims`.
    #[inline]
    pub(super) fn new(claims: C) -> Self {
        Self { claims: Some(claims), released: Released::default() }
    }

    /// Gives back now what the claim at `index` of the list took, and keeps the rest. Returns false,
    /// and does nothing, if that has been done before.
    ///
    /// ```
    /// use seinpaal::{Claim, Semaphore, swait};
    ///
    /// let (files, memory) = (Semaphore::bounded(4), Semaphore::bounded(100));
    /// let mut job = swait([Claim::new(&files, 1), Claim::new(&memory, 60)])?;
    /// job.release_claim(0); // The file has been read, and its buffer is still in use.
    /// assert_eq!((files.available_permits(), memory.available_permits()), (4, 40));
    /// # Ok::<(), seinpaal::AcquireError>(())
    /// ```
    ///
    /// # Panics
    /// If the list has no such index.
    #[track_caller]
    pub fn release_claim(&mut self, index: usize) -> bool {
        let items = self.claims.as_ref().map_or(&[][..], |claims| claims.items());
        let Some(Need { semaphore, demand, .. }) = items.get(index).map(Item::need) else {
            panic!("there is no claim {index} in a list of {}: count from 0", items.len())
        };
        let is_held = !self.released.contains(index);
        if is_held {
            self.released.insert(index, items.len());
            let _ = engine::add(semaphore, demand as usize, Excess::Discard);
        }
        is_held
    }

    /// Keeps the permits out of their semaphores. Any thread may [`ssignal`](crate::ssignal) them
    /// later.
    #[inline]
    pub fn forget(mut self) {
        self.claims = None;
    }
}

impl<C: Claims + fmt::Debug> fmt::Debug for Permits<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Permits");
        fields.field("claims", &self.claims);
        if let Some(claims) = self.claims.as_ref().filter(|_| !self.released.is_empty()) {
            let released = || (0..claims.items().len()).filter(|&i| self.released.contains(i));
            fields.field("released", &fmt::from_fn(|f| f.debug_set().entries(released()).finish()));
        }
        fields.finish()
    }
}

impl<C: Claims> Drop for Permits<C> {
    #[inline]
    fn drop(&mut self) {
        match self.claims.take().filter(|_| !abandoned()) {
            Some(claims) if self.released.is_empty() => _ = give(claims, Excess::Discard),
            Some(claims) => _ = give_slowly(claims, mem::take(&mut self.released), Excess::Discard),
            None => {}
        }
    }
}

/// Ssignal.
#[inline(always)]
pub(super) fn give(claims: impl Claims, excess: Excess) -> Result<(), Overflow> {
    match engine::give_all(claims.items(), Item::need) {
        true => Ok(()),
        false => give_slowly(claims, Released::default(), excess),
    }
}

/// It takes the claims by value, so that the fast path can keep them in registers.
#[cold]
#[inline(never)]
fn give_slowly(claims: impl Claims, except: Released, excess: Excess) -> Result<(), Overflow> {
    let mut needs = claims.scratch(|index| {
        let need = claims.items()[index].need();
        if except.contains(index) { need.semaphore.need(0) } else { need }
    });
    engine::release(engine::merge(needs.as_mut()), excess)
}
