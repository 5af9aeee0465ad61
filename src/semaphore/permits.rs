//! Permits of several semaphores, which go back to them on drop.

#![forbid(unsafe_code)]

use super::claim::Item;
use super::list::{self, Claims};
use crate::engine::{self, Excess, Need, Overflow};
use crate::sys::abandoned;
use crate::trace::Hold;
use core::fmt;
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
// A `Result` lays its error's byte over the first field. Over a pointer, it would make the compiler
// store that in pieces, and then stall to load it whole.
#[repr(C)]
pub struct Permits<C: Claims> {
    extent: Extent,
    claims: C,
    released: Released,
    hold: Hold,
}

/// How many of its claims a guard still has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    Whole,
    /// All but those that are `released`.
    Partial,
    Forgotten,
}

/// The claims that have been given back early, by index.
#[derive(Default)]
struct Released {
    first: u64,
    rest: Option<Box<[bool]>>,
}

impl Released {
    const FIRST: usize = u64::BITS as usize;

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
        let hold = Hold::new(claims.items().iter().map(|item| item.need().held(item.is_owned())));
        Self { extent: Extent::Whole, claims, released: Released::default(), hold }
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
        let items = self.claims.items();
        let Some(Need { semaphore, demand, .. }) = items.get(index).map(Item::need) else {
            panic!("there is no claim {index} in a list of {}: count from 0", items.len())
        };
        let is_held = !self.released.contains(index);
        if is_held {
            self.released.insert(index, items.len());
            self.extent = Extent::Partial;
            self.hold = self.hold.changed(|claim, held| if claim == index { 0 } else { held });
            let _ = engine::add(semaphore, demand as usize, Excess::Discard);
        }
        is_held
    }

    /// Keeps the permits out of their semaphores. Any thread may [`ssignal`](crate::ssignal) them
    /// later.
    #[inline]
    pub fn forget(mut self) {
        self.extent = Extent::Forgotten;
        let kept =
            list::needs(&self.claims).enumerate().filter(|&(at, _)| !self.released.contains(at));
        kept.for_each(|(_, need)| need.semaphore.tag.consume(need.demand));
    }
}

impl<C: Claims + fmt::Debug> fmt::Debug for Permits<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Permits");
        fields.field("claims", &self.claims);
        if self.extent == Extent::Partial {
            let released = || (0..self.claims.items().len()).filter(|&i| self.released.contains(i));
            fields.field("released", &fmt::from_fn(|f| f.debug_set().entries(released()).finish()));
        }
        fields.finish()
    }
}

impl<C: Claims> Drop for Permits<C> {
    #[inline]
    fn drop(&mut self) {
        let is_settled = match self.extent {
            _ if abandoned() => true,
            Extent::Whole => engine::give_all(self.claims.items(), Item::need),
            Extent::Partial => false,
            Extent::Forgotten => true,
        };
        if !is_settled {
            _ = give_slowly(&self.claims, &self.released, Excess::Discard);
        }
    }
}

/// Ssignal.
#[inline(always)]
pub(super) fn give(claims: impl Claims, excess: Excess) -> Result<(), Overflow> {
    list::needs(&claims).for_each(|need| need.semaphore.tag.grow(need.demand, 1));
    let given = match engine::give_all(claims.items(), Item::need) {
        true => Ok(()),
        false => give_slowly(&claims, &Released::default(), excess),
    };
    for Need { semaphore, demand, .. } in list::needs(&claims) {
        if given.is_ok() { semaphore.tag.repay(demand) } else { semaphore.tag.grow(demand, -1) }
    }
    given
}

#[cold]
#[inline(never)]
fn give_slowly(claims: &impl Claims, except: &Released, excess: Excess) -> Result<(), Overflow> {
    let mut needs = claims.scratch(|index| {
        let need = claims.items()[index].need();
        if except.contains(index) { need.semaphore.need(0) } else { need }
    });
    engine::release(engine::merge(needs.as_mut()), excess)
}
