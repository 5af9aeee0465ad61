//! Taking, giving back, forgetting, signalling and resizing.

#![forbid(unsafe_code)]

use super::books::Book;
use super::claim::Supply;
use super::ledger::{Ledger, MOST};
use super::needs::Needs;
use super::seats::Row;
use crate::AcquireError::TooMany;
use crate::ipc::desk::{self, Desk, Held, Request, Standing};
use crate::ipc::{Error, header};
use crate::sys::SHUTTLE;
use crate::wait::{Awaited, Pace, Patience, Waiting};
use std::format;

/// How often a semaphore's first waiter may be overtaken.
const BOUND: u64 = if SHUTTLE { 2 } else { 64 };

impl Needs {
    #[inline]
    pub(super) fn demands(&self, sign: i64) -> impl Iterator<Item = (usize, i64)> + Clone {
        self.all().iter().map(move |need| (need.semaphore, sign * need.demand))
    }
}

impl Ledger {
    #[inline]
    fn is_met(&self, needs: &Needs) -> bool {
        needs.all().iter().all(|&need| self.free_for(need) >= Some(need.threshold))
    }

    /// Moves permits from the counts to a row, or back if `sign` is negative.
    #[inline]
    fn lend(&self, row: Row<'_>, needs: &Needs, sign: i64) {
        let counts = &self.front().counts;
        row.add(
            needs.demands(sign).inspect(|&(at, amount)| counts[at].free.add_scrambled(-amount)),
        );
    }

    /// The fast path: nobody else is at the lock, or waits for these semaphores.
    #[inline]
    pub(super) fn take_at_once(&self, id: u64, needs: &Needs) -> bool {
        let Some(_held) = Held::if_free(self, id) else { return false };
        let is_clear = self.front().header.is_open() && self.line().wanted() & needs.mask == 0;
        let row = self.own_row(id).filter(|_| is_clear && self.is_met(needs));
        row.map(|row| self.lend(row, needs, 1)).is_some()
    }

    #[inline(never)]
    pub(super) fn take(
        &self,
        id: u64,
        needs: &Needs,
        priority: i64,
        patience: Patience,
    ) -> Result<(), Error> {
        let pace = Pace { waiting: Waiting::Adaptive, savings: &self.savings, patience };
        let is_wanted = || self.line().wanted() & needs.mask != 0;
        pace.spin(Awaited::FairPermits, || is_wanted() || self.is_met(needs));
        let bound = if self.ancestor_rows().next().is_some() { desk::UNBOUNDED } else { BOUND };
        let request = Request { needs: needs.all(), mask: needs.mask, priority, bound };
        desk::wait(self, id, &request, patience, |standing| self.attempt(id, needs, standing))
    }

    fn attempt(&self, id: u64, needs: &Needs, standing: Standing) -> Result<Option<()>, Error> {
        header::check_open(&self.file)?;
        for need in needs.all() {
            if need.threshold > self.count(need.semaphore)?.1 {
                // A damaged cache of the maximum must not end a call.
                let is_true = need.threshold > self.book(need.semaphore)?.maximum;
                return Err(if is_true { TooMany.into() } else { self.damaged(need.semaphore) });
            }
        }
        // A waiter takes its seat now, so that a full table refuses it at once.
        let row = self.own_or_new_row(id)?;
        if self.is_met(needs) && self.line().admit(needs.mask, standing) {
            self.lend(row, needs, 1);
            return Ok(Some(()));
        }
        self.check_ancestors(needs).map(|()| None)
    }

    /// The rows of the jobs that this process runs inside.
    fn ancestor_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let rows = (!self.ancestors.is_empty()).then(|| self.rows()).into_iter().flatten();
        rows.filter(|row| row.heir.get() != 0 && self.ancestors.contains(&row.heir.get()))
    }

    fn check_ancestors(&self, needs: &Needs) -> Result<(), Error> {
        for need in needs.all() {
            let held = self.ancestor_rows().map(|row| row.held(need.semaphore));
            let (held, maximum) =
                (held.fold(0, i64::saturating_add), self.count(need.semaphore)?.1);
            if need.threshold.saturating_add(held) > maximum {
                return Err(Error::HeldByParent {
                    path: self.file.path().into(),
                    semaphore: self.names.all[need.semaphore].clone(),
                    requested: need.threshold as u64,
                    held: held as u64,
                    maximum: maximum as u64,
                });
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn give_back(&self, id: u64, needs: &Needs) {
        let held = Held::new(self, id);
        if let Some(row) = self.own_row(id) {
            self.lend(row, needs, -1);
            if needs.all().iter().any(|need| self.plausible_count(need.semaphore).is_none()) {
                self.recount();
            }
        }
        held.offer(needs.mask);
    }

    /// If the process dies once the books are replaced, its whole row goes, and the stock is already less.
    pub(super) fn forget(&self, id: u64, needs: &Needs) {
        let _held = Held::new(self, id);
        let Some(row) = self.own_row(id) else { return };
        self.front().replace_books(needs.demands(-1).filter_map(|(semaphore, change)| {
            let book = self.front().book(semaphore)?;
            Some((semaphore, Book { stock: book.stock.wrapping_add(change), ..book }))
        }));
        row.add(needs.demands(-1));
    }

    pub(super) fn signal(&self, needs: &Needs) -> Result<(), Error> {
        let held = Held::new(self, self.file.id()?);
        self.rewrite(needs.demands(1), |semaphore, book, added| {
            let (free, _) = self.count(semaphore)?;
            if free.saturating_add(added) <= book.maximum {
                return Ok(Book { stock: book.stock.saturating_add(added), ..book });
            }
            Err(Error::Overflow {
                path: self.file.path().into(),
                semaphore: self.names.all[semaphore].clone(),
                available: free.max(0) as u64,
                added: added as u64,
                maximum: book.maximum as u64,
            })
        })?;
        needs.demands(1).for_each(|(at, added)| self.front().counts[at].free.add_scrambled(added));
        held.offer(needs.mask);
        Ok(())
    }

    /// The supplies are valid, and each comes with its semaphore's number.
    pub(super) fn resize(&self, supplies: &[(usize, Supply)]) -> Result<(), Error> {
        let held = Held::new(self, self.file.id()?);
        self.rewrite(supplies.iter().map(|(at, supply)| (*at, supply)), |_, old, supply| {
            let (permits, maximum) = (supply.permits as i64, supply.maximum as i64);
            let stock = old.stock.saturating_add(permits.saturating_sub(old.permits));
            Ok(Book { stock, permits, maximum })
        })?;
        self.recount();
        held.nudge_unbounded();
        held.dispatch_and_unlock();
        Ok(())
    }

    /// Under the lock: changes the books of all these semaphores, or of none. It drafts nothing until
    /// all have passed, since damage to `chosen` could put a draft in force.
    fn rewrite<T>(
        &self,
        changes: impl Iterator<Item = (usize, T)> + Clone,
        change: impl Fn(usize, Book, T) -> Result<Book, Error>,
    ) -> Result<(), Error> {
        header::check_open(&self.file)?;
        let books = changes.map(|(at, how)| Ok::<_, Error>((at, change(at, self.book(at)?, how)?)));
        for changed in books.clone() {
            // Leases don't count against a maximum, so the stock needs a limit of its own.
            let (semaphore, book) = changed?;
            if book.stock > 4 * MOST {
                let name = &self.names.all[semaphore];
                let reason =
                    format!("{name:?} would have over 2^62 permits, with those that are leased");
                return Err(Error::invalid(self.file.path(), reason));
            }
        }
        self.front().replace_books(books.flatten());
        Ok(())
    }
}
