//! The lock: a word that holds its owner's id, or zero.
//!
//! Those who wait for it must look at the owner now and then anyway, so they nap and nobody wakes
//! them. That makes the unlock a plain store.

#![forbid(unsafe_code)]

use super::patrol::{Dead, Scope};
use super::{Desk, GRACE};
use crate::ipc::{header, os};
use crate::wait::{Patience, Stall};
use core::time::Duration;

#[must_use]
pub(crate) struct Held<'a, D: Desk>(&'a D);

impl<'a, D: Desk> Held<'a, D> {
    #[inline]
    pub(crate) fn if_free(desk: &'a D, id: u64) -> Option<Self> {
        desk.lock_word().replace(0, id).is_ok().then(|| Self(desk))
    }

    #[inline]
    pub(crate) fn new(desk: &'a D, id: u64) -> Self {
        Self::within(desk, id, Patience::Endless).expect("it waits without limit")
    }

    /// Gives up only once `patience` is past and the owner seems to be stopped.
    #[inline]
    pub(crate) fn within(desk: &'a D, id: u64, patience: Patience) -> Option<Self> {
        Self::if_free(desk, id).or_else(|| Self::contend(desk, id, patience))
    }

    #[cold]
    fn contend(desk: &'a D, id: u64, patience: Patience) -> Option<Self> {
        let (word, mut naps, mut napped) = (desk.lock_word(), Stall::new(), Duration::ZERO);
        let mut last_owner = 0;
        loop {
            let mut spins = Stall::new();
            let owner = loop {
                match word.get() {
                    0 if word.replace(0, id).is_ok() => return Some(Self(desk)),
                    owner if !spins.spin() && owner != 0 => break owner,
                    _ => {}
                }
            };
            if core::mem::replace(&mut last_owner, owner) != owner {
                napped = Duration::ZERO;
            }
            if !desk.file().is_alive(owner) {
                if word.replace(owner, id).is_ok() {
                    return Some(Self(desk).repaired());
                }
            } else if napped >= GRACE && os::is_past(patience) {
                return None;
            } else {
                while naps.spin() {}
                napped += os::nap(naps.nap(), patience);
            }
        }
    }

    /// The owner may have been repairing after another, so every record is looked at.
    fn repaired(self) -> Self {
        header::settle_removal(self.0.file());
        self.mend(&Dead::find(self.0, Scope::Everybody));
        self.nudge_unbounded();
        self.dispatch(os::wake);
        self
    }

    #[inline]
    pub(super) fn desk(&self) -> &'a D {
        self.0
    }
}

impl<D: Desk> Drop for Held<'_, D> {
    #[inline]
    fn drop(&mut self) {
        if !os::has_died() {
            self.0.lock_word().set(0);
        }
    }
}
