//! Permits that a process holds.

#![forbid(unsafe_code)]

use super::ledger::Ledger;
use super::needs::Needs;
use core::fmt;
use std::sync::Arc;

/// The permits of one [`swait`](super::Pool::swait). They go back, in one step, when it is dropped or
/// when the process ends, however it ends.
///
/// It may be sent to another thread, and may outlive the [`Pool`](super::Pool). In a forked child it
/// holds nothing, and dropping it does nothing.
#[must_use = "the permits go back when the lease is dropped: use `forget` to take them for good"]
pub struct Lease {
    pub(super) ledger: Arc<Ledger>,
    /// The id under which the permits are held, or zero once they are not.
    pub(super) id: u64,
    pub(super) needs: Needs,
}

impl Lease {
    /// Takes the permits for good, as the textbook's P does. They don't come back when the process
    /// ends, and [`ssignal`](super::Pool::ssignal) can add them again.
    pub fn forget(mut self) {
        if self.is_held() {
            self.ledger.forget(core::mem::take(&mut self.id), &self.needs);
        }
    }

    #[inline]
    pub(super) fn is_held(&self) -> bool {
        self.id != 0 && self.id == self.ledger.file.current_id()
    }
}

impl Drop for Lease {
    #[inline]
    fn drop(&mut self) {
        if self.is_held() {
            self.ledger.give_back(self.id, &self.needs);
        }
    }
}

impl fmt::Debug for Lease {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let permits = || self.needs.demands(1).map(|(at, n)| (&self.ledger.names.all[at], n));
        f.debug_struct("Lease")
            .field("pool", &self.ledger.file.path())
            .field("permits", &fmt::from_fn(|f| f.debug_map().entries(permits()).finish()))
            .finish()
    }
}
