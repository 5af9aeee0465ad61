//! Who holds what. A handle takes a *seat* with its first request, and keeps in its *row* the sum of
//! its leases. A job has a seat of its own. A row is whole whenever its owner is outside the lock.

#![forbid(unsafe_code)]

use super::layout::{self, ROWS_START, SEATS};
use super::ledger::Ledger;
use crate::ipc::Error;
use crate::ipc::desk::{Dead, Scope, bits};
use crate::ipc::os::Word;
use core::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) seat: usize,
    /// A handle's id, or zero if the seat is vacant.
    pub(super) owner: &'a Word,
    /// The id that a job's command inherited, or zero. The seat lives while either does.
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
        let new = || self.new_row(id, 0).inspect(|row| self.seat.store(row.seat, Relaxed));
        self.own_row(id).map_or_else(new, Ok)
    }

    pub(super) fn new_row(&self, id: u64, heir: u64) -> Result<Row<'_>, Error> {
        let full = || Error::Full { path: self.file.path().into(), table: "holders", limit: SEATS };
        let seat = self.front().seats.claim(|seat| self.is_vacant(seat)).ok_or_else(full)?;
        let (row, note) = (self.row(seat), &self.front().notes[seat]);
        let blank = [row.sum, &note.since, &note.child, &note.birthmark];
        row.pairs.as_flattened().iter().chain(blank).for_each(|word| word.set(0));
        note.pid.set(self.file.pid().into());
        layout::write_text(&note.command, &self.command);
        row.heir.set(heir);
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
            if owner == 0 || self.file.is_alive(owner) {
                continue;
            } else if heir == 0 {
                dead.add(owner);
                continue;
            }
            let note = &self.front().notes[row.seat];
            let (child, birthmark) = (note.child.get() as u32, note.birthmark.get());
            // The seat may have changed hands meanwhile, and then those are another job's.
            let is_same = row.heir.get() == heir && row.owner.get() == owner;
            if is_same && !self.file.heir_lives(heir, child, birthmark) {
                dead.add(heir);
            }
        }
    }

    /// A job's heir is only found dead after its owner.
    pub(super) fn vacate_dead(&self, dead: &Dead) {
        self.vacate(self.rows().filter(|row| match row.heir.get() {
            0 => dead.contains(row.owner.get()),
            heir => dead.contains(heir),
        }));
    }
}
