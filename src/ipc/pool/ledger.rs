//! A handle's view of a pool, and the count of what is free: each book's stock, less the rows.

#![forbid(unsafe_code)]

use super::books::Book;
use super::claim::Supply;
use super::layout::{self, COMMAND_BYTES, Front, SEMAPHORES};
use super::needs::Names;
use crate::ipc::Error;
use crate::ipc::desk::{self, Dead, Desk, Held, Line, Need, Scope, bits};
use crate::ipc::header::{self, Kind};
use crate::ipc::os::{self, File, Word};
use crate::wait::{Patience, Savings};
use core::sync::atomic::AtomicUsize;
use std::{env, format, path::Path, string::String, vec::Vec};

/// The largest maximum. No count is further from zero, and no stock is more than four times it.
pub(super) const MOST: i64 = 1 << 60;
/// The count of a semaphore whose book or rows are damaged.
const UNKNOWN: i64 = i64::MIN;
/// Lists the ids of the jobs that this process runs inside.
pub(super) const JOBS_VARIABLE: &str = "_SEINPAAL_JOBS";

pub(super) struct Ledger {
    pub(super) file: File,
    pub(super) names: Names,
    /// A bit for each semaphore.
    pub(super) all: u64,
    pub(super) row_length: usize,
    /// Where its seat was last.
    pub(super) seat: AtomicUsize,
    /// This process's command line.
    pub(super) command: String,
    pub(super) ancestors: Vec<u64>,
    pub(super) savings: Savings,
}

/// Cuts it to fit a note.
pub(super) fn command_line<S: AsRef<Path>>(words: impl IntoIterator<Item = S>) -> String {
    let mut line = String::new();
    for word in words {
        if line.is_empty() {
            line += &word.as_ref().file_name().unwrap_or_default().to_string_lossy();
        } else {
            line.extend([" ", &word.as_ref().to_string_lossy()]);
        }
        if line.len() > COMMAND_BYTES {
            line.truncate(line.floor_char_boundary(COMMAND_BYTES - "...".len()));
            return line + "...";
        }
    }
    line
}

pub(super) fn is_valid_name(name: &str) -> bool {
    (1..=layout::NAME_BYTES).contains(&name.len())
        && !name.contains(|c: char| c.is_control() || c == '=')
}

/// Writes a new pool over zeroes.
pub(super) fn initialize(words: &[Word], supplies: &[Supply]) {
    let front: &Front = os::view(words).expect("the file was made for it");
    for (semaphore, supply) in supplies.iter().enumerate() {
        let (permits, maximum) = (supply.permits as i64, supply.maximum as i64);
        layout::write_text(&front.names[semaphore], &supply.name);
        front.replace_books([(semaphore, Book { stock: permits, permits, maximum })]);
        front.counts[semaphore].free.set_scrambled(supply.permits);
        front.counts[semaphore].maximum.set(supply.maximum);
    }
    front.seats.clear();
    front.line.initialize();
    let names = front.names[..supplies.len()].as_flattened();
    front.header.write(Kind::Pool, [supplies.len() as u64, 0], names);
}

impl Ledger {
    /// Checks what never changes.
    pub(super) fn new(file: File) -> Result<Self, Error> {
        let wrong_length = || header::damaged(&file, "its length is wrong");
        let front: &Front = os::view(file.words()).ok_or_else(wrong_length)?;
        let count = front.header.shape()[0].clamp(1, SEMAPHORES as u64) as usize;
        let names = Vec::from_iter(front.names[..count].iter().map(|name| layout::read_text(name)));
        if !front.header.is_intact(front.names[..count].as_flattened())
            || !names.iter().all(|name| is_valid_name(name))
        {
            return Err(header::damaged(&file, "its header is wrong"));
        } else if file.words().len() != layout::file_length(count) {
            return Err(wrong_length());
        }
        let jobs = env::var(JOBS_VARIABLE).unwrap_or_default();
        Ok(Self {
            names: Names::new(names),
            all: u64::MAX >> (64 - count),
            row_length: layout::row_length(count),
            seat: AtomicUsize::new(0),
            command: command_line(env::args_os()),
            ancestors: jobs.split(',').filter_map(|id| id.parse().ok()).collect(),
            savings: Savings::new(),
            file,
        })
    }

    #[inline]
    pub(super) fn front(&self) -> &Front {
        os::view(self.file.words()).expect("the length was checked")
    }

    /// Runs `look` under the lock, once the dead in `scope` have given back what they held. If a
    /// stopped process has the lock, it looks all the same.
    pub(super) fn survey<T>(
        &self,
        scope: Scope,
        look: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let id = self.file.id()?;
        desk::patrol(self, id, scope, Patience::Spent);
        let _held = Held::within(self, id, Patience::Spent);
        look()
    }

