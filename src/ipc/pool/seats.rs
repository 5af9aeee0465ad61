//! Who holds what. A handle takes a *seat* with its first request, and keeps in its *row* the sum of
//! its leases. A job has a seat of its own. A row is whole whenever its owner is outside the lock.

#![forbid(unsafe_code)]

use super::layout::{self, ROWS_START, SEATS};
use super::ledger::Ledger;
use crate::ipc::Error;
use crate::ipc::desk::{Dead, Scope, bits};
use crate::ipc::os::{self, Word};
use core::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) seat: usize,
    /// A handle's id, or zero if the seat is vacant.
    pub(super) owner: &'a Word,
    /// The id that a job's command inherited, or zero. Such a seat lasts until the command ends.
    pub(super) heir: &'a Word,
    /// Of `held`, to show damage.
    sum: &'a Word,
    /// For each semaphore, how many permits it holds, and a bit for each that a job was told it has.
    pairs: &'a [[Word; 2]],
}

impl Row<'_> {
    pub(super) fn held(self, semaphore: usize) -> i64 {
        self.pairs[semaphore][0].signed()
    }

    pub(super) fn numbers(&self, semaphore: usize) -> &Word {
        &self.pairs[semaphore][1]
    }

    #[inline]
    pub(super) fn add(self, changes: impl Iterator<Item = (usize, i64)>) {
        let mut sum = 0_i64;
        for (semaphore, amount) in changes {
            self.pairs[semaphore][0].add(amount);
            sum = sum.wrapping_add(amount);
        }
        self.sum.add(sum);
    }

    pub(super) fn is_intact(self, all: u64) -> bool {
        let sum = bits(all).try_fold(0_i64, |sum, semaphore| {
            Some(self.held(semaphore)).filter(|&held| held >= 0).map(|held| sum.wrapping_add(held))
        });
        sum == Some(self.sum.signed())
    }

    pub(super) fn holds_any(self, mask: u64) -> bool {
        bits(mask).any(|semaphore| self.held(semaphore) != 0)
    }
}

impl Ledger {
    #[inline]
    pub(super) fn row(&self, seat: usize) -> Row<'_> {
        let words = &self.file.words()[ROWS_START + seat * self.row_length..][..self.row_length];
        let ([owner, heir, sum], rest) = words.split_first_chunk().expect("a row has eight words");
        Row { seat, owner, heir, sum, pairs: rest.as_chunks().0 }
    }

    /// The rows of the seats that are taken.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.front().seats.get()).map(|seat| self.row(seat)).filter(|row| row.owner.get() != 0)
    }

    /// Under the lock, which also orders `self.seat`. In a forked child that is the parent's.
    #[inline]
    pub(super) fn own_row(&self, id: u64) -> Option<Row<'_>> {
        let row = self.row(self.seat.load(Relaxed));
        (row.owner.get() == id && row.heir.get() == 0).then_some(row)
    }

    pub(super) fn own_or_new_row(&self, id: u64) -> Result<Row<'_>, Error> {
        let new = || self.new_row(id).inspect(|row| self.seat.store(row.seat, Relaxed));
        self.own_row(id).map_or_else(new, Ok)
    }

    pub(super) fn new_row(&self, id: u64) -> Result<Row<'_>, Error> {
        let full = || Error::Full { path: self.file.path().into(), table: "holders", limit: SEATS };
        let seat = self.front().seats.claim(|seat| self.is_vacant(seat)).ok_or_else(full)?;
        let (row, note) = (self.row(seat), &self.front().notes[seat]);
        let blank = [row.heir, row.sum, &note.since, &note.child, &note.birthmark];
        row.pairs.as_flattened().iter().chain(blank).for_each(|word| word.set(0));
        note.pid.set(self.file.pid().into());
        layout::write_text(&note.command, &self.command);
        row.owner.set(id);
        Ok(row)
    }

    fn is_vacant(&self, seat: usize) -> bool {
        self.row(seat).owner.get() == 0
    }

    /// If they held anything, the caller recounts.
    pub(super) fn vacate<'a>(&self, rows: impl IntoIterator<Item = Row<'a>>) {
        rows.into_iter().for_each(|row| row.owner.set(0));
        self.front().seats.shrink(|seat| self.is_vacant(seat));
    }

    pub(super) fn find_dead_seats(&self, scope: Scope, dead: &mut Dead) {
        let is_suspect = |row: &Row<'_>| match scope {
            Scope::InTheWayOf(mask) => row.holds_any(mask & self.all) || !row.is_intact(self.all),
            Scope::Everybody => true,
        };
        for row in self.rows().filter(is_suspect) {
            let (heir, owner) = (row.heir.get(), row.owner.get());
            let owner_lives = owner == 0 || self.file.is_alive(owner);
            if heir == 0 && !owner_lives {
                dead.add(owner);
            } else if heir != 0 && self.job_has_ended(row, owner, owner_lives, heir) {
                dead.add(heir);
            }
        }
    }

    fn job_has_ended(&self, row: Row<'_>, owner: u64, owner_lives: bool, heir: u64) -> bool {
        let note = &self.front().notes[row.seat];
        let (child, birthmark) = (note.child.get() as u32, note.birthmark.get());
        if row.heir.get() != heir || row.owner.get() != owner {
            // The seat has changed hands, so those may be another job's.
            return false;
        } else if !owner_lives {
            return !self.file.heir_lives(heir, child, birthmark);
        }
        // A living owner may be stopped, or be waiting for these very permits. Proof of the command's end
        // costs several system calls, so others seek it only once its descriptor is closed.
        (owner == self.file.current_id() || !self.file.is_alive(heir))
            && os::heir_has_ended(child, birthmark)
    }

    pub(super) fn vacate_dead(&self, dead: &Dead) {
        self.vacate(self.rows().filter(|row| match row.heir.get() {
            0 => dead.contains(row.owner.get()),
            heir => dead.contains(heir),
        }));
    }
}
