//! Passing one message through one end. Sending and receiving differ only in what they do with the slot.

#![forbid(unsafe_code)]

use super::ring::{End, ONE, Side, Slot};
use crate::AcquireError::TimedOut;
use crate::ipc::desk::{self, Desk, Held, Request, Standing};
use crate::ipc::header::{self, Header};
use crate::ipc::{Error, os};
use crate::sys::SHUTTLE;
use crate::wait::{Awaited, Pace, Patience, Waiting};

/// How often the first waiter may be overtaken. Each time that it is reached costs a switch of processes,
/// and messages come far more often than leases.
const BOUND: u64 = if SHUTTLE { 2 } else { 1024 };

impl End<'_> {
    /// Calls `use_slot` under the lock, with the message's number. If that fails, nothing has changed.
    #[inline]
    pub(super) fn pass<T>(
        self,
        patience: impl FnOnce() -> Patience,
        mut use_slot: impl FnMut(Slot<'_>, u64) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let id = self.file().id()?;
        let held = Held::if_free(&self, id);
        let at_once = held.map(|_held| self.attempt(Standing::newcomer(BOUND), &mut use_slot));
        let value = match at_once {
            Some(Ok(Some(value))) => value,
            Some(Err(error)) => return Err(error),
            Some(Ok(None)) | None => self.wait(id, patience(), &mut use_slot)?,
        };
        // Either a waiter at the other end sees the new count, or this sees that it is armed.
        os::fence();
        if self.opposite().line().is_armed(1) {
            self.opposite().dispatch(id);
        }
        Ok(value)
    }

    #[inline]
    fn attempt<T>(
        self,
        standing: Standing,
        use_slot: &mut impl FnMut(Slot<'_>, u64) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        // Read before the count, so that a receiver sees all that was sent before the close.
        let is_open = Header::of(self.file()).is_open();
        let next = if is_open || self.side == Side::Receivers { self.next()? } else { None };
        match next.filter(|_| !is_open || self.line().admit(1, standing)) {
            Some(number) => {
                let value = use_slot(self.ring.slot(number), number)?;
                self.commit(number);
                Ok(Some(value))
            }
            None if is_open => Ok(None),
            None => header::check_open(self.file()).map(|()| None),
        }
    }

    #[inline(never)]
    fn wait<T>(
        self,
        id: u64,
        patience: Patience,
        use_slot: &mut impl FnMut(Slot<'_>, u64) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let pace = Pace { waiting: Waiting::Adaptive, savings: &self.memo.savings, patience };
        let must_wait = || self.free() == Some(0) && Header::of(self.file()).is_open();
        if patience == Patience::Spent {
            // Nobody dead can be holding a message or a slot, so there is no need for a patrol.
            header::settle_removal(self.file());
            if must_wait() {
                return Err(TimedOut.into());
            }
        } else if must_wait() {
            pace.spin(Awaited::Partner, || !must_wait());
        }
        let request = Request { needs: &[ONE], mask: 1, priority: 0, bound: BOUND };
        desk::wait(&self, id, &request, patience, |standing| self.attempt(standing, use_slot))
    }

    /// If a stopped process has this end's lock, nobody here can go on. A patrol makes up for it later.
    #[cold]
    pub(super) fn dispatch(self, id: u64) {
        if let Some(held) = Held::within(&self, id, Patience::Spent) {
            held.dispatch_and_unlock();
        }
    }

    /// At the senders' end: calls `close` under its lock, so that no send is under way.
    pub(super) fn close_by(
        self,
        close: impl FnOnce(u64) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let id = self.file().id()?;
        let held = Held::new(&self, id);
        close(id)?;
        held.dispatch_and_unlock();
        self.opposite().dispatch(id);
        Ok(())
    }
}