    pub(super) fn damaged(&self, semaphore: usize) -> Error {
        let name = &self.names.all[semaphore];
        match self.front().book(semaphore) {
            None => header::damaged(&self.file, &format!("the numbers of {name:?} are wrong")),
            Some(_) => Error::damaged(
                self.file.path(),
                format!(
                    "the count of {name:?} is wrong. It mends when those who hold it have ended"
                ),
            ),
        }
    }

    pub(super) fn book(&self, semaphore: usize) -> Result<Book, Error> {
        self.front().book(semaphore).ok_or_else(|| self.damaged(semaphore))
    }

    /// What is free, and the maximum.
    #[inline]
    pub(super) fn plausible_count(&self, semaphore: usize) -> Option<(i64, i64)> {
        let count = &self.front().counts[semaphore % SEMAPHORES];
        let (free, maximum) = (count.free.scrambled() as i64, count.maximum.signed());
        (-MOST <= free && free <= maximum && maximum <= MOST).then_some((free, maximum))
    }

    pub(super) fn count(&self, semaphore: usize) -> Result<(i64, i64), Error> {
        self.plausible_count(semaphore).ok_or_else(|| self.damaged(semaphore))
    }

    /// Gives each semaphore's number, its book, and what the rows leave of its stock.
    fn tally(&self) -> impl Iterator<Item = (usize, Option<(Book, i64)>)> {
        let mut held = [Some(0_i64); SEMAPHORES];
        for row in self.rows() {
            let is_intact = row.is_intact(self.all);
            for at in bits(self.all) {
                held[at] = held[at].filter(|_| is_intact).and_then(|n| n.checked_add(row.held(at)));
            }
        }
        bits(self.all).map(move |at| {
            let left = |book: Book| Some((book, book.stock.checked_sub(held[at]?)?));
            (at, self.front().book(at).and_then(left))
        })
    }

    /// Under the lock. What has come back past a maximum is dropped, as a guard's permits are.
    pub(super) fn recount(&self) {
        for (semaphore, tally) in self.tally() {
            let count = &self.front().counts[semaphore];
            let Some((book, free)) = tally else {
                count.free.set_scrambled(UNKNOWN as u64);
                continue;
            };
            if free > book.maximum {
                let stock = book.stock.wrapping_sub(free.wrapping_sub(book.maximum));
                self.front().replace_books([(semaphore, Book { stock, ..book })]);
            }
            count.free.set_scrambled(free.min(book.maximum) as u64);
            count.maximum.set(book.maximum as u64);
        }
    }

    fn need_words(&self, wait: usize, semaphore: usize) -> &[Word] {
        let count = self.names.all.len();
        &self.file.words()[layout::needs_start(count) + 2 * (wait * count + semaphore)..][..2]
    }
}

impl Desk for Ledger {
    #[inline]
    fn file(&self) -> &File {
        &self.file
    }

    #[inline]
    fn lock_word(&self) -> &Word {
        &self.front().lock
    }

    #[inline]
    fn line(&self) -> &Line {
        &self.front().line
    }

    fn all(&self) -> u64 {
        self.all
    }

    #[inline]
    fn free_for(&self, need: Need) -> Option<i64> {
        let (free, maximum) = self.plausible_count(need.semaphore)?;
        (need.threshold <= maximum).then_some(free)
    }

    fn need(&self, wait: usize, semaphore: usize) -> Need {
        let words = self.need_words(wait, semaphore);
        Need { semaphore, threshold: words[0].signed(), demand: words[1].signed() }
    }

    fn record_need(&self, wait: usize, need: Need) {
        let words = self.need_words(wait, need.semaphore);
        words[0].set(need.threshold as u64);
        words[1].set(need.demand as u64);
    }

    fn find_dead_holders(&self, scope: Scope, dead: &mut Dead) {
        self.find_dead_seats(scope, dead);
    }

    fn is_sound(&self) -> bool {
        self.tally().all(|(semaphore, tally)| {
            self.plausible_count(semaphore) == tally.map(|(book, free)| (free, book.maximum))
        })
    }

    fn mend(&self, dead: &Dead) {
        self.vacate_dead(dead);
        self.recount();
    }
}

/// Every lease borrows the ledger, so its row is empty. If it gives up on the lock, the seat is
/// cleared away like a dead one's.
impl Drop for Ledger {
    fn drop(&mut self) {
        let id = self.file.current_id();
        if id != 0
            && self.own_row(id).is_some()
            && let Some(_held) = Held::within(self, id, Patience::Spent)
        {
            self.vacate(self.own_row(id));
        }
    }
}
